#include "kernels/platform.hpp"

#ifdef PYQUEUE_X86
#define PYQUEUE_TARGET_AVX2
#define PYQUEUE_NAMESPACE avx2
#define PYQUEUE_NAME "avx2"
#include "kernels/target.inl"
#endif
