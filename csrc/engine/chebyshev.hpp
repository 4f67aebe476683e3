// x exp(Qt) = a_0 x + 2 sum over k of a_k x T_k(P), with z = L t and a_k = exp(-z) I_k(z).
//
// It needs some 7 sqrt(z) products where uniformization needs z, unless drift makes x T_k(P) grow.
#pragma once

#include <optional>

#include "engine/series.hpp"

namespace pyqueue::chebyshev {

// Gives up, returning nothing, if growth would cost accuracy. Forward only.
std::optional<double> advance(Series& series, BesselCache& cache, const System& system, View x,
                              Stride& stride, Watch& watch);

}  // namespace pyqueue::chebyshev
