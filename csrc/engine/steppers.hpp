// The choice of method for each stride.
#pragma once

#include <cmath>
#include <optional>

#include "engine/rk45.hpp"
#include "engine/series.hpp"

namespace pyqueue {

class Steppers {
 public:
  explicit Steppers(Method method) : method_(method), used_(method) {}

  bool uses_series(const System& system) const {
    return method_ != Method::kRk45 && system.constant();
  }

  // The longest stride worth trying, in events.
  double most_events() const { return rest_ > 0 ? INFINITY : chebyshev_events_; }

  // Returns the error, or nothing if the stride should be planned again. Going backward it always
  // succeeds.
  std::optional<double> advance(const System& system, View x, Stride& stride, Watch& watch);

  // The method that the result is credited to: the last in `Method` that had any part in it.
  Method used() const { return std::max(used_, Method::kUniformization); }

 private:
  std::optional<double> try_chebyshev(const System& system, View x, Stride& stride, Watch& watch);
  void rest_chebyshev();

  Method method_, used_;
  Series series_;
  Rk45 rk45_;
  double chebyshev_events_ = INFINITY;
  int rest_ = 0, next_rest_ = 1;  // strides to leave to uniformization
};

}  // namespace pyqueue
