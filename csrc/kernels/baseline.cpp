#include "kernels/platform.hpp"

#define PYQUEUE_NAMESPACE baseline
#define PYQUEUE_NAME "baseline"
#include "kernels/target.inl"
