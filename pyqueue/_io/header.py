"""Which row names the columns, and whether it heads a grid of days by intervals."""

import re
from itertools import pairwise

from pyqueue._io import names
from pyqueue._io.cells import TIMES, Kind, is_total, kind

Row = tuple[int, list[str]]

_DAYS = {"date", "weekday"}


def find(head: list[Row]) -> tuple[int | None, bool]:
    """The index of the header among the first rows, if there is one, and whether of a grid."""
    best, best_score = None, (False, 0)
    below = [*map(kind, head[0][1])]
    after_data = False
    for index, (_, row) in enumerate(head[:-1]):
        kinds, below = below, [*map(kind, head[index + 1][1])]
        if _heads_grid(row, kinds, head[index + 1 : index + 6]):
            return index, True
        is_data = _is_data(kinds)
        if is_data and after_data:
            break
        after_data = is_data
        names_time = any(names.is_time(cell) for cell in row)
        if set(kinds) & set(TIMES) or ("number" in kinds and not names_time):
            continue
        score = names_time, kinds.count("text")
        if score > best_score and (_has_data(below) or (names_time and has_units(head, index))):
            best, best_score = index, score
    if best is None and first_data(head) == len(head):
        return 0, False
    return best, False


def has_units(head: list[Row], index: int) -> bool:
    """Whether one row of words, such as units, stands between this row and the data."""
    following = [row for _, row in head[index + 1 : index + 3]]
    if [_has_data([*map(kind, row)]) for row in following] != [False, True]:
        return False
    return len(head[index][1]) > 1 and not any(map(names.role, following[0][:1]))


def first_data(head: list[Row]) -> int:
    """The index of the first row with a time or a number in it."""
    wanted = {"number", *TIMES}
    return next((i for i, (_, row) in enumerate(head) if wanted & {*map(kind, row)}), len(head))


def grid_axis(row: list[str], kinds: list[Kind]) -> list[int]:
    """The places of a header's days, or else of its times of day."""
    for wanted in (("date",), ("moment", "date"), ("clock",), ("weekday",)):
        places = [i for i, found in enumerate(kinds) if i and found in wanted]
        if len(places) > 1 and ("moment" in wanted or "moment" not in kinds):
            return places
    places = [i for i, cell in enumerate(row) if i and re.fullmatch("[0-9]{1,8}", cell)]
    numbers = [int(row[i]) for i in places]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if len(places) > 2 and min(steps) == 1:
        are_hours = steps == {1} and numbers[-1] <= 24
        if are_hours or 20_000 < numbers[0] < numbers[-1] < 80_000 or numbers[0] > 19_000_000:
            return places
    return [i for i, found in enumerate(kinds) if i and found == "date"]


def are_days(heading: str) -> bool:
    """Whether the first heading of a grid's axis is a day, perhaps as Excel's number for it."""
    return kind(heading) in _DAYS or (heading.isdigit() and len(heading) > 4)


def _has_data(kinds: list[Kind]) -> bool:
    return not {"number", "weekday", *TIMES}.isdisjoint(kinds)


def _is_data(kinds: list[Kind]) -> bool:
    return "number" in kinds and not set(kinds).isdisjoint(TIMES)


def _heads_grid(row: list[str], kinds: list[Kind], following: list[Row]) -> bool:
    places = grid_axis(row, kinds)
    if not places or set(kinds[: places[0]]) & {"number", *TIMES}:
        return False
    others = set(range(places[0], len(row))) - set(places)
    if sum(kinds[i] != "empty" and not is_total(row[i]) for i in others) >= len(places):
        return False
    down = {"clock", "number"} if are_days(row[places[0]]) else _DAYS | {"moment"}
    if kinds[places[0]] == "moment":
        down = {"clock", "number", "text"}
    for _, cells in following[:2]:
        values = {kind(cells[i]) for i in places if i < len(cells)}
        if values <= {"weekday", "empty"} and "weekday" in values:
            continue
        if values & set(TIMES):
            return False
        if down & {*map(kind, cells[: places[0]])}:
            break
        if "number" in values and not any(map(is_total, cells[: places[0]])):
            return False
    else:
        return False
    # A title such as "Date, 2025-03-31" stands above a header, where a grid has numbers.
    return len(places) > 1 or (len(row) == 2 and kind(following[0][1][-1]) == "number")
