"""Demand by interval, and reading it from a file."""

import math
import numbers
import os
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyqueue._io import columns, times, values
from pyqueue._io.durations import SECONDS_IN, format_duration
from pyqueue._io.errors import quoted
from pyqueue._io.table import Column, Table, read_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Demand:
    """Arrivals in intervals of one length, in order of time, perhaps with gaps between them.

    Each array has one entry for each interval and is read-only.

    Attributes:
        start: When each interval starts: `datetime64[s]`, or `timedelta64[s]` since midnight
            where only the time of day is known.
        counts: The expected number of arrivals, which need not be whole.
        interval: The length of every interval, in seconds.
        handle_time: The mean service time in seconds, or None if unknown.
        servers: The number on duty, or None if unknown.
    """

    start: NDArray[Any]
    counts: NDArray[np.float64]
    interval: float
    handle_time: NDArray[np.float64] | None = None
    servers: NDArray[np.int64] | None = None

    def __post_init__(self) -> None:
        interval = _checked_interval(self.interval)
        start = _checked_start(self.start, interval)
        arrays = {"start": start, "counts": _per_interval("counts", self.counts, start.size)}
        if self.handle_time is not None:
            seconds = _per_interval("handle_time", self.handle_time, start.size)
            _require("handle_time", seconds, seconds > 0, "above 0")
            arrays["handle_time"] = seconds
        if self.servers is not None:
            servers = _per_interval("servers", self.servers, start.size)
            whole = (servers % 1 == 0) & (servers <= values.MAX_SERVERS)
            _require("servers", servers, whole, f"whole and at most {values.MAX_SERVERS:,}")
            arrays["servers"] = servers.astype(np.int64)
        object.__setattr__(self, "interval", interval)
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays come back writeable.
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        known = [name for name in ("handle_time", "servers") if getattr(self, name) is not None]
        return f"<Demand: {_extent(self)}{'; with ' * bool(known)}{' and '.join(known)}>"


def read_demand(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    count: str | None = None,
    servers: str | Literal[False] | None = None,
    handle_time: str | Literal[False] | None = None,
    handle_time_unit: str | None = None,
    interval: float | None = None,
) -> Demand:
    """Read a CSV file that has a header and one row for each interval.

    Columns are found by their usual names unless named here.

    Args:
        path: The file.
        time: The column of interval starts.
        count: The column of arrivals.
        servers: The column of servers on duty, or False to read none.
        handle_time: The column of mean handle times, or False to read none.
        handle_time_unit: "ms", "s", "min" or "h", for handle times written without a unit.
            By default the unit that ends the column's name, or else seconds.
        interval: The length of an interval in seconds. By default the step from row to row.

    Raises:
        ValueError: The file cannot be read with certainty. The message gives line and column.
        OSError: The file cannot be opened.
    """
    return read_described(
        path,
        time=time,
        count=count,
        servers=servers,
        handle_time=handle_time,
        handle_time_unit=handle_time_unit,
        interval=interval,
    )[0]


def read_described(
    path: str | os.PathLike[str],
    *,
    time: str | None,
    count: str | None,
    servers: str | Literal[False] | None,
    handle_time: str | Literal[False] | None,
    handle_time_unit: str | None,
    interval: float | None,
) -> tuple[Demand, str]:
    """As `read_demand`, with one line by which a user can check how the file was understood."""
    if handle_time_unit is not None and handle_time_unit not in SECONDS_IN:
        raise ValueError(f"handle_time_unit must be ms, s, min or h, got {handle_time_unit!r}")
    if interval is not None:
        interval = _checked_interval(interval)
    table = read_table(path)
    time_column, date_column = _time_columns(table, time)
    count_column = _count_column(table, count)
    server_column = None if servers is False else columns.find(table, "servers", servers)
    handle_column = (
        None if handle_time is False else columns.find(table, "handle_time", handle_time)
    )
    used = _distinct(
        {
            "date": date_column,
            "time": time_column,
            "arrivals": count_column,
            "servers": server_column,
            "handle time": handle_column,
        }
    )

    start = times.read_starts(time_column, date_column)
    counts = values.read_counts(count_column)
    unit = None if handle_time_unit is None else SECONDS_IN[handle_time_unit]
    demand = Demand(
        start=start,
        counts=counts,
        interval=times.read_interval(time_column, start, interval),
        handle_time=handle_column and values.read_handle_times(handle_column, counts, unit),
        servers=server_column and values.read_servers(server_column),
    )
    sources = ", ".join(f"{role} from {quoted(column.name)}" for role, column in used.items())
    if demand.handle_time is not None:
        mean = np.average(demand.handle_time, weights=counts if counts.any() else None)
        sources += f" (mean {format_duration(float(f'{mean:.4g}'))})"
    return demand, f"{_extent(demand)}; {sources}"


def _time_columns(table: Table, chosen: str | None) -> tuple[Column, Column | None]:
    """The column of times, and the column of their dates if these stand apart."""
    time = columns.find(table, "time", chosen) or columns.find(table, "date")
    if time is None:
        raise columns.missing(table, "time")
    if not times.is_time_of_day(time):
        return time, None
    date = columns.find(table, "date")
    # One label on every row, such as "Monday", says only that the rows share a day.
    if date is None or date is time or (len(set(date.cells)) == 1 and not times.is_date(date)):
        return time, None
    return time, date


def _count_column(table: Table, chosen: str | None) -> Column:
    count = columns.find(table, "count", chosen)
    if count is not None:
        return count
    # Monitoring tools export a series as a time and a "value".
    if len(table.columns) == 2 and table.columns[1].name.casefold() == "value":
        return table.columns[1]
    raise columns.missing(table, "count")


def _distinct(found: dict[str, Column | None]) -> dict[str, Column]:
    used: dict[str, Column] = {}
    for role, column in found.items():
        if column is None:
            continue
        for other_role, other in used.items():
            if other is column:
                raise ValueError(
                    f"{column.source}: column {quoted(column.name)} cannot be both the "
                    f"{other_role} and the {role}; name another for one of them"
                )
        used[role] = column
    return used


def _extent(demand: Demand) -> str:
    size = demand.counts.size
    first, last = times.iso(demand.start[[0, -1]])
    total = f"{demand.counts.sum():,.2f}".rstrip("0").rstrip(".")
    gaps = int(np.count_nonzero(np.diff(demand.start).astype(np.int64) > demand.interval))
    return (
        f"{size:,} interval{'s' * (size != 1)} of {format_duration(demand.interval)} starting "
        f"{first} to {last}, {total} arrivals, {gaps or 'no'} gap{'s' * (gaps != 1)}"
    )


def _checked_interval(interval: object) -> float:
    if isinstance(interval, bool) or not isinstance(interval, numbers.Real):
        raise TypeError(f"interval must be a number of seconds, got {interval!r}")
    seconds = float(interval)
    if not 0 < seconds < math.inf:
        raise ValueError(f"interval must be a finite number of seconds above 0, got {interval}")
    return seconds


def _checked_start(given: ArrayLike, interval: float) -> NDArray[Any]:
    start = np.asarray(given)
    if start.dtype.kind not in "Mm":
        raise TypeError(f"start must be an array of datetime64 or timedelta64, got {start.dtype}")
    if start.ndim != 1 or not start.size:
        raise ValueError(f"start must list one or more times, got shape {start.shape}")
    seconds = start.astype(f"{start.dtype.kind}8[s]")
    _require("start", start, seconds == start, "a time in whole seconds")
    apart = np.diff(seconds).astype(np.int64) >= interval
    _require("start", seconds, np.append(True, apart), "an interval or more after the one before")
    return seconds


def _per_interval(name: str, given: ArrayLike, size: int) -> NDArray[np.float64]:
    array = np.array(given, dtype=np.float64)
    if array.shape != (size,):
        raise ValueError(f"{name} must have one value for each of {size} starts, got {array.shape}")
    _require(name, array, np.isfinite(array) & (array >= 0), "finite and not negative")
    return array


def _require(name: str, array: NDArray[Any], valid: NDArray[np.bool_], rule: str) -> None:
    if not valid.all():
        index = int(valid.argmin())
        raise ValueError(f"{name}[{index}] must be {rule}, got {array[index]}")
