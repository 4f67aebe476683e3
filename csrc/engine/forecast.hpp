// Tells early in a long segment whether the rest of it is past the work limit.
#pragma once

#include <algorithm>
#include <cmath>

#include "engine/watch.hpp"

namespace pyqueue {

class Forecast {
 public:
  struct Progress {
    double elapsed;
    // From the limit distribution, or 0 where there is none.
    double distance, gap_in_mean;
  };

  Forecast(const Watch& watch, double length)
      : watch_(watch), length_(length), before_(watch.spent()) {}

  // Throws TooLarge if the work, growing as it did since it was half as much, will pass the limit
  // before the segment ends or the vector settles.
  void update(const Progress& now) {
    const double work = watch_.spent() - before_;
    if (work < 2 * last_work_) return;
    if (work > Watch::kTrial && last_.elapsed > 0 && now.elapsed > last_.elapsed) {
      // A window that spreads as the root of time makes the work grow as its power 3/2.
      const double power = std::log(work / last_work_) / std::log(now.elapsed / last_.elapsed);
      const double until = std::min(length_, now.elapsed + time_to_settle(now));
      Watch::require(before_ + work * std::pow(until / now.elapsed, std::clamp(power, 1.0, 1.5)));
    }
    last_work_ = work;
    earlier_ = last_;
    last_ = now;
  }

 private:
  double time_to_settle(const Progress& now) const {
    const double since = now.elapsed - last_.elapsed;
    double time = length_;
    if (now.distance < last_.distance)
      time = since * std::log(now.distance / 1e-12) / std::log(last_.distance / now.distance);
    // A backlog on its way keeps the distance at 2 until it arrives, but the mean shows its pace.
    if (now.distance > 1 && now.gap_in_mean < last_.gap_in_mean)
      time = std::min(time, time_to_close_gap(now));
    return std::max(time, 0.0);
  }

  // The gap closes at a steady speed, or in proportion to what is left of it.
  double time_to_close_gap(const Progress& now) const {
    const auto speed = [](const Progress& a, const Progress& b) {
      return (a.gap_in_mean - b.gap_in_mean) / (b.elapsed - a.elapsed);
    };
    const double at_that_speed = now.gap_in_mean / speed(last_, now);
    const double slowing =
        2 * (speed(earlier_, last_) - speed(last_, now)) / (earlier_.gap_in_mean - now.gap_in_mean);
    const bool proportional = earlier_.elapsed > 0 && slowing * at_that_speed > 0.8;
    return at_that_speed * (proportional ? 25 : 2);
  }

  const Watch& watch_;
  double length_, before_, last_work_ = 0;
  Progress earlier_{}, last_{};
};

}  // namespace pyqueue
