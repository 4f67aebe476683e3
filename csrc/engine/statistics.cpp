#include "engine/statistics.hpp"

#include <numeric>
#include <stdexcept>

namespace pyqueue {
namespace {

void require_one_each(const Windows& windows, const std::vector<Index>& values) {
  if (static_cast<Index>(values.size()) != windows.size())
    throw std::invalid_argument("one value is needed for each window");
}

template <class F>
void each_product(const Windows& windows, const Tables& tables, const std::vector<Index>& which,
                  Watch& watch, F&& f) {
  require_one_each(windows, which);
  Window product;
  for (Index i = 0; i < windows.size(); ++i) {
    tables.check(which[i]);
    tables.push(which[i], windows[i], product);
    f(i, product.view());
    watch.spend(10 * static_cast<double>(windows[i].range.size()));
  }
}

// Fills a row per distribution with f(distribution, its running sums, argument).
template <class Result, class Argument, class F>
std::vector<Result> look_up(const Windows& distributions, const std::vector<Argument>& arguments,
                            Watch& watch, F&& f) {
  check_stored(static_cast<double>(distributions.size()) * static_cast<double>(arguments.size()));
  std::vector<Result> results;
  results.reserve(distributions.size() * arguments.size());
  std::vector<double> sums;
  for (Index i = 0; i < distributions.size(); ++i) {
    const View p = distributions[i];
    sums.resize(p.range.size());
    std::partial_sum(p.values, p.values + sums.size(), sums.begin());
    for (Argument argument : arguments) results.push_back(f(p, sums, argument));
    watch.spend(10 * static_cast<double>(sums.size() + arguments.size()));
  }
  return results;
}

}  // namespace

Windows map_windows(const Windows& windows, const Tables& tables, const std::vector<Index>& which,
                    Watch& watch) {
  Windows mapped;
  each_product(windows, tables, which, watch,
               [&](Index, View product) { mapped.append(trimmed(product, 0)); });
  return mapped;
}

std::vector<double> tally(const Windows& windows, const Tables& tables,
                          const std::vector<Index>& which, Index columns, Watch& watch) {
  if (columns < 0) throw std::invalid_argument("the number of columns is negative");
  check_stored(static_cast<double>(windows.size()) * static_cast<double>(columns));
  std::vector<double> totals(windows.size() * columns);
  each_product(windows, tables, which, watch, [&](Index i, View product) {
    if (product.range.hi > columns) throw std::invalid_argument("the table has too many columns");
    std::copy_n(product.values, product.range.size(),
                totals.begin() + i * columns + product.range.lo);
  });
  return totals;
}

Windows tail_sums(const Windows& windows, const std::vector<Index>& steps, Watch& watch) {
  require_one_each(windows, steps);
  Windows sums;
  Window tails;
  for (Index i = 0; i < windows.size(); ++i) {
    if (steps[i] < 1) throw std::invalid_argument("steps must be positive");
    const View x = windows[i];
    tails.zeros({0, x.range.empty() ? 0 : x.range.hi});
    accumulate(tails, 1, x);
    const Index n = tails.range().hi, step = steps[i];
    for (Index top = n - 1; top >= std::max<Index>(0, n - step); --top) {
      double total = 0;
      for (Index k = top; k >= 0; k -= step) tails.values[k] = total += tails.values[k];
    }
    sums.append(tails.view());
    watch.spend(10 * static_cast<double>(tails.values.size()));
  }
  return sums;
}

std::vector<double> probabilities(const Windows& distributions, const std::vector<Index>& states,
                                  bool cumulative, Watch& watch) {
  const auto at = [cumulative](View p, const std::vector<double>& sums, Index state) {
    if (state < p.range.lo) return 0.0;
    if (state >= p.range.hi) return cumulative ? 1.0 : 0.0;
    return std::min(1.0, cumulative ? sums[state - p.range.lo] : p[state]);
  };
  return look_up<double>(distributions, states, watch, at);
}

std::vector<Index> quantiles(const Windows& distributions, const std::vector<double>& levels,
                             Watch& watch) {
  const auto at = [](View p, const std::vector<double>& sums, double level) {
    const Index k = std::lower_bound(sums.begin(), sums.end(), level) - sums.begin();
    return std::min(p.range.lo + k, p.range.hi - 1);
  };
  return look_up<Index>(distributions, levels, watch, at);
}

}  // namespace pyqueue
