"""What is left of a service when a tagged job arrives, jointly with the arrivals during it.

The first axis of each table runs over complex points s, or over the terms of a series in -s.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyqueue._engine.inversion import Complexes
from pyqueue._models.controlled.densities import PhaseDensity
from pyqueue._models.controlled.rules import gauss, poisson
from pyqueue._models.controlled.sizes import Sizes
from pyqueue._typing import Floats


class Leftovers(NamedTuple):
    whole: Any  # [s, k]: E[exp(-s S); k arrive]
    rest: Any  # [s, i, k]: E[exp(-s time left); i arrive before the tagged job, and k after it]


def as_series(rate: float, exactly: Floats, before: int, after: int) -> Leftovers:
    """A time with k arrivals has E[T^p / p!; k] = C(k + p, p) P(k + p arrive) / rate^p."""
    chances = np.pad(exactly, (0, before + after + 4))
    k, p = np.arange(after), np.arange(4)[:, None]
    ways = np.cumprod(np.where(p > 0, (k + p) / np.maximum(p, 1) / rate, 1), axis=0)
    rest = chances[(k + p + 1)[:, None] + np.arange(before)[:, None]] * ways[:, None]
    return Leftovers(chances[k + p] * ways, rest)


def at_points(rate: float, sizes: Sizes, s: Complexes, before: int, after: int) -> Leftovers:
    whole, rest = np.zeros((len(s), after), complex), np.zeros((len(s), before, after), complex)
    if sizes.phases is not None:
        whole, rest = _phased(rate, sizes.phases, s, before, after)
    for value, weight in zip(*sizes.atoms, strict=True):
        part = _fixed(rate * value, s * value, before, after)
        whole += weight * part.whole
        rest += weight * part.rest
    return Leftovers(whole, rest)


def _phased(rate: float, law: PhaseDensity, s: Complexes, before: int, after: int) -> Leftovers:
    ends = np.empty((len(s), len(law.start), after), complex)
    column: Any = law.exits[:, None] / rate
    for k in range(after):
        column = rate * law.resolve(s + rate, column)
        ends[..., k] = column.T
    found = law.at_arrivals(rate, before + 1) @ ends
    return Leftovers(found[:, 0], found[:, 1:])


def _fixed(load: float, s: Complexes, before: int, after: int) -> Leftovers:
    """For a service of length 1."""
    i, k = np.arange(before), np.arange(after)
    whole = np.exp(-s)[:, None] * poisson(k, load)
    rest = np.empty((len(s), before, after), complex)

    slow = np.abs(s) <= 2 * load
    u, weights = gauss(np.linspace(0, 1, math.ceil(load / 2) + 2))
    first = load * weights * poisson(i[:, None], load * u) * np.exp(-s[slow, None, None] * (1 - u))
    rest[slow] = first @ poisson(k, load * (1 - u)[:, None])

    # Integration by parts gives a recursion, which is stable where quadrature would be costly.
    table = np.zeros((before + 1, after + 1, np.count_nonzero(~slow)), complex)
    table[0, 1:], table[1:, 0], ratio = whole[~slow].T, poisson(i, load)[:, None], load / s[~slow]
    for total in range(2, before + after + 1):
        row = np.arange(max(1, total - after), min(before, total - 1) + 1)
        table[row, total - row] = ratio * (
            table[row, total - row - 1] - table[row - 1, total - row]
        )
    rest[~slow] = table[1:, 1:].transpose(2, 0, 1)
    return Leftovers(whole, rest)
