#include "discrete/waits.hpp"

#include <numeric>
#include <stdexcept>

#include "discrete/horner.hpp"
#include "kernels/dispatch.hpp"
#include "kernels/platform.hpp"

namespace pyqueue::discrete {
namespace {

// Where no wait is longer than this, several steps are worked out at once, one in each lane.
constexpr Index kShortWait = 1024;

}  // namespace

Waits::Waits(const Model& model, const Windows& joints, const std::vector<Index>& steps,
             WaitOptions options, Watch& watch)
    : whole_(!options.of_arrivals) {
  if (static_cast<Index>(steps.size()) != joints.size() ||
      std::any_of(steps.begin(), steps.end(), [](Index t) { return t < 0 || t > kUnlimited; }))
    throw std::invalid_argument("one step is needed for each distribution");
  const Job& last = model.service.laws.back();
  Horner horner(model.service, options.fft, watch);
  Joint before, met[kPad];
  JointView group[kPad];
  Index grouped = 0;
  const auto flush = [&] {
    if (grouped) add_together(group, std::exchange(grouped, 0), last, watch);
  };
  for (Index k = 0; k < joints.size(); ++k) {
    JointView joint = JointView::of(joints[k], model.longest);
    Index time = steps[k];
    if (joint.counts.hi > model.capacity + 1) throw std::invalid_argument("too many customers");
    if (options.of_arrivals) {
      // An arrival meets the system as it would be if the batch held only those ahead.
      before.assign(joint);
      const Sparse ahead = model.arrivals[time].ahead(model.capacity);
      met[grouped].follow(before, ahead, model.service[++time], model.capacity, Overflow::kExcludes,
                          watch);
      joint = met[grouped].view();
    }
    if (time >= model.service.steady_from() && last.support.size() <= kMostFiltered &&
        joint.counts.hi <= kShortWait / joint.rows) {
      group[grouped++] = joint;
      if (grouped == kPad) flush();
    } else {
      flush();
      add_one(horner.work(joint, time).view());
    }
  }
  flush();
}

void Waits::add_one(View law) {
  const double nothing = 0;
  if (law.range.empty()) law = {{0, 1}, &nothing};
  Block block{law.range, 1, 1, {}};
  double* sums = block.values.reserve_uncleared(law.range.size(), 0);
  std::partial_sum(law.values, law.values + law.range.size(), sums);
  keep(std::move(block));
}

void Waits::add_together(const JointView* joints, Index count, const Job& job, Watch& watch) {
  const Index rows = joints[0].rows, shortest = job.support.lo, taps = job.support.size();
  Index most = 0;
  for (Index lane = 0; lane < count; ++lane) most = std::max(most, joints[lane].counts.hi - 1);
  const Index behind = std::max<Index>(most - 1, 0);
  Block block{{0, rows + 1 + behind * (job.support.hi - 1)}, count, kPad, {}};
  double* const sums = block.values.zeros(block.range.hi * kPad);

  // The shortest length of a job only shifts the sequence, so its origin moves instead.
  double* origin = sums + behind * shortest * kPad;
  for (Index i = most, length = rows + 1; i >= 1; --i) {
    for (Index lane = 0; lane < count; ++lane) {
      const JointView& joint = joints[lane];
      if (i < joint.counts.lo || i >= joint.counts.hi) continue;
      const double* cell = joint.values + (i - joint.counts.lo);
      for (Index j = 1; j <= rows; ++j) origin[j * kPad + lane] += *(cell += joint.stride);
    }
    if (i == 1) break;
    kernels().filter(length - 1, taps, job.view().values, origin + kPad);
    origin -= shortest * kPad;
    length += job.support.hi - 1;
  }
  for (Index lane = 0; lane < count; ++lane) sums[lane] = joints[lane].idle();
  kernels().running_sums(block.range.hi, sums);
  watch.spend(static_cast<double>(most * block.range.hi * taps * kPad / 2));
  keep(std::move(block));
}

// Rounding must neither take a cdf past 1 nor leave a whole one short of it.
void Waits::keep(Block block) {
  const Index n = block.range.size() * block.lanes;
  check_stored(stored_ += static_cast<double>(n));
  double* sums = block.values.data();
  for (Index lane = 0; lane < block.steps; ++lane) {
    Index k = n - block.lanes + lane;
    const double total = sums[k], top = whole_ ? std::min(total, 1.0) : 1.0;
    for (; k >= 0 && sums[k] >= top; k -= block.lanes) sums[k] = 1;
  }
  size_ += block.steps;
  blocks_.push_back(std::move(block));
}

void Waits::cdf(const std::vector<Index>& waits, double* table, Watch& watch) const {
  const auto n = static_cast<Index>(waits.size());
  std::vector<Index> places(n), early;
  for (const Block& block : blocks_) {
    early.clear();
    for (Index k = 0; k < n; ++k) {
      places[k] =
          (std::clamp(waits[k], block.range.lo, block.range.hi - 1) - block.range.lo) * block.lanes;
      if (waits[k] < block.range.lo) early.push_back(k);
    }
    for (Index lane = 0; lane < block.steps; ++lane, table += n) {
      const double* sums = block.values.data() + lane;
      PYQUEUE_UNROLL
      for (Index k = 0; k < n; ++k) table[k] = sums[places[k]];
      for (const Index k : early) table[k] = 0;
    }
    watch.spend(static_cast<double>(10 * n * block.steps));
  }
}

std::vector<double> Waits::means() const {
  std::vector<double> found;
  for (const Block& block : blocks_)
    for (Index lane = 0; lane < block.steps; ++lane) {
      double beyond = 0;
      for (Index k = block.range.size() - 1; k >= 0; --k)
        beyond += 1 - block.values.data()[k * block.lanes + lane];
      found.push_back(static_cast<double>(block.range.lo) + beyond);
    }
  return found;
}

}  // namespace pyqueue::discrete
