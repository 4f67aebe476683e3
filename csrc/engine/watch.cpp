#include "engine/watch.hpp"

#include <cstdio>

#include "engine/limits.hpp"

namespace pyqueue {

void Watch::require(double multiply_adds) {
  if (multiply_adds <= kMaxWork) return;
  char message[256];
  std::snprintf(
      message, sizeof message,
      "the problem is too large: it needs at least %.3g multiply-adds and the limit is %.2g; "
      "shorten the time, lower the rates or set a capacity, or use steady_state() for "
      "the long run",
      multiply_adds, kMaxWork);
  throw TooLarge(message);
}

void Watch::project(double fraction_done) const {
  if (spent_ > kTrial && fraction_done > 0) require(spent_ / fraction_done);
}

void Watch::look() {
  next_look_ = spent_ + 1e6;
  require(spent_);
  const auto now = std::chrono::steady_clock::now();
  if (!poll_ || now - last_poll_ < std::chrono::milliseconds(50)) return;
  last_poll_ = now;
  poll_();
}

}  // namespace pyqueue
