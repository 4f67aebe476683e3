"""The wait of a customer who arrives at a given instant."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyqueue as pq
from tests.models.scenarios import MEASURES, METHODS, SCENARIOS, as_queue, equations, mm, wave
from tests.oracles.equations import columns

TIMES = [0, 0.9, 2, 3.25, 6]
# Unsorted, and 1.25 takes an arrival at 2 exactly to the end of the lunch break.
LIMITS = [1.25, 0, 0.3, 4]


@pytest.mark.parametrize("name", SCENARIOS)
def test_waits_match_a_customer_followed_forwards(name):
    spec, laws = SCENARIOS[name], equations(name).transient(TIMES, 2)
    rows = [equations(name).waits(p, t, LIMITS) for p, t in zip(laws, TIMES, strict=True)]
    for method in METHODS if spec.stepwise else ["auto"]:
        result = as_queue(spec).transient(TIMES, 2, method=method)
        for measure, expected in columns(rows).items():
            found = getattr(result, measure)
            found = found(LIMITS) if callable(found) else found
            assert_allclose(found, expected, 1e-7, 2e-8, err_msg=f"{measure} by {method}")


def test_the_wait_behind_a_long_backlog_is_erlang():
    result = mm(1, 2, 50).transient([0], 20049)
    limits = [195, 200, 203]
    assert result.mean_wait[0] == pytest.approx(200, rel=1e-9)
    assert_allclose(result.wait_cdf(limits)[0], stats.gamma.cdf(limits, 20000, scale=0.01), 1e-7)


def test_a_wait_spans_the_closed_hours_exactly():
    queue = mm(0, 1, pq.Steps([0, 1e6, 2e6], [0, 1]))
    result = queue.transient([0, 999_999])
    assert_allclose(result.mean_wait, [1e6, 1], rtol=1e-9)
    assert_allclose(result.service_level([0.999, 1, 1e6]), [[0, 0, 1], [0, 1, 1]], atol=1e-12)


def test_a_wait_spans_many_repeats_of_a_roster():
    # 300 services take place during the first half of each period only.
    queue = mm(0, 1, pq.Steps([0, 1, 2], [1, 0], periodic=True))
    result = queue.transient([0], 300)
    assert result.wait_cdf(600.5)[0] == pytest.approx(stats.gamma.cdf(300.5, 300), abs=1e-8)
    breaks = stats.gamma.sf(np.arange(1, 600), 300).sum()
    assert result.mean_wait[0] == pytest.approx(300 + breaks, rel=1e-8)


@pytest.mark.parametrize(
    "queue",
    [
        mm(1, 1, 0),
        mm(1, 1, pq.Steps([0, 1, 2], [0, 0], periodic=True)),
        mm(1, pq.Steps([0, 1, 2], [1, 0]), 1),
        mm(1, pq.Linear([0, 1], [1, 0]), 1),
        mm(1, 1, 0, patience=pq.Exponential(rate=pq.Steps([0, 1, 2], [1, 0]))),
        mm(pq.Steps([0, 1, 2], [1, 0], periodic=True), 1, 0),
        mm(lambda t: 1.0, 1, 0),
        mm(1, pq.Steps([0, 1, 2], [1, 2], periodic=True), pq.Steps([0, 1, 2], [1, 0])),
        mm(1, pq.Steps([0, 1, 2], [1, 0]), pq.Steps([0, 1, 2], [1, 0], periodic=True)),
        mm(1, wave, pq.Steps([0, 0.5, 2], [1, 0])),
    ],
    ids=[
        *("none", "none-repeating", "halts", "fades", "turn-patient", "repeating", "callable"),
        *("closes-repeating-service", "halts-repeating-roster", "closes-smooth-service"),
    ],
)
def test_a_wait_that_may_never_end_has_an_infinite_mean(queue):
    result = queue.transient([0.5, 3], 1)
    assert_array_equal(result.mean_wait, np.inf)
    assert np.all(result.wait_cdf(50) < 0.9)
    assert_array_equal(queue.intervals([0, 1], within=1, initial=1).mean_wait, np.inf)


def test_a_remote_closing_time_leaves_early_waits_finite():
    closing = mm(0.5, 1, pq.Steps([0, 200, 300], [1, 0])).transient([10, 199])
    assert closing.mean_wait[0] == pytest.approx(mm(0.5).transient([10]).mean_wait[0], rel=1e-7)
    assert closing.mean_wait[1] == math.inf


def test_without_servers_the_wait_is_the_patience():
    result = mm(3, 1, 0, patience=pq.Exponential(mean=2)).transient([0, 5])
    assert_allclose([result.mean_wait / 2, result.abandonment, result.prob_wait], 1, rtol=1e-8)
    assert_allclose(result.wait_cdf(1), -math.expm1(-0.5), rtol=1e-8)
    assert_allclose(result.service_level(1e3), 0, atol=1e-12)


@pytest.mark.parametrize("name", ["all-vary-finish", "rota-preempt", "wave-finish", "lunch-finish"])
@pytest.mark.parametrize("limit", [1e9, math.inf])
def test_in_the_end_every_arrival_is_blocked_answered_or_gone(name, limit):
    result = as_queue(SCENARIOS[name]).transient([1, 3])
    assert_allclose(result.service_level(limit) + result.abandonment + result.blocking, 1, 1e-8)
    assert_allclose(result.wait_cdf(limit), 1, 1e-8)


@pytest.mark.parametrize("servers", [0, 2, 3])
def test_a_system_that_is_certainly_full_gives_no_nan(servers):
    result = mm(1, 1, servers, capacity=3).transient([0], 3)
    assert (result.blocking[0], result.service_level(5)[0], result.abandonment[0]) == (1, 0, 0)
    assert not np.isnan([getattr(result, name) for name in MEASURES]).any()
    assert 0 <= result.wait_cdf(1)[0] <= 1


def test_the_few_admitted_to_a_nearly_full_system_have_the_right_wait():
    # One in 10,000 is admitted, so errors in the law are magnified that many times.
    p = 1e4 ** np.arange(5)
    expected = p @ np.arange(5) / p.sum()
    queue = mm(1e4, capacity=5)
    assert queue.steady_state().mean_wait == pytest.approx(expected, rel=1e-9)
    assert queue.transient([3]).mean_wait[0] == pytest.approx(expected, rel=1e-5)
