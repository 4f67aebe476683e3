"""Time against error, and Roth's (1981) curves of cost against size."""

from functools import partial

import numpy as np
import pytest

import pyqueue as pq
from benchmarks.cases import median_time
from benchmarks.catalogue import CASES
from benchmarks.exponential import PEERS, bank_day, bank_pieces

UNIT = pq.Exponential(rate=1)
SIZES = {
    "M/M/1/K, by K": ([10, 25, 50, 100, 200, 350, 700], lambda k: pq.Queue(0.75, UNIT, capacity=k)),
    "M/Ek/1, by k": ([1, 2, 3, 4, 6, 10, 20, 40], lambda k: pq.Queue(0.75, pq.Erlang(k))),
    "Ek/M/1, by k": ([1, 2, 3, 4, 6, 10, 20, 40], lambda k: pq.Queue(pq.Erlang(k, 4 / 3), UNIT)),
}


@pytest.mark.parametrize("name", ["pyqueue", "Numba loop", "NumPy loop", "solve_ivp LSODA"])
def test_time_against_error_on_the_bank_day(report, name):
    case = CASES["bank day"]
    prepare = case.contenders[name].prepare
    if name in PEERS:
        # The whole reference chain, so that the cut-off does not put a floor under the error.
        prepare = partial(PEERS[name].prepare, bank_pieces(bank_day, 460))
    points = []
    for tol in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
        seconds, found = median_time(prepare(tol))
        points.append((np.abs(found - case.reference()).max(), seconds))
    assert points[-1][0] < min(points[0][0], 1e-7)
    report.accuracy[name] = points


@pytest.mark.parametrize("name", SIZES)
def test_cost_against_size(report, name):
    sizes, build = SIZES[name]
    points, means = [], []
    for size in sizes:
        seconds, found = median_time(lambda k=size: build(k).transient(range(1, 31)).mean_in_system)
        points.append((size, seconds))
        means.append(found[-1])
    # More room lengthens the line, and more regular times shorten it.
    assert np.all(np.diff(means) * (1 if "K" in name else -1) > -1e-8)
    report.sizes[name] = points
