// Moves a distribution through a whole schedule, on a window that follows the probability.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/stepper.hpp"

namespace pyqueue {

struct Limit {
  Window distribution;
  double reached_after;  // a time that provably leaves no more than rounding; may be infinite
};

struct ForwardOptions {
  Method method = Method::kAuto;
  double tolerance = 1e-9;
  bool by_segment = false;  // whether to keep the mean and the end of each segment
  // The limit of a distribution under a segment's constant rates, if there is one and finding it
  // costs less than the work that is left.
  std::function<std::optional<Limit>(Index segment, View current, double work_left)> limit;
  int workers = 1;
};

struct Trajectory {
  Windows samples;
  std::vector<double> sample_errors;
  Windows means, ends;  // an end comes before the next segment's jump
  std::vector<double> segment_errors;
  double lost = 0;  // through the exits of generators and jumps; counted in the errors
  Method method = Method::kAuto;
};

// `times` must not decrease, and must lie within the schedule. A time at a jump sees it done.
Trajectory solve_forward(const Schedule& schedule, View initial, const std::vector<double>& times,
                         const ForwardOptions& options, Watch& watch);

}  // namespace pyqueue
