"""The time column: when each interval starts, and how long the intervals are."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyqueue._io.durations import format_duration
from pyqueue._io.errors import NeedsSetting, quoted
from pyqueue._io.table import Column

# Year first is the only order of a date that cannot be taken two ways.
_STAMP = re.compile(
    r"(?:(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})[-/](?P<day>[0-9]{1,2})(?:$|T(?=.)|\s+))?"
    r"(?:(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:\.0+)?)?"
    r"\s*(?P<zone>Z|[+-][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class _Stamp(NamedTuple):
    seconds: int
    has_date: bool
    zone: str | None


def is_time_of_day(column: Column) -> bool:
    """Whether the column, going by its first cell, holds clock times without a date."""
    match = _STAMP.fullmatch(column.cells[0])
    return match is not None and match["year"] is None


def is_date(column: Column) -> bool:
    """Whether the column, going by its first cell, holds dates."""
    match = _STAMP.fullmatch(column.cells[0])
    return match is not None and match["year"] is not None


def read_starts(time: Column, date: Column | None = None) -> NDArray[Any]:
    """Rising datetime64 values, or timedelta64 since midnight where there is no date."""
    seconds, dated = _read_stamps(time)
    if date is not None:
        midnights, dated = _read_stamps(date)
        if (rows := np.flatnonzero(midnights % 86400)).size or not dated:
            row = int(rows[0]) if rows.size else 0
            raise ValueError(
                f"{date.place(row)}: {quoted(date.cells[row])} is not a date alone, and "
                f"{quoted(time.name)} gives the time too; write dates like 2025-03-31"
            )
        seconds += midnights
    if (rows := np.flatnonzero(np.diff(seconds) <= 0)).size:
        row = int(rows[0]) + 1
        where = f"{time.place(row)}: {quoted(time.cells[row])}"
        if seconds[row] == seconds[row - 1]:
            raise ValueError(
                f"{where} repeats line {time.lines[row - 1]}; "
                "the file needs one row for each interval, of one queue"
            )
        raise ValueError(
            f"{where} is earlier than line {time.lines[row - 1]}; "
            f"sort the rows by time{'' if dated else ', with dates if they pass midnight'}"
        )
    return seconds.astype("datetime64[s]" if dated else "timedelta64[s]")


def read_interval(time: Column, starts: NDArray[Any], given: float | None) -> float:
    """The length of an interval in seconds: `given`, or else the step from row to row."""
    steps = np.diff(starts).astype(np.int64)
    if given is not None:
        _check_grid(time, steps, given)
        return given
    if not steps.size:
        raise NeedsSetting(
            f"{time.place(0)}: one row does not show how long an interval is; give it with",
            "interval",
        )
    lengths, occurrences = np.unique(steps, return_counts=True)
    interval = float(lengths[occurrences.argmax()])
    _check_grid(time, steps, interval)
    # Mostly gaps, or three equal gaps running, may just as well be rows of a longer interval.
    gap = steps > interval
    running = gap[2:] & (steps[2:] == steps[1:-1]) & (steps[2:] == steps[:-2])
    if running.any() or 2 * gap.sum() >= steps.size:
        row = int((running if running.any() else gap).argmax())
        raise NeedsSetting(
            f"{time.place(row + 1)}: rows are {format_duration(steps[row])} apart here and "
            f"{format_duration(interval)} apart elsewhere; "
            "if all cover the same length and the rest is gaps, give that length with",
            "interval",
        )
    return interval


def iso(starts: NDArray[Any]) -> list[str]:
    """Starts in ISO form: 2025-03-31T08:00:00, or 08:00:00 where there is no date."""
    stamps: list[str] = np.datetime_as_string(starts.astype(np.int64).astype("M8[s]")).tolist()
    return stamps if starts.dtype.kind == "M" else [stamp[11:] for stamp in stamps]


def _check_grid(time: Column, steps: NDArray[np.int64], interval: float) -> None:
    if (rows := np.flatnonzero(steps % interval)).size:
        row = int(rows[0]) + 1
        raise ValueError(
            f"{time.place(row)}: {quoted(time.cells[row])} is {format_duration(steps[row - 1])} "
            f"after the row before, but intervals are {format_duration(interval)} long; "
            "rows must be a whole number of intervals apart"
        )


def _read_stamps(column: Column) -> tuple[NDArray[np.int64], bool]:
    stamps = column.parse(_read_stamp)
    first = stamps[0]
    for row, stamp in enumerate(stamps):
        # A date alone among full times is midnight, which is how spreadsheets write it.
        if stamp.has_date != first.has_date or stamp.zone != first.zone:
            part = "date" if stamp.has_date != first.has_date else "zone offset"
            advice = "every row or on none" if part == "date" else "no row, or the same on all"
            raise ValueError(
                f"{column.place(row)}: {quoted(column.cells[row])} is not written like "
                f"{quoted(column.cells[0])} above it; put a {part} on {advice}"
            )
    return np.array([stamp.seconds for stamp in stamps], dtype=np.int64), first.has_date


def _read_stamp(cell: str) -> _Stamp:
    match = _STAMP.fullmatch(cell)
    if not cell or match is None:
        found = (
            f"{quoted(cell)} is not a time in a form that is read" if cell else "the cell is empty"
        )
        raise ValueError(f"{found}; write the start like 2025-03-31 14:30 or 14:30")
    year, month, day, hour, minute, second, zone = match.groups()
    try:
        days = datetime.date(int(year), int(month), int(day)).toordinal() - _EPOCH if year else 0
        clock = datetime.time(int(hour or 0), int(minute or 0), int(second or 0))
    except ValueError as error:
        raise ValueError(f"{quoted(cell)} is not a real time: {error}") from None
    seconds = 86400 * days + 3600 * clock.hour + 60 * clock.minute + clock.second
    return _Stamp(seconds, year is not None, zone)
