#include "engine/exit_times.hpp"

#include <numeric>
#include <stdexcept>

#include "engine/limits.hpp"

namespace pyqueue {

std::vector<double> time_to_exit(const Tables& tables, const std::vector<double>& weights, Index n,
                                 Watch& watch) {
  tables.check(0);
  if (n < 0 || static_cast<Index>(weights.size()) < tables.terms())
    throw std::invalid_argument("a number of states and a weight for each term are needed");
  check_states(n);
  Shape shape;
  tables.shape(0, shape);
  const Index down = std::min(n, *std::max_element(shape.down.begin(), shape.down.end()));
  const Index up = std::min(n, *std::max_element(shape.up.begin(), shape.up.end()));
  const Index width = down + up + 1, chunk = std::max<Index>(1, (Index{1} << 20) / width);
  check_stored(static_cast<double>(n) * static_cast<double>(up));

  // With all lower states eliminated, state i is left for good with probability exits[i], and goes
  // on to i + 1 + k with probability onward[i * up + k], after time[i].
  std::vector<double> time(n, 1.0), exits(n, 0.0), onward(n * up), band;
  for (Index first = 0; first < n; first += chunk) {
    const Range rows{first, std::min(n, first + chunk)};
    band.assign(rows.size() * width, 0.0);
    const auto row = [&](Index i) { return band.data() + (i - first) * width + down; };
    tables.visit(0, rows, [&](const Run& run) {
      for (Index k = 0; k < run.count; ++k) {
        const Index i = run.row + k * run.row_step, j = run.col + k * run.col_step;
        (0 <= j && j < n ? row(i)[j - i] : exits[i]) +=
            weights[run.term] * (run.value + k * run.slope);
      }
    });
    for (Index i = rows.lo; i < rows.hi; ++i) {
      double* rates = row(i);
      for (Index d = -std::min(i, down); d < 0; ++d) {
        const double rate = rates[d];
        if (rate == 0) continue;
        time[i] += rate * time[i + d];
        exits[i] += rate * exits[i + d];
        for (Index k = 0; k < up; ++k) rates[d + 1 + k] += rate * onward[(i + d) * up + k];
        watch.spend(static_cast<double>(up));
      }
      const double outflow = std::accumulate(rates + 1, rates + 1 + up, exits[i]);
      if (!(outflow > 0)) throw std::invalid_argument("some states are never left");
      time[i] /= outflow;
      exits[i] /= outflow;
      for (Index k = 0; k < up; ++k) onward[i * up + k] = rates[1 + k] / outflow;
      watch.spend(static_cast<double>(width));
    }
  }
  for (Index i = n - 1; i >= 0; --i)
    for (Index k = 0; k < std::min(up, n - 1 - i); ++k)
      time[i] += onward[i * up + k] * time[i + 1 + k];
  return time;
}

}  // namespace pyqueue
