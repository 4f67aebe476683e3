#include "engine/series.hpp"

#include <utility>

#include "kernels/dispatch.hpp"

namespace pyqueue {
namespace {

// Work between looks at the watch, in states times iterates.
constexpr Index kUnwatched = 1 << 20;

// A thread needs this many multiply-adds in a product to be worth its coordination.
constexpr double kWorkPerThread = 5e4;
// The rows that go through a whole batch of steps before the next ones start.
constexpr Index kTile = 128;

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
  striped_ = operator_->tridiagonal();

  const Index halo = std::max(kHalo, system.halo());
  for (int i = 0; i < kBatch; ++i) batch_[i] = storage_[i].reserve(n_, halo);
  const double* first = batch_[kBatch - 1];
  lay_out(system, x, batch_[kBatch - 1]);
  // T_(-1) = T_1 starts the Chebyshev recurrence.
  if (chebyshev) operator_->apply({0, n_}, first, 1 / rate, 1, first, batch_[kBatch - 2]);
  if (striped_) {
    start_striped(first, batch_[kBatch - 2]);
    first = stripes_.x;
  }
  for (std::size_t j = 0; j < count_; ++j) {
    pad_to_batches(weights_[j]);
    kernels().combine(n_, nullptr, weights_[j].first == 0, weights_[j].values.data(), &first,
                      striped_ ? totals_[j].reserve(n_, kHalo) : totals_[j].reserve(n_));
  }
}

void Series::start_striped(const double* x, const double* before) {
  const auto striped = [&](Aligned& storage, const double* values, double scale, double shift) {
    if (!values) return storage.zeros(n_, kHalo);
    double* stripes = storage.reserve_uncleared(n_, kHalo);
    kernels().stripe(n_, values, scale, shift, stripes);
    return stripes;
  };
  double *first = striped(x_, x, 1, 0),
         *second = chebyshev_ ? striped(before_, before, 1, 0) : nullptr;
  stripes_.x = first;
  stripes_.before = second;
  const auto wanted = std::make_tuple(operator_->version(), rate_, chebyshev_);
  if (std::exchange(stripes_for_, wanted) == wanted) return;

  const double* reward = operator_->reward();
  // Powers add x itself, not 1 to the diagonal, which would round slow rates away.
  const double scale = (chebyshev_ ? 2 : 1) / rate_, identity = chebyshev_ ? 2 : reward ? 1 : 0;
  stripes_ = {n_,
              chebyshev_ ? Recurrence::kChebyshev
              : reward   ? Recurrence::kRewarded
                         : Recurrence::kPower,
              striped(lower_, operator_->diagonal(-1), scale, 0),
              striped(middle_, operator_->diagonal(0), scale, identity),
              striped(upper_, operator_->diagonal(1), scale, 0),
              reward ? striped(reward_, reward, scale, 0) : nullptr,
              first,
              second};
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
    add_batch({0, n_});
    last_ += kBatch;
  }
}

// Each thread takes a part of the rows through the batch, a tile at a time so that it stays in the
// cache. Each step trails the last by the reach of the matrix, and keeps that much further from the
// other parts. The wedges that this leaves between the parts are filled in afterwards.
void Series::run_general() {
  const double worth = operator_->multiply_adds() / kWorkPerThread;
  const int parts = static_cast<int>(std::clamp<double>(worth, 1, team_.size()));
  const auto border = [&](int part) { return padded(n_ * part / parts); };
  const Index lag = operator_->reach();
  if (n_ / parts < 2 * kBatch * (lag + kPad)) {
    for (int s = 0; s < kBatch; ++s) {
      team_.run(parts, [&](int part) {
        step(s, {border(part), border(part + 1)});
        if (s + 1 == kBatch) add_batch({border(part), border(part + 1)});
      });
    }
  } else {
    const Index tile = std::max(kTile, lag / 32 * 32);
    team_.run(parts, [&](int part) {
      const Index lo = border(part), hi = border(part + 1);
      for (Index front = lo; front < hi + kBatch * lag; front += tile) {
        for (int s = 0; s < kBatch; ++s) {
          const Rows rows{std::max(front - s * lag, lo == 0 ? lo : lo + s * lag),
                          std::min(front + tile - s * lag, hi == n_ ? hi : hi - s * lag)};
          if (rows.first >= rows.end) continue;
          step(s, rows);
          if (s + 1 == kBatch) add_batch(rows);
        }
      }
    });
    for (int part = 1; part < parts; ++part) {
      for (int s = 1; s < kBatch; ++s) step(s, {border(part) - s * lag, border(part) + s * lag});
      add_batch({border(part) - (kBatch - 1) * lag, border(part) + (kBatch - 1) * lag});
    }
  }
  last_ += kBatch;
}

void Series::step(int s, Rows rows) const {
  const double *x = batch_[(s + kBatch - 1) % kBatch], *before = batch_[(s + kBatch - 2) % kBatch];
  if (chebyshev_) {
    kernels().multiply_chebyshev(operator_->matrix(), rows, x, 2 / rate_, before, batch_[s]);
  } else {
    operator_->apply(rows, x, 1 / rate_, 1, x, batch_[s]);
  }
}

void Series::add_batch(Rows rows) {
  const Kernels& kernel = kernels();
  const Index next = last_ + 1;
  const double* iterates[kBatch];
  for (int s = 0; s < kBatch; ++s) iterates[s] = batch_[s] + rows.first;
  for (std::size_t j = 0; j < count_; ++j) {
    if (!uses(weights_[j], next)) continue;
    const double* weights = weights_[j].values.data() + (next - weights_[j].first);
    double* total = totals_[j].data() + rows.first;
    kernel.combine(rows.end - rows.first, total, kBatch, weights, iterates, total);
  }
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
