#pragma once

#if defined(__x86_64__) || defined(_M_X64)
#define PYQUEUE_X86
#include <immintrin.h>
#endif
