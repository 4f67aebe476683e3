"""The steady state under hysteresis."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyqueue as pq
from pyqueue import control
from tests.control import laws, simulated
from tests.control.laws import with_mean

X = [0, 0.4, 1.5, 2.1, 3, 7]
CASES = {
    "fixed": ([pq.Deterministic(1.3), pq.Deterministic(0.5)], [1], [4]),
    "mixed": (
        [with_mean(laws.MIXED, 1.4), laws.FIXED, with_mean(laws.TWO_VALUES, 0.6)],
        [0, 2],
        [3, 5],
    ),
    "at once": ([laws.ERLANG, pq.Deterministic(0.7)], [0], [1]),
}


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_waits_match_simulation(case, restart):
    services, down, up = CASES[case]
    rng = np.random.default_rng(5)
    sizes = [iter(law.sample(simulated.JOBS, rng).tolist()) for law in services]
    arrivals = rng.exponential(1, simulated.JOBS).cumsum().tolist()
    waits = simulated.hysteresis(arrivals, sizes, down, up, restart)
    result = control.Hysteresis(1, services, down, up, restart=restart).steady_state(tol=1e-5)
    assert simulated.waits_agree(result, waits, X)
    standard = (waits - result.mean_wait) / result.var_wait**0.5
    assert simulated.agrees(result.skew_wait, standard**3)


@pytest.mark.parametrize(
    ("law", "restart"), [(laws.EXPONENTIAL, True), *((law, False) for law in laws.ALL[:5])]
)
def test_equal_levels_are_the_plain_queue(law, restart):
    ours = control.Hysteresis(0.8, [law] * 3, [1, 3], [4, 5], restart=restart).steady_state()
    plain = control.NPolicy(0.8, law, 1).steady_state()
    for name in ("mean_wait", "var_wait", "skew_wait", "var_in_system"):
        assert getattr(ours, name) == pytest.approx(getattr(plain, name), rel=1e-10)
    assert ours.pmf(range(40)) == pytest.approx(plain.pmf(range(40)), abs=1e-13)
    assert ours.wait_cdf([0.3, 2.9]) == pytest.approx(plain.wait_cdf([0.3, 2.9]), abs=1e-9)


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("slow", [0.3, 0.999, 1.5, 40])
@pytest.mark.parametrize(("down", "up"), [(3, 10_000), (5000, 10_000), (9999, 10_000), (20, 300)])
def test_high_thresholds_have_matthews_closed_form(slow, down, up, restart):
    import mpmath

    a, b, gap = mpmath.mpf(slow), mpmath.mpf(0.6), up - down
    if restart:
        lost = a ** (up - 1) * (a - b) * gap / ((1 - a**gap) * (1 - b))
    else:
        lost = a**up * (a - b) * (gap + a) / ((1 - a ** (gap + 1)) * (1 - b))
    services = [pq.Exponential(mean=slow), pq.Exponential(mean=0.6)]
    result = control.Hysteresis(1, services, down, up, restart=restart).steady_state()
    idle = float(1 / (1 / (1 - a) - lost))
    assert result.pmf(0) == pytest.approx(idle, rel=1e-9, abs=1e-300)
    # All the work is done at one level or the other.
    assert result.time_share @ [1 / slow, 1 / 0.6] == pytest.approx(1, rel=1e-10)
    n = np.arange(up + 3000)
    assert result.pmf(n) @ n == pytest.approx(result.mean_in_system, rel=1e-10)


@st.composite
def models(draw, shapes=laws.any_law):
    steps = draw(st.integers(1, 3))
    up = sorted(draw(st.sets(st.integers(1, 12), min_size=steps, max_size=steps)))
    down = []
    for high in up:
        down.append(draw(st.integers(down[-1] + 1 if down else 0, high - 1)))
    means = [*(draw(st.floats(0.1, 3)) for _ in up), draw(st.floats(0.1, 0.7))]
    services = [with_mean(draw(shapes), 2 * mean) for mean in means]
    return control.Hysteresis(0.5, services, down, up, restart=draw(st.booleans()))


@settings(max_examples=20)
@given(models())
def test_shares_and_moments_agree_with_the_distribution(model):
    result, n = model.steady_state(), np.arange(400)
    table = result.level_pmf(n)
    assert table.min() >= 0
    assert table.sum() == pytest.approx(1, abs=1e-12)
    assert result.job_share.sum() == pytest.approx(1, abs=1e-12)
    assert table[1:].sum(axis=0) == pytest.approx(result.time_share, abs=1e-12)
    assert n @ table.sum(axis=1) == pytest.approx(result.mean_in_system, rel=1e-10)
    assert (n - result.mean_in_system) ** 2 @ table.sum(axis=1) == pytest.approx(
        result.var_in_system
    )
    if model.restart:
        before = table[np.subtract(model.up, 1), range(len(model.up))]
        assert result.switching_rate == pytest.approx(0.5 * before, rel=1e-10)


@settings(max_examples=20)
@given(models(st.sampled_from([laws.EXPONENTIAL, laws.ERLANG, laws.CYCLIC])))
def test_the_markov_chain_has_the_same_steady_state(model):
    steady, chain = model.steady_state(), model.transient([0.5], "steady", tol=1e-12)
    assert chain.level_pmf(range(30))[0] == pytest.approx(steady.level_pmf(range(30)), abs=1e-11)
    assert chain.mean_wait[0] == pytest.approx(steady.mean_wait, rel=1e-9)
    assert chain.wait_cdf([1, 9])[0] == pytest.approx(steady.wait_cdf([1, 9]), abs=1e-9)


@pytest.mark.parametrize("restart", [True, False])
def test_scipy_laws_and_samples_give_the_same_moments(restart):
    sample = np.array([0.5] * 6 + [1.75] * 4)
    given = [stats.gamma(3, scale=40 / 3), sample, stats.expon(scale=0.8)]
    same = [pq.Erlang(3, mean=40), laws.TWO_VALUES, pq.Exponential(mean=0.8)]
    ours, theirs = (
        control.Hysteresis(1, each, [1, 4], [5, 9], restart=restart).steady_state()
        for each in (given, same)
    )
    for name in ("mean_wait", "var_wait", "var_in_system", "switching_rate", "job_share"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9)


@pytest.mark.parametrize("rate", [1e-9, 1e-3])
def test_light_traffic_keeps_its_digits(rate):
    ours = control.Hysteresis(rate, [laws.ERLANG, laws.FIXED], 5, 30).steady_state()
    plain = control.Ordered(rate, laws.ERLANG, "fcfs").steady_state()
    assert ours.var_wait / plain.var_wait == pytest.approx(1, rel=1e-9)
    assert ours.skew_wait == pytest.approx(plain.skew_wait, rel=1e-9)


def test_heavy_tails_are_not_cut_off():
    law = stats.pareto(3.2, scale=0.5)
    ours = control.Hysteresis(1, [law, law], 2, 6, restart=False).steady_state()
    plain = control.Ordered(1, law, "fcfs").steady_state()
    assert ours.mean_wait == pytest.approx(plain.mean_wait, rel=1e-9)
    assert ours.var_wait == pytest.approx(plain.var_wait, rel=1e-9)


def test_a_rare_climb_to_an_overloaded_level_is_not_lost():
    services = [pq.Exponential(mean=mean) for mean in (0.25, 4, 0.5)]
    result = control.Hysteresis(1, services, [699, 1399], [700, 1400]).steady_state()
    logs = np.log(np.repeat([1, 0.25, 4, 0.5], [1, 699, 700, 200])).cumsum()
    exact = np.exp(logs - logs.max())
    assert result.pmf(range(1600)) == pytest.approx(exact / exact.sum(), abs=1e-10)
