"""Deterministic arrivals."""

import math

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import pyqueue as pq

ONE = pq.Deterministic(1)


@pytest.mark.parametrize("load", [0.05, 0.8, 0.99])
def test_the_root_of_gi_m_1(load):
    root = optimize.brentq(lambda s: math.exp((s - 1) / load) - s, 0, 0.999, xtol=1e-24)
    s = pq.Queue(ONE, pq.Exponential(mean=load)).steady_state()
    assert s.prob_wait == pytest.approx(root, rel=1e-8)
    assert s.mean_wait == pytest.approx(load * root / (1 - root), rel=1e-8)
    assert s.pmf([0, 1, 4]) == pytest.approx(
        [1 - load, *(load * (1 - root) * root ** np.array([0, 3]))]
    )
    assert s.wait_cdf(2) == pytest.approx(1 - root * math.exp(-2 * (1 - root) / load))


def test_the_queue_stays_periodic_at_any_time():
    r = pq.Queue(ONE, pq.Exponential(mean=0.8)).transient([1e9 - 1e-5, 1e9, 1e18])
    assert r.mean_in_queue == pytest.approx([1.0641, 1.6927, 1.6927], abs=6e-5)
    assert r.error_bound.max() < 1e-9


def by_hand(generator, arrival, p, t):
    """The laws before and after any arrival at t."""
    rounds, offset = divmod(t, 1)
    before, step = p, linalg.expm(generator)
    for _ in range(int(rounds)):
        before = p @ step
        p = before @ arrival
    p = p @ linalg.expm(generator * offset)
    return p if offset else before, p


def test_room_and_patience_match_a_generator_written_by_hand():
    n, times = np.arange(7), [0, 0.5, 1, 3, 8.25]
    down = 0.4 * np.minimum(n, 2) + 0.3 * np.maximum(n - 2, 0)
    generator, arrival = np.diag(down[1:], -1) - np.diag(down), np.eye(7)[np.minimum(n + 1, 6)]
    before, after = np.stack([by_hand(generator, arrival, np.eye(7)[5], t) for t in times], 1)
    queue = pq.Queue(
        ONE, pq.Exponential(rate=0.4), 2, capacity=6, patience=pq.Exponential(rate=0.3)
    )
    r = queue.transient(times, 5)
    assert (np.abs(r.pmf(n) - after).sum(axis=1) <= r.error_bound + 1e-14).all()
    assert r.blocking == pytest.approx(before[:, 6], abs=1e-11)
    assert r.prob_wait == pytest.approx(before[:, 2:6].sum(axis=1) / before[:, :6].sum(axis=1))


def test_erlang_service_matches_the_chain_of_stages():
    stages, times = np.arange(90), [0.5, 2, 9.75]
    generator = 3 / 0.9 * (np.eye(90, k=-1) - np.diag(stages > 0))
    arrival = np.eye(90)[np.minimum(stages + 3, 89)]
    exact = np.array([by_hand(generator, arrival, np.eye(90)[4], t)[1] for t in times])
    r = pq.Queue(ONE, pq.Erlang(3, mean=0.9)).transient(times, pq.State(2, service_phase=2))
    assert r.mean_in_system == pytest.approx(exact @ np.ceil(stages / 3), abs=1e-10)
    assert r.mean_wait[[0, 2]] == pytest.approx(0.3 * exact[[0, 2]] @ stages, abs=1e-10)
    assert r.mean_wait[1] == pytest.approx(0.3 * (exact[1] @ stages - 3), abs=1e-10)


def test_infinitely_many_servers_keep_each_customer_independently():
    r = pq.Queue(ONE, pq.Erlang(2, mean=4), math.inf).transient([12.5])
    stays = stats.gamma.sf(12.5 - np.arange(1, 13), 2, scale=2)
    assert (r.mean_in_system[0], r.var_in_system[0]) == pytest.approx(
        (stays.sum(), stays @ (1 - stays))
    )


def test_servers_change_before_the_arrival_of_the_same_moment():
    servers = pq.Steps([0, 3, 9], [0, 5])
    r = pq.Queue(ONE, pq.Exponential(mean=1), servers).transient([1, 2.5, 3, 3.5])
    assert r.mean_wait[:3] == pytest.approx([2, 0.5, 0])
    assert r.mean_in_system == pytest.approx([1, 2, 3, 3 * math.exp(-0.5)])


def test_an_arrival_on_an_edge_belongs_to_the_interval_that_starts_there():
    queue = pq.Queue(pq.Deterministic(0.1), pq.Exponential(mean=0.08))
    r = queue.intervals([0, 0.3, 0.31, 0.35, 0.7], within=0.05)
    assert r.arrivals == pytest.approx([2, 1, 0, 3])
    assert r.mean_wait[1] == pytest.approx(queue.transient([0.3]).mean_wait[0])
    would_be = queue.transient(np.linspace(0.31, 0.35, 401)[1::2]).mean_wait.mean()
    assert r.mean_wait[2] == pytest.approx(would_be, rel=1e-6)


def test_both_times_fixed():
    queue = pq.Queue(ONE, pq.Deterministic(1.5), 2)
    r = queue.transient([0, 0.5, 1, 2, 3.5, 1e9 + 0.25], pq.State(3, residual=0.5))
    assert r.mean_in_system == pytest.approx([3, 1, 2, 2, 1, 2])
    assert r.mean_wait == pytest.approx([0.5, 0, 0, 0, 0, 0.25])
    assert queue.steady_state().pmf([1, 2]) == pytest.approx([0.5, 0.5])
