// The choice of method for a stride.
#pragma once

#include "engine/rk45.hpp"
#include "engine/uniformization.hpp"

namespace pyqueue {

class Steppers {
 public:
  explicit Steppers(Method method) : method_(method) {}

  Method choose(const System& system) const {
    if (method_ != Method::kAuto) return method_;
    return system.constant() ? Method::kUniformization : Method::kRk45;
  }

  double advance(const System& system, View x, Stride& stride, Watch& watch) {
    const Method method = choose(system);
    if (used_ != Method::kRk45) used_ = method;
    if (method == Method::kRk45) return rk45_.advance(system, x, stride, watch);
    return uniformization_.advance(system, x, stride, watch);
  }

  // The method that the result is credited to: RK45 if it had any part, as its error is an
  // estimate.
  Method used() const { return used_ == Method::kAuto ? Method::kUniformization : used_; }

 private:
  Method method_, used_ = method_;
  Uniformization uniformization_;
  Rk45 rk45_;
};

}  // namespace pyqueue
