"""Each feature of PH/PH/c/K+M against the same chain written out state by state."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyqueue as pq
from tests.phased.by_hand import POISSON, ByHand, count, erlang

E2, E3 = erlang(2, 1.0), erlang(3, 0.8)
H2 = ([0.3, 0.7], [[-0.6, 0], [0, -2.5]])
LOOP = ([0.5, 0.5], [[-3, 2], [1, -2]])
FAST = ([1.0], [[-2.5]])

CASES = {
    "M/E3/1": ByHand(POISSON, E3, [1], 8),
    "E3/M/1": ByHand(E3, POISSON, [1], 8),
    "E2/E3/1": ByHand(E2, E3, [1], 6),
    "H2/H2/2": ByHand(H2, H2, [2], 6),
    "loop/loop/3+M": ByHand(LOOP, LOOP, [3], 7, patience=0.7),
    "M/E3/3": ByHand(FAST, E3, [3], 7),
    "loss": ByHand(E3, H2, [5], 3),
    "preempt": ByHand(FAST, H2, [3, 1, 4, 2], 7, patience=0.4),
    "finish": ByHand(FAST, E3, [3, 1, 4, 2], 6, patience=0.4, finish=True),
    "outage": ByHand(POISSON, E3, [1, 0, 1, 0, 1], 6),
    "closed": ByHand(FAST, H2, [2, 0, 0, 2], 5, patience=0.6),
    "closed, finish": ByHand(E2, H2, [0, 2, 0, 1], 5, patience=0.6, finish=True),
    "M/M/2 in phases": ByHand(FAST, POISSON, [2, 1, 3], 6, 0.5),
    "batches": ByHand(POISSON, POISSON, [4], 14, batch=[0.1, 0.3, 0, 0.6]),
    "batches, phases": ByHand(E2, H2, [3, 2, 3], 7, patience=0.3, batch=[0, 0.5, 0.3, 0, 0.2]),
    "batch above room": ByHand(POISSON, E2, [1], 3, batch=[0, 0, 0.5, 0, 0, 0.5]),
    "groups": ByHand(FAST, POISSON, [1], 12, group=3),
    "groups, preempt": ByHand(FAST, E2, [2, 0, 1, 2], 7, patience=0.5, group=2),
    "groups, batches": ByHand(POISSON, POISSON, [3, 1, 2], 9, 0.2, [0, 0.4, 0, 0.6], 2, True),
}


def as_queue(spec):
    return pq.Queue(
        pq.PhaseType(*spec.arrivals),
        pq.PhaseType(*spec.service),
        pq.Steps(range(len(spec.servers) + 1), spec.servers),
        capacity=spec.capacity,
        patience=pq.Exponential(rate=spec.patience) if spec.patience else None,
        batch=spec.batch,
        service_batch=spec.group,
        shift_end="finish" if spec.finish else "preempt",
    )


def assert_agrees(spec, result, row, expected, within):
    arguments = {"pmf": np.arange(spec.capacity + 1), "service_level": within, "wait_cdf": within}
    for name, value in expected.items():
        found = getattr(result, name)
        found = found(arguments[name]) if name in arguments else found
        assert np.asarray(found)[row] == pytest.approx(value, abs=1e-8), name


@pytest.mark.parametrize("name", CASES)
def test_every_measure_over_time(name):
    spec, times = CASES[name], [0.6, 1.0, 2.7]
    result = pickle.loads(pickle.dumps(as_queue(spec).transient(times, 2)))
    for row, t in enumerate(times):
        assert_agrees(spec, result, row, spec.measures(t, 0.9, 2), 0.9)


@pytest.mark.parametrize("name", [name for name, spec in CASES.items() if len(spec.servers) == 1])
def test_every_measure_in_the_steady_state(name):
    spec = CASES[name]
    expected = spec.measures(3000, 0.9)
    assert_agrees(spec, as_queue(spec).steady_state(), ..., expected, 0.9)
    assert_agrees(spec, as_queue(spec).transient([0, 1], "steady"), 1, expected, 0.9)
    assert_agrees(spec, as_queue(spec).transient([1e9]), 0, expected, 0.9)


@pytest.mark.parametrize("name", CASES)
def test_intervals_average_the_transient_over_arrivals(name):
    spec, queue = CASES[name], as_queue(CASES[name])
    found = queue.intervals([0.5, 1, 2], within=0.5, initial=1)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    times, weights = np.r_[1.25 + nodes / 4, 1.75 + nodes / 4], np.tile(weights, 2) / 4
    at = queue.transient(times, 1)
    exits = -np.sum(spec.arrivals[1], axis=1) * np.dot(spec.batch, range(len(spec.batch)))
    arrivals = weights * [sum(p * exits[s[1]] for s, p in spec.law(t, 1).items()) for t in times]
    admitted = arrivals * (1 - at.blocking)
    expected = {
        "arrivals": arrivals.sum(),
        "mean_in_system": weights @ at.mean_in_system,
        "mean_in_queue": weights @ at.mean_in_queue,
        "mean_wait": admitted @ at.mean_wait / admitted.sum(),
        "service_level": arrivals @ at.service_level(0.5) / arrivals.sum(),
        "abandonment": arrivals @ at.abandonment / arrivals.sum(),
        "blocking": arrivals @ at.blocking / arrivals.sum(),
    }
    for measure, value in expected.items():
        assert getattr(found, measure)[1] == pytest.approx(value, abs=1e-8), measure


specs = st.builds(
    ByHand,
    arrivals=st.sampled_from([FAST, E2, H2]),
    service=st.sampled_from([POISSON, E2, H2, LOOP]),
    servers=st.lists(st.integers(0, 4), max_size=3).map(lambda servers: [*servers, 1]),
    capacity=st.integers(1, 6),
    patience=st.sampled_from([0, 0.8]),
    batch=st.sampled_from([[0, 1], [0.2, 0.3, 0.5], [0, 0, 0, 1]]),
    group=st.integers(1, 2),
    finish=st.booleans(),
)


@settings(max_examples=30)
@given(specs, st.sampled_from([0.3, 1.0, 2.5]))
def test_random_mixtures_of_features(spec, t):
    queue = as_queue(spec)
    result = queue.transient([t], queue.transient([t / 2]).final)
    assert_agrees(spec, result, 0, spec.measures(t, 1.2), 1.2)


@pytest.mark.parametrize("method", ["uniformization", "chebyshev"])
@pytest.mark.parametrize("tol", [1e-3, 1e-7])
def test_the_error_bound_holds(method, tol):
    spec = ByHand(FAST, E2, [2], 90)
    result = as_queue(spec).transient([40], method=method, tol=tol)
    law = spec.law(40)
    exact = np.bincount([*map(count, law)], [*law.values()])
    assert np.abs(result.pmf(range(91))[0] - exact).sum() <= result.error_bound[0] <= tol
