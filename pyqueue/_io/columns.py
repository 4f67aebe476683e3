"""Which column holds what, by its usual names or by the user's choice."""

import re

from pyqueue._io.durations import SECONDS_IN
from pyqueue._io.errors import NeedsSetting, quoted
from pyqueue._io.table import Column, Table

# Compared without case, spaces or punctuation. A name is matched whole, never as a part:
# "calls answered" is not the demand, and "agents required" is not who was on duty.
USUAL_NAMES = {
    "time": (
        "time", "start", "start time", "timestamp", "date time", "interval", "interval start",
        "period", "period start",
    ),
    "date": ("date", "day"),
    "count": (
        "calls", "arrivals", "count", "offered", "offered calls", "volume", "contacts",
        "requests", "demand", "forecast",
    ),
    "servers": ("servers", "agents", "staff", "staffed agents", "agents on duty", "on duty"),
    "handle_time": (
        "handle time", "aht", "average handle time", "avg handle time", "mean handle time",
        "handling time", "average handling time", "service time",
    ),
}  # fmt: skip


def find(table: Table, role: str, chosen: str | None = None) -> Column | None:
    """The column named `chosen`, or else the only one with a usual name for the role, if any."""
    if chosen is not None:
        return _named(table, role, chosen)
    found = [column for column in table.columns if _is_usual(column.name, role)]
    if len(found) > 1:
        raise NeedsSetting(
            f"{_header(table)}: {_names(found)} could each be the {_label(role)}; choose one with",
            "time" if role == "date" else role,
        )
    return found[0] if found else None


def missing(table: Table, role: str) -> ValueError:
    """The error for a column that is needed and was not found."""
    for column in table.columns:
        for row, cell in enumerate(column.cells[:10]):
            if role == "time" and _is_usual(cell, role):
                return ValueError(
                    f"{_header(table)}: the columns must be named here, but {quoted(cell)} stands "
                    f"on line {column.lines[row]}; delete the lines above the header"
                )
    usual = ", ".join(USUAL_NAMES[role][:3])
    return NeedsSetting(
        f"{_header(table)}: no {_label(role)} column (such as {usual}) among "
        f"{_names(table.columns)}; if one of them is, name it with",
        role,
    )


def unit_in_name(name: str) -> float | None:
    """The seconds in the unit that ends a name such as `AHT (min)` or `handle_time_s`."""
    words = _words(name)
    return SECONDS_IN.get(words[-1]) if words else None


def _named(table: Table, role: str, chosen: str) -> Column:
    if not isinstance(chosen, str):
        raise TypeError(f"{role} must be the name of a column, got {chosen!r}")
    found = [column for column in table.columns if column.name == chosen] or [
        column for column in table.columns if column.name.casefold() == chosen.strip().casefold()
    ]
    if not found:
        raise NeedsSetting(
            f"{_header(table)}: no column {quoted(chosen)}; "
            f"name one of {_names(table.columns)} with",
            role,
        )
    if len(found) > 1:
        raise ValueError(
            f"{_header(table)}: {len(found)} columns are named {quoted(chosen)}; rename all but one"
        )
    return found[0]


def _is_usual(name: str, role: str) -> bool:
    words = _words(name)
    if role == "handle_time" and unit_in_name(name):
        words.pop()
    # Reports often begin every name alike: "Call date", "CallsOffered".
    return "".join(words) in {
        prefix + usual.replace(" ", "")
        for prefix in ("", "call", "calls")
        for usual in USUAL_NAMES[role]
    }


def _words(name: str) -> list[str]:
    # A percent sign counts as a word, since "Offered %" is no count.
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _header(table: Table) -> str:
    return f"{table.source}, line {table.header_line}"


def _label(role: str) -> str:
    return role.replace("_", " ")


def _names(columns: list[Column], most: int = 14) -> str:
    shown = ", ".join(quoted(column.name) for column in columns[:most])
    return shown if len(columns) <= most else f"{shown} and {len(columns) - most} more"
