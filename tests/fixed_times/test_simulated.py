"""Waits and averages against seeded simulation."""

import math

import numpy as np
import pytest

import pyqueue as pq
from tests.fixed_times.oracles import assert_near, in_system, simulate

D, RUNS, CUSTOMERS = pq.Deterministic, 20_000, 60
CASES = {
    "M/D/3": (pq.Queue(pq.Exponential(rate=2.5), D(1), 3), pq.State(5, residual=0.25)),
    "E3/D/1": (pq.Queue(pq.Erlang(3, mean=1.1), D(1)), pq.State(2)),
    "H2/D/2": (pq.Queue(pq.Hyperexponential([0.3, 0.7], [1, 3]), D(1), 2), pq.State(0)),
    "batches/D/2": (pq.Queue(pq.Exponential(rate=1), D(1), 2, batch=[0, 0.5, 0, 0.5]), pq.State(1)),
    "M/D/2/4": (pq.Queue(pq.Exponential(rate=2), D(1), 2, capacity=4), pq.State(3, residual=0.5)),
    "E2/D/2/5 in batches": (
        pq.Queue(pq.Erlang(2, mean=1), D(1), 2, capacity=5, batch=[0, 0.5, 0, 0.5]),
        pq.State(0),
    ),
    "D/M/2": (pq.Queue(D(0.5), pq.Exponential(mean=0.9), 2), pq.State(3)),
    "D/E3/1": (pq.Queue(D(1), pq.Erlang(3, mean=0.9)), pq.State(1)),
    "D/H2/2/4 in batches": (
        pq.Queue(
            D(1), pq.Hyperexponential([0.5, 0.5], [0.6, 3]), 2, capacity=4, batch=[0, 0.5, 0.5]
        ),
        pq.State(0),
    ),
    "D/D/3": (pq.Queue(D(0.5), D(1.375), 3), pq.State(7, residual=0.25)),
    "D/D/2 overloaded": (pq.Queue(D(0.5), D(1.25), 2), pq.State(1, residual=1.125)),
}


def run_of(queue, state, rng):
    gaps = queue.arrivals.sample((RUNS, CUSTOMERS), rng)
    if queue.batch is not None:
        firsts = rng.choice(len(queue.batch), gaps.shape, p=queue.batch).cumsum(axis=1)
        opens = np.zeros((RUNS, firsts.max() + 1), bool)
        opens[:, 0] = opens[np.arange(RUNS)[:, None], firsts] = True
        gaps *= opens[:, :CUSTOMERS]
    arrivals = np.hstack([np.zeros((RUNS, state.n)), gaps.cumsum(axis=1)])
    services = queue.service.sample(arrivals.shape, rng)
    if state.residual is not None:
        services[:, : min(state.n, queue.servers)] = state.residual
    return simulate(arrivals, services, queue.servers, capacity=queue.capacity or math.inf)


def assert_intervals_match(r, run):
    for i, (a, b) in enumerate(zip(r.edges, r.edges[1:], strict=False)):
        came = (run.arrivals >= a) & (run.arrivals < b) & (run.arrivals > 0)
        entered, waits = came & run.admitted, np.where(run.admitted, run.starts - run.arrivals, 0)
        stay = (run.ends.clip(a, b) - run.arrivals.clip(a, b)) * run.admitted
        assert_near(r.arrivals[i], came.sum(axis=1))
        assert_near(r.mean_in_system[i], stay.sum(axis=1) / (b - a))
        assert_near(r.mean_wait[i], (waits * entered).sum(axis=1), entered.sum(axis=1))
        assert_near(r.blocking[i], (came & ~entered).sum(axis=1), came.sum(axis=1))
        served = entered & (waits <= r.within)
        assert_near(r.service_level[i], served.sum(axis=1), came.sum(axis=1))


@pytest.mark.parametrize("name", CASES)
def test_counts_and_intervals_match_simulation(name):
    queue, state = CASES[name]
    run, times = run_of(queue, state, np.random.default_rng(1)), [0.25, 1, 2.3, 7.25]
    for t, mean in zip(times, queue.transient(times, state).mean_in_system, strict=True):
        assert_near(mean, in_system(run, t))
    assert_intervals_match(queue.intervals([0, 1.5, 3, 8], within=0.625, initial=state), run)


@pytest.mark.parametrize("capacity", [None, 4])
def test_a_rising_rate_matches_simulation(capacity):
    """At the rate t / 2, the n-th arrival comes at twice the root of a unit process's n-th."""
    gaps = np.random.default_rng(2).exponential(size=(RUNS, 40))
    run = simulate(
        2 * np.sqrt(gaps.cumsum(axis=1)), np.full(gaps.shape, 0.9), 2, capacity=capacity or math.inf
    )
    queue = pq.Queue(pq.Linear([0, 20], [0, 10]), D(0.9), 2, capacity=capacity)
    assert_intervals_match(queue.intervals([0, 3, 3.5, 7], within=0.5), run)


@pytest.mark.parametrize("fixed_service", [True, False])
def test_steady_waits_match_ciw(fixed_service):
    ciw = pytest.importorskip("ciw")
    if fixed_service:
        queue = pq.Queue(1.4, D(1), 2)
        laws = ciw.dists.Exponential(1.4), ciw.dists.Deterministic(1)
    else:
        queue = pq.Queue(D(1), pq.Exponential(mean=1.5), 2)
        laws = ciw.dists.Deterministic(1), ciw.dists.Exponential(1 / 1.5)
    ciw.seed(3)
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[laws[0]], service_distributions=[laws[1]], number_of_servers=[2]
        )
    )
    simulation.simulate_until_max_customers(20_500)
    records = sorted(simulation.get_all_records(), key=lambda record: record.arrival_date)
    waits = np.reshape([record.waiting_time for record in records[400:20_400]], (40, -1))
    s = queue.steady_state()
    assert_near(s.mean_wait, waits.mean(axis=1))
    assert_near(s.wait_cdf(0.6), (waits <= 0.6).mean(axis=1))
