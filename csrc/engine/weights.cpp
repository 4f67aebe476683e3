#include "engine/weights.hpp"

#include <algorithm>
#include <numeric>

namespace pyqueue {
namespace {

double normalise(std::vector<double>& values) {
  const double total = std::accumulate(values.begin(), values.end(), 0.0), scale = 1 / total;
  for (double& value : values) value *= scale;
  return total;
}

}  // namespace

double poisson_weights(double z, double tail, Weights& weights) {
  // From the mode outwards, since exp(-z) underflows. Beyond a term whose successor is r times as
  // large, the rest weigh at most r / (1 - r) times that term.
  std::vector<double>& values = weights.values;
  const Index mode = static_cast<Index>(z);
  const double allowed = tail / 2, per_event = 1 / z;
  values.assign(1, 1.0);
  double total = 1, cut = 0;
  weights.first = mode;
  for (double term = 1; weights.first > 0; --weights.first) {
    const double r = static_cast<double>(weights.first) * per_event;
    term *= r;
    if (term <= allowed * total * (1 - r)) {
      cut = term / (1 - r);
      break;
    }
    values.push_back(term);
    total += term;
  }
  std::reverse(values.begin(), values.end());
  double term = 1;
  for (Index k = mode + 1;; ++k) {
    const double r = z / static_cast<double>(k);
    term *= r;
    // Two events are always kept, so that very short times come out right in relative terms too.
    if (k > 2 && term <= allowed * total * (1 - r)) {
      cut += term / (1 - r);
      break;
    }
    values.push_back(term);
    total += term;
  }
  return cut / normalise(values);
}

void poisson_mean_weights(const Weights& at_end, Weights& mean) {
  mean.first = 0;
  mean.values.resize(at_end.end() - 1);
  double more = 0;
  for (Index k = at_end.end() - 1; k > 0; --k) {
    if (k >= at_end.first) more += at_end.values[k - at_end.first];
    mean.values[k - 1] = more;
  }
  normalise(mean.values);
}

}  // namespace pyqueue
