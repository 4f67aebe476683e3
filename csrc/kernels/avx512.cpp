#include "kernels/platform.hpp"

#ifdef PYQUEUE_X86
#define PYQUEUE_TARGET_AVX512
#define PYQUEUE_NAMESPACE avx512
#define PYQUEUE_NAME "avx512"
#include "kernels/target.inl"
#endif
