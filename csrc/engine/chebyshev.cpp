#include "engine/chebyshev.hpp"

#include "kernels/dispatch.hpp"

namespace pyqueue::chebyshev {
namespace {

// Rounding may always be this many times that of uniformization, and more if the tolerance allows.
constexpr double kHarmlessGrowth = 3;
// The weights are too inexact to multiply iterates larger than this.
constexpr double kLargestNorm = 1e8;

}  // namespace

std::optional<double> advance(Series& series, BesselCache& cache, const System& system, View x,
                              Stride& stride, Watch& watch) {
  const std::size_t count = stride.offsets.size();
  const double z = BesselCache::rounded_up(system.rate() * stride.length());
  const double rate = z / stride.length();
  std::vector<Weights>& weights = series.weights(stride);
  for (std::size_t j = 0; j + 1 < count; ++j)
    bessel_weights(std::max(rate * stride.offsets[j], 1e-18), weights[j]);
  const BesselCache::Entry& shared = cache.at(z, stride.average);
  weights[count - 1] = shared.at_end;
  if (stride.average) weights[count] = shared.mean;
  const std::vector<double>& w = weights[count - 1].values;
  const Index most = (static_cast<Index>(w.size()) - 1) / kBatch * kBatch;
  series.start(system, x, true, rate);

  // The residual of the sum cut after K telescopes to a_(K+1) T_K and a_K T_(K+1), and the
  // semigroup contracts in L1. Once K^2 > z + K those coefficients rise until z, which bounds the
  // integral of the residual, for earlier outputs and the mean too. Here K = k - 1, and term k has
  // been added as well. Scaling the result to sum to 1 doubles the error.
  const auto truncation = [&](Index k, double norm_before, double norm) {
    return z * (w[k] * norm_before + w[k - 1] * norm) + 2 * w[k] * norm;
  };
  const auto may_stop = [&](Index k) { return static_cast<double>((k - 1) * (k - 2)) > z; };

  const double rounding = rounding_allowance(z);
  const Index between_looks = static_cast<Index>(std::sqrt(z)) + 2 * kBatch;
  double norm = 1, largest = 1, growth = w[0];
  for (Index k = 0; k < most;) {
    // On to the next look at the norm, or to where the series would end if the norm stayed put.
    const Index from = k;
    do {
      k += kBatch;
    } while (k < most && k - from < between_looks &&
             !(may_stop(k) && truncation(k, norm, norm) <= stride.tolerance));
    series.run_to(k, watch);
    const double previous = norm;
    norm = series.last_norm();
    largest = std::max(largest, norm);

    // Each iterate's rounding is in proportion to its norm, taken as straight between looks.
    const double slope = (norm - previous) / static_cast<double>(k - from);
    growth += kernels().ramp_sum(k - from, previous + slope, slope, &w[from + 1]);
    const double excess = std::max(0.0, growth - 1) * rounding;
    if (!(norm < kLargestNorm) || (growth > kHarmlessGrowth && excess > stride.spare)) break;

    if (!may_stop(k) || truncation(k, 0, norm) > stride.tolerance) continue;
    const double error = truncation(k, series.norm_before_last(), norm);
    if (error > stride.tolerance) continue;
    series.finish(stride);
    // Earlier outputs lack the terms whose weights were too small to keep.
    return error + excess + kLeastBesselWeight * largest * static_cast<double>(k);
  }
  return std::nullopt;
}

}  // namespace pyqueue::chebyshev
