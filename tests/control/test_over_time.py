"""`transient` and `intervals` of the queues that switch."""

import numpy as np
import pytest
from scipy.linalg import expm

import pyqueue as pq
from pyqueue import control
from tests.control import laws, simulated

SERVICES = [pq.Erlang(2, mean=1.5), laws.with_mean(laws.CYCLIC, 0.5)]
MODELS = [
    control.NPolicy(0.6, laws.ERLANG, 4),
    control.Hysteresis(1, SERVICES, 2, 6),
    control.Hysteresis(1, SERVICES, 2, 6, restart=False),
]


@pytest.mark.parametrize("model", MODELS, ids=["N", "restart", "finish"])
def test_long_runs_tend_to_the_steady_state(model):
    late, steady = model.transient([1500], 9, tol=1e-11), model.steady_state()
    for name in (
        "mean_in_system",
        "var_in_system",
        "mean_in_queue",
        "mean_busy",
        "prob_wait",
        "mean_wait",
    ):
        assert getattr(late, name)[0] == pytest.approx(getattr(steady, name), rel=1e-8)
    assert late.pmf(range(20))[0] == pytest.approx(steady.pmf(range(20)), abs=1e-10)
    assert late.wait_cdf([0, 1, 5])[0] == pytest.approx(steady.wait_cdf([0, 1, 5]), abs=1e-9)
    hour = model.intervals([1500, 1510], within=2, initial=late.final)
    assert hour.service_level[0] == pytest.approx(steady.service_level(2), abs=1e-8)
    assert hour.mean_wait[0] == pytest.approx(steady.mean_wait, rel=1e-8)


def test_levels_follow_a_generator_written_by_hand():
    states = [(n, 0) for n in range(5)] + [(n, 1) for n in range(3, 70)]
    rates = np.zeros((len(states),) * 2)
    for i, (n, level) in enumerate(states):
        if n < 69:
            rates[i, states.index((n + 1, int(level or n == 4)))] = 1.2
        if n:
            rates[i, states.index((n - 1, int(level and n > 3)))] = (0.7, 2)[level]
    exact = expm(6 * (rates - np.diag(rates.sum(axis=1))))[states.index((5, 1))]
    services = [pq.Exponential(rate=0.7), pq.Exponential(rate=2)]
    for initial in (5, np.eye(8)[5], pq.State(5, service_phase=0)):
        result = control.Hysteresis(1.2, services, 2, 5).transient([6], initial)
        assert result.level_pmf(range(70))[0][*np.transpose(states)] == pytest.approx(
            exact, abs=1e-9
        )
        assert result.time_share[0] == pytest.approx([exact[1:5].sum(), exact[5:].sum()], abs=1e-9)


@pytest.mark.parametrize("rate", [pq.Steps([0, 4, 8, 9], [0.5, 2, 0]), pq.Linear([0, 9], [2, 0.3])])
def test_no_control_is_the_plain_queue_under_varying_arrivals(rate):
    plain = pq.Queue(rate, laws.ERLANG).transient([1, 5, 12], 2)
    for model in (
        control.NPolicy(rate, laws.ERLANG, 1),
        control.Hysteresis(rate, [laws.ERLANG], [], []),
        control.Hysteresis(rate, [laws.ERLANG] * 2, 1, 4, restart=False),
    ):
        ours = model.transient([1, 5, 12], 2)
        assert ours.pmf(range(20)) == pytest.approx(plain.pmf(range(20)), abs=1e-8)
        assert ours.mean_wait == pytest.approx(plain.mean_wait, rel=1e-7)
        assert ours.wait_cdf([0, 2]) == pytest.approx(plain.wait_cdf([0, 2]), abs=1e-8)


@pytest.mark.parametrize("case", range(3), ids=["N", "restart", "finish"])
def test_waits_in_a_rush_match_simulation(case):
    rate, rng, restart = pq.Steps([0, 4, 8, 9], [0.5, 2.5, 0.8]), np.random.default_rng(6), case < 2
    services, down, up = (SERVICES, [2], [6]) if case else ([None, laws.ERLANG], [0], [4])
    model = (
        control.Hysteresis(rate, services, down, up, restart=restart)
        if case
        else control.NPolicy(rate, laws.ERLANG, 4)
    )
    sizes = [law and iter(law.sample(300_000, rng).tolist()) for law in services]
    waits = []
    for _ in range(5000):
        stream = np.interp(rng.exponential(1, 45).cumsum(), [0, 2, 12, 812], [0, 4, 8, 1008])
        arrivals = sorted([*stream.tolist(), 3.5])
        waits.append(simulated.hysteresis(arrivals, sizes, down, up, restart)[arrivals.index(3.5)])
    result, x = model.transient([3.5]), [0, 1, 2, 4]
    assert simulated.agrees(result.mean_wait[0], waits)
    assert simulated.agrees(result.wait_cdf(x)[0], np.array(waits)[:, None] <= x)


def test_jobs_left_below_the_threshold_wait_for_ever():
    result = control.NPolicy(pq.Steps([0, 2, 3], [1, 0]), laws.EXPONENTIAL, 3).transient([0, 5])
    assert result.mean_wait.tolist() == [np.inf, np.inf]
    assert result.wait_cdf(np.inf)[0] == pytest.approx(1 - 3 * np.exp(-2))
