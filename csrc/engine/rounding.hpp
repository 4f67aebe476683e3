// Rounding is allowed for, not proven: docs/methods.md gives the reasoning.
#pragma once

#include <cmath>

namespace pyqueue {

constexpr double kRounding = 0x1p-53;
inline double rounding_allowance(double events) {
  return kRounding * (events / 2 + 2 * std::sqrt(events) + 8);
}

}  // namespace pyqueue
