#include "engine/uniformization.hpp"

namespace pyqueue::uniformization {

double advance(Series& series, const System& system, View x, Stride& stride, Watch& watch) {
  const std::size_t count = stride.offsets.size();
  // Any rate above the fastest will do. This floor keeps z away from 0 when nothing moves.
  const double rate = std::max(system.rate(), 1e-30 / stride.length());
  const double z = rate * stride.length();

  // Scaling the weights to sum to 1 doubles the error of the cut. The mean weighs the cut tail by
  // its number of events over z.
  const double tail = stride.tolerance / 2 * (stride.average ? std::min(z, 1.0) / 4 : 1);
  std::vector<Weights>& weights = series.weights(stride);
  double cut = 0;
  Index terms = 0;
  for (std::size_t j = 0; j < count; ++j) {
    cut = std::max(cut, poisson_weights(rate * stride.offsets[j], tail, weights[j]));
    terms = std::max(terms, weights[j].end());
  }
  if (stride.average) poisson_mean_weights(weights[count - 1], weights[count]);

  series.start(system, x, false, rate);
  series.run_to(terms - 1, watch);
  series.finish(stride);
  return 2 * cut;
}

}  // namespace pyqueue::uniformization
