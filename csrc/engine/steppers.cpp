#include "engine/steppers.hpp"

#include <stdexcept>

#include "engine/chebyshev.hpp"
#include "engine/uniformization.hpp"

namespace pyqueue {
namespace {

// Below this many events the Chebyshev series saves nothing.
constexpr double kChebyshevPays = 48;
// A stride that drift keeps shorter than this is better left to uniformization.
constexpr double kShortestRetry = 100;
// Setting up a stride costs about as much as this many products.
constexpr double kSetUp = 40;

}  // namespace

std::optional<double> Steppers::advance(const System& system, View x, Stride& stride,
                                        Watch& watch) {
  if (!uses_series(system)) {
    if (method_ != Method::kAuto && method_ != Method::kRk45)
      throw std::invalid_argument(
          "method 'uniformization' or 'chebyshev' needs rates that are constant between jumps; use "
          "'rk45' or 'auto' for rates that vary continuously");
    used_ = Method::kRk45;
    return rk45_.advance(system, x, stride, watch);
  }
  const double events = system.rate() * stride.length();
  const bool wanted = method_ == Method::kAuto ? events >= kChebyshevPays
                                               : method_ == Method::kChebyshev && events >= 1;
  if (wanted && system.direction() == Direction::kForward) {
    if (rest_ == 0) return try_chebyshev(system, x, stride, watch);
    --rest_;
  }
  return uniformization::advance(series_, system, x, stride, watch);
}

std::optional<double> Steppers::try_chebyshev(const System& system, View x, Stride& stride,
                                              Watch& watch) {
  const double events = system.rate() * stride.length();
  const auto error = chebyshev::advance(series_, system, x, stride, watch);
  if (!error) {
    chebyshev_events_ = std::max(kShortestRetry, events / 3);
    if (events < 2 * kShortestRetry) rest_chebyshev();
    return std::nullopt;
  }
  used_ = std::max(used_, Method::kChebyshev);
  const double products = static_cast<double>(series_.last());
  if (method_ == Method::kAuto && events > chebyshev_events_ / 2 &&
      products + kSetUp > 0.8 * events) {
    rest_chebyshev();
  } else {
    next_rest_ = 1;
  }
  // A series that was not much longer than one without drift shows room for a longer stride.
  chebyshev_events_ *= products < 8.2 * std::sqrt(events) + 8 ? 1.5 : 1.02;
  return error;
}

void Steppers::rest_chebyshev() {
  rest_ = next_rest_;
  next_rest_ = std::min(2 * next_rest_, 16);
}

}  // namespace pyqueue
