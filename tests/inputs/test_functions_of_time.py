"""Steps, Linear and Function."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyqueue as pq
from tests.models.scenarios import mm


def test_steps_take_the_new_value_at_an_edge_and_hold_at_both_ends():
    steps = pq.Steps([1, 2, 4], [3, 5])
    assert_array_equal(steps([0, 1, 1.999, 2, 4, 1e9]), [3, 3, 3, 5, 5, 5])


def test_periodic_steps_repeat():
    steps = pq.Steps([0, 1, 3], [3, 5], periodic=True)
    assert_array_equal(steps([0, 1, 3, 3.5, 4, 3e6]), [3, 5, 3, 3, 5, 3])


def test_linear_interpolates_and_holds_at_both_ends():
    assert_allclose(pq.Linear([1, 3], [2, 6])([0, 1, 2, 3, 9]), [2, 2, 4, 6, 6])


@pytest.mark.parametrize(
    ("rate", "integrals"),
    [
        (pq.Steps([1, 2, 4], [3, 5]), [3, 11, 36]),
        (pq.Steps([-5, -1, 2, 4], [9, 3, 5]), [3, 11, 36]),
        (pq.Steps([0, 1, 3], [3, 5], periodic=True), [3, 13, 34]),
        (pq.Steps([-1, 1, 2], [3, 5], periodic=True), [3, 11, 30]),
        (pq.Steps([0, 1], [2], periodic=True), [2, 6, 16]),
        (pq.Linear([1, 3], [2, 6]), [2, 10, 40]),
        (pq.Linear([-1, 1], [0, 4]), [3, 11, 31]),
        (pq.Linear([0, 2], [0, 4], periodic=True), [1, 5, 16]),
        (pq.Function(lambda t: t), [0.5, 4.5, 32]),
        (pq.Function(math.floor, breaks=range(-2, 20)), [0, 3, 28]),
        (np.poly1d([1, 0]), [0.5, 4.5, 32]),
        (lambda t: np.where(t >= 0, t, 0), [0.5, 4.5, 32]),
        (np.float32(2), [2, 6, 16]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_a_queue_receives_the_integral_of_its_rate(rate, integrals):
    queue = mm(rate, 1, 0)
    assert_allclose(queue.transient([1, 3, 8]).mean_in_system, integrals, rtol=1e-7, atol=1e-9)
    assert_allclose(queue.intervals([0, 1, 3, 8], within=1).arrivals.cumsum(), integrals, 1e-7)


def test_a_callable_is_not_asked_about_times_outside_the_run():
    def measured(t):
        assert 0 <= t <= 5
        return 1 + t

    assert mm(measured, 1, 0).transient([5]).mean_in_system[0] == pytest.approx(17.5, rel=1e-7)
    assert mm(measured, 1, 3).transient([5]).mean_wait[0] > 0
    assert mm(measured, 1, 3).intervals([0, 5], within=1).arrivals[0] == pytest.approx(17.5)


@pytest.mark.parametrize("kind", [pq.Steps, pq.Linear])
def test_later_changes_to_the_arrays_do_not_reach_the_function(kind):
    points, values = np.array([0.0, 1, 2]), np.full(2 if kind is pq.Steps else 3, 4.0)
    function = kind(points, values)
    points[:], values[:] = 0, 0
    assert function(0.5) == 4


@pytest.mark.parametrize(
    ("kind", "points", "values", "message"),
    [
        (pq.Steps, [0, 1], [1, 2], "edges"),
        (pq.Steps, [0, 1, 2, 3], [1, 2], "edges"),
        (pq.Steps, [0], [], "edges|values"),
        (pq.Steps, [0, 2, 1], [1, 2], "edges"),
        (pq.Steps, [0, 1, 1], [1, 2], "edges"),
        (pq.Steps, [0, math.nan], [1], "edges.*nan"),
        (pq.Steps, [0, 1], [math.nan], "values.*nan"),
        (pq.Steps, [0, 1], [-2], "values.*-2"),
        (pq.Steps, [0, 1], [[1]], "values"),
        (pq.Steps, [0, 1], ["many"], "values"),
        (pq.Linear, [0, 1], [1], "times"),
        (pq.Linear, [], [], "times"),
        (pq.Linear, [1, 0], [1, 2], "times"),
        (pq.Linear, [0, math.inf], [1, 2], "times.*inf"),
    ],
)
def test_bad_points_are_refused(kind, points, values, message):
    with pytest.raises((ValueError, TypeError), match=message):
        kind(points, values)


def test_a_period_must_have_a_length():
    with pytest.raises(ValueError, match=r"period|times"):
        pq.Linear([1], [2], periodic=True)


def test_a_bad_function_is_refused():
    with pytest.raises(TypeError, match=r"function.*3"):
        pq.Function(3)
    with pytest.raises(ValueError, match=r"breaks.*nan"):
        pq.Function(abs, breaks=[math.nan])
    with pytest.raises(ValueError, match=r"upper_bound.*-1"):
        pq.Function(abs, upper_bound=-1)
