// The linear differential equation of one segment on one window.
#pragma once

#include <vector>

#include "engine/operator.hpp"
#include "engine/schedule.hpp"

namespace pyqueue {

// What the backward equations add up until the chain is left.
enum class Reward { kNone, kTime, kDone, kLost };

// The exit that pays, or 0 for none.
constexpr Index rewarded_exit(Reward reward) {
  return reward == Reward::kDone ? kDone : reward == Reward::kLost ? kLost : 0;
}

class System {
 public:
  System(const Schedule& schedule, Direction direction, Reward reward = Reward::kNone)
      : schedule_(schedule), direction_(direction), reward_(reward) {}

  // Moves to a segment. Its reach and size are known from then on, the rest after `cut`.
  void enter(Index segment);

  // Expands the generator for the states `live`. Going forward, the states that they can reach are
  // added as traps, so that what leaves the window can be weighed.
  void cut(Range live);

  // The coefficients of the terms that vary, at time base + offset.
  void factors_at(double base, double offset, std::vector<double>& factors) const;

  // y = the derivative under those factors, in the direction of travel.
  void derivative(const std::vector<double>& factors, const double* x, double* y) const;

  // The same after setting x to the mix.
  void stage(const std::vector<double>& factors, const Mix& mix, double* x, double* y) const;

  // Calls f(run, about its weight) for these rows of the generator.
  template <class F>
  void visit(Range rows, F&& f) const {
    schedule_.generators().visit(table_, rows,
                                 [&](const Run& run) { f(run, pieces_[run.term].series[0]); });
  }

  bool constant() const { return varying_terms_.empty(); }
  Index reach_down() const { return reach_down_; }
  Index reach_up() const { return reach_up_; }
  const Shape& shape() const { return shape_; }
  Direction direction() const { return direction_; }

  Range live() const { return live_; }
  Range span() const { return span_; }
  Index n() const { return vector_length(span_.size()); }
  Index halo() const { return halo_; }
  double rate() const { return rate_; }  // no state is left faster
  double multiply_adds() const { return multiply_adds_; }
  bool has_exits() const { return has_exits_; }
  const Operator& constant_part() const { return constant_; }

 private:
  void make_pencil();

  const Schedule& schedule_;
  Direction direction_;
  Reward reward_;

  Index table_ = -1, reach_down_ = 0, reach_up_ = 0;
  Shape shape_;
  std::vector<Piece> pieces_;
  std::vector<Index> varying_terms_;

  bool is_cut_ = false, has_exits_ = false;
  Range live_, span_;
  Index halo_ = 0;
  double rate_ = 0, multiply_adds_ = 0;
  std::vector<double> weights_;
  Operator constant_;
  std::vector<Operator> varying_;
  Aligned outflow_, zeros_;
  Pencil pencil_{};  // of order 0 unless it is the whole equation
};

}  // namespace pyqueue
