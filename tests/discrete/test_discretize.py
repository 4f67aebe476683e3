"""A law on a grid keeps the mean and follows the shape."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pyqueue as pq


@pytest.mark.parametrize("step", [0.07, 1, 300])
@pytest.mark.parametrize(
    "source",
    [
        pq.Erlang(3, mean=2),
        pq.Deterministic(2.5),
        pq.Mixture([0.5, 0.5], [pq.Deterministic(1), pq.Exponential(mean=3)]),
        pq.PhaseType([1, 0], [[-2, 1], [0, -1]]),
        stats.lognorm(0.8),
        stats.gamma(0.2),
        stats.uniform(1, 1.5),
        stats.pareto(3),
        stats.poisson(3),
    ],
)
def test_the_mean_is_kept_and_the_variance_nearly(source, step):
    law = pq.discretize(source, step)
    mean, var = source.stats() if hasattr(source, "dist") else (source.mean, source.var)
    times = step * np.arange(len(law))
    assert law.min() >= 0
    assert law.sum() == pytest.approx(1, abs=1e-13)
    assert law @ times == pytest.approx(mean, rel=1e-11)
    assert 0.99 * var <= law @ (times - mean) ** 2 <= var + step**2 / 4 + 1e-9


def test_an_exponential_time_has_its_closed_form():
    law, k = pq.discretize(pq.Exponential(mean=1), 0.5), np.arange(1, 30)
    assert_allclose(law[k], np.exp(-k / 2) * 4 * (np.cosh(0.5) - 1), rtol=0, atol=1e-14)


def test_a_sample_is_shared_between_neighbours():
    assert_allclose(pq.discretize([0, 1, 4.5, 6], 2), [0.375, 0.125, 0.1875, 0.3125])
    assert pq.discretize([0.3], 0.1).tolist() == [0, 0, 0, 1]


def test_a_fine_grid_approaches_the_continuous_queue():
    step, service = 0.02, pq.Erlang(2, mean=1)
    queue = pq.DiscreteQueue([1 - 0.7 * step, 0.7 * step], pq.discretize(service, step))
    expected = pq.Queue(0.7, service).transient([10]).mean_wait
    assert step * queue.transient([500]).mean_wait == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("source", "step", "message"),
    [
        ([1, -2], 1, "sample .* -2"),
        ([1], 0, "step .* 0"),
        ([1e9], 1, "step=1 .* limit"),
        (stats.pareto(1.1), 1, "larger tail"),
        (stats.norm(), 1, "negative"),
        (stats.pareto(0.5), 1, "finite mean"),
        (stats.expon, 1, "frozen"),
    ],
)
def test_bad_input(source, step, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pq.discretize(source, step)
