// Vectors that are zero outside a range of states, singly and in sequences.
#pragma once

#include <vector>

#include "engine/range.hpp"

namespace pyqueue {

// Borrowed values for the states of `range`.
struct View {
  Range range;
  const double* values = nullptr;

  double operator[](Index state) const { return values[state - range.lo]; }
  View within(Range other) const {
    const Range shared = range.overlap(other);
    return shared.empty() ? View{} : View{shared, values + (shared.lo - range.lo)};
  }
};

struct Window {
  Index first = 0;
  std::vector<double> values;

  Range range() const { return {first, first + static_cast<Index>(values.size())}; }
  View view() const { return {range(), values.data()}; }
  void assign(View source);
  void zeros(Range range);
};

class Windows {
 public:
  Windows() = default;
  // Window i starts at state firsts[i] and holds values[starts[i]] up to values[starts[i + 1]].
  Windows(std::vector<Index> firsts, std::vector<Index> starts, std::vector<double> values);

  Index size() const { return static_cast<Index>(firsts_.size()); }
  View operator[](Index i) const {
    return {{firsts_[i], firsts_[i] + starts_[i + 1] - starts_[i]}, values_.data() + starts_[i]};
  }
  void append(View window, double scale = 1);

  const std::vector<Index>& firsts() const { return firsts_; }
  const std::vector<Index>& starts() const { return starts_; }
  const std::vector<double>& values() const { return values_; }

 private:
  std::vector<Index> firsts_, starts_{0};
  std::vector<double> values_;
};

double sum(View x);
double dot(View x, View y);
double mean_state(View x);
double variance(View x);
double distance(View x, View y);  // in L1

// Cuts from each end of a nonnegative vector as much as weighs no more than `mass`.
View trimmed(View x, double mass);

// y += weight * x, growing y as needed.
void accumulate(Window& y, double weight, View x);

// Throws TooLarge if this many values cannot be kept.
void check_stored(double values);

}  // namespace pyqueue
