#include "discrete/convolver.hpp"

#include <cmath>

#include "engine/limits.hpp"
#include "kernels/dispatch.hpp"

namespace pyqueue::discrete {
namespace {

// An FFT convolution of length n takes as long as this many times n log2(n) direct multiply-adds.
// benchmarks/discrete.py has the comparison.
constexpr double kFftCost = 10;

double fft_work(Index n) { return kFftCost * static_cast<double>(n) * std::log2(n); }

}  // namespace

View Convolver::operator()(View a, View b) {
  if (a.range.empty() || b.range.empty()) return {};
  if (a.range.size() < b.range.size()) std::swap(a, b);
  const Range range{a.range.lo + b.range.lo, a.range.hi + b.range.hi - 1};
  check_states(range.size());
  if (range.hi > kUnlimited || range.hi < 0)
    throw TooLarge("the problem is too large: waits pass 4e15 steps; start with fewer customers");
  const Sparse sparse({{0, b.range.size()}, b.values});
  const auto direct_work = static_cast<double>(sparse.taps().count * range.size());
  Index n = 2 * kPad;
  while (n < range.size()) n *= 2;
  if (fft_ && fft_work(n) < direct_work) return by_fft(a, b, range, n);
  Watch::require(direct_work);
  return directly(a, sparse, range);
}

View Convolver::directly(View a, const Sparse& b, Range range) {
  const Index n = padded(range.size());
  double* x = first_.reserve(n, padded(b.most()));
  std::fill(std::copy_n(a.values, a.range.size(), x), x + n, 0.0);
  const Taps taps = b.taps();
  double* y = result_.reserve_uncleared(n, 0);
  for (Index i = 0; i < n; i += 1024) {
    const Index width = std::min<Index>(1024, n - i);
    kernels().convolve(width, taps, x + i, y + i);
    watch_.spend(static_cast<double>(width * (taps.count + 8)));
  }
  return {range, y};
}

View Convolver::by_fft(View a, View b, Range range, Index n) {
  extend_roots(n / kPad);
  const auto spread = [n](View from, Aligned& to) {
    double* values = to.reserve_uncleared(n, 0);
    std::fill(std::copy_n(from.values, from.range.size(), values), values + n, 0.0);
    return values;
  };
  const double noise = 2e-16 * std::sqrt(dot(a, a)) * std::sqrt(dot(b, b));
  double* y = spread(a, first_);
  kernels().convolve_by_fft(n, y, spread(b, second_), roots_.data());
  std::swap(first_, result_);
  // Rounding leaves noise of either sign where there should be next to nothing.
  const double scale = 2.0 * kPad / static_cast<double>(n);
  for (Index i = 0; i < range.size(); ++i) y[i] = scale * y[i] > noise ? scale * y[i] : 0;
  watch_.spend(fft_work(n));
  return trimmed({range, y}, 0);
}

void Convolver::extend_roots(Index count) {
  constexpr double kTurn = 6.283185307179586476925;
  for (auto k = static_cast<Index>(turns_.size()); k < count; k += 2) {
    const double turn = turns_[k / 2] / 2;
    const double re = std::cos(kTurn * turn), im = std::sin(kTurn * turn);
    turns_.insert(turns_.end(), {turn, turn > 0 ? turn - 0.5 : turn + 0.5});
    roots_.insert(roots_.end(), {re, im, -re, -im});
  }
}

}  // namespace pyqueue::discrete
