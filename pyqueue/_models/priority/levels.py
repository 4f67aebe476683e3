"""Direct solvers for chains whose states fall into levels that are crossed one at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from pyqueue._engine import stationary
from pyqueue._engine.runs import LOST, Run, entries
from pyqueue._typing import Floats, Ints

# Below this many multiply-adds, elimination within the band is the quicker.
_LITTLE_WORK = 2e8
_MOST_STORED = 6e7
_MOST_DENSE = 4000


class _Factors:
    """Factorises a level's matrix, unless it is the same as the last, as it mostly is."""

    def __init__(self, factorise: Callable[[Any, Floats], Any]) -> None:
        self._factorise = factorise
        self._key: list[bytes] = []

    def __call__(self, within: Any, leaving: Floats) -> Any:
        key = [part.tobytes() for part in (within.indptr, within.indices, within.data, leaving)]
        if key != self._key:
            self._key, self._solve = key, self._factorise(within, leaving)
        return self._solve


def _sparse_factors(within: Any, leaving: Floats) -> Any:
    return stationary.factorise(sparse.diags_array(within.sum(axis=1) + leaving) - within)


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
        solve = _sparse_factors(within, leaving)
        error = np.abs(solve(leaving) - 1).max()
    except RuntimeError:
        error = math.inf
    if error <= (1e-11 if len(leaving) <= _MOST_DENSE else 1e-7):
        return solve
    if len(leaving) > _MOST_DENSE:
        raise FloatingPointError
    return _careful_factors(within, leaving)


def descent(runs: Run, rates: list[float], level: int, levels: int) -> Floats:
    """From each state of a chain that never climbs a level: the mean time to exit, and P(LOST)."""
    found = np.zeros((levels + 1, level, 2))
    factors = _Factors(_checked_factors)
    for n in range(levels):
        rows, cols, values = entries(runs, rates, n * level, (n + 1) * level)
        rows, place = rows - n * level, cols - n * level
        inside, down = place >= 0, (place < 0) & (cols >= 0)
        within = sparse.csr_array((values[inside], (rows[inside], place[inside])), (level, level))
        leaving = np.bincount(rows, values * ~inside, level).astype(float)
        unused = np.bincount(rows, minlength=level) == 0
        gains = np.stack([~unused, np.bincount(rows, values * (cols == LOST), level)], 1) * 1.0
        for j in range(2):
            gains[:, j] += np.bincount(rows[down], values[down] * found[n, place[down], j], level)
        found[n + 1] = factors(within, leaving + unused)(gains)
    if not np.isfinite(found).all():
        raise FloatingPointError
    return np.maximum(found[1:].reshape(-1, 2).T, 0)


def steady(runs: Run, rates: list[float], states: int, bounds: Ints) -> Floats:
    """The stationary law of the states that state 0 reaches. Levels meet at `bounds`."""
    rows, cols, values = entries(runs, rates, 0, states)
    matrix = sparse.csr_array((values, (rows, cols)), (states, states))
    del rows, cols, values
    kept = np.sort(csgraph.breadth_first_order(matrix, 0, return_predecessors=False))
    matrix = matrix[kept][:, kept]
    edges = np.unique([0, *kept.searchsorted(bounds), len(kept)])
    found = None
    if len(edges) > 2 and len(kept) * float(np.diff(edges).max()) ** 2 > _LITTLE_WORK:
        try:
            with np.errstate(all="raise", under="ignore"):
                found = _reduce_levels(matrix, edges)
        except (FloatingPointError, RuntimeError, np.linalg.LinAlgError):
            pass  # Some level is almost never left, and the band copes better with that.
    law = np.zeros(states)
    law[kept] = stationary.stationary(matrix) if found is None else found
    return law


def _reduce_levels(matrix: Any, edges: Ints) -> Floats | None:
    """Linear level reduction, which is quick where a level is entered from above at few doors.

    Let M be minus a level's block, and G the chances of first coming down by each door. Then
    X = M^-1 U G(above) goes up and comes back, Y = M^-1 D goes straight down, and
    G = Y + X (I - X[doors])^-1 Y[doors].
    """
    spans = [slice(*pair) for pair in pairwise(edges.tolist())]
    moves = matrix.tocoo()
    floors = np.repeat(edges[:-1], np.diff(edges))
    all_doors = np.unique(moves.col[moves.col < floors[moves.row]])
    doors = [all_doors[slice(*pair)] for pair in pairwise(all_doors.searchsorted(edges))]
    if np.diff(edges) @ [len(each) for each in doors] > _MOST_STORED:
        return None

    factors, kept = _Factors(_sparse_factors), []
    passage = np.zeros((0, 0))
    for n, span in reversed(list(enumerate(spans))):
        rows = matrix[span]
        up, down = rows[:, span.stop : span.stop + len(passage)], rows[:, : span.start]
        solve = factors(rows[:, span], up.sum(axis=1) + down.sum(axis=1))
        own = doors[n] - span.start
        back = solve(up @ passage) if len(own) else np.zeros((rows.shape[0], 0))
        loops = back[own]
        np.fill_diagonal(loops, 0)
        if n == 0:
            break
        straight = solve(down[:, doors[n - 1]].toarray())
        visits = np.linalg.inv(np.diag(loops.sum(axis=1) + straight[own].sum(axis=1)) - loops)
        back = back @ visits
        passage = straight + back @ straight[own]
        passage /= passage.sum(axis=1, keepdims=True)
        kept.append((span, solve, up, own, back))

    inflow = np.zeros(span.stop)
    inflow[own] = stationary.limit(sparse.csr_array(np.maximum(loops, 0)), np.ones(len(own)))
    # Each level is scaled by itself, since their weights can span more than a double's range.
    law, scales = np.empty(matrix.shape[0]), [0.0]
    law[span] = part = solve(inflow, "T")
    inflow = part @ up
    for span, solve, up, own, back in reversed(kept):
        scales.append(scales[-1] + np.log(inflow.sum()))
        inflow /= inflow.sum()
        inflow[own] += inflow @ back
        law[span] = part = solve(inflow, "T")
        inflow = part @ up
    law = np.maximum(law, 0) * np.repeat(np.exp(np.array(scales) - max(scales)), np.diff(edges))
    law /= law.sum()
    flows = law * matrix.sum(axis=1)
    return law if np.abs(law @ matrix - flows).sum() <= 1e-13 * flows.sum() else None
