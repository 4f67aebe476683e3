"""The Chebyshev bound under stress: where drift, cycles or stiffness make its iterates grow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyqueue as pq
from tests.models.scenarios import mm


def birth_death(births, deaths):
    return np.diag(births[:-1], 1) + np.diag(deaths[1:], -1)


def rates_of(kind, n, rng):
    level = np.ones(n)
    if kind == "overloaded":
        return birth_death(level, level * rng.uniform(0, 0.95))
    if kind == "draining":
        return birth_death(
            level * rng.uniform(0, 0.5), np.minimum(np.arange(n), rng.integers(1, n))
        )
    if kind == "stiff":
        return birth_death(*10 ** rng.uniform(-5, 0, (2, n)))
    if kind == "cyclic":
        return np.roll(np.eye(n), 1, axis=1) + rng.uniform(0, 0.5) * np.roll(np.eye(n), -3, axis=1)
    rates = rng.random((n, n)) * (rng.random((n, n)) < 3 / n) * ~np.eye(n, dtype=bool)
    rates[0, 1] = 1
    rates[-1] = 0
    return rates


def exponential(generator, t):
    """By squaring a positive series in long doubles, so that nothing cancels."""
    n, rate = len(generator), -generator.min()
    step = generator.astype(np.longdouble) * (np.longdouble(t) / 2**12)
    np.fill_diagonal(step, 0)
    np.fill_diagonal(step, np.longdouble(rate * t / 2**12) - step.sum(axis=1))
    total = np.eye(n)
    for k in range(20, 0, -1):
        total = np.eye(n) + step @ total / k
    for _ in range(12):
        total = total / total.sum(axis=1, keepdims=True)
        total = total @ total
    return total.astype(float)


@settings(max_examples=40)
@pytest.mark.parametrize("kind", ["overloaded", "draining", "stiff", "cyclic", "absorbing"])
@given(
    n=st.integers(5, 70),
    events=st.floats(1, 4000),
    tol=st.sampled_from([1e-3, 1e-6, 1e-9, 1e-12]),
    method=st.sampled_from(["chebyshev", "auto"]),
    seed=st.integers(0, 10**6),
)
def test_the_bound_holds_and_nothing_is_negative(kind, n, events, tol, method, seed):
    rng = np.random.default_rng(seed)
    rates = rates_of(kind, n, rng)
    generator = rates - np.diag(rates.sum(axis=1))
    t, start = events / -generator.min(), int(rng.integers(n))
    result = pq.MarkovChain(generator).transient([t / 2, t], start, method=method, tol=tol)
    half = exponential(generator, t / 2)
    errors = np.abs(result.probabilities - [half[start], half[start] @ half]).sum(axis=1)
    assert np.all(errors <= result.error_bound)
    assert result.error_bound[-1] <= tol + 1e-15 * events
    assert result.probabilities.min() >= 0


def test_auto_uses_chebyshev_where_it_pays_and_falls_back_under_drift():
    assert mm(95, 1, 100).transient([10], "steady").method == "chebyshev"
    assert mm(95, 1, 100).transient([0.01], "steady").method == "uniformization"
    assert mm(1, 1, 0).transient([500]).method == "uniformization"
