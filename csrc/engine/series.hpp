// Makes the iterates of a recurrence and adds them up with weights: the loop of both series
// methods.
#pragma once

#include <array>
#include <tuple>
#include <vector>

#include "engine/stepper.hpp"
#include "engine/team.hpp"
#include "engine/weights.hpp"

namespace pyqueue {

class Series {
 public:
  explicit Series(int workers) : team_(workers) {}

  // The weights for each output of a stride, and then for its mean. Fill these before `start`.
  std::vector<Weights>& weights(const Stride& stride);

  // Makes x iterate 0, with P = I + A / rate.
  void start(const System& system, View x, bool chebyshev, double rate);

  // Makes iterates up to at least number k.
  void run_to(Index k, Watch& watch);

  Index last() const { return last_; }
  double last_norm() const;
  double norm_before_last() const;  // for the Chebyshev recurrence

  void finish(Stride& stride);

 private:
  static constexpr Index kHalo = kBatch * kPad;

  void start_striped(const double* x, const double* before);
  void run_striped(Index batches);
  void run_general();
  void step(int s, Rows rows) const;
  void add_batch(Rows rows);

  Team team_;
  const Operator* operator_ = nullptr;
  Index n_ = 0, last_ = 0;
  double rate_ = 0;
  bool chebyshev_ = false, striped_ = false;
  std::size_t count_ = 0;
  std::vector<Weights> weights_;
  std::vector<Aligned> totals_;

  std::array<Aligned, kBatch> storage_;
  std::array<double*, kBatch> batch_{};  // in order, so the last iterate is at the back
  Stripes stripes_{};
  std::tuple<Index, double, bool>
      stripes_for_{};  // the version of the operator, the rate, the method
  Aligned lower_, middle_, upper_, reward_, x_, before_;
};

}  // namespace pyqueue
