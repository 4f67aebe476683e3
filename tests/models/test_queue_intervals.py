"""Measures per interval, against quadrature, simulation and the reference day."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyqueue as pq
from tests.models.scenarios import INTERVAL_MEASURES, SCENARIOS, as_queue, equations, mm
from tests.oracles import tables
from tests.oracles.simulation import simulate

# Some edges fall on jumps and some between them. The limit is longer than two of the intervals.
EDGES = [0, 0.5, 2, 2.6, 4.5]
WITHIN = 0.8
STEPWISE = [name for name, spec in SCENARIOS.items() if spec.stepwise]


def assert_measures(result, expected, rtol=1e-6, atol=1e-7):
    for name, column in expected.items():
        assert_allclose(getattr(result, name), column, rtol, atol, err_msg=name)


@pytest.mark.parametrize("name", SCENARIOS)
def test_intervals_match_quadrature_over_arrival_times(name):
    result = as_queue(SCENARIOS[name]).intervals(EDGES, within=WITHIN, initial=2)
    assert_measures(result, equations(name).intervals(EDGES, WITHIN, 2))


@pytest.mark.parametrize("name", ["rota-finish", "all-vary-preempt"])
@pytest.mark.parametrize("within", [0, 1e-9, 0.25, 1, 7])
def test_any_limit_works_in_a_window_that_starts_late(name, within):
    edges = [1.75, 2, 3]
    result = as_queue(SCENARIOS[name]).intervals(edges, within=within)
    assert_measures(result, equations(name).intervals(edges, within))


@pytest.mark.parametrize(
    "name",
    [
        *("roster-patience-preempt", "roster-patience-finish", "flood-preempt", "flood-finish"),
        *(
            "all-vary-finish",
            "rota-preempt",
            "wave-finish",
            "lunch-preempt",
            "roster-capacity-finish",
        ),
    ],
)
def test_intervals_match_a_simulation_of_each_customer(name):
    edges = [0, 2, 3, 5.5]
    result = as_queue(SCENARIOS[name]).intervals(edges, within=WITHIN)
    simulated = simulate(SCENARIOS[name], edges, WITHIN, days=1500, seed=1)
    for measure, (estimate, stderr) in simulated.items():
        # The constant covers events too rare to have happened, whose standard error is 0.
        assert np.all(abs(getattr(result, measure) - estimate) < 4 * stderr + 1e-3), measure


@pytest.mark.parametrize(("patience", "shift_end"), tables.BANK_CASES)
def test_the_bank_day(reference_dir, patience, shift_end):
    spec, edges, expected = tables.bank_day(reference_dir, patience, shift_end)
    result = as_queue(spec).intervals(edges, within=20)
    assert_measures(result, expected, rtol=1e-5, atol=1e-5)
    assert result.total().arrivals == pytest.approx(41257)

    worst, misses = {
        (None, "preempt"): (0.356, 18),
        (None, "finish"): (0.565, 12),
        (180, "preempt"): (0.797, 1),
        (180, "finish"): (0.836, 0),
    }[patience, shift_end]
    half_hours = np.array([result.total(slice(i, i + 6)).service_level for i in range(0, 169, 6)])
    day = np.average(expected["service_level"], weights=spec.arrival_rate.values)
    assert result.total().service_level == pytest.approx(day, abs=1e-6)
    assert half_hours.min() == pytest.approx(worst, abs=5e-4)
    assert (half_hours < 0.8).sum() == misses


@pytest.mark.parametrize("name", [*STEPWISE, "gate", "late-start"])
def test_a_total_equals_the_one_interval_that_spans_it(name):
    queue = as_queue(SCENARIOS[name])
    parts = queue.intervals([0, 0.3, 1, 2.1, 2.5, 4.4, 5], within=WITHIN)
    # In "quiet-spell" nobody arrives between 2.1 and 4.4.
    for which, span in [(slice(None), [0, 5]), (slice(3, 5), [2.1, 4.4])]:
        whole = queue.intervals(span, within=WITHIN)
        assert_measures(parts.total(which), {m: getattr(whole, m)[0] for m in INTERVAL_MEASURES})


@pytest.mark.parametrize("patience", [None, pq.Exponential(mean=3)])
@pytest.mark.parametrize("capacity", [None, 13])
def test_from_a_steady_start_every_interval_is_the_steady_state(patience, capacity):
    queue = mm(9, 1, 10, patience=patience, capacity=capacity)
    steady = queue.steady_state()
    shared = ["mean_in_system", "mean_in_queue", "mean_wait", "abandonment", "blocking"]
    expected = {name: getattr(steady, name) for name in shared}
    expected |= {"occupancy": steady.mean_busy / 10, "service_level": steady.service_level(0.3)}
    edges = [0, 1e-9, 0.1, 5, 2000]
    assert_measures(queue.intervals(edges, within=0.3, initial="steady"), expected)


def test_an_overloaded_centre_obeys_littles_law_over_the_whole_day():
    edges = np.arange(0, 101, 5.0)
    rates = np.r_[np.full(8, 130.0), np.full(4, 40.0), np.zeros(8)]
    servers = [100, 101, 104, 110] + [115] * 16
    result = mm(pq.Steps(edges, rates), 1, pq.Steps(edges, servers)).intervals(edges, within=2)
    day = result.total()
    assert result.mean_in_queue.max() > 700
    assert day.mean_wait * day.arrivals == pytest.approx(day.mean_in_queue * 100, rel=1e-7)
    assert day.occupancy * 5 * sum(servers) == pytest.approx(day.arrivals, rel=1e-7)


def test_a_day_solved_in_pieces_equals_the_day_solved_at_once():
    queue = as_queue(SCENARIOS["all-vary-finish"])
    whole, initial = queue.intervals([0, 1, 2, 2.25, 5], within=WITHIN), 0
    for i, span in enumerate(pairwise(whole.edges)):
        piece = queue.intervals(span, within=WITHIN, initial=initial)
        assert_measures(piece, {name: getattr(whole, name)[i] for name in INTERVAL_MEASURES})
        initial = piece.final


def test_edges_that_miss_the_jumps_by_rounding_change_nothing():
    exact, summed = np.arange(31) / 10, np.r_[0, np.cumsum(np.full(30, 0.1))]
    servers = pq.Steps(exact, [3, 0, 1] * 10)
    queue = mm(pq.Steps(summed, [4, 1] * 15), 1, servers, shift_end="finish")
    expected = queue.intervals(exact, within=0.1)
    found = queue.intervals(summed, within=0.1)
    assert_measures(found, {name: getattr(expected, name) for name in INTERVAL_MEASURES})


def test_an_empty_closed_centre_has_ordinary_measures():
    result = mm(0, 1, pq.Steps([0, 2, 3], [0, 1])).intervals([0, 2, 3], within=0.5)
    assert_array_equal([result.arrivals, result.occupancy, result.mean_in_system], 0)
    assert_allclose([result.mean_wait, result.service_level], [[1, 0], [0.25, 1]], atol=1e-9)
    assert result.total().service_level == pytest.approx(0.5)
