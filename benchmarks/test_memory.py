"""Peak memory of whole processes, each of which must also give the right answer."""

import csv
import subprocess
import sys

import pytest

from benchmarks.data import data_file

LIMIT_MB = 300

# A process starts with its parent's peak as its own, so a small launcher stands in between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
BACKLOG = """
import pyqueue as pq
queue = pq.Queue(pq.Steps([0, 14400, 43200], [13, 8]), pq.Exponential(rate=10))
print(*queue.transient([14400, 43200]).mean_in_system)
"""


@pytest.fixture
def run_python(report):
    """Runs Python with some arguments, records its peak memory, and returns its lines of output."""
    pytest.importorskip("resource")

    def run(work, *arguments):
        command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
        *lines, peak = subprocess.check_output(command, text=True).splitlines()
        megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
        report.memory[work] = megabytes, LIMIT_MB
        assert megabytes < LIMIT_MB
        return lines

    return run


def test_memory_follows_the_window_of_a_large_backlog(run_python):
    (means,) = run_python("a backlog of 43,000", "-c", BACKLOG)
    assert [float(mean) for mean in means.split()] == pytest.approx([43203.333, 4], abs=1e-3)


@pytest.mark.parametrize("patience", [[], ["--patience", "3min"]], ids=["patient", "impatient"])
def test_all_164_days_fit_in_memory(run_python, patience):
    path = data_file("bank_calls.csv")
    options = ["--servers", "300", "--handle-time", "4min", *patience]
    command = ["-m", "pyqueue", "evaluate", path, *options, "--format", "csv"]
    lines = run_python(f"164 days, {' '.join(options)}", *command)
    calls = [float(row["calls"]) for row in csv.DictReader(path.read_text().splitlines())]
    assert [float(row["arrivals"]) for row in csv.DictReader(lines)] == pytest.approx(calls)
