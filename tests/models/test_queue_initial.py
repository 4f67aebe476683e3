"""Every way to say where a run starts."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyqueue as pq
from tests.models.scenarios import MEASURES, METHODS, SCENARIOS, as_queue, equations, mm
from tests.oracles import formulas

N = np.arange(45)


@pytest.mark.parametrize(
    "initial",
    [3, np.int32(3), np.uint8(3), pq.State(3), [0, 0, 0, 1], np.eye(9)[3], (0, 0, 0, 1.0)],
)
def test_each_spelling_of_three_customers_starts_the_same_run(initial):
    found = mm(0.75).transient([0, 2], initial).pmf(N)
    assert_allclose(found, [N == 3, formulas.mm1_pmf(0.75, 1, 3, 2, len(N))], rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_with_two_distant_modes_is_the_mixture_of_its_parts(method):
    initial = np.zeros(3001)
    initial[[0, 3000]] = 0.999, 0.001
    queue, n = mm(0.75), np.arange(3100)
    low, high = (queue.transient([5], start, method=method).pmf(n) for start in (0, 3000))
    mixed = queue.transient([5], initial, method=method).pmf(n)
    assert_allclose(mixed, 0.999 * low + 0.001 * high, rtol=0, atol=2e-9)


def test_a_steady_start_uses_the_rates_at_time_zero():
    name = "all-vary-finish"
    p = formulas.stationary_pmf(2.0, 1.5, 2, 0.2, 13)
    found = as_queue(SCENARIOS[name]).transient([0, 0.5, 3], "steady").pmf(np.arange(13))
    assert_allclose(found, [p, p, equations(name).transient([3], p)[0]], rtol=0, atol=1e-9)


def test_a_steady_start_reads_a_callable_at_time_zero():
    found = mm(lambda t: 0.5 + t).transient([0], "steady").pmf(N)[0]
    assert_allclose(found, 0.5 ** (N + 1), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["roster-finish", "rota-finish", "flood-finish", "wave-finish"])
@pytest.mark.parametrize("pause", [0, 1.1, 2])
def test_going_on_from_final_equals_one_run_even_at_a_shift_end(name, pause):
    queue, times = as_queue(SCENARIOS[name]), [pause, 2.2, 5]
    resumed = queue.transient(times, queue.transient([0, pause], 4).final)
    direct = queue.transient(times, 4)
    assert_array_equal(resumed.times, times)
    for measure in MEASURES:
        assert_allclose(getattr(resumed, measure), getattr(direct, measure), 1e-7, 1e-8)


@pytest.mark.parametrize("shift_end", ["preempt", "finish"])
@pytest.mark.parametrize("later", [0, 2, 9])
def test_another_queue_takes_over_by_the_shift_end_rule(later, shift_end):
    final = mm(4, 1, 5, shift_end=shift_end).transient([2]).final
    relay = mm(3, 1, later, shift_end=shift_end).transient([2, 3], final)
    edges = [0, 2, 3]
    single = mm(pq.Steps(edges, [4, 3]), 1, pq.Steps(edges, [5, later]), shift_end=shift_end)
    assert_allclose(relay.pmf(N), single.transient([2, 3]).pmf(N), rtol=0, atol=2e-9)


def test_the_error_of_an_earlier_run_is_carried_on():
    rough = mm(0.75).transient([10], tol=1e-3)
    resumed = mm(0.75).transient([10, 10.5], rough.final, tol=1e-12)
    exact = [formulas.mm1_pmf(0.75, 1, 0, t, 90) for t in (10, 10.5)]
    assert np.all(np.abs(resumed.pmf(np.arange(90)) - exact).sum(axis=1) <= resumed.error_bound)


def test_final_can_be_pickled_and_used_twice():
    final = mm(0.75).intervals([0, 4, 10], within=1).final
    for initial in (final, final, pickle.loads(pickle.dumps(final))):
        mean = mm(0.75).transient([30], initial).mean_in_system[0]
        assert mean == pytest.approx(2.5202921056606202, rel=1e-7)


def test_a_backlog_of_a_billion_costs_no_more_than_its_spread():
    result = mm(3, 2).transient([100], 10**9)
    assert result.mean_in_system[0] - 10**9 == pytest.approx(100, abs=1e-4)
    assert result.var_in_system[0] == pytest.approx(500, rel=1e-7)
    assert result.pmf(10**9 + 90)[0] == pytest.approx(stats.skellam.pmf(90, 300, 200), rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_repeating_roster_ends_no_shift_at_time_zero(method):
    queue = mm(1, 1, pq.Steps([0, 1, 2], [1, 5], periodic=True), shift_end="finish")
    assert queue.transient([0], 5, method=method).mean_in_system[0] == 5
