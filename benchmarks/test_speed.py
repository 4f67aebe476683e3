"""Times every contender of every case, once it has shown that it gets the answer."""

import time

import numpy as np
import pytest

from benchmarks.cases import ACCURACY, CASES
from benchmarks.report import Timing


@pytest.mark.benchmark(timer=time.process_time)
@pytest.mark.parametrize(
    ("case", "name"), [(case, name) for case in CASES for name in CASES[case].contenders]
)
def test_speed_at_equal_accuracy(benchmark, report, case, name):
    setup, reference = CASES[case].contenders[name], CASES[case].reference()
    for tol in setup.tolerances:
        solve = setup.prepare(tol)
        if len(setup.tolerances) == 1 or np.abs(solve() - reference).max() <= ACCURACY:
            break

    benchmark.group = case
    found = benchmark.pedantic(solve, rounds=setup.rounds) if setup.rounds else benchmark(solve)
    error = float(np.abs(found - reference).max())
    assert error <= ACCURACY
    benchmark.extra_info.update(error=error, tol=tol)
    if benchmark.enabled:
        report.timings[case, name] = Timing(benchmark.stats["median"], error, tol)
