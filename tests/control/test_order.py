"""Orders of service, against closed forms, simulation and each other."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyqueue as pq
from pyqueue import control
from tests.control import laws, simulated

ORDERS = ["fcfs", "random_order", "random_priority", "shortest_first", "longest_first"]
X = [0, 0.3, 1, 2.2, 6]


@pytest.mark.parametrize(
    "law", [laws.FIXED, laws.MIXED, laws.CYCLIC], ids=["fixed", "mixed", "cyclic"]
)
@pytest.mark.parametrize("order", ORDERS[1:])
def test_waits_match_simulation(order, law):
    rng = np.random.default_rng(1)
    sizes = law.sample(simulated.JOBS, rng)
    ranks = {
        "random_priority": rng.random(len(sizes)),
        "shortest_first": sizes,
        "longest_first": -sizes,
    }
    waits = simulated.ordered(0.6, sizes, ranks.get(order), rng)
    result = control.Ordered(0.6, law, order).steady_state(tol=1e-5)
    assert simulated.waits_agree(result, waits, X)


@pytest.mark.parametrize(("order", "sign"), [("shortest_first", 1), ("longest_first", -1)])
def test_noisy_estimates_match_simulation(order, sign):
    rng = np.random.default_rng(2)
    sizes = laws.MIXED.sample(simulated.JOBS, rng)
    waits = simulated.ordered(0.7, sizes, sign * sizes * rng.lognormal(0, 0.5, len(sizes)), rng)
    result = control.Ordered(0.7, laws.MIXED, order, noise=0.5).steady_state(tol=1e-5)
    assert simulated.waits_agree(result, waits, X)


def test_noise_leads_from_shortest_first_to_random_priority():
    def mean(law, order, noise=0):
        return control.Ordered(0.8, law, order, noise=noise).steady_state().mean_wait

    means = [mean(laws.ERLANG, "shortest_first", noise) for noise in (0, 0.01, 0.3, 1, 100)]
    assert means == sorted(means)
    assert means[1] == pytest.approx(means[0], rel=2e-4)
    assert means[-1] == pytest.approx(mean(laws.ERLANG, "random_priority"), rel=1e-2)


def test_noise_on_equal_sizes_is_random_priority():
    noisy = control.Ordered(0.95, laws.FIXED, "shortest_first", noise=0.2).steady_state()
    lottery = control.Ordered(0.95, laws.FIXED, "random_priority").steady_state()
    assert noisy.skew_wait == pytest.approx(lottery.skew_wait, rel=1e-9)
    assert noisy.wait_cdf([0.5, 7.5]) == pytest.approx(lottery.wait_cdf([0.5, 7.5]), abs=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        *(control.Ordered(0.5, laws.ERLANG, order) for order in ORDERS),
        control.Ordered(0.5, laws.ERLANG, "longest_first", noise=0.7),
        control.SizeClasses(0.5, laws.CYCLIC, [0.5, 2]),
    ],
    ids=repr,
)
def test_the_distribution_has_the_moments(model):
    result = model.steady_state()
    nodes, weights = np.polynomial.legendre.leggauss(10)
    edges = np.array([0, 0.5, 1, 2, 6, 20, 60, 180])[:, None]  # The cuts leave kinks.
    half = np.diff(edges, axis=0) / 2
    x = (edges[:-1] + half * (nodes + 1)).ravel()
    tail = (1 - result.wait_cdf(x)) * (half * weights).ravel()
    first, second, third = (k * tail @ x ** (k - 1) for k in (1, 2, 3))
    assert first == pytest.approx(result.mean_wait, rel=1e-6)
    assert second - first**2 == pytest.approx(result.var_wait, rel=1e-5)
    skew = (third - 3 * first * second + 2 * first**3) / result.var_wait**1.5
    assert skew == pytest.approx(result.skew_wait, rel=1e-4)


def test_classes_match_simulation():
    rng = np.random.default_rng(3)
    sizes, cuts = laws.MIXED.sample(simulated.JOBS, rng), np.array([0.8, 1.5])
    ranks = cuts.searchsorted(sizes)
    waits = simulated.ordered(0.7, sizes, ranks, rng)
    result = control.SizeClasses(0.7, laws.MIXED, cuts).steady_state()
    assert simulated.waits_agree(result, waits, X)
    for k, cdf in enumerate(result.class_wait_cdf(X).T):
        assert simulated.agrees(result.class_share[k], ranks == k)
        assert simulated.agrees(result.class_mean_wait[k], waits[ranks == k])
        assert simulated.agrees(cdf, waits[ranks == k, None] <= X)


@pytest.mark.parametrize("load", [1e-3, 0.5, 0.999])
def test_inversion_gives_the_exponential_queue(load):
    result = control.Ordered(load, laws.EXPONENTIAL, "fcfs").steady_state()
    x = np.array([0, 1e-300, 1e-9, 0.01, 1, 5, 30, 1e300]) / (1 - load)
    exact = 1 - load * np.exp(-(1 - load) * x)
    assert result.wait_cdf(x) == pytest.approx(exact, abs=2e-10)
    assert result.gamma_wait_cdf(x) == pytest.approx(exact, abs=1e-12)
    assert result.wait_cdf([-1, 0, math.inf]).tolist() == [0, 1 - load, 1]


@pytest.mark.parametrize(
    ("x", "error"),
    [
        ([0.5, 0.99, 1.01, 2.5, 7.3], 1e-9),
        ([1, 2, 3], 1e-9),
        (1 + np.linspace(-1e-3, 1e-3, 41), 5e-6),
    ],
    ids=["between", "on", "beside"],
)
@pytest.mark.parametrize("load", [0.3, 0.5, 0.9])
def test_inversion_at_the_kinks_of_erlangs_formula(load, x, error):
    def erlang(t):
        terms = ((load * (k - t), k) for k in range(int(t) + 1))
        return (1 - load) * sum(z**k / math.factorial(k) * math.exp(-z) for z, k in terms)

    result = control.Ordered(load, laws.FIXED, "fcfs").steady_state()
    assert result.wait_cdf(x) == pytest.approx([erlang(t) for t in x], abs=error)


@pytest.mark.parametrize(
    ("order", "noise"), [*((order, 0) for order in ORDERS), ("longest_first", 0.3)]
)
def test_scipy_laws_and_samples_give_the_same_moments(order, noise):
    sample = [0.5] * 6 + [1.75] * 4
    pairs = [
        (stats.gamma(3, scale=1 / 3), laws.ERLANG),
        (sample, laws.TWO_VALUES),
        (stats.rv_discrete(values=([0.5, 1.75], [0.6, 0.4]))(), laws.TWO_VALUES),
    ]
    for pair in pairs:
        ours, theirs = (
            control.Ordered(0.9, law, order, noise=noise).steady_state() for law in pair
        )
        for name in ("mean_wait", "var_wait", "skew_wait"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 40), min_size=5, max_size=9, unique=True), st.integers(2, 4))
def test_no_cuts_of_a_sample_beat_the_optimal(sample, classes):
    rate = 0.9 / np.mean(sample)
    best = control.optimal_split(rate, sample, classes).steady_state().mean_wait
    others = (
        control.SizeClasses(rate, sample, cuts)
        for cuts in combinations(sorted(sample), classes - 1)
    )
    assert best == pytest.approx(min(model.steady_state().mean_wait for model in others), rel=1e-12)


@pytest.mark.parametrize("law", [laws.MIXED, stats.lognorm(1.5, scale=0.3), stats.uniform(0, 2)])
@pytest.mark.parametrize("classes", [2, 12])
def test_moving_an_optimal_cut_does_not_help(law, classes):
    best = control.optimal_split(0.9, law, classes)
    least = best.steady_state().mean_wait
    for step in 1e-4 * np.r_[np.eye(classes - 1), -np.eye(classes - 1)]:
        assert control.SizeClasses(0.9, law, best.cuts + step).steady_state().mean_wait >= least * (
            1 - 1e-13
        )


@settings(max_examples=20)
@given(laws.any_law, st.floats(0.01, 0.999), st.sampled_from([1e-6, 1, 1e6]))
def test_orders_rank_as_theory_says_in_any_unit(law, load, unit):
    results = (
        control.Ordered(load / unit, laws.with_mean(law, unit), o).steady_state() for o in ORDERS
    )
    fcfs, random, lottery, shortest, longest = results
    assert fcfs.mean_wait == pytest.approx(unit * load * law.moment(2) / (2 - 2 * load))
    assert [random.mean_wait, lottery.mean_wait] == pytest.approx([fcfs.mean_wait] * 2, rel=1e-9)
    assert shortest.mean_wait * (1 - 1e-9) <= fcfs.mean_wait <= longest.mean_wait * (1 + 1e-9)
    assert fcfs.var_wait < random.var_wait < lottery.var_wait


def test_first_come_is_the_phase_type_queue():
    ours = control.Ordered(0.8, laws.CYCLIC, "fcfs").steady_state()
    plain = pq.Queue(0.8, laws.CYCLIC).steady_state(tol=1e-12)
    assert ours.wait_cdf(X) == pytest.approx(plain.wait_cdf(X), abs=2e-10)
    assert ours.mean_in_system == pytest.approx(plain.mean_in_system, rel=1e-10)
