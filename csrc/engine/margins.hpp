// How far the window reaches beyond the probability in it, and how long it stays put.
//
// Nothing here affects the error bound: a stride that lets too much out is done again.
#pragma once

#include <algorithm>

#include "engine/system.hpp"

namespace pyqueue {

class Margins {
 public:
  // The mean is expected to move this many states in the next stride, were its speed to last.
  void expect(double shift) { shift_ = std::clamp(0.8 * shift, -1e6, 1e6); }

  // The window for the next stride of a vector that lives on `support`.
  Range window(const System& system, Range support) const {
    const Index below = static_cast<Index>(below_ + ahead(-shift_, system.reach_down(), support)) *
                        system.reach_down();
    const Index above =
        static_cast<Index>(above_ + ahead(shift_, system.reach_up(), support)) * system.reach_up();
    return {std::max<Index>(0, support.lo - below),
            std::max(support.hi, std::min(system.shape().size, support.hi + above))};
  }

  // The length of the next stride, in events at the window's fastest rate.
  double events() const { return events_; }

  void leaked(const System& system, Range support, bool below, bool above) {
    const double widest = std::max(below ? below_ : 0, above ? above_ : 0);
    if (widest > 2 * usual_move(system, support) && events_ > kFewestEvents) {
      events_ /= 2;
      return;
    }
    if (below) below_ *= 2;
    if (above) above_ *= 2;
  }

  // Learns from a stride of this many events that took the support from `before` to `after`.
  void held(const System& system, Range before, Range after, double events) {
    double down = moves(before.lo - after.lo, system.reach_down());
    double up = moves(after.hi - before.hi, system.reach_up());
    if (events > events_ / 2 && events_ < kMostEvents &&
        2 * std::max(down, up) < usual_move(system, after)) {
      events_ *= 2;
      down *= 2;
      up *= 2;
    }
    down = std::max(0.0, down - ahead(-shift_, system.reach_down(), before));
    up = std::max(0.0, up - ahead(shift_, system.reach_up(), before));
    const double least = 4 + usual_move(system, after) / 12;
    const double memory = 1 - 0.1 * std::min(1.0, 4 * events / events_);
    below_ = std::max(memory * below_, 1.25 * down + least);
    above_ = std::max(memory * above_, 1.25 * up + least);
  }

 private:
  static constexpr double kFewestEvents = 64, kMostEvents = 1 << 17;

  static double moves(Index states, Index reach) {
    return reach ? std::max(0.0, static_cast<double>(states) / static_cast<double>(reach)) : 0;
  }

  // A drift is not trusted to last for longer than the support is wide.
  static double ahead(double shift, Index reach, Range support) {
    return shift > 0 ? moves(std::min(static_cast<Index>(shift), support.size()), reach) : 0;
  }

  // Longer strides waste less of a series but need wider margins. This is the balance.
  static double usual_move(const System& system, Range support) {
    return std::max(64.0,
                    moves(support.size(), std::max(system.reach_down(), system.reach_up())) / 4);
  }

  double below_ = 48, above_ = 48;  // in longest moves of the chain
  double events_ = 1024, shift_ = 0;
};

}  // namespace pyqueue
