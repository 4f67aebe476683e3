"""From the bytes of a file to named columns of text that remember where they came from."""

import codecs
import csv
import io
import os
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from pyqueue._io.errors import quoted

MAX_BYTES = 32_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

T = TypeVar("T")


class Column(NamedTuple):
    """One column's cells, trimmed, with the line of the file on which each stands."""

    source: str
    name: str
    cells: Sequence[str]
    lines: Sequence[int]

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}, column {quoted(self.name)}"

    def parse(self, read_cell: Callable[[str], T]) -> list[T]:
        """Every cell read by a function whose ValueError is given the cell's place."""
        values: list[T] = []
        try:
            for cell in self.cells:
                values.append(read_cell(cell))
        except ValueError as error:
            raise ValueError(f"{self.place(len(values))}: {error}") from None
        return values


class Table(NamedTuple):
    source: str
    header_line: int
    columns: list[Column]


def read_table(path: str | os.PathLike[str]) -> Table:
    """A comma-separated file whose first line that is not blank names the columns."""
    source = os.fspath(path)
    with open(source, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{source} is over the limit of {MAX_BYTES // 10**6} MB; split it by date")
    lines, rows = _split(source, _decode(source, data))
    _check_shape(source, lines, rows)
    body_lines = lines[1:]
    columns = [Column(source, cells[0], cells[1:], body_lines) for cells in zip(*rows, strict=True)]
    return Table(source, lines[0], columns)


def _decode(source: str, data: bytes) -> str:
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{source} is a workbook or an archive, not text; save it as CSV")
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"{source}, line {line}: byte {data[error.start]:#04x} is not {encoding.upper()} text; "
            "save the file as CSV in UTF-8"
        ) from None
    if "\0" in text:
        raise ValueError(f"{source} is not UTF-8 text (it has zero bytes); save it as CSV in UTF-8")
    return text.lstrip("\ufeff")


def _split(source: str, text: str) -> tuple[list[int], list[list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
    lines, rows = [], []
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                lines.append(line)
                rows.append(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{source}, line {line}: not comma-separated values ({error}); "
            "check the quotes and the separator"
        ) from None
    return lines, rows


def _check_shape(source: str, lines: list[int], rows: list[list[str]]) -> None:
    if not rows:
        raise ValueError(f"{source} is empty; it needs a header and a row for each interval")
    header = rows[0]
    if len(header) == 1:
        separators = [
            name for mark, name in (("\t", "tabs"), (";", "semicolons")) if mark in header[0]
        ]
        problem = f"is separated by {separators[0]}" if separators else "is a single cell"
        raise ValueError(
            f"{source}, line {lines[0]}: the header {quoted(header[0])} {problem}; "
            "the first line must name the columns, separated by commas"
        )
    if len(rows) == 1:
        raise ValueError(f"{source} has a header but no rows; it needs a row for each interval")
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(header):
            raise ValueError(
                f"{source}, line {line}: {quoted(','.join(row))} has {len(row)} "
                f"cell{'s' * (len(row) != 1)} where the header has {len(header)}; "
                "every row needs one cell for each column"
            )
