#include "engine/weights.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

double normalise(std::vector<double>& values) {
  const double total = kernels().ramp_sum(static_cast<Index>(values.size()), 1, 0, values.data());
  const double scale = 1 / total;
  for (double& value : values) value *= scale;
  return total;
}

}  // namespace

double poisson_weights(double z, double tail, Weights& weights) {
  // From the mode outwards, since exp(-z) underflows. Beyond a term whose successor is r times as
  // large, the rest weigh at most r / (1 - r) times that term.
  const Index mode = static_cast<Index>(z);
  const Index reach = static_cast<Index>(14 * std::sqrt(z)) + 40;  // leaves under 1e-40
  const Index lowest = std::max<Index>(0, mode - reach);
  std::vector<double>& values = weights.values;
  values.resize(mode - lowest + reach + 1);
  double* const peak = values.data() + (mode - lowest);
  const double allowed = tail / 2, per_event = 1 / z;
  double total = *peak = 1, cut = 0, term = 1;
  Index first = mode, last = mode;
  for (double k = static_cast<double>(mode); first > 0; --first, --k) {
    const double r = k * per_event;
    term *= r;
    if (term <= allowed * total * (1 - r) || first == lowest) {
      cut = term / (1 - r);
      break;
    }
    total += peak[first - 1 - mode] = term;
  }
  term = 1;
  for (double k = static_cast<double>(mode + 1);; ++last, ++k) {
    const double r = z / k;
    term *= r;
    // Two events are always kept, so that very short times come out right in relative terms too.
    if ((term <= allowed * total * (1 - r) && last > 1) || last == mode + reach) {
      cut += term / (1 - r);
      break;
    }
    total += peak[last + 1 - mode] = term;
  }
  const double scale = 1 / total, *kept = peak + (first - mode);
  for (Index i = 0; i <= last - first; ++i) values[i] = scale * kept[i];
  values.resize(last - first + 1);
  weights.first = first;
  return cut * scale;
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

void bessel_weights(double z, Weights& weights) {
  // Miller's method: I_(k-1) = I_(k+1) + (2 k / z) I_k is stable downwards from any start.
  const Index count = static_cast<Index>(10.6 * std::sqrt(z)) + (z < 1e-2 ? 9 : z < 1 ? 20 : 24);
  std::vector<double>& values = weights.values;
  weights.first = 0;
  values.resize(count);
  const double step = 2 / z;
  double above = 0, here = 1e-150;
  for (Index k = count - 1; k > 0; --k) {
    values[k] = here;
    const double below = above + static_cast<double>(k) * step * here;
    above = here;
    here = below;
  }
  values[0] = here / 2;
  normalise(values);
  while (values.back() < kLeastBesselWeight) values.pop_back();
}

void bessel_mean_weights(double z, const Weights& at_end, Weights& mean) {
  // The integral of a_k is 2 times the sum over j > k of (j - k) a_j.
  mean.first = 0;
  mean.values.resize(at_end.values.size());
  const double scale = 2 / z;
  double tail = 0, moment = 0;
  for (Index k = at_end.end() - 1; k >= 0; --k) {
    moment += tail;
    mean.values[k] = scale * moment;
    tail += at_end.values[k];
  }
  mean.values[0] /= 2;
}

double BesselCache::rounded_up(double z) {
  int exponent;
  const double fraction = std::frexp(z, &exponent);
  return std::ldexp(std::ceil(32 * fraction), exponent - 5);
}

const BesselCache::Entry& BesselCache::at(double rounded_z, bool with_mean) {
  Entry& entry = entries_[rounded_z];
  if (entry.at_end.values.empty()) bessel_weights(rounded_z, entry.at_end);
  if (with_mean && entry.mean.values.empty())
    bessel_mean_weights(rounded_z, entry.at_end, entry.mean);
  return entry;
}

}  // namespace pyqueue
