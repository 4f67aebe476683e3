// The laws of a single-server queue in discrete time. Slot t runs from time t to time t + 1.
#pragma once

#include <vector>

#include "engine/windows.hpp"

namespace pyqueue::discrete {

// A probability below this is far under the rounding of any sum that it could be part of.
constexpr double kNegligible = 1e-40;

// The terms of a law that are not zero, with all those beyond `most` moved to it.
class Sparse {
 public:
  Sparse() = default;
  explicit Sparse(View law, Index most = kUnlimited);
  Taps taps() const { return {static_cast<Index>(lags_.size()), lags_.data(), weights_.data()}; }
  Index most() const { return lags_.empty() ? 0 : lags_.back(); }

 private:
  std::vector<Index> lags_;
  std::vector<double> weights_;
};

// The number A of arrivals in a slot.
struct Batch {
  Batch(View law, Index capacity);
  double mean() const { return excess[0]; }
  // The number ahead of an arrival in its own batch. Where nobody arrives, it is 0.
  Sparse ahead(Index capacity) const;

  Sparse sizes;
  std::vector<double> excess;  // E max(A - k, 0), up to the first zero
  std::vector<double> beyond;  // P(A > k), likewise
};

// The number of slots that a job takes.
struct Job {
  Job(View law, Index longest);
  View view() const { return {support, lengths.data() + support.lo}; }

  std::vector<double> lengths;  // from 0 to the longest job of the model
  Range support;
  double mean;
  Index run;  // more jobs of length zero than this in a row are negligible
};

// laws[k] holds in the slots from starts[k] to starts[k + 1], and the last for ever.
template <class Law>
struct Changing {
  Index find(Index slot) const {
    return std::upper_bound(starts.begin(), starts.end(), slot) - starts.begin() - 1;
  }
  const Law& operator[](Index slot) const { return laws[find(slot)]; }
  Index steady_from() const { return starts.back(); }

  std::vector<Index> starts;
  std::vector<Law> laws;
};

// Borrowed values, row after row.
struct Table {
  View row(Index k) const { return {{0, columns}, values + k * columns}; }

  Index rows, columns;
  const double* values;
};

struct Model {
  // Row t of each table is the law of slot t: of its batch, and of a job that starts in it.
  Model(Table arrival_laws, Table service_laws, Index room);

  Changing<Batch> arrivals;
  Changing<Job> service;
  Index capacity;
  Index longest = 1;
};

}  // namespace pyqueue::discrete
