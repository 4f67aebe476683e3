#include "engine/stationary.hpp"

#include <cmath>
#include <stdexcept>

#include "engine/limits.hpp"

namespace pyqueue {
namespace {

// The rates between different states, row by row within the band.
class Band {
 public:
  Band(const Tables& tables, Index table, const std::vector<double>& weights, Range range)
      : n(range.size()) {
    check_states(n);
    const auto each_move = [&](auto&& f) {
      tables.visit(table, range, [&](const Run& run) {
        for (Index k = 0; k < run.count; ++k) {
          const Index from = run.row + k * run.row_step, to = run.col + k * run.col_step;
          const double rate = weights[run.term] * (run.value + k * run.slope);
          if (rate > 0 && to != from && range.covers({to, to + 1}))
            f(from - range.lo, to - range.lo, rate);
        }
      });
    };
    each_move([&](Index from, Index to, double) {
      down = std::max(down, from - to);
      up = std::max(up, to - from);
    });
    const double stored = static_cast<double>(n) * static_cast<double>(down + up + 1);
    if (stored > static_cast<double>(kMaxStored))
      throw TooLarge("the problem is too large: its steady state needs a band of more than " +
                     std::to_string(kMaxStored) + " rates; set a smaller capacity");
    rates_.assign(n * (down + up + 1), 0.0);
    entered.assign(n, false);
    each_move([&](Index from, Index to, double rate) {
      row(from)[to] += rate;
      entered[to] = true;
    });
  }

  // Indexed by column.
  double* row(Index i) { return rates_.data() + i * (down + up) + down; }

  Index n, down = 0, up = 0;
  std::vector<bool> entered;

 private:
  std::vector<double> rates_;
};

// Removes states from the top, sending the moves into each where its own moves go. Leaves each
// one's rate to lower states on the diagonal, and returns the lowest state of the closed class.
Index eliminate(Band& band, Watch& watch) {
  Index lowest_entered = 0;
  for (Index k = band.n - 1; k >= 0; --k) {
    double* top = band.row(k);
    Index first = std::max<Index>(0, k - band.down);
    while (first < k && top[first] == 0) ++first;
    double outflow = 0;
    for (Index j = first; j < k; ++j) outflow += top[j];
    top[k] = outflow;
    if (!band.entered[k]) continue;
    if (outflow == 0) return k;
    lowest_entered = k;
    for (Index j = first; j < k; ++j) top[j] /= outflow;
    for (Index i = std::max<Index>(0, k - band.up); i < k; ++i) {
      double* row = band.row(i);
      const double rate = row[k];
      if (rate == 0) continue;
      for (Index j = first; j < k; ++j) row[j] += rate * top[j];
      watch.spend(static_cast<double>(k - first));
    }
  }
  return lowest_entered;
}

}  // namespace

Window stationary(const Tables& tables, Index table, const std::vector<double>& weights,
                  Range range, Watch& watch) {
  tables.check(table);
  if (range.lo < 0 || range.empty() || static_cast<Index>(weights.size()) < tables.terms())
    throw std::invalid_argument("a range of states and a weight for each term are needed");
  Band band(tables, table, weights, range);
  const Index anchor = eliminate(band, watch);

  // State k weighs p[k] * 2^scale[k], since the weights can span more than a double's range.
  std::vector<double> p(band.n, 0.0);
  std::vector<Index> scale(band.n, 0);
  p[anchor] = 1;
  for (Index k = anchor + 1; k < band.n; ++k) {
    const Index first = std::max(anchor, k - band.up);
    double inflow = 0, largest = 0;
    for (Index i = first; i < k; ++i) {
      inflow += p[i] * band.row(i)[k];
      largest = std::max(largest, p[i]);
    }
    p[k] = inflow > 0 ? std::min(inflow / band.row(k)[k], 1e300) : 0;
    scale[k] = scale[k - 1];
    largest = std::max(largest, p[k]);
    if (largest > 1e50 || (largest < 1e-50 && largest > 0)) {
      const int shift = std::ilogb(largest);
      for (Index i = first; i <= k; ++i) p[i] = std::ldexp(p[i], -shift), scale[i] += shift;
    }
    watch.spend(static_cast<double>(k - first));
  }
  const Index top = *std::max_element(scale.begin(), scale.end());
  for (Index k = 0; k < band.n; ++k)
    p[k] = std::ldexp(p[k], static_cast<int>(std::max<Index>(scale[k] - top, -4000)));
  Window law{range.lo, std::move(p)};
  const double total = sum(law.view());
  for (double& value : law.values) value /= total;
  return law;
}

}  // namespace pyqueue
