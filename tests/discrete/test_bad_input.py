"""Each error names the argument and its value."""

import numpy as np
import pytest

import pyqueue as pq
from tests.discrete.checks import PLAIN

QUEUE = pq.DiscreteQueue(*PLAIN, capacity=5)


@pytest.mark.parametrize(
    ("arrivals", "service", "message"),
    [
        ([1.2, -0.2], [0, 1], r"arrivals .* -0.2 at arrivals\[1\]"),
        ([1], [0.5, 0.4], "service .* sum to 0.9"),
        ([1], [np.nan, 1], "service must not be NaN"),
        ([], [0, 1], "arrivals needs at least 1"),
        ([[1], [0.5, 0.4]], [0, 1], r"arrivals\[1\] .* sum to 0.9"),
        ([1], np.array([[0, 1], [0.5, 0.6]]), r"service\[1\] .* sum to 1.1"),
        (np.ones((1, 1, 1)), [0, 1], r"arrivals .* \(1, 1, 1\)"),
        (0.3, [0, 1], "arrivals must be the probabilities .* 0.3"),
        ([1], 1, "service must be the probabilities .* got 1"),
        ([1], pq.Exponential(mean=2), "service .*Exponential.*discretize"),
    ],
)
def test_bad_laws(arrivals, service, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pq.DiscreteQueue(arrivals, service)


@pytest.mark.parametrize(
    ("steps", "initial", "message"),
    [
        ([1, 2.5], 0, r"steps must be whole .* 2.5 at steps\[1\]"),
        ([np.inf], 0, "steps .* inf"),
        ([-1], 0, "steps .* -1"),
        ([3, 2], 0, r"steps\[1\] = 2"),
        ([2], QUEUE.transient([4]).final, "steps must not be before 4.* got 2"),
        ([1], 6, "initial puts 6 .* capacity of 5"),
        ([1], 1.5, "initial .* 1.5"),
        ([1], [0] * 6 + [1], "initial puts 6"),
        ([1], [0.5, 0.4], "initial .* 0.9"),
        ([1], pq.State(6, residual=1), "initial puts 6"),
        ([1], pq.State(2, residual=4), "initial has a residual of 4 .* 3"),
        ([1], pq.State(2, residual=1.5), "residual .* 1.5"),
        ([1], pq.State(0, residual=1), r"initial .*State\(0, residual=1\)"),
        ([1], pq.State(2, service_phase=0), "initial .*service_phase=0"),
        ([1], [[0.5, 0], [0.5, 0]], r"initial\[1, 0\]"),
        ([1], [[0] * 5, [0, 0, 0, 0, 1]], "residual of 4"),
        ([1], "full", "initial .* 'full'"),
        ([9], pq.Queue(1, pq.Exponential(rate=2)).transient([1]).final, "initial .* other states"),
        ([9], pq.DiscreteQueue(*PLAIN).transient([0], 8).final, "initial puts 8"),
    ],
)
def test_bad_runs(steps, initial, message):
    with pytest.raises(ValueError, match=message):
        QUEUE.transient(steps, initial)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pq.DiscreteQueue(*PLAIN, capacity=0), "capacity .* 0"),
        (lambda: pq.DiscreteQueue([0.5, 0.5], [0, 0, 1]).steady_state(), "load below 1, got 1"),
        (lambda: pq.DiscreteQueue([[1], [0, 1]], [1]).steady_state(), "arrivals changes at step 1"),
        (lambda: pq.DiscreteQueue([0, 1], [0, 1], capacity=3).steady_state(), "on the start"),
        (lambda: QUEUE.transient([1], tol=0), "tol .* 0"),
        (lambda: QUEUE.transient([1]).joint_pmf(1, 0.5), "residual .* 0.5"),
        (lambda: QUEUE.transient([1]).joint_pmf([1, 2], [1, 2, 3]), "n and residual"),
    ],
)
def test_other_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()
