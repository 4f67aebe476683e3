"""Heavy traffic, high thresholds, many times at once, and Ctrl-C."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyqueue as pq
from pyqueue.control import DPolicy, Hysteresis, NPolicy, Ordered, best_thresholds
from tests.control.laws import ERLANG, EXPONENTIAL, FIXED, with_mean
from tests.engine.process import run

FAST = pq.Exponential(mean=0.5)


@pytest.mark.parametrize("load", [1e-6, 0.5, 1 - 2.0**-20, 1 - 2.0**-30])
def test_random_order_has_its_moments_at_any_load(load):
    plain, found = (
        Ordered(load, ERLANG, order).steady_state() for order in ("fcfs", "random_order")
    )
    second = 2 / (2 - load) * (plain.var_wait + plain.mean_wait**2)
    assert found.mean_wait == pytest.approx(plain.mean_wait, rel=1e-6)
    assert found.var_wait + found.mean_wait**2 == pytest.approx(second, rel=1e-6)


def test_times_that_share_a_series_get_the_answers_of_single_times():
    x = np.geomspace(1e-6, 1e6, 3000)
    found = Ordered(0.9, EXPONENTIAL, "random_order").steady_state()
    assert_allclose(found.wait_cdf(x)[1500::300], [*map(found.wait_cdf, x[1500::300])], atol=1e-9)
    plain = Hysteresis(0.9, [EXPONENTIAL] * 2, 2, 5).steady_state()
    assert_allclose(plain.wait_cdf(x), 1 - 0.9 * np.exp(-0.1 * x), rtol=0, atol=1e-9)


def test_the_wait_with_high_thresholds_is_that_of_the_chain():
    model = Hysteresis(1, [pq.Exponential(mean=1.5), FAST], 60, 120)
    x = np.linspace(70, 130, 30)
    chain = model.transient([0], "steady").wait_cdf(x)[0]
    assert_allclose(model.steady_state().wait_cdf(x), chain, rtol=0, atol=1e-9)


def test_the_wait_under_hysteresis_in_heavy_traffic():
    x = np.array([1, 1e4, 3e4])
    found = Hysteresis(0.9999, [EXPONENTIAL] * 2, 1, 10).steady_state()
    assert_allclose(found.wait_cdf(x), 1 - 0.9999 * np.exp(-1e-4 * x), rtol=0, atol=1e-8)


def test_a_level_too_slow_to_finish_a_job_is_a_server_that_is_off():
    slow, slower = (
        Hysteresis(1, [with_mean(FIXED, mean), FAST], 0, 10).steady_state().wait_cdf([1, 10])
        for mean in (100, 1e6)
    )
    assert_allclose(slower, slow, rtol=0, atol=1e-9)


@pytest.mark.parametrize("law", [EXPONENTIAL, FIXED], ids=repr)
def test_every_wait_is_over_by_the_largest_time(law):
    law = with_mean(law, 0.1)
    for model in (NPolicy(5, law, 3), DPolicy(5, law, 0.3), Hysteresis(5, [law, law], 1, 3)):
        assert model.steady_state().wait_cdf(np.finfo(float).max) == pytest.approx(1, abs=1e-9)


def test_a_server_that_shuts_down_may_come_in_an_array():
    costs = {"waiting_cost": 1, "running_cost": [0, 3], "switching_cost": 16}
    assert best_thresholds(1, np.array([None, FAST]), **costs).up == (4,)


INTERRUPTED = """
import _thread, signal, threading, time
import scipy.fft, scipy.integrate, scipy.optimize, scipy.special
from pyqueue import Deterministic, Erlang, Exponential
from pyqueue.control import *

signal.signal(signal.SIGINT, signal.default_int_handler)
gears = [Exponential(mean=1.5), Exponential(mean=0.5)]
costs = dict(waiting_cost=1, running_cost=[1, 3], switching_cost=3)
for solve in (
    lambda: Hysteresis(1, gears, 300, 600).steady_state().wait_cdf(400),
    lambda: Hysteresis(1, gears, 2000, 4000).steady_state().var_wait,
    lambda: Hysteresis(1, gears, 100, 1000).transient([1e3]).wait_cdf(500),
    lambda: Ordered(0.5, Erlang(500), "random_order").steady_state().wait_cdf(10),
    lambda: NPolicy(0.999, Deterministic(1), 3).steady_state().busy_period_cdf(1e5),
    lambda: best_thresholds(1, gears, **costs, max_up=1000),
):
    began = time.process_time()
    try:
        threading.Timer(0.2, _thread.interrupt_main).start()
        solve()
    except KeyboardInterrupt:
        print(time.process_time() - began)
"""


def test_ctrl_c_stops_each_kind_of_solve_within_a_second():
    process = run(INTERRUPTED, OPENBLAS_NUM_THREADS="1")
    seconds = [float(line) for line in process.stdout.split()]
    assert len(seconds) == 6, process.stderr
    assert max(seconds) < 1.2
