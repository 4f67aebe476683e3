import csv
import io
from typing import NamedTuple

import pytest

from pyqueue._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def column(self, name):
        return [float(row[name]) for row in csv.DictReader(io.StringIO(self.out))]


@pytest.fixture
def evaluate(capsys, tmp_path, monkeypatch):
    """Run `pyqueue evaluate` in a folder that holds a small day.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.csv").write_text(
        "time,calls,agents,aht\n08:00,100,14,180\n08:30,100,14,180\n09:00,100,14,180\n"
    )

    def evaluate(*arguments):
        status = main(["evaluate", *map(str, arguments)])
        return Outcome(status, *capsys.readouterr())

    return evaluate
