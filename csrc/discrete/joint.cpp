#include "discrete/joint.hpp"

#include <cmath>
#include <stdexcept>

#include "engine/limits.hpp"
#include "kernels/dispatch.hpp"

namespace pyqueue::discrete {

JointView JointView::of(View stored, Index rows) {
  const Index width = stored.range.size() / (rows + 1);
  if (width == 0 || width * (rows + 1) != stored.range.size())
    throw std::invalid_argument("the window is not a joint distribution of this model");
  return {{stored.range.lo, stored.range.lo + width}, rows, width, stored.values};
}

double distance(JointView a, JointView b) {
  double total = std::abs(a.idle() - b.idle());
  for (Index j = 1; j <= a.rows; ++j) total += pyqueue::distance(a.row(j), b.row(j));
  return total;
}

Loss next_loss(JointView joint, const Batch& batch, Index capacity) {
  const View all = joint.row(0), leaving = joint.row(1);
  const Index most = static_cast<Index>(batch.excess.size()) - 1;
  if (most == 0)
    return {0, all.range.hi > capacity ? std::max(0.0, all[capacity] - leaving[capacity]) : 0};
  double lost = 0;
  for (Index i = std::max(all.range.lo, capacity - most + 1); i < all.range.hi; ++i)
    lost += std::max(0.0, all[i] - leaving[i]) * batch.excess[capacity - i] +
            leaving[i] * batch.excess[capacity - i + 1];
  return {lost, lost / batch.mean()};
}

void Joint::lay_out(Range counts, Index rows, Index margin) {
  margin = padded(margin);
  // The margins count too where they, and not the counts, take the memory.
  check_states(std::min(std::max(counts.size(), margin), kUnlimited / rows) * rows);
  counts_ = counts;
  room_ = {counts.lo - margin, counts.lo + padded(counts.size()) + margin};
  rows_ = rows;
  stride_ = room_.size();
  first_ = cells_.reserve_uncleared((rows + 1) * stride_, 0) + margin;
}

void Joint::assign(JointView source, Index margin) {
  lay_out(source.counts, source.rows, margin);
  for (Index j = 0; j <= rows_; ++j) std::copy_n(source.row(j).values, counts_.size(), row(j));
}

void Joint::surround_with_zeros(Index margin) {
  if (!room_.covers({counts_.lo - margin, counts_.hi + margin})) {
    Joint wider;
    wider.assign(view(), margin);
    *this = std::move(wider);
  }
  for (Index j = 0; j < rows_; ++j) std::fill(row(j) + counts_.size(), row(j + 1), 0.0);
  std::fill_n(row(rows_) + counts_.size(), margin, 0.0);
}

// Turns the probability that the server is free with i present into the mean number of jobs that
// start with i present: g(i) = free(i) + P(length 0) g(i + 1). Returns the chance of emptying.
double Joint::start_jobs(double* free, const Job& job) const {
  if (const double none = job.lengths[0]; none > 0)
    for (Index i = counts_.size() - 1; i > 0; --i) free[i - 1] += none * free[i];
  return counts_.lo == 0 ? std::exchange(free[0], 0.0) : 0.0;
}

void Joint::begin(Index first, Table cells, const Job& job, Index rows) {
  if (first < 0 || first > kUnlimited / 2 || cells.columns < 1 || cells.rows < 1 ||
      cells.rows > rows + 1)
    throw std::invalid_argument("the cells are not a joint distribution of this model");
  const Index below = std::min(first, job.run);
  lay_out({first - below, first + cells.columns}, rows, 0);
  const Index n = counts_.size();
  double* free = free_.zeros(padded(n));
  std::copy_n(cells.values, cells.columns, free + below);
  std::fill_n(row(0), (rows + 1) * stride_, 0.0);
  row(0)[0] = start_jobs(free, job);
  for (Index j = 1; j <= rows; ++j) {
    if (j < cells.rows) std::copy_n(cells.row(j).values, cells.columns, row(j) + below);
    for (Index i = 0; i < n; ++i) row(0)[i] += row(j)[i] += job.lengths[j] * free[i];
  }
}

// P'(., j) = batch * P(., j + 1) + P(length j) g, where g comes from the free server's counts,
// batch * (P(. + 1, 1) + the empty system).
void Joint::follow(Joint& before, const Sparse& batch, const Job& job, Index capacity,
                   Overflow overflow, Watch& watch) {
  const Kernels& kernel = kernels();
  const Taps taps = batch.taps();
  const Range old = before.counts_;
  const Index below = std::min(old.lo, 1 + job.run);
  const Index margin = below + batch.most() + kPad;
  lay_out({old.lo - below, old.hi + batch.most()}, before.rows_, margin);
  before.surround_with_zeros(margin);

  const Index n = padded(counts_.size()), reached = counts_.size();
  counts_.hi = std::min(counts_.hi, overflow == Overflow::kFills ? capacity + 1 : capacity);
  const Index kept = counts_.size();
  const auto fill_up = [&](double* values) {
    if (overflow == Overflow::kFills)
      for (Index i = kept; i < reached; ++i) values[kept - 1] += values[i];
  };
  // In strips, which stay in the cache and leave time to hear an interrupt.
  const Index column_work = rows_ * (taps.count + 2);
  const Index strip = padded(std::clamp<Index>(20'000'000 / column_work, 1, 1024));

  double* free = free_.reserve_uncleared(n, 0);
  for (Index i = 0; i < n; i += strip) {
    const Index width = std::min(strip, n - i);
    kernel.convolve(width, taps, before.row(1) - below + 1 + i, free + i);
    watch.spend(static_cast<double>(width * taps.count));
  }
  if (const double idle = before.view().idle(); idle > 0)
    for (Index k = 0; k < taps.count; ++k) free[taps.lags[k]] += idle * taps.weights[k];
  fill_up(free);
  std::fill(free + kept, free + n, 0.0);
  const double idle = start_jobs(free, job);

  for (Index i = 0; i < n; i += strip) {
    const Index width = std::min(strip, n - i);
    kernel.convolve_rows(width, rows_, taps, before.row(0) - below + i, before.stride_,
                         job.lengths.data(), free + i, row(0) + i, stride_);
    watch.spend(static_cast<double>((width + 32) * column_work));
  }
  if (kept < reached)
    for (Index j = 0; j <= rows_; ++j) fill_up(row(j));
  row(0)[0] += idle;
}

double Joint::trim(double mass) {
  double low = 0, high = 0;
  for (; counts_.size() > 1 && low + *first_ <= mass; ++counts_.lo) low += *first_++;
  for (; counts_.size() > 1 && high + first_[counts_.size() - 1] <= mass; --counts_.hi)
    high += first_[counts_.size() - 1];
  return low + high;
}

}  // namespace pyqueue::discrete
