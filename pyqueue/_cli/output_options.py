"""The flags that say where a command's data goes and in what form."""

import argparse
import os
import sys

from pyqueue._cli.layout import Line, plain, show
from pyqueue._cli.streams import standard_output
from pyqueue._io.output import check_destination, write_atomically

_FORMAT_OF_EXTENSION = {".csv": "csv", ".json": "json", ".txt": "table"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        help="default: by the extension of --output, else table",
    )
    group.add_argument("--output", metavar="FILE", help="write here, not to standard output")


def checked_format(arguments: argparse.Namespace, source: str | None) -> str:
    """The format to write, once it is known that the destination will take it."""
    chosen: str | None = arguments.format
    if arguments.output is None:
        return chosen or "table"
    check_destination(arguments.output, source)
    chosen = chosen or _FORMAT_OF_EXTENSION.get(os.path.splitext(arguments.output)[1].lower())
    if chosen is None:
        raise ValueError(
            f"the name {arguments.output} does not tell the format; "
            "end it in .csv, .json or .txt, or give --format"
        )
    return chosen


def deliver(arguments: argparse.Namespace, data: str | list[Line], summary: list[Line]) -> None:
    """Write the data. The summary ends a table, and otherwise goes to standard error."""
    if isinstance(data, list):
        page = [*data, Line(""), *summary]
        if arguments.output is None:
            with standard_output() as stream:
                show(page, stream)
            return
        data = plain(page)
    if arguments.output is None:
        # Unbuffered, Python drops the end of a write that a full disk cuts short; the next fails.
        with standard_output() as stream:
            stream.writelines(data.splitlines(keepends=True))
    else:
        write_atomically(arguments.output, data.encode())
    show(summary, sys.stderr)
