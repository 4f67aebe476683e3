// Figures read off sequences of windows. Results with two axes have a row per window.
#pragma once

#include <vector>

#include "engine/tables.hpp"
#include "engine/watch.hpp"

namespace pyqueue {

// Window i times the matrix numbered which[i].
Windows map_windows(const Windows& windows, const Tables& tables, const std::vector<Index>& which,
                    Watch& watch);

// The same for matrices with few columns, as a dense array.
std::vector<double> tally(const Windows& windows, const Tables& tables,
                          const std::vector<Index>& which, Index columns, Watch& watch);

// Adds to each state those above it in steps of steps[i], down to state 0.
Windows tail_sums(const Windows& windows, const std::vector<Index>& steps, Watch& watch);

// P(X = state) or P(X <= state).
std::vector<double> probabilities(const Windows& distributions, const std::vector<Index>& states,
                                  bool cumulative, Watch& watch);

// The smallest states at which P(X <= state) reaches each level.
std::vector<Index> quantiles(const Windows& distributions, const std::vector<double>& levels,
                             Watch& watch);

}  // namespace pyqueue
