#include "engine/backward.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "engine/limits.hpp"
#include "engine/steppers.hpp"
#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

// A vector of expected rewards on its way back through time.
class Backward {
 public:
  Backward(const Schedule& schedule, Reward reward, double tolerance, Watch& watch)
      : schedule_(schedule),
        reward_(reward),
        tolerance_(tolerance),
        watch_(watch),
        system_(schedule, Direction::kBackward, reward) {}

  Window values;

  // The states that matter in segment s to a chain that starts in `from` and runs this long.
  Range reachable(Index s, Range from, double duration) {
    if (from.empty()) return {};
    system_.enter(s);
    const Shape& shape = system_.shape();
    Range range = from;
    if (system_.reach_up() > 0) {
      range.hi = (range.hi + shape.block - 1) / shape.block * shape.block;
      if (schedule_.generators().image(schedule_[s].table, {0, range.hi}).hi > range.hi)
        range.hi = shape.size;
    }
    // Far from state 0, the number of events in the time limits how far down the chain can get.
    while (range.lo > 256 && std::isfinite(duration)) {
      system_.cut(range);
      const double z = system_.rate() * duration;
      const double needed = from.lo - (z + 9 * std::sqrt(z) + 30) * system_.reach_down();
      if (needed >= range.lo) return range;
      range.lo = static_cast<Index>(std::max(0.0, needed - 0.1 * (from.lo - needed)));
    }
    return {0, range.hi};
  }

  // Leaves out the states from which it takes too many moves to get below `goal` in this time.
  Range in_time(Index s, Range range, Index goal, double duration) {
    if (reward_ != Reward::kDone || range.size() <= kFewestStriped) return range;
    system_.enter(s);
    goal = std::max(goal, system_.shape().done_below);
    // The way down leads through the states that are kept, so only their rates matter.
    for (Index hi = std::max(goal, range.lo) + kFewestStriped; hi < range.hi;) {
      system_.cut({range.lo, hi});
      const double z = system_.rate() * duration, log_odds = -std::log(1e-3 * tolerance_);
      const double moves = z + std::sqrt(2 * z * log_odds) + log_odds / 1.5;  // Bernstein's bound
      const double needed = goal + moves * system_.reach_down();
      if (needed <= hi) return {range.lo, hi};
      hi = static_cast<Index>(std::min<double>(range.hi, 1.15 * needed));
    }
    return range;
  }

  // One past the last state whose value counts.
  Index top() const {
    Index hi = values.range().hi;
    while (hi > values.first && values.view()[hi - 1] <= 1e-3 * tolerance_) --hi;
    return hi;
  }

  // Where the jumps that start segment s take these states. Remembers the way for `undo_jumps`.
  Range follow_jumps(Index s, Range range) {
    for (Index j = 0; j < schedule_[s].jumps; ++j) {
      trail_.push_back(range);
      range = schedule_.jumps().image(schedule_[s].first_jump + j, range);
    }
    return range;
  }

  // Takes the values back through those jumps, and forgets the way unless it is needed `again`.
  void undo_jumps(Index s, bool again = false) {
    const std::size_t first = trail_.size() - schedule_[s].jumps;
    for (Index j = schedule_[s].jumps; j-- > 0;) {
      schedule_.jumps().pull(schedule_[s].first_jump + j, values.view(), rewarded_exit(reward_),
                             trail_[first + j], scratch_);
      std::swap(values, scratch_);
      watch_.spend(10 * static_cast<double>(values.values.size()));
    }
    if (!again) trail_.resize(first);
  }

  // Sets the values at a deadline.
  void start(Range range) {
    values.zeros(range);
    if (reward_ == Reward::kNone) std::fill(values.values.begin(), values.values.end(), 1.0);
  }

  // Runs back from time `end` within segment s on these states, and calls visit(j, values) when
  // offsets[j] has passed. The offsets ascend, and the last one ends the run.
  template <class Visit>
  void run(Index s, Range range, double end, const std::vector<double>& offsets, Visit&& visit) {
    std::size_t next = 0;
    double done = 0, events = 256;
    bool settled = range.empty();
    if (settled) values.values.clear();
    for (;;) {
      for (; next < offsets.size() && (settled || offsets[next] <= done); ++next)
        visit(next, values.view());
      if (next == offsets.size()) return;
      if (done == 0) prepare(s, range, offsets.back());

      const double left = offsets.back() - done;
      const double strides = std::ceil(system_.rate() * left / events - 0.5);
      double until = strides > 1 ? done + left / strides : offsets.back();
      stride_.start = end - done;
      stride_.offsets.clear();
      const std::size_t most = Stride::most_outputs(system_.n());
      for (std::size_t j = next; offsets[j] < until; ++j) {
        if (j > next && offsets[j] == offsets[j - 1]) continue;
        if (stride_.offsets.size() + 1 == most) {
          until = offsets[j];
        } else {
          stride_.offsets.push_back(offsets[j] - done);
        }
      }
      stride_.offsets.push_back(until - done);

      // Errors fade as the chain is left, so each stride can have a fixed share of the tolerance.
      const double z = system_.rate() * stride_.length();
      stride_.tolerance = 1e-3 * tolerance_ * (system_.constant() ? 1 : std::max(z, 10.0));
      if (reward_ == Reward::kTime) stride_.unit = std::min(1 / system_.rate(), stride_.length());
      steppers_.advance(system_, values.view(), stride_, watch_);
      for (std::size_t j = 0; offsets[next] < until; ++next) {
        visit(next, View{range, stride_.outputs[j].data()});
        j += offsets[next + 1] > offsets[next];
      }
      const View after{range, stride_.outputs[stride_.offsets.size() - 1].data()};
      values.assign(after);
      done = until;
      settled = done < offsets.back() && system_.constant() && stands_still(offsets.back() - done);
      events = std::clamp(system_.rate() * done, events, 131072.0);
    }
  }

 private:
  void prepare(Index s, Range range, double duration) {
    system_.enter(s);
    system_.cut(range);
    watch_.spend(10 * system_.multiply_adds());
    // Under constant rates the values settle once the chain has had time to cross its states.
    double events = system_.rate() * duration;
    if (system_.constant()) events = std::min(events, 4.0 * static_cast<double>(range.size()));
    Watch::require(events * system_.multiply_adds());
  }

  // Whether this much more time would change nothing that counts. Under constant rates the largest
  // derivative never grows.
  bool stands_still(double time_left) {
    const Index n = system_.n();
    double* x = lay_out(system_, values.view(), laid_out_.reserve(n, system_.halo()));
    double* slopes = slopes_.reserve(n);
    system_.derivative(0, 0, x, slopes);
    const double scale = reward_ == Reward::kTime ? kernels().norm_max(n, x) : 1;
    return kernels().norm_max(n, slopes) <=
           scale * std::max(8e-15 * system_.rate(), 1e-3 * tolerance_ / time_left);
  }

  const Schedule& schedule_;
  Reward reward_;
  double tolerance_;
  Watch& watch_;
  System system_;
  Steppers steppers_{Method::kAuto, 1};
  Stride stride_;
  Window scratch_;
  Aligned laid_out_, slopes_;
  std::vector<Range> trail_;
};

void check(const Schedule& schedule, const Entries& entries) {
  const std::size_t count = entries.distributions.size();
  bool valid = entries.times.size() == count && entries.segments.size() == count;
  for (std::size_t i = 0; valid && i < count; ++i) {
    const Index s = entries.segments[i];
    valid = 0 <= s && s < schedule.size() && schedule[s].start <= entries.times[i] &&
            entries.times[i] <= schedule[s].end &&
            (i == 0 || (entries.segments[i - 1] <= s && entries.times[i - 1] <= entries.times[i]));
  }
  if (!valid) throw std::invalid_argument("entries must be in order and within their segments");
}

bool constant_in(const Schedule& schedule, Index s) {
  for (const Coefficient& coefficient : schedule.coefficients())
    if (!coefficient.piece(schedule[s].start).constant()) return false;
  return true;
}

// The reward of one entry up to a deadline that may lie beyond its segment.
double reward_until(const Schedule& schedule, Backward& backward, View entry, Index first,
                    double start, double duration) {
  const double deadline = start + duration;
  const Index last = std::max(first, schedule.find(deadline));
  const auto time_in = [&](Index s) {
    if (first == last) return duration;
    return std::min(deadline, schedule[s].end) - std::max(start, schedule[s].start);
  };
  std::vector<Range> ranges;
  for (Index s = first; s <= last; ++s) {
    const Range from = s == first ? entry.range : backward.follow_jumps(s, ranges.back());
    ranges.push_back(backward.reachable(s, from, time_in(s)));
  }
  backward.start(ranges.back());
  std::vector<double> offsets(1);
  for (Index s = last; s >= first; --s) {
    offsets[0] = time_in(s);
    backward.run(s, ranges[s - first], std::min(deadline, schedule[s].end), offsets,
                 [](std::size_t, View) {});
    if (s > first) backward.undo_jumps(s);
  }
  return dot(entry, backward.values.view());
}

// The same for entries [begin, end), whose deadlines all fall in the next segment, where the rates
// are constant. One run there serves them all.
void reward_across(const Schedule& schedule, Backward& backward, const Entries& entries,
                   Index begin, Index end, double duration, double* rewards, Index step) {
  const Index s = entries.segments[begin];
  const double change = schedule[s].end;
  Range from;
  std::vector<double> offsets;
  for (Index i = begin; i < end; ++i) {
    from.include(entries.distributions[i].range);
    offsets.push_back(entries.times[i] + duration - change);
  }
  const Range before = backward.reachable(s, from, change - entries.times[begin]);
  Range after = backward.reachable(s + 1, backward.follow_jumps(s + 1, before), offsets.back());
  after = backward.in_time(s + 1, after, 0, offsets.back());
  Windows at_change;
  backward.start(after);
  backward.run(s + 1, after, schedule[s + 1].end, offsets,
               [&](std::size_t, View values) { at_change.append(values); });
  Windows pulled;
  Index goal = 0;
  for (Index i = begin; i < end; ++i) {
    backward.values.assign(at_change[i - begin]);
    backward.undo_jumps(s + 1, i + 1 < end);
    goal = std::max(goal, backward.top());
    pulled.append(backward.values.view());
  }
  const Range near = backward.in_time(s, before, goal, change - entries.times[begin]);
  for (Index i = begin; i < end; ++i) {
    backward.values.assign(pulled[i - begin]);
    offsets.assign(1, change - entries.times[i]);
    backward.run(s, near, change, offsets, [](std::size_t, View) {});
    rewards[i * step] = dot(entries.distributions[i], backward.values.view());
  }
}

}  // namespace

std::vector<double> reward_to_end(const Schedule& schedule, const Entries& entries, Reward reward,
                                  const std::function<std::vector<double>(Index)>& worth,
                                  double tolerance, Watch& watch) {
  check(schedule, entries);
  const Index count = entries.distributions.size();
  std::vector<double> rewards(count);
  if (count == 0) return rewards;

  Backward backward(schedule, reward, tolerance, watch);
  const Index first = entries.segments.front();
  std::vector<Range> ranges;
  for (Index s = first, i = 0; s < schedule.size(); ++s) {
    Range from = s == first ? Range{} : backward.follow_jumps(s, ranges.back());
    for (; i < count && entries.segments[i] == s; ++i) from.include(entries.distributions[i].range);
    ranges.push_back(backward.reachable(s, from, INFINITY));
    check_states(ranges.back().size());
  }
  backward.values.values = worth(ranges.back().hi);
  if (backward.values.range().hi != ranges.back().hi)
    throw std::invalid_argument("the final worth must have one value for each state");

  std::vector<double> offsets;
  for (Index s = schedule.size() - 1, end = count; s >= first; --s) {
    const Segment& segment = schedule[s];
    offsets.clear();
    for (Index i = end - 1; i >= 0 && entries.segments[i] == s; --i)
      offsets.push_back(segment.end - entries.times[i]);
    const std::size_t here = offsets.size();
    if (s > first) offsets.push_back(segment.end - segment.start);
    backward.run(s, ranges[s - first], segment.end, offsets, [&](std::size_t j, View values) {
      if (j < here) rewards[end - 1 - j] = dot(entries.distributions[end - 1 - j], values);
    });
    end -= here;
    if (s > first) backward.undo_jumps(s);
  }
  return rewards;
}

std::vector<double> reward_within(const Schedule& schedule, const Entries& entries, Reward reward,
                                  const std::vector<double>& durations, double tolerance,
                                  Watch& watch) {
  check(schedule, entries);
  double previous = 0;
  for (double duration : durations)
    if (!(std::exchange(previous, duration) <= duration && std::isfinite(duration)))
      throw std::invalid_argument("durations must be finite and ascend from 0");
  const Index count = entries.distributions.size(), width = static_cast<Index>(durations.size());
  check_stored(static_cast<double>(count) * static_cast<double>(width));
  std::vector<double> rewards(count * width), offsets;
  Backward backward(schedule, reward, tolerance, watch);

  for (Index begin = 0, end = 0; begin < count; begin = end) {
    const Index s = entries.segments[begin];
    Range from;
    for (; end < count && entries.segments[end] == s; ++end)
      from.include(entries.distributions[end].range);

    // Under constant rates one run serves every entry and every deadline inside the segment.
    const bool constant = constant_in(schedule, s), open_ended = s + 1 == schedule.size();
    const auto shared = [&](Index i, Index j) {
      return constant && (open_ended || entries.times[i] + durations[j] < schedule[s].end);
    };
    offsets.clear();
    for (Index j = 0; j < width && shared(begin, j); ++j) offsets.push_back(durations[j]);
    if (!offsets.empty()) {
      const Range range =
          backward.in_time(s, backward.reachable(s, from, offsets.back()), 0, offsets.back());
      backward.start(range);
      backward.run(s, range, schedule[s].end, offsets, [&](std::size_t j, View values) {
        for (Index i = begin; i < end && shared(i, j); ++i) {
          rewards[i * width + j] = dot(entries.distributions[i], values);
          watch.spend(static_cast<double>(entries.distributions[i].range.size()));
        }
      });
    }
    const bool next_is_constant = !open_ended && constant_in(schedule, s + 1);
    for (Index j = 0; j < width; ++j) {
      const auto crosses = [&](Index i) {
        return next_is_constant && schedule.find(entries.times[i] + durations[j]) == s + 1;
      };
      for (Index i = begin, stop; i < end; i = stop) {
        stop = i + 1;
        if (shared(i, j)) continue;
        if (crosses(i)) {
          while (stop < std::min(end, i + 32) && crosses(stop)) ++stop;
          reward_across(schedule, backward, entries, i, stop, durations[j], &rewards[j], width);
        } else {
          rewards[i * width + j] = reward_until(schedule, backward, entries.distributions[i], s,
                                                entries.times[i], durations[j]);
        }
        if (!constant && width == 1 && i >= 8) watch.project(static_cast<double>(stop) / count);
      }
    }
    if (!constant && end >= 8) watch.project(static_cast<double>(end) / count);
  }
  return rewards;
}

}  // namespace pyqueue
