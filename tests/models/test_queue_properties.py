"""What must hold for any queue at all."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.models.scenarios import INTERVAL_MEASURES, MEASURES, as_queue
from tests.oracles.equations import Equations
from tests.oracles.spec import Spec, Staircase

# Quarters make jumps, edges and limits coincide often.
quarters = st.integers(1, 8).map(lambda k: k / 4)
grids = st.lists(quarters, min_size=1, max_size=4).map(lambda gaps: np.cumsum([0, *gaps]).tolist())
rates = st.sampled_from([0.0, 0.3, 1.0, 2.5, 6.0])
SLACK = 1e-7


@st.composite
def staircases(draw, values):
    edges = draw(grids)
    return Staircase(edges, [draw(values) for _ in edges[1:]], draw(st.booleans()))


def specs(capacity):
    return st.builds(
        Spec,
        staircases(rates),
        staircases(rates),
        staircases(st.sampled_from([1, 2, 0, 3, 5, math.inf])),
        st.just(0.0) | staircases(rates),
        capacity,
        st.sampled_from(["preempt", "finish"]),
    )


any_spec = specs(st.none() | st.integers(3, 12))


@given(any_spec, grids, st.integers(0, 3))
def test_measures_at_an_instant_are_consistent(spec, times, initial):
    r = as_queue(spec).transient(times, initial)
    pmf, limits = r.pmf(np.arange(150)), [0, 0.25, 1, 5]
    assert pmf.min() >= 0
    assert_allclose(pmf.sum(axis=1), 1, rtol=0, atol=1e-9)
    assert all(np.all(getattr(r, name) >= 0) for name in MEASURES)
    assert_allclose(r.mean_in_queue + r.mean_busy, r.mean_in_system, rtol=0, atol=SLACK)
    cdf, level = r.wait_cdf(limits), r.service_level(limits)
    assert min(np.diff(cdf).min(), np.diff(level).min()) >= -SLACK
    assert 0 <= level.min() <= level.max() <= 1
    assert 0 <= cdf.min() <= cdf.max() <= 1
    assert_allclose(r.prob_wait, 1 - cdf[:, 0], rtol=0, atol=SLACK)
    assert np.all(level[:, -1] + r.abandonment + r.blocking <= 1 + SLACK)
    # Markov's inequality.
    assert np.all(1 - cdf[:, 2] <= r.mean_wait + SLACK)


@given(specs(st.integers(3, 8)), grids, st.integers(0, 3), st.sampled_from([1e-3, 1e-7, 1e-12]))
def test_the_error_never_exceeds_its_bound(spec, times, initial, tol):
    result = as_queue(spec).transient(times, initial, method="uniformization", tol=tol)
    exact = Equations(spec).transient(times, initial)
    error = np.abs(result.pmf(np.arange(spec.capacity + 1)) - exact).sum(axis=1)
    assert np.all(error <= result.error_bound + 1e-14)
    assert np.all(result.error_bound <= tol)


@settings(max_examples=25)
@given(specs(st.integers(3, 6)), grids, quarters)
def test_intervals_match_quadrature(spec, edges, within):
    spec = replace(spec, patience_rate=1.0)
    result = as_queue(spec).intervals(edges, within=within, initial=2)
    for name, expected in Equations(spec).intervals(edges, within, 2).items():
        assert_allclose(getattr(result, name), expected, rtol=1e-6, atol=1e-7, err_msg=name)


@given(any_spec, grids, quarters)
def test_measures_over_intervals_are_consistent(spec, edges, within):
    r = as_queue(spec).intervals(edges, within=within, initial=3)
    for name in INTERVAL_MEASURES:
        assert np.all(getattr(r, name) >= 0), name
        assert getattr(r.total(), name) >= 0, name
    assert np.max([r.occupancy, r.service_level, r.abandonment, r.blocking]) <= 1
    assert np.all(r.service_level + r.abandonment + r.blocking <= 1 + SLACK)
    assert np.all(r.mean_in_queue <= r.mean_in_system + SLACK)


@given(specs(st.none()), grids, quarters)
def test_one_more_server_never_lowers_the_service_level(spec, edges, within):
    spec = replace(spec, patience_rate=0.0, shift_end="preempt")
    more = replace(spec.servers, values=[c + 1 for c in spec.servers.values])
    before = as_queue(spec).intervals(edges, within=within)
    after = as_queue(replace(spec, servers=more)).intervals(edges, within=within)
    assert np.all(after.service_level >= before.service_level - SLACK)
