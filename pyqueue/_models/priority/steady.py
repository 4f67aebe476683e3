"""The steady state of a priority queue, on a grid that grows until its edges hold nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyqueue._engine.runs import joined
from pyqueue._models.priority.discipline import Discipline
from pyqueue._models.priority.grid import Grid, grown
from pyqueue._models.system import STEADY_ERROR, check_stable
from pyqueue._typing import Floats


class Spread(NamedTuple):
    """A probability for each state of a grid, with their error in L1."""

    grid: Grid
    probabilities: Floats
    error: float = 0.0


def first_room(discipline: Discipline) -> int:
    """A room for each class without a capacity that keeps a first try cheap."""
    return int(np.clip(4000 ** (1 / max(1, len(discipline.unlimited))), 2, 32))


def on_grid(discipline: Discipline, grid: Grid, rates: list[float]) -> tuple[Floats, list[float]]:
    """The law when arrivals at the grid's edges are turned away, and the mass on each edge."""
    from pyqueue._models.priority.levels import steady

    bounds = np.arange(grid.prefix, grid.states, max(grid.level, 1))[1:]
    law = steady(joined(list(discipline.moves(grid, True))), rates, grid.states, bounds)
    return law, edge_masses(discipline, grid, law)


def edge_masses(discipline: Discipline, grid: Grid, probabilities: Floats) -> list[float]:
    """For each class, the mass at the end of its axis, if that is not its capacity."""
    if not discipline.unlimited:
        return [0.0] * discipline.classes
    marginals = grid.marginals(probabilities)
    return [float(p[-1]) * (k in discipline.unlimited) for k, p in enumerate(marginals)]


def steady_spread(discipline: Discipline, rates: list[float], tol: float) -> Spread:
    _check_load(discipline, rates)
    rooms = [first_room(discipline)] * discipline.classes
    allowed = tol / 10 / discipline.classes
    before = [math.inf] * discipline.classes
    while True:
        grid = discipline.grid(rooms)
        law, edges = on_grid(discipline, grid, rates)
        # A geometric tail beyond a negligible edge holds far less than this.
        tails = [edge * room for edge, room in zip(edges, rooms, strict=True)]
        if max(tails) <= allowed:
            return Spread(grid, law, STEADY_ERROR + sum(tails))
        for k, edge in enumerate(edges):
            # More room does not help a class that arrives faster than it can ever be served.
            stuck = tails[k] > 1 and abs(edge - before[k]) < 1e-4 * edge
            if stuck and rooms[k] >= discipline.rule.horizon:
                check_stable(1, max(0, 1 - edge))
        before = edges
        rooms = [grown(room, tail, allowed) for room, tail in zip(rooms, tails, strict=True)]


def _check_load(discipline: Discipline, rates: Sequence[float]) -> None:
    if not all(rates[discipline.classes :]):
        check_stable(1, 0)
    load = discipline.least_load(discipline.unlimited, rates)
    if len(discipline.unlimited) == len(discipline.laws):
        check_stable(load, 1)
    elif load >= 1 - 1e-14:
        raise ValueError(
            f"steady state needs load below 1, got {load:.6g} or more from the classes without a "
            "capacity; use transient() or set a capacity"
        )
