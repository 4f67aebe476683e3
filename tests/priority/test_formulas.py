"""Unlimited room, against closed forms and against capacities that are never reached."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyqueue as pq
from tests.priority.by_hand import RULES, longest

UNIT, QUICK = pq.Exponential(mean=1), pq.Exponential(mean=0.5)
VARIED = [pq.Erlang(3, mean=0.8), pq.Hyperexponential([0.2, 0.8], [0.8, 2]), QUICK]


def loads_and_residuals(arrivals, service):
    moments = np.array([[law.moment(1), law.moment(2) / 2] for law in service])
    return moments.T * arrivals


@pytest.mark.parametrize(
    ("arrivals", "service"),
    [([0.45, 0.9], [UNIT, QUICK]), ([0.5, 0.6], VARIED[:2]), ([0.2, 0.3, 0.6], VARIED)],
)
def test_strict_waits_are_cobhams(arrivals, service):
    loads, residuals = loads_and_residuals(arrivals, service)
    waits = residuals.sum() / (1 - loads.cumsum()) / (1 - loads.cumsum() + loads)
    steady = pq.PriorityQueue(arrivals, service).steady_state()
    assert_allclose(steady.mean_wait, waits, rtol=1e-8)
    assert_allclose(steady.mean_in_queue, waits * arrivals, rtol=1e-8)
    assert steady.error_bound < 1e-9


def test_several_servers_have_cobhams_waits_too():
    steady = pq.PriorityQueue([1, 1.4], [UNIT, UNIT], 3).steady_state()
    delayed = pq.Queue(2.4, UNIT, 3).steady_state().prob_wait
    assert_allclose(steady.mean_wait, delayed / 3 / np.array([2 / 3, 2 / 3 * 0.2]), rtol=1e-8)


def test_preemptive_resume_matches_its_formulas():
    arrivals = [0.2, 0.3, 0.5]
    loads, residuals = loads_and_residuals(arrivals, VARIED)
    above = loads.cumsum() - loads
    first_wait = residuals.cumsum() / (1 - loads.cumsum()) / (1 - above)
    steady = pq.PriorityQueue(arrivals, VARIED, preemptive=True).steady_state()
    assert_allclose(steady.mean_wait, first_wait, rtol=1e-8)
    assert_allclose(steady.mean_in_system, arrivals * first_wait + loads / (1 - above), rtol=1e-8)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_conserves_work_and_obeys_little(rule):
    arrivals, service = [0.4, 0.5], [VARIED[0], QUICK]
    loads, residuals = loads_and_residuals(arrivals, service)
    steady = pq.PriorityQueue(arrivals, service, rule=RULES[rule][0]).steady_state()
    conserved = loads.sum() * residuals.sum() / (1 - loads.sum())
    assert loads @ steady.mean_wait == pytest.approx(conserved, rel=1e-8)
    assert_allclose(steady.mean_in_queue, arrivals * steady.mean_wait, rtol=1e-8)


def test_the_first_preemptive_class_sees_a_queue_of_its_own():
    rush = pq.Linear([0, 10, 20], [1, 4, 0.5])
    both = pq.PriorityQueue([rush, 0.4], [UNIT, QUICK], 2, preemptive=True)
    alone = pq.Queue(rush, UNIT, 2)
    ours, theirs = (queue.transient([5, 15, 30]) for queue in (both, alone))
    assert_allclose(ours.pmf(np.arange(80))[..., 0], theirs.pmf(np.arange(80)), atol=1e-8)
    assert_allclose(ours.mean_wait[:, 0], theirs.mean_wait, atol=1e-7)
    assert_allclose(ours.wait_cdf([1, 4])[..., 0], theirs.wait_cdf([1, 4]), atol=1e-8)


def test_one_class_has_the_intervals_of_a_queue():
    rush = pq.Steps([0, 4, 8], [3, 1])
    ours = pq.PriorityQueue([rush], [UNIT], 2, capacity=[9]).intervals([1, 3, 8], within=1)
    theirs = pq.Queue(rush, UNIT, 2, capacity=9).intervals([1, 3, 8], within=1)
    for name in ("arrivals", "occupancy", "mean_in_queue", "mean_wait", "service_level"):
        assert_allclose(getattr(ours, name)[:, 0], getattr(theirs, name), atol=1e-8)


@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_the_grid_grows_with_an_overload_and_the_bound_covers_it(tol):
    rush = pq.Steps([0, 30, 31], [3, 0.1])
    times, counts = [20, 40, 300], np.arange(400)
    ours = pq.PriorityQueue([rush, 0.3], [UNIT, UNIT], rule="alternating").transient(times, tol=tol)
    roomy = pq.PriorityQueue([rush, 0.3], [UNIT, UNIT], rule="alternating", capacity=[220, 90])
    exact = roomy.transient(times, tol=1e-12)
    distance = np.abs(ours.pmf(counts) - exact.pmf(counts)).sum(axis=1)
    assert (distance <= (ours.error_bound + exact.error_bound)[:, None]).all()
    assert ours.error_bound.max() <= tol


def test_a_wait_is_followed_through_a_rush_that_comes_after_it_begins():
    rush = pq.Steps([0, 1, 21, 22], [0.2, 5, 0.2])
    ours, roomy = (
        pq.PriorityQueue([rush, 0.5], [UNIT, UNIT], capacity=capacity).transient([0.9])
        for capacity in (None, [250, 30])
    )
    assert ours.mean_wait[0, 1] > 20
    assert_allclose(ours.mean_wait, roomy.mean_wait, rtol=1e-8)
    assert_allclose(ours.wait_cdf(110), roomy.wait_cdf(110), atol=1e-9)


@pytest.mark.parametrize("preemptive", [False, True])
def test_a_class_that_can_be_shut_out_has_no_finite_mean_wait(preemptive):
    def behind_one(rate):
        queue = pq.PriorityQueue([rate, 0.1], [UNIT, UNIT], preemptive=preemptive)
        return queue.transient([0], pq.State([1, 0]))

    # The wait is a busy period, which ends with probability 1 / load.
    assert_allclose(behind_one(0.5).mean_wait, [[1, 2]])
    assert_allclose(behind_one(1).mean_wait, [[1, math.inf]])
    assert_allclose(behind_one(1.6).mean_wait, [[1, math.inf]])
    assert_allclose(behind_one(1.6).wait_cdf(math.inf), [[1, 1 / 1.6]])


def test_an_astronomical_wait_keeps_its_digits():
    queue = pq.PriorityQueue([2, 0.1], [UNIT, UNIT], capacity=[100, 3])
    busy_period = 2.0**100 - 1
    assert_allclose(queue.transient([0], pq.State([1, 0])).mean_wait, [[1, busy_period]])


def test_an_overloaded_steady_state_balances_its_flows():
    steady = pq.PriorityQueue([0.6, 3], [UNIT, UNIT], capacity=[100, 600]).steady_state()
    assert_allclose(steady.mean_busy, [0.6, 0.4])
    assert_allclose(steady.blocking, [0, 1 - 0.4 / 3], atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"preemptive": True}, {"rule": longest}])
def test_runs_go_on_from_final_and_stay_at_steady(options):
    queue = pq.PriorityQueue([0.3, 0.6], [VARIED[0], QUICK], **options)
    whole = queue.transient([3, 8], pq.State([40, 2]))
    first = pickle.loads(pickle.dumps(queue.transient([3], pq.State([40, 2]))))
    rest = pickle.loads(pickle.dumps(queue)).transient([8], first.final)
    assert_allclose(first.mean_in_system[0], whole.mean_in_system[0], atol=1e-8)
    assert_allclose(rest.mean_in_system[0], whole.mean_in_system[1], atol=1e-8)

    steady = queue.steady_state()
    assert_allclose(queue.transient([5], "steady").mean_in_system[0], steady.mean_in_system)
    averages = queue.intervals([0, 5], within=1, initial="steady")
    assert_allclose(averages.mean_wait[0], steady.mean_wait)
    assert_allclose(averages.service_level[0], steady.service_level(1))


def test_a_very_late_time_is_the_steady_state():
    queue = pq.PriorityQueue([0.3, 0.8], [UNIT, QUICK])
    late = queue.transient([1e9])
    assert_allclose(late.mean_in_system[0], queue.steady_state().mean_in_system, rtol=1e-8)
    assert late.error_bound[0] < 1e-9


def test_a_service_speed_that_varies_or_pauses_is_followed_through_the_wait():
    pausing = pq.Exponential(rate=pq.Steps([0, 2, 4, 5], [1, 0, 2]))
    ours = pq.PriorityQueue([0.6, 0], [pausing, UNIT]).transient([1.5, 3])
    theirs = pq.Queue(0.6, pausing).transient([1.5, 3])
    assert_allclose(ours.mean_wait[:, 0], theirs.mean_wait, atol=1e-8)
    assert_allclose(ours.wait_cdf(2)[:, 0], theirs.wait_cdf(2), atol=1e-8)
