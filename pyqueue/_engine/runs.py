"""How a model writes down a matrix: as runs of entries in arithmetic progression."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyqueue._core import UNLIMITED as _UNLIMITED
from pyqueue._core import Tables, Windows
from pyqueue._typing import Floats

# A count of states, servers or places that has no end, with room to add to it.
UNLIMITED = _UNLIMITED // 2

# Columns that stand for leaving the chain: as intended, or otherwise.
DONE = -1
LOST = -2


class Run(NamedTuple):
    """For k < count, entry (row + k row_step, col + k col_step) is value + k slope.

    In a generator the entry is a rate, and is multiplied by the chain's rate number `term`. The
    diagonal is implied. Fields are numbers or arrays; a count below 1 leaves the run out.
    """

    row: Any
    col: Any
    count: Any
    value: Any = 1
    slope: Any = 0
    term: Any = 0
    row_step: Any = 1
    col_step: Any = 1


def _fill(target: Floats, run: Run) -> None:
    row, col, count, value, slope, term, row_step, col_step = run
    for i, field in enumerate((term, row, row_step, col, col_step, count, value, slope)):
        target[..., i] = field


def parallel_tables(count: int, runs: list[Run]) -> Tables:
    """`count` tables of the same runs. An array in a field has a value for each table."""
    fields = np.empty((count, len(runs), 8))
    for i, run in enumerate(runs):
        _fill(fields[:, i], run)
    return Tables(fields.reshape(-1, 8), np.arange(count + 1) * len(runs))


def window(first: int, values: Any) -> Windows:
    """One vector that is zero outside [first, first + len(values))."""
    return Windows([first], [0, len(values)], values)


def take(windows: Windows, rows: Any) -> Windows:
    return Windows.gather([windows], np.zeros(len(rows), np.int64), rows)
