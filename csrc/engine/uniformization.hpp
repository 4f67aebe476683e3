// Uniformization: x exp(Qt) = sum over k of Poisson(k; L t) x P^k, with P = I + Q / L.
#pragma once

#include <array>

#include "engine/stepper.hpp"
#include "engine/weights.hpp"

namespace pyqueue {

class Uniformization final : public Stepper {
 public:
  double advance(const System& system, View x, Stride& stride, Watch& watch) override;

 private:
  // Iterates join the outputs this many at a time, which saves loading and storing the outputs.
  static constexpr int kBatch = 4;

  std::array<Aligned, kBatch> iterates_;
  std::vector<Weights> weights_;
  Weights mean_weights_;
};

}  // namespace pyqueue
