// Uniformization: x exp(Qt) = sum over k of Poisson(k; L t) x P^k, with P = I + Q / L.
#pragma once

#include "engine/series.hpp"

namespace pyqueue::uniformization {

double advance(Series& series, const System& system, View x, Stride& stride, Watch& watch);

}  // namespace pyqueue::uniformization
