// The stationary distribution of a banded chain, by the elimination of Grassmann, Taksar and Heyman
// (1985). It never subtracts, so even the smallest probabilities keep their digits.
#pragma once

#include <vector>

#include "engine/tables.hpp"
#include "engine/watch.hpp"

namespace pyqueue {

// Moves that leave `range` are ignored, and so are states that nothing enters or leaves. The rest
// must have one closed class.
Window stationary(const Tables& tables, Index table, const std::vector<double>& weights,
                  Range range, Watch& watch);

}  // namespace pyqueue
