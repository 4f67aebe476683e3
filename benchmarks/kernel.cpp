// Prints, for each vector path, the state updates a second of the tridiagonal kernel and of a bare
// loop with the same loads and multiply-adds. Compile once for each path, with its flags.
#include <chrono>
#include <cstdio>
#include <vector>

#include "engine/aligned.hpp"
#include PATH_FILE

namespace pyqueue::PYQUEUE_NAMESPACE {
namespace {

constexpr Index kStates = 320, kSteps = 4000, kHalo = kBatch * kPad;

// A Chebyshev step loads three coefficients, and takes three multiply-adds and one for the sum.
// Here none of them waits for another, and nothing is stored.
__attribute__((noinline)) double bare_loop(const double* a) {
  Vec sums[12];
  for (Vec& sum : sums) sum = splat(0);
  const Vec x = load(a);
  for (Index step = 0; step < kSteps; ++step) {
    for (Index i = 0; i < 3 * kStates; i += 24 * kLanes) {
      _Pragma("GCC unroll 32") for (int k = 0; k < 32; ++k) {
        const Vec factor = k % 4 == 3 ? sums[(k + 6) % 12] : load(a + i + (k - k / 4) * kLanes);
        sums[k % 12] = fma(factor, x, sums[k % 12]);
      }
    }
  }
  double total = 0;
  for (Vec sum : sums) total += lane_sum(sum);
  return total;
}

template <class F>
double best_rate(F f) {
  double best = 0;
  for (int round = 0; round < 30; ++round) {
    const auto start = std::chrono::steady_clock::now();
    f();
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    best = std::max(best, kStates * kSteps / time.count());
  }
  return best;
}

}  // namespace
}  // namespace pyqueue::PYQUEUE_NAMESPACE

int main() {
  using namespace pyqueue;
  using namespace pyqueue::PYQUEUE_NAMESPACE;
  Aligned storage[7];
  const auto filled = [&](int i, double value, Index n = kStates) {
    double* data = storage[i].zeros(n, kHalo);
    kTable.stripe(n, std::vector<double>(n, value).data(), 1, 0, data);
    return data;
  };
  const Stripes stripes{
      kStates, Recurrence::kChebyshev, filled(0, 0.9), filled(1, 0.1), filled(2, 0.9),
      nullptr, filled(3, 1),           filled(4, 1)};
  const std::vector<double> weights(kSteps, 1e-3);
  const Sum sum{weights.data(), filled(5, 0)};
  const double* coefficients = filled(6, 1e-30, 3 * kStates);
  volatile double sink;
  // In turns, so that both meet the same quiet moments of a shared machine.
  double kernel = 0, limit = 0;
  for (int turn = 0; turn < 100; ++turn) {
    kernel =
        std::max(kernel, best_rate([&] { kTable.iterate(stripes, kSteps / kBatch, 1, &sum); }));
    limit = std::max(limit, best_rate([&] {
                       asm volatile("" ::: "memory");
                       sink = bare_loop(coefficients);
                     }));
  }
  std::printf("%g %g %g\n", kernel, limit, sink + sum.total[0]);
}
