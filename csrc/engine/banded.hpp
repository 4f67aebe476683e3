// Steps one banded generator again and again, for callers outside Python. Nothing here throws.
#pragma once

#include <cstddef>

namespace pyqueue::banded {

// In the order of capi.pxd.
enum Status { kOk, kBadArgument, kBadRate, kBadProbability, kNoGenerator, kTooLarge, kNoMemory };

struct Functions {
  void* (*create)();
  void (*destroy)(void* workspace);
  int (*set_generator)(void* workspace, std::ptrdiff_t states, std::ptrdiff_t diagonals,
                       const std::ptrdiff_t* offsets, const double* rates);
  int (*step)(void* workspace, double time, double tolerance, double* probabilities, double* error);
};

extern const Functions kFunctions;

}  // namespace pyqueue::banded
