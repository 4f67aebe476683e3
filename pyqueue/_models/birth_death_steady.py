"""The stationary number in the system of M/M/c/K+M."""

from __future__ import annotations

import math

import numpy as np

from pyqueue._core import MAX_STATES, Windows
from pyqueue._engine.runs import UNLIMITED, window
from pyqueue._typing import Floats

# The law is written out until it has fallen to this fraction of its peak.
_NEGLIGIBLE = 1e-30


def unstable(load: float) -> ValueError:
    return ValueError(
        f"steady state needs load below 1, got {load:.6g}; use transient() or set a capacity"
    )


def stationary_counts(
    rates: list[float], servers: int, capacity: int, most_states: float = math.inf
) -> Windows:
    """Products of ratios from the mode outwards, which cannot overflow."""
    arrival, service, patience = rates
    if arrival == 0:
        return window(0, [1.0])
    most = servers * service
    if arrival < most:
        peak = arrival / service
    else:
        peak = servers + (arrival - most) / patience if patience else math.inf
    if min(peak, capacity) >= UNLIMITED:
        raise unstable(arrival / most if most else math.inf)
    mode = int(min(peak, capacity))

    def departures(counts: Floats) -> Floats:
        return np.minimum(counts, servers) * service + np.maximum(counts - servers, 0) * patience

    reach = 64
    while True:
        down = np.arange(mode, max(0, mode - reach), -1.0)
        up = np.arange(mode + 1.0, min(capacity, mode + reach) + 1)
        below = np.cumprod(departures(down) / arrival)
        above = np.cumprod(arrival / departures(up))
        if all(len(side) < reach or side[-1] < _NEGLIGIBLE for side in (below, above)):
            break
        reach *= 4
        if reach > min(MAX_STATES / 2, most_states):
            raise ValueError(
                f"the problem is too large: the steady state spreads over more than {reach // 4:,} "
                "counts; set a smaller capacity or move the load further from 1"
            )
    below, above = below[below >= _NEGLIGIBLE], above[above >= _NEGLIGIBLE]
    law = np.concatenate([below[::-1], [1.0], above])
    return window(mode - len(below), law / law.sum())
