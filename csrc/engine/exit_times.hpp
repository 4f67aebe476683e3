// The expected time until a banded chain is left, by elimination without subtraction.
#pragma once

#include <vector>

#include "engine/tables.hpp"
#include "engine/watch.hpp"

namespace pyqueue {

// From each of the states [0, n) of table 0. A move beyond them counts as leaving.
std::vector<double> time_to_exit(const Tables& tables, const std::vector<double>& weights, Index n,
                                 Watch& watch);

}  // namespace pyqueue
