#include "discrete/horner.hpp"

namespace pyqueue::discrete {
namespace {

// What each convolution may drop from either end: in all, less than is lost to rounding.
constexpr double kCut = 1e-22;

// Up to this many counts are taken one by one even where the FFT is allowed.
constexpr Index kFewCounts = 16;

}  // namespace

Window Horner::work(JointView joint, Index time) {
  const Range busy = joint.counts.overlap({1, 2 * kUnlimited});
  Window total;
  if (time < service_.steady_from()) {
    Watch::require(static_cast<double>(busy.hi) * 100 * static_cast<double>(joint.rows));
    total = one_by_one(joint, {1, busy.hi}, time);
  } else if (!busy.empty()) {
    total = by_halves(joint, busy);
    for (int bit = 0; (busy.lo - 1) >> bit; ++bit)
      if ((busy.lo - 1) >> bit & 1) {
        const View jobs = power(bit);
        total.assign(trimmed(convolve_(total.view(), jobs), kCut));
      }
  }
  if (const double idle = joint.idle(); idle > 0) accumulate(total, 1, {{0, 1}, &idle});
  return total;
}

// The sum over these counts i of P(i, .) * R^(i - counts.lo). Halving them makes the convolutions
// few and long, which is what the FFT needs.
Window Horner::by_halves(JointView joint, Range counts) {
  if (!fft_ || counts.size() <= kFewCounts)
    return one_by_one(joint, counts, service_.steady_from());
  int doublings = 0;
  while ((Index{2} << doublings) < counts.size()) ++doublings;
  const Index middle = counts.lo + (Index{1} << doublings);
  Window low = by_halves(joint, {counts.lo, middle});
  const Window high = by_halves(joint, {middle, counts.hi});
  const View jobs = power(doublings);
  accumulate(low, 1, trimmed(convolve_(high.view(), jobs), kCut));
  return low;
}

Window Horner::one_by_one(JointView joint, Range counts, Index time) {
  Window total;
  column_.zeros({1, joint.rows + 1});
  for (Index i = counts.hi - 1; i >= counts.lo; --i) {
    add_job(total, time);
    if (i < joint.counts.lo) continue;
    for (Index j = 1; j <= joint.rows; ++j) column_.values[j - 1] = joint.row(j)[i];
    accumulate(total, 1, trimmed(column_.view(), 0));
  }
  return total;
}

// A job behind w steps of work starts at time + w, and has the law of that slot.
void Horner::add_job(Window& work, Index time) {
  const Range range = work.range();
  const auto last = static_cast<Index>(service_.starts.size()) - 1;
  next_.values.clear();
  for (Index k = service_.find(time + range.lo), w = range.lo; w < range.hi; ++k) {
    const Index end = k == last ? range.hi : service_.starts[k + 1] - time;
    const View part = convolve_(work.view().within({w, end}), service_.laws[k].view());
    if (w == range.lo && end >= range.hi) return work.assign(trimmed(part, kCut));
    accumulate(next_, 1, part);
    w = end;
  }
  work.assign(trimmed(next_.view(), kCut));
}

View Horner::power(int doublings) {
  if (powers_.empty()) powers_.emplace_back().assign(service_.laws.back().view());
  while (static_cast<int>(powers_.size()) <= doublings) {
    const View half = powers_.back().view(), whole = trimmed(convolve_(half, half), kCut);
    // An error in the total would double with every squaring.
    accumulate(powers_.emplace_back(), 1 / sum(whole), whole);
  }
  return powers_[doublings].view();
}

}  // namespace pyqueue::discrete
