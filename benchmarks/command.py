"""The whole process of the command, beside that of importing NumPy."""

import csv
import os
import subprocess
import sys
import tempfile

import numpy as np

from benchmarks.cases import Case, Setup, Target
from benchmarks.data import reference_file
from benchmarks.exponential import published_waits

# An installed package starts from compiled bytecode, so both processes get a cache of it.
_CACHE = tempfile.TemporaryDirectory()
_ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": _CACHE.name}


def _python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=_ENVIRONMENT, capture_output=True, check=True, text=True
    ).stdout


def evaluate(_):
    path = reference_file("bank_day_roster.csv")
    options = ["--handle-time", "4min", "--patience", "3min", "--within", "20s", "--format", "csv"]

    def run():
        rows = csv.DictReader(_python("-m", "pyqueue", "evaluate", path, *options).splitlines())
        return np.array([float(row["service_level"]) for row in rows])

    return run


def import_numpy(_):
    return lambda: len(_python("-c", "import numpy"))


CASES = {
    "evaluate, whole process": Case(
        lambda: np.split(published_waits(), 3)[0], {"pyqueue": Setup(evaluate, wall=True)}
    ),
    "import numpy": Case(lambda: 0, {"python": Setup(import_numpy, wall=True)}),
}
TARGETS = [Target(("evaluate, whole process", "pyqueue"), [("import numpy", "python")], 1 / 2.5)]
