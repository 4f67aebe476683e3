#include "engine/series.hpp"

#include <cstdlib>
#include <utility>

#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

// Work between looks at the watch, in states times iterates.
constexpr Index kUnwatched = 1 << 20;

bool is_tridiagonal(const Matrix& a) {
  return a.diagonals > 0 && std::all_of(a.offsets, a.offsets + a.diagonals,
                                        [](Index offset) { return std::abs(offset) <= 1; });
}

// Pads with zeros so that batches, which start at iterates 1, 1 + kBatch, ..., fall inside or out.
void pad_to_batches(Weights& weights) {
  const Index before = weights.first > 0 ? (weights.first - 1) % kBatch : 0;
  weights.values.insert(weights.values.begin(), before, 0.0);
  weights.first -= before;
  while ((weights.end() - 1) % kBatch != 0) weights.values.push_back(0);
}

bool uses(const Weights& weights, Index k) { return weights.first <= k && k < weights.end(); }

}  // namespace

std::vector<Weights>& Series::weights(const Stride& stride) {
  count_ = stride.offsets.size() + stride.average;
  if (weights_.size() < count_) weights_.resize(count_), totals_.resize(count_);
  return weights_;
}

void Series::start(const System& system, View x, bool chebyshev, double rate) {
  operator_ = &system.constant_part();
  n_ = system.n();
  last_ = 0;
  rate_ = rate;
  chebyshev_ = chebyshev;
  striped_ = is_tridiagonal(operator_->matrix());

  const Index halo = std::max(kHalo, system.halo());
  for (int i = 0; i < kBatch; ++i) batch_[i] = storage_[i].reserve(n_, halo);
  const double* first = batch_[kBatch - 1];
  lay_out(system, x, batch_[kBatch - 1]);
  // T_(-1) = T_1 starts the Chebyshev recurrence.
  if (chebyshev) operator_->apply(first, 1 / rate, 1, first, batch_[kBatch - 2]);
  if (striped_) {
    start_striped(first, batch_[kBatch - 2]);
    first = stripes_.x;
  }
  for (std::size_t j = 0; j < count_; ++j) {
    pad_to_batches(weights_[j]);
    kernels().combine(n_, nullptr, weights_[j].first == 0, weights_[j].values.data(), &first,
                      totals_[j].reserve(n_, kHalo));
  }
}

void Series::start_striped(const double* x, const double* before) {
  const Matrix& a = operator_->matrix();
  const auto striped = [&](Aligned& storage, const double* values, double scale, double shift) {
    if (!values) return storage.zeros(n_, kHalo);
    double* stripes = storage.reserve_uncleared(n_, kHalo);
    kernels().stripe(n_, values, scale, shift, stripes);
    return stripes;
  };
  const auto diagonal = [&](Index offset) -> const double* {
    const Index d = std::find(a.offsets, a.offsets + a.diagonals, offset) - a.offsets;
    return d < a.diagonals ? a.values + d * n_ : nullptr;
  };
  const double* reward = operator_->reward();
  // Powers add x itself, not 1 to the diagonal, which would round slow rates away.
  const double scale = (chebyshev_ ? 2 : 1) / rate_, identity = chebyshev_ ? 2 : reward ? 1 : 0;
  stripes_ = {n_,
              chebyshev_ ? Recurrence::kChebyshev
              : reward   ? Recurrence::kRewarded
                         : Recurrence::kPower,
              striped(lower_, diagonal(-1), scale, 0),
              striped(middle_, diagonal(0), scale, identity),
              striped(upper_, diagonal(1), scale, 0),
              reward ? striped(reward_, reward, scale, 0) : nullptr,
              striped(x_, x, 1, 0),
              chebyshev_ ? striped(before_, before, 1, 0) : nullptr};
}

void Series::run_to(Index k, Watch& watch) {
  while (last_ < k) {
    const Index before = last_;
    if (striped_) {
      run_striped((std::min(k - last_, 1 + kUnwatched / n_) + kBatch - 1) / kBatch);
    } else {
      run_general();
    }
    const double each = Watch::cost(operator_->multiply_adds());
    watch.spend(static_cast<double>(last_ - before) * each);
  }
}

void Series::run_striped(Index batches) {
  // The kernel adds up to two sums as it goes, for as long as the same ones are open.
  const Index next = last_ + 1;
  Sum sums[2];
  int open = 0;
  for (std::size_t j = 0; j < count_; ++j) {
    const Weights& weights = weights_[j];
    if (uses(weights, next)) {
      if (open < 2)
        sums[open] = {weights.values.data() + (next - weights.first), totals_[j].data()};
      ++open;
      batches = std::min(batches, (weights.end() - next) / kBatch);
    } else if (next < weights.first) {
      batches = std::min(batches, (weights.first - next) / kBatch);
    }
  }
  if (open <= 2) {
    kernels().iterate(stripes_, batches, open, sums);
    last_ += batches * kBatch;
  } else {
    kernels().iterate_keeping(stripes_, batch_.data());
    add_batch(batch_.data());
  }
}

void Series::run_general() {
  for (int i = 0; i < kBatch; ++i) {
    const double *x = batch_[(i + kBatch - 1) % kBatch],
                 *before = batch_[(i + kBatch - 2) % kBatch];
    if (chebyshev_) {
      kernels().multiply_chebyshev(operator_->matrix(), x, 2 / rate_, before, batch_[i]);
    } else {
      operator_->apply(x, 1 / rate_, 1, x, batch_[i]);
    }
  }
  add_batch(batch_.data());
}

void Series::add_batch(const double* const* batch) {
  const Kernels& kernel = kernels();
  const Index next = last_ + 1;
  for (std::size_t j = 0; j < count_; ++j) {
    if (!uses(weights_[j], next)) continue;
    const double* weights = weights_[j].values.data() + (next - weights_[j].first);
    kernel.combine(n_, totals_[j].data(), kBatch, weights, batch, totals_[j].data());
  }
  last_ += kBatch;
}

double Series::last_norm() const {
  return kernels().norm_1(n_, striped_ ? stripes_.x : batch_[kBatch - 1]);
}

double Series::norm_before_last() const {
  return kernels().norm_1(n_, striped_ ? stripes_.before : batch_[kBatch - 2]);
}

void Series::finish(Stride& stride) {
  const std::size_t outputs = stride.offsets.size();
  if (stride.outputs.size() < outputs) stride.outputs.resize(outputs);
  for (std::size_t j = 0; j < count_; ++j) {
    Aligned& output = j < outputs ? stride.outputs[j] : stride.mean;
    if (striped_) {
      kernels().unstripe(n_, totals_[j].data(), output.reserve(n_));
    } else {
      std::swap(output, totals_[j]);
    }
  }
}

}  // namespace pyqueue
