"""How long a chain lasts whose states fall into levels that it only ever descends."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from pyqueue._engine.runs import LOST, Run, entries
from pyqueue._models.priority.levels import Factors, sparse_factors
from pyqueue._typing import Floats

_MOST_DENSE = 4000
# The states whose moves are written out at one time.
_CHUNK = 100_000


def descent(runs: Run, rates: list[float], level: int, levels: int) -> Floats:
    """From each state, the mean time to an exit and the chance that it is LOST."""
    found = np.zeros((levels + 1, level, 2))
    factors = Factors(_checked_factors)
    together = max(1, _CHUNK // level)
    for lowest in range(0, levels, together):
        count = min(together, levels - lowest)
        first, size = lowest * level, count * level
        rows, cols, values = entries(runs, rates, first, first + size)
        inside, rows = cols // level == rows // level, rows - first
        within, down = (
            sparse.csr_array((values[kind], (rows[kind], cols[kind] % level)), (size, level))
            for kind in (inside, ~inside & (cols >= 0))
        )
        unused = np.bincount(rows, minlength=size) == 0
        leaving = np.bincount(rows, values * ~inside, size) + unused * 1.0
        gains = np.stack([~unused, np.bincount(rows, values * (cols == LOST), size)], axis=1)
        for n in range(lowest, lowest + count):
            span = slice(n * level - first, (n + 1) * level - first)
            found[n + 1] = factors(within[span], leaving[span])(gains[span] + down[span] @ found[n])
    if not np.isfinite(found).all():
        raise FloatingPointError
    return np.maximum(found[1:].reshape(-1, 2).T, 0)


def _careful_factors(within: Any, leaving: Floats) -> Callable[[Floats], Floats]:
    """Elimination with no subtraction (Grassmann, Taksar and Heyman, 1985), for rare exits."""
    a, leaving = within.toarray(), leaving.copy()
    pivots = np.empty(len(a))
    for k in range(len(a)):
        rows, cols = (k + 1 + side.nonzero()[0] for side in (a[k + 1 :, k], a[k, k + 1 :]))
        pivots[k] = leaving[k] + a[k, cols].sum()
        a[rows, k] /= pivots[k]
        a[np.ix_(rows, cols)] += np.outer(a[rows, k], a[k, cols])
        leaving[rows] += a[rows, k] * leaving[k]
    a *= -1
    np.fill_diagonal(a, pivots)
    return lambda b: linalg.lu_solve((a, np.arange(len(a))), b, check_finite=False)


def _checked_factors(within: Any, leaving: Floats) -> Any:
    """A level is left for certain, which shows how many digits the factors have kept."""
    try:
        solve = sparse_factors(within, leaving)
        error = np.abs(solve(leaving) - 1).max()
    except RuntimeError:
        error = math.inf
    if error <= (1e-11 if len(leaving) <= _MOST_DENSE else 1e-7):
        return solve
    if len(leaving) > _MOST_DENSE:
        raise FloatingPointError
    return _careful_factors(within, leaving)
