"""The rows of a report that are not data: totals, repeated headers and closing remarks."""

import math

import numpy as np

from pyqueue._io import cells, values
from pyqueue._io.columns import Roles
from pyqueue._io.errors import counted
from pyqueue._io.table import Column, Table

_ENDS_OF_TIMES = (*"0123456789", "AM", "PM", "am", "pm", "Z", "UTC")


def without_extras(table: Table, roles: Roles) -> Roles:
    """Any other row without a time stays, to be refused with its place."""
    axes = [column for column in (roles.time, roles.date) if column is not None]
    odd = sorted({row for column in axes for row in _odd_rows(column)})
    if not odd:
        return roles
    size = roles.time.size
    columns = [column for _, column in roles.used()] + roles.others
    texts = {column: column.take(np.array(odd)).cells() for column in columns}
    reasons: dict[int, str] = {}
    for i, row in enumerate(odd):
        times = [texts[column][i] for column in axes]
        filled = [text for column in columns if (text := texts[column][i])]
        at_end = size - row == len(odd) - i
        if any(map(cells.is_total, times if times[0] else filled)):
            reasons[row] = "total row"
        elif times[0] == roles.time.name:
            reasons[row] = "repeated header"
        elif at_end and all(cells.kind(text) == "text" for text in filled[:1]) and len(filled) < 3:
            # A remark has no figure where the counts are.
            if len(filled) < 2 or cells.kind(filled[1]) != "number":
                reasons[row] = "closing remark"
        elif row == size - 1 and not any(times) and any(_sums(c, reasons) for c in columns):
            reasons[row] = "total row"
    if len(reasons) == size:
        raise ValueError(f"{table.source} has no row with a time in it")
    kinds = list(reasons.values())
    table.notes += [f"{counted(kinds.count(kind), kind)} skipped" for kind in dict.fromkeys(kinds)]
    return roles.take(np.delete(np.arange(size), list(reasons)))


def _odd_rows(column: Column) -> list[int]:
    texts = column.cells()
    odd = {text for text in texts if not (text.endswith(_ENDS_OF_TIMES) and text[0].isdigit())}
    odd = {text for text in odd if cells.kind(text) in ("text", "empty")}
    return [row for row, text in enumerate(texts) if text in odd] if odd else []


def _sums(column: Column, skipped: dict[int, str]) -> bool:
    """Whether the last cell is the sum of those above it."""
    texts = [text for row, text in enumerate(column.cells()) if row not in skipped]
    try:
        *above, last = map(values.parse_number, texts)
    except ValueError:
        return False
    return len(above) > 1 and last > 0 and math.isclose(sum(above), last)
