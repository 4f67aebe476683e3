// Storage that suits the kernels: aligned, padded, and reused without allocating again.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>

#include "kernels/kernels.hpp"

namespace pyqueue {

constexpr Index padded(Index n) { return (n + kPad - 1) / kPad * kPad; }

// The length of the vectors for a window of this many states.
constexpr Index vector_length(Index states) { return std::max(kFewestStriped, padded(states)); }

class Aligned {
 public:
  // Makes this n zeros, with `halo` more on either side. Both are multiples of kPad.
  double* zeros(Index n, Index halo = 0) {
    std::fill_n(reserve(n, halo), n, 0.0);
    return data_;
  }

  // The same, but only the halo is cleared.
  double* reserve(Index n, Index halo = 0) {
    reserve_uncleared(n, halo);
    std::fill_n(data_ - halo, halo, 0.0);
    std::fill_n(data_ + n, halo, 0.0);
    return data_;
  }

  double* reserve_uncleared(Index n, Index halo) {
    const Index needed = n + 2 * halo + kPad;
    if (needed > capacity_) {
      storage_.reset();
      capacity_ = 0;
      storage_.reset(new double[needed + needed / 4]);
      capacity_ = needed + needed / 4;
    }
    const auto skew = reinterpret_cast<std::uintptr_t>(storage_.get()) / sizeof(double) % kPad;
    data_ = storage_.get() + (kPad - skew) % kPad + halo;
    return data_;
  }

  double* data() { return data_; }
  const double* data() const { return data_; }

 private:
  std::unique_ptr<double[]> storage_;
  double* data_ = nullptr;
  Index capacity_ = 0;
};

}  // namespace pyqueue
