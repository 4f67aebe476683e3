// Convolution of sequences that are not negative, directly or by FFT.
#pragma once

#include "discrete/model.hpp"
#include "engine/aligned.hpp"
#include "engine/watch.hpp"

namespace pyqueue::discrete {

class Convolver {
 public:
  // With `fft`, the FFT is used wherever it is faster. Its rounding is relative to the largest
  // terms, where that of the direct sum is relative to each.
  Convolver(bool fft, Watch& watch) : fft_(fft), watch_(watch) {}

  // The result is not negative, and lasts until the next call, of which it may be an argument.
  View operator()(View a, View b);

 private:
  View directly(View a, const Sparse& b, Range range);
  View by_fft(View a, View b, Range range, Index n);
  void extend_roots(Index count);

  bool fft_;
  Watch& watch_;
  Aligned result_, first_, second_;
  std::vector<double> roots_{0, 0, 0, 1};
  std::vector<double> turns_{0, 0.25};  // the angle of each root, which is exact in binary
};

}  // namespace pyqueue::discrete
