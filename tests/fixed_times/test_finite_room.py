"""Deterministic service with a capacity, which is approximate and must say how far."""

import numpy as np
import pytest
from scipy import stats

import pyqueue as pq
from tests.fixed_times.oracles import crommelin, room_for_two

ONE = pq.Deterministic(1)


def test_the_case_that_the_capped_recursion_gets_wrong():
    r = pq.Queue(0.85, ONE, capacity=2).transient([1, 2, 6])
    errors = np.abs(r.pmf([0, 1, 2]) - [room_for_two(0.85, t) for t in (1, 2, 6)]).sum(axis=1)
    assert (errors <= r.error_bound).all()
    assert errors.max() < 1e-6
    assert r.mean_in_queue[-1] == pytest.approx(0.2196, abs=1e-4)


@pytest.mark.parametrize(("rate", "capacity"), [(0.85, 2), (1.3, 10), (3, 4)])
def test_one_server_matches_the_chain_at_departures(rate, capacity):
    n = np.arange(capacity)
    step = stats.poisson.pmf(n - np.maximum(n - 1, 0)[:, None], rate)
    step[:, -1] += 1 - step.sum(axis=1)
    left = np.linalg.matrix_power(step, 4096)[0]
    exact = np.append(left, left[0] + rate - 1) / (left[0] + rate)
    s = pq.Queue(rate, ONE, capacity=capacity).steady_state()
    assert np.abs(s.pmf(np.arange(capacity + 1)) - exact).sum() <= min(s.error_bound, 1e-6)
    assert s.mean_wait == pytest.approx(s.mean_in_queue / rate / (1 - exact[-1]), rel=1e-6)


@pytest.mark.parametrize("servers", [1, 3, 6])
def test_with_no_line_the_steady_state_is_erlangs(servers):
    exact = stats.poisson.pmf(np.arange(servers + 1), 0.8 * servers)
    s = pq.Queue(0.8 * servers, ONE, servers, capacity=servers).steady_state()
    error = np.abs(s.pmf(np.arange(servers + 1)) - exact / exact.sum()).sum()
    assert error <= min(s.error_bound, 0.01)


@pytest.mark.parametrize(("servers", "initial"), [(1, 0), (1, 3), (2, 1), (3, 4)])
def test_the_estimate_covers_the_error_between_grid_points_and_at_jumps(servers, initial):
    """The room is too large to matter in so short a time."""
    rate, times = 0.6 * servers, np.sort(np.r_[0.375, 1.375, np.linspace(0, 3, 38)])
    r = pq.Queue(rate, ONE, servers, capacity=22).transient(
        times, pq.State(initial, residual=0.375)
    )
    assert r.method == "grid"
    exact = [crommelin(rate, servers, t, initial, 0.375, size=60) for t in times]
    assert (np.abs(r.pmf(np.arange(60)) - exact).sum(axis=1) <= r.error_bound).all()
    unlimited = pq.Queue(rate, ONE, servers).transient(times, pq.State(initial, residual=0.375))
    assert r.mean_wait == pytest.approx(unlimited.mean_wait, abs=r.error_bound.max())
    x = [0, 0.2, 1, 1.7]
    assert r.wait_cdf(x) == pytest.approx(unlimited.wait_cdf(x), abs=r.error_bound.max())


def test_every_result_says_that_it_is_approximate():
    queue = pq.Queue(0.85, ONE, capacity=2)
    for r in (queue.transient([1]), queue.steady_state(), queue.intervals([0, 1], within=0)):
        assert "grids" in r.approximation
        assert r.approximation in repr(r)


def test_room_that_is_never_reached_costs_no_accuracy():
    s = pq.Queue(40, ONE, 50, capacity=200).steady_state()
    assert s.approximation is None
    assert "approximation" not in repr(s)
    assert s.mean_wait == pq.Queue(40, ONE, 50).steady_state().mean_wait


def test_room_out_of_reach_until_the_last_time_costs_no_accuracy():
    r = pq.Queue(1.5, ONE, capacity=5000).transient([30])
    assert r.approximation is None
    assert r.mean_in_system == pytest.approx(crommelin(1.5, 1, 30) @ np.arange(400))


def test_the_estimate_covers_a_burst_shorter_than_a_step():
    """The room is all but surely full at time 1, and the first service ends an Exp(100) later."""
    late = np.linspace(0.0005, 0.04, 30)
    r = pq.Queue(100, ONE, capacity=2).transient(1 + late)
    alone = 100 * late * np.exp(-100 * late)
    assert (2 * np.abs(r.pmf(1) - alone) <= r.error_bound).all()
