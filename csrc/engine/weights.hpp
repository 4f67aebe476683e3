// The weights with which a series method sums its iterates.
#pragma once

#include <map>
#include <vector>

#include "kernels/kernels.hpp"

namespace pyqueue {

// Iterate k has weight values[k - first], and none outside.
struct Weights {
  Index first = 0;
  std::vector<double> values;

  Index end() const { return first + static_cast<Index>(values.size()); }
};

// The Poisson law of mean z, scaled to sum to 1 after cutting off tails that together weigh no more
// than `tail`. Returns a bound on what was cut.
double poisson_weights(double z, double tail, Weights& weights);

// Turns the Poisson weights at the end of a stride into those of the mean over it: iterate k is
// current for a time proportional to P(more than k events).
void poisson_mean_weights(const Weights& at_end, Weights& mean);

// The coefficients of T_k(P) in exp(z (P - I)): a_0, 2 a_1, 2 a_2, ... with a_k = exp(-z) I_k(z),
// for as long as they are at least kLeastBesselWeight.
constexpr double kLeastBesselWeight = 1e-24;
void bessel_weights(double z, Weights& weights);

// The means of those over [0, z].
void bessel_mean_weights(double z, const Weights& at_end, Weights& mean);

// Any rate above the fastest will do, so strides of about the same z can share their weights.
class BesselCache {
 public:
  struct Entry {
    Weights at_end, mean;
  };

  // z raised by up to 1/16, to one of the values that are kept.
  static double rounded_up(double z);
  const Entry& at(double rounded_z, bool with_mean);

 private:
  std::map<double, Entry> entries_;
};

}  // namespace pyqueue
