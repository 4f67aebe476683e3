#include "engine/operator.hpp"

#include <cstdlib>
#include <numeric>

#include "engine/limits.hpp"
#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

constexpr std::size_t kMaxDiagonals = 256;
// An entry in CSR costs about this many entries on a diagonal.
constexpr double kCsrCost = 4;

// Calls f(run) with the weight of its term multiplied in.
template <class F>
void visit(const Cutout& cutout, const std::vector<double>& weights, F&& f) {
  cutout.tables->visit(cutout.table, cutout.live, [&](Run run) {
    const double weight = weights[run.term];
    if (weight == 0) return;
    run.value *= weight;
    run.slope *= weight;
    f(run);
  });
}

Index offset_of(const Run& run, Direction direction) {
  return direction == Direction::kForward ? run.row - run.col : run.col - run.row;
}

// to[k * step] += sign * (entry k of the run)
void add_run(const Run& run, double sign, double* to, Index step) {
  const double value = sign * run.value, slope = sign * run.slope;
  const int count = static_cast<int>(run.count);
  if (step == 1) {
    for (int k = 0; k < count; ++k) to[k] += value + k * slope;
  } else {
    for (int k = 0; k < count; ++k) to[k * step] += value + k * slope;
  }
}

}  // namespace

void Operator::assemble(const Cutout& cutout, const std::vector<double>& weights) {
  check_states(cutout.span.size());
  const Index n = vector_length(cutout.span.size());
  offsets_.assign(1, 0);
  has_reward_ = has_exits_ = false;
  bool banded = true;
  double entries = static_cast<double>(n);
  visit(cutout, weights, [&](const Run& run) {
    has_exits_ = has_exits_ || run.exits();
    if (run.exits()) return;
    entries += static_cast<double>(run.count);
    if (!banded) return;
    const Index offset = offset_of(run, cutout.direction);
    if (std::find(offsets_.begin(), offsets_.end(), offset) == offsets_.end())
      offsets_.push_back(offset);
    banded = offsets_.size() <= kMaxDiagonals && (run.count == 1 || run.row_step == run.col_step) &&
             std::abs(offset) <= n;
  });
  matrix_ = Matrix{};
  matrix_.n = n;
  if (banded && static_cast<double>(offsets_.size()) * n <= kCsrCost * entries) {
    fill_diagonals(cutout, weights);
  } else {
    fill_rows(cutout, weights);
  }
}

void Operator::fill_outflow(const Cutout& cutout, const std::vector<double>& weights,
                            double* diagonal) {
  visit(cutout, weights, [&](const Run& run) {
    const Index at = run.row - cutout.span.lo;
    add_run(run, -1, diagonal + at, run.row_step);
    if (!run.exits() || run.col != cutout.rewarded) return;
    if (!has_reward_) reward_.zeros(matrix_.n);
    has_reward_ = true;
    add_run(run, 1, reward_.data() + at, run.row_step);
  });
}

void Operator::fill_diagonals(const Cutout& cutout, const std::vector<double>& weights) {
  const Index n = matrix_.n, diagonals = static_cast<Index>(offsets_.size());
  double* values = values_.zeros(diagonals * n);
  fill_outflow(cutout, weights, values);
  const bool forward = cutout.direction == Direction::kForward;
  visit(cutout, weights, [&](const Run& run) {
    if (run.exits()) return;
    const Index offset = offset_of(run, cutout.direction);
    const Index d = std::find(offsets_.begin(), offsets_.end(), offset) - offsets_.begin();
    add_run(run, 1, values + d * n + ((forward ? run.col : run.row) - cutout.span.lo),
            run.row_step);
  });
  halo_ = 0;
  for (Index offset : offsets_) halo_ = std::max(halo_, padded(std::abs(offset)));
  matrix_.diagonals = static_cast<int>(diagonals);
  matrix_.offsets = offsets_.data();
  matrix_.values = values;
  multiply_adds_ = static_cast<double>(diagonals * n);
}

void Operator::fill_rows(const Cutout& cutout, const std::vector<double>& weights) {
  const Index n = matrix_.n;
  double* diagonal = diagonal_.zeros(n);
  fill_outflow(cutout, weights, diagonal);
  const auto each_entry = [&](auto&& f) {
    for (Index i = 0; i < n; ++i) f(i, i, diagonal[i]);
    visit(cutout, weights, [&](const Run& run) {
      for (Index k = 0; k < run.count && !run.exits(); ++k) {
        const Index row = run.row + k * run.row_step - cutout.span.lo;
        const Index col = run.col + k * run.col_step - cutout.span.lo;
        if (cutout.direction == Direction::kForward) {
          f(col, row, run.value + k * run.slope);
        } else if (0 <= col && col < cutout.span.size()) {
          f(row, col, run.value + k * run.slope);
        }
      }
    });
  };
  // Counted two places up, so that filling moves each start into its own place.
  row_starts_.assign(n + 2, 0);
  each_entry([&](Index i, Index, double) { ++row_starts_[i + 2]; });
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
  const Index entries = row_starts_.back();
  columns_.resize(entries);
  double* values = values_.reserve(padded(entries));
  each_entry([&](Index i, Index j, double rate) {
    const Index e = row_starts_[i + 1]++;
    columns_[e] = static_cast<std::int32_t>(j);
    values[e] = rate;
  });
  halo_ = 0;
  matrix_.row_starts = row_starts_.data();
  matrix_.columns = columns_.data();
  matrix_.values = values;
  multiply_adds_ = static_cast<double>(entries);
}

void Operator::reward_time(Index states) {
  std::fill_n(reward_.zeros(matrix_.n), states, 1.0);
  has_reward_ = true;
}

void Operator::apply(const double* x, double scale, double keep, const double* z, double* y) const {
  const Kernels& kernel = kernels();
  kernel.multiply(matrix_, x, scale, keep, z, y);
  if (const double* r = reward()) kernel.combine(matrix_.n, y, 1, &scale, &r, y);
}

}  // namespace pyqueue
