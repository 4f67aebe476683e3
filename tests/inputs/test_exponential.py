"""The exponential distribution."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyqueue as pq
from tests.models.scenarios import mm


@pytest.mark.parametrize("law", [pq.Exponential(rate=4), pq.Exponential(mean=0.25)], ids=repr)
def test_moments_and_cdf_match_scipy(law):
    exact, x = stats.expon(scale=0.25), [-1, 0, 1e-20, 0.3, math.inf]
    assert_allclose([law.mean, law.var, law.scv], [0.25, exact.var(), 1])
    assert_allclose([law.moment(k) for k in range(5)], [exact.moment(k) for k in range(5)])
    assert_allclose(law.cdf(x), exact.cdf(x))


def test_samples_follow_the_law_and_the_seed():
    first, second = (pq.Exponential(rate=4).sample(5000, np.random.default_rng(1)) for _ in "ab")
    assert_array_equal(first, second)
    assert stats.kstest(first, stats.expon(scale=0.25).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("mean", "rate"),
    [
        (pq.Steps([0, 1, 2], [2, 0.5]), pq.Steps([0, 1, 2], [0.5, 2])),
        (
            pq.Steps([0, 1, 2], [2, 4], periodic=True),
            pq.Steps([0, 1, 2], [0.5, 0.25], periodic=True),
        ),
        (pq.Linear([0, 2], [1, 3]), pq.Function(lambda t: 1 / min(1 + t, 3), breaks=[2])),
        (lambda t: 2 + math.sin(t), lambda t: 1 / (2 + math.sin(t))),
    ],
    ids=["steps", "periodic", "linear", "callable"],
)
def test_a_mean_that_varies_is_the_reciprocal_of_the_rate_at_every_instant(mean, rate):
    by_mean, by_rate = (
        pq.Queue(2, law, 2, patience=law).transient([0.5, 1.5, 5])
        for law in (pq.Exponential(mean=mean), pq.Exponential(rate=rate))
    )
    assert_allclose(by_mean.mean_in_system, by_rate.mean_in_system, rtol=1e-7)
    assert_allclose(by_mean.mean_wait, by_rate.mean_wait, rtol=1e-7)


def test_exponential_gaps_between_arrivals_are_a_poisson_stream():
    mean = mm(pq.Exponential(mean=4 / 3)).transient([10]).mean_in_system[0]
    assert mean == pytest.approx(1.8030672191261679, rel=2e-8)


@pytest.mark.parametrize("mean", [0, -2, math.nan, pq.Steps([0, 1, 2], [1, 0]), 1e-320], ids=repr)
def test_a_mean_must_be_positive(mean):
    with pytest.raises(ValueError, match="mean"):
        pq.Exponential(mean=mean)


def test_exactly_one_of_rate_and_mean_is_given_by_keyword():
    with pytest.raises(TypeError):
        pq.Exponential(2)
    for options in ({}, {"rate": 1, "mean": 1}, {"rate": "2"}):
        with pytest.raises((TypeError, ValueError), match="rate"):
            pq.Exponential(**options)
