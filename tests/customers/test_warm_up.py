"""The best start for a simulation, and the customers to discard."""

import math
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import pyqueue as pq
from pyqueue.relaxation import warm_up
from tests.customers.test_oracles import E3, QUEUES, M

M_E4_1 = pq.Queue(1, pq.Erlang(4, mean=0.9))
E4_M_1 = pq.Queue(pq.Erlang(4, mean=1), pq.Exponential(mean=0.9))


@cache
def steady_wait(queue):
    return queue.steady_state().mean_wait


def last_outside(queue, band, initial, n=1200):
    waits, limit = queue.customers(n, initial).mean_wait, steady_wait(queue)
    return int(np.arange(1, n + 1)[np.abs(waits - limit) > band * limit].max(initial=0))


@pytest.mark.parametrize(
    ("queue", "limit", "empty", "from_nine", "from_ten"),
    [(M_E4_1, 5.0625, 265, 41, 139), (E4_M_1, 4.844744567, 254, 47, 156)],
)
def test_keltons_queues_start_best_with_nine_or_ten(queue, limit, empty, from_nine, from_ten):
    wide, narrow = warm_up(queue, 0.05), warm_up(queue, 0.01)
    assert wide.limit == pytest.approx(limit, abs=1e-9)
    assert (wide.best_initial, wide.best_discard + 1, wide.discard + 1) == (9, from_nine, empty)
    assert (narrow.best_initial, narrow.best_discard + 1) == (10, from_ten)


@pytest.mark.parametrize("name", ["M/M/3", "E3/E2/1", "H2/PH/2", "D/M/2"])
@pytest.mark.parametrize("capacity", [None, 8])
@pytest.mark.parametrize("band", [0.6, 0.05, 1e-4])
def test_the_search_agrees_with_trying_every_start(name, capacity, band):
    queue = pq.Queue(*QUEUES[name], capacity=capacity)
    lasts = [last_outside(queue, band, k, 600) for k in range((capacity or 15) + 1)]
    found = warm_up(queue, band, initial=7)
    assert found.limit == pytest.approx(queue.steady_state().mean_wait, rel=1e-9)
    assert (found.best_initial, found.best_discard) == (np.argmin(lasts), min(lasts))
    assert found.discard == lasts[7]


@pytest.mark.parametrize("initial", [7, 60, "steady", [0.9] + [0] * 59 + [0.1]])
def test_a_curve_that_passes_through_the_band_has_not_settled(initial):
    assert warm_up(M_E4_1, 0.03, initial).discard == last_outside(M_E4_1, 0.03, initial, 2500)


def test_overload_settles_where_there_is_a_capacity():
    queue = pq.Queue(1.5, E3, capacity=20)
    found = warm_up(queue, 0.01)
    assert found.discard == last_outside(queue, 0.01, 0) > found.best_discard


@pytest.mark.parametrize("queue", [pq.Queue(1, M, math.inf), pq.Queue(1, E3, 2, capacity=2)])
def test_nothing_is_discarded_where_nobody_waits(queue):
    found = pickle.loads(pickle.dumps(warm_up(queue, 0.05, 2)))
    assert repr(found) == "<WarmUp to within 5% of 0: discard=0, best_initial=0, best_discard=0>"


@pytest.mark.parametrize(
    ("queue", "band", "message"),
    [
        (pq.Queue(1, M), 0.05, "load below 1, got 1"),
        (pq.Queue(pq.Steps([0, 1, 2], [0.1, 0.2]), M), 0.05, "change with time"),
        (pq.Queue(0.5, M, patience=M), 0.05, r"warm_up\(\) does not support patience"),
        (pq.Queue(0.99999, M), 0.05, "too large"),
        (pq.Queue(0.5, M, capacity=10**5), 0.05, "got 100,000"),
        (pq.Queue(1, M, 40), 0.05, "lost in rounding"),
        (M_E4_1, 5, "band must be .* got 5"),
        (M_E4_1, 0, "band must be .* got 0"),
        (M_E4_1, 1e-9, "band must be .* got 1e-09"),
        ("M/M/1", 0.05, "q must be a Queue"),
    ],
)
def test_bad_input_is_refused(queue, band, message):
    with pytest.raises((ValueError, TypeError), match=message):
        warm_up(queue, band)


def test_the_module_loads_on_first_use():
    code = (
        "import sys, pyqueue as pq; assert 'pyqueue.relaxation' not in sys.modules\n"
        "module = pq.relaxation; from pyqueue import relaxation; assert relaxation is module"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
