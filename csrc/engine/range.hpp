#pragma once

#include <algorithm>

#include "kernels/kernels.hpp"

namespace pyqueue {

// Stands for "no last state". Small enough to be exact in a double.
constexpr Index kUnlimited = Index{1} << 52;

// The states [lo, hi).
struct Range {
  Index lo = 0, hi = 0;

  Index size() const { return hi - lo; }
  bool empty() const { return hi <= lo; }
  bool covers(Range other) const { return other.empty() || (lo <= other.lo && other.hi <= hi); }
  bool operator==(Range other) const { return lo == other.lo && hi == other.hi; }

  void include(Range other) {
    if (other.empty()) return;
    *this = empty() ? other : Range{std::min(lo, other.lo), std::max(hi, other.hi)};
  }
  Range overlap(Range other) const {
    const Index start = std::max(lo, other.lo);
    return {start, std::max(start, std::min(hi, other.hi))};
  }
};

}  // namespace pyqueue
