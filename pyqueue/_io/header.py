"""Which row names the columns, and whether it heads a grid of days by intervals."""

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
        if score > best_score and set(below) & {"number", "weekday", *TIMES}:
            best, best_score = index, score
    if best is None and first_data(head) == len(head):
        return 0, False
    return best, False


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
    places = [i for i, cell in enumerate(row) if i and cell.isascii() and cell[:3].isdigit()]
    hours = [int(row[i]) for i in places if len(row[i]) < 3]
    if len(hours) == len(places) > 2 and hours == [*range(hours[0], min(hours[-1], 24) + 1)]:
        return places
    return [i for i, found in enumerate(kinds) if i and found == "date"]


def _is_data(kinds: list[Kind]) -> bool:
    return "number" in kinds and not set(kinds).isdisjoint(TIMES)


def _heads_grid(row: list[str], kinds: list[Kind], following: list[Row]) -> bool:
    places = grid_axis(row, kinds)
    if not places or set(kinds[: places[0]]) & {"number", *TIMES}:
        return False
    others = set(range(places[0], len(row))) - set(places)
    if sum(kinds[i] != "empty" and not is_total(row[i]) for i in others) >= len(places):
        return False
    across = kinds[places[0]]
    down = {"clock", "number"} if across in _DAYS else _DAYS | {"moment"}
    if across == "moment":
        down = {"clock", "number", "text"}
    for _, cells in following[:2]:
        values = {kind(cells[i]) for i in places if i < len(cells)}
        if values <= {"weekday", "empty"} and "weekday" in values:
            continue
        if values & set(TIMES):
            return False
        if down & {*map(kind, cells[: places[0]])}:
            break
    else:
        return False
    # A title such as "Date, 2025-03-31" stands above a header, where a grid has numbers.
    return len(places) > 1 or (len(row) == 2 and kind(following[0][1][-1]) == "number")
