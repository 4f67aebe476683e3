"""The shapes and meanings of what results return."""

import contextlib
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyqueue as pq
from tests.models.scenarios import INTERVAL_MEASURES, MEASURES, mm

TIMES = np.array([0.5, 1, 4])
FUNCTIONS = ["pmf", "cdf", "quantile", "wait_cdf", "service_level"]


@pytest.fixture
def result():
    return mm(2, 1, 3).transient(TIMES)


@pytest.fixture
def intervals():
    return mm(2, 1, 3, capacity=5).intervals([0, 1, 3, 4], within=0.2)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 4), (0,)])
def test_a_function_has_the_time_axis_and_then_the_shape_of_its_argument(result, name, shape):
    argument = np.full(shape, 1 if name in ("pmf", "cdf") else 0.5)
    assert getattr(result, name)(argument).shape == (3, *shape)
    assert np.shape(getattr(mm(2, 1, 3).steady_state(), name)(argument)) == shape


def test_a_steady_state_gives_plain_numbers():
    steady = mm(2, 1, 3).steady_state()
    assert all(isinstance(getattr(steady, name), float) for name in [*MEASURES, "error_bound"])
    assert isinstance(steady.service_level(1), float)


def test_pmf_cdf_and_quantile_describe_the_same_law_inside_and_outside_its_bulk():
    result = mm(900, 1, math.inf).transient(TIMES)
    exact = stats.poisson(-900 * np.expm1(-TIMES[:, None]))
    n, shares = [-3, 0, 350, 570, 880, 5000, 10**15], [1e-6, 0.1, 0.5, 0.999]
    assert_allclose(result.pmf(n), exact.pmf(n), rtol=0, atol=1e-9)
    assert_allclose(result.cdf(n), exact.cdf(n), rtol=0, atol=1e-9)
    assert_array_equal(result.quantile(shares), exact.ppf(shares))


def test_a_quantile_is_the_smallest_count_that_reaches_the_share():
    result = mm(1).transient([0], [0, 0.25, 0.25, 0, 0.5])
    assert_array_equal(result.quantile([0.1, 0.25, 0.5, 0.51]), [[1, 1, 2, 4]])


def test_the_edge_of_the_window_is_never_passed_off_as_the_largest_count(result):
    with contextlib.suppress(ValueError):
        assert_array_equal(result.quantile(1), np.inf)


def test_a_fractional_count_is_never_rounded_in_silence(result):
    for name, expected in [("pmf", 0), ("cdf", result.cdf(1))]:
        try:
            found = getattr(result, name)(1.7)
        except (TypeError, ValueError):
            continue
        assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        *((name, bad) for name in FUNCTIONS for bad in (math.nan, "one", None)),
        *(("quantile", 1.5), ("quantile", -0.1), ("service_level", -1)),
    ],
)
def test_a_bad_argument_is_refused(result, name, argument):
    with pytest.raises((ValueError, TypeError), match=r"must|need|should"):
        getattr(result, name)(argument)


@pytest.mark.parametrize("method", ["uniformization", "rk45"])
def test_a_result_names_the_method_asked_for(method):
    assert mm(1).transient([1], method=method).method == method


def test_the_frame_of_a_transient_has_a_row_for_each_time(result):
    frame = result.to_frame()
    assert_array_equal(frame.reset_index().filter(regex="^time").squeeze(axis=1), TIMES)
    for name in MEASURES:
        assert_array_equal(frame[name], getattr(result, name))


def test_the_frame_of_intervals_has_a_row_for_each_interval(intervals):
    frame = intervals.to_frame()
    for name in INTERVAL_MEASURES:
        assert_array_equal(frame[name], getattr(intervals, name))


@pytest.mark.parametrize("which", [slice(0, 3, 2), [0, 2], np.array([True, False, True])], ids=str)
def test_a_total_weights_by_arrivals_or_by_time(intervals, which):
    total = intervals.total(which)
    assert all(isinstance(getattr(total, name), float) for name in INTERVAL_MEASURES)
    assert total.arrivals == pytest.approx(4)
    for name in ("service_level", "blocking", "mean_in_system", "occupancy"):
        assert getattr(total, name) == pytest.approx(getattr(intervals, name)[[0, 2]].mean())


def test_a_total_over_no_intervals_is_refused(intervals):
    with pytest.raises(ValueError, match=r"which|interval"):
        intervals.total(slice(0, 0))


def test_a_total_ignores_the_endless_wait_of_somebody_who_never_comes():
    edges = [0, 1, 200, 201]
    result = mm(pq.Steps(edges, [1, 0, 0]), 1, pq.Steps(edges, [1, 1, 0])).intervals(
        edges, within=1
    )
    assert result.mean_wait[-1] == math.inf
    assert result.total().mean_wait == pytest.approx(result.mean_wait[0])
