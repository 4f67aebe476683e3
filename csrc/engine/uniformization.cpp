#include "engine/uniformization.hpp"

#include <stdexcept>

#include "kernels/dispatch.hpp"

namespace pyqueue {

double Uniformization::advance(const System& system, View x, Stride& stride, Watch& watch) {
  if (!system.constant())
    throw std::invalid_argument(
        "method 'uniformization' needs rates that are constant between jumps; use 'rk45' or "
        "'auto' for rates that vary continuously");
  const Index n = system.n();
  const std::size_t count = stride.offsets.size();
  // Any rate above the fastest will do. This floor keeps z away from 0 when nothing moves.
  const double rate = std::max(system.rate(), 1e-30 / stride.length());
  const double z = rate * stride.length();

  // Scaling the weights to sum to 1 doubles the error of the cut. The mean weighs the cut tail by
  // its number of events over z.
  const double tail = stride.tolerance / 2 * (stride.average ? std::min(z, 1.0) / 4 : 1);
  if (weights_.size() < count) weights_.resize(count);
  double cut = 0;
  Index terms = 0;
  for (std::size_t j = 0; j < count; ++j) {
    cut = std::max(cut, poisson_weights(rate * stride.offsets[j], tail, weights_[j]));
    terms = std::max(terms, weights_[j].end());
  }
  if (stride.average) poisson_mean_weights(weights_[count - 1], mean_weights_);

  stride.clear(n);
  std::array<double*, kBatch> batch;
  batch[0] = lay_out(system, x, iterates_[0]);
  for (int i = 1; i < kBatch; ++i) batch[i] = iterates_[i].reserve(n, system.halo());

  const Kernels& kernel = kernels();
  for (Index first = 0; first < terms; first += kBatch) {
    const Index end = std::min(terms, first + kBatch);
    for (Index k = std::max<Index>(first, 1); k < end; ++k) {
      const double* previous = batch[(k - 1) % kBatch];
      system.constant_part().apply(previous, 1 / rate, 1, previous, batch[k % kBatch]);
      watch.spend(system.multiply_adds());
    }
    const auto add = [&](const Weights& weights, Aligned& output) {
      const Range used = Range{first, end}.overlap({weights.first, weights.end()});
      if (used.empty()) return;
      kernel.combine(n, output.data(), static_cast<int>(used.size()),
                     weights.values.data() + (used.lo - weights.first),
                     batch.data() + (used.lo - first), output.data());
      watch.spend(static_cast<double>(n * used.size()));
    };
    for (std::size_t j = 0; j < count; ++j) add(weights_[j], stride.outputs[j]);
    if (stride.average) add(mean_weights_, stride.mean);
  }
  return 2 * cut;
}

}  // namespace pyqueue
