"""The columns of numbers: counts, servers and handle times."""

import re

import numpy as np
from numpy.typing import NDArray

from pyqueue._io.columns import unit_in_name
from pyqueue._io.durations import format_duration, parse_duration
from pyqueue._io.errors import NeedsSetting, quoted
from pyqueue._io.table import Column

MAX_SERVERS = 10_000_000
_MAX_NUMBER = 1e15  # keeps sums and products of cells finite

# Narrower than float(), which also takes "nan", "1_0" and digits of other scripts.
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

# Where nothing states the unit, a typical handle time outside this range of seconds is as likely
# to be in minutes, days (as spreadsheets keep times) or milliseconds.
_PLAUSIBLE_SECONDS = (30.0, 7200.0)


def read_counts(column: Column) -> NDArray[np.float64]:
    return np.array(column.parse(_number))


def read_servers(column: Column) -> NDArray[np.int64]:
    return np.array(column.parse(parse_servers), dtype=np.int64)


def parse_servers(text: str) -> int:
    value = _number(text)
    if not value.is_integer():
        raise ValueError(f"{quoted(text)} is not a whole number of servers; round it")
    if value > MAX_SERVERS:
        raise ValueError(f"{quoted(text)} is over the limit of {MAX_SERVERS:,} servers")
    return int(value)


def read_handle_times(
    column: Column, counts: NDArray[np.float64], unit: float | None
) -> NDArray[np.float64]:
    """Seconds for each row. `unit` is the seconds in one unit of a bare number."""
    unit = unit or unit_in_name(column.name)
    seconds = np.array(column.parse(lambda cell: _handle_time(cell, unit or 1.0)))
    known = seconds > 0
    if (rows := np.flatnonzero(~known & (counts > 0))).size or not known.any():
        row = int(rows[0]) if rows.size else 0
        found = f"is {quoted(column.cells[row])}" if column.cells[row] else "is empty"
        raise ValueError(f"{column.place(row)}: the handle time {found}; it must be above 0")
    if unit is None:
        _check_plausible(column, seconds)
    # A row without arrivals has no handle time to report, but earlier jobs are still in service.
    latest = np.maximum.accumulate(np.where(known, np.arange(known.size), known.argmax()))
    return seconds[latest]


def _number(cell: str) -> float:
    if not cell:
        raise ValueError("the cell is empty; write 0 if there were none")
    if not _NUMBER.fullmatch(cell):
        raise ValueError(
            f"{quoted(cell)} is not a number; write it like 1250 or 12.5, with no separators"
        )
    value = float(cell)
    if value < 0:
        raise ValueError(f"{quoted(cell)} is negative; it must be 0 or more")
    if value > _MAX_NUMBER:
        raise ValueError(f"{quoted(cell)} is over the limit of {_MAX_NUMBER:g}; check the value")
    return abs(value)  # "-0" is 0


def _handle_time(cell: str, unit: float) -> float:
    if not cell:
        return 0.0
    if _NUMBER.fullmatch(cell):
        return _number(cell) * unit
    # Under a heading in hours, 1:30 is hours and minutes; under any other, minutes and seconds.
    return parse_duration(cell) * (60 if unit == 3600 and cell.count(":") == 1 else 1)


def _check_plausible(column: Column, seconds: NDArray[np.float64]) -> None:
    unitless = [bool(_NUMBER.fullmatch(cell)) or cell.count(":") == 1 for cell in column.cells]
    rows = np.flatnonzero(np.array(unitless) & (seconds > 0))
    if not rows.size:
        return
    row = int(rows[np.argsort(seconds[rows])[rows.size // 2]])
    if not _PLAUSIBLE_SECONDS[0] <= seconds[row] <= _PLAUSIBLE_SECONDS[1]:
        raise NeedsSetting(
            f"{column.place(row)}: {quoted(column.cells[row])} would be a handle time of "
            f"{format_duration(seconds[row])}, so the unit is in doubt; give ms, s, min or h with",
            "handle_time_unit",
        )
