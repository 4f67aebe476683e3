"""Erlang B, C and A, and their relatives, as steady states."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pyqueue as pq
from tests.models.scenarios import MEASURES, as_queue, mm
from tests.oracles import formulas
from tests.oracles.equations import Equations
from tests.oracles.spec import Spec


@pytest.mark.parametrize(
    ("load", "servers"), [(0.5, 1), (1e-8, 1), (0.9999, 1), (10, 14), (143, 144), (49800, 50000)]
)
def test_erlang_c(load, servers):
    steady, waits = mm(2 * load, 2, servers).steady_state(), formulas.erlang_c(load, servers)
    drain = 2 * (servers - load)
    assert steady.prob_wait == pytest.approx(waits, rel=1e-7)
    assert steady.mean_wait == pytest.approx(waits / drain, rel=1e-7)
    assert steady.mean_in_queue == pytest.approx(2 * load * waits / drain, rel=1e-7)
    assert steady.mean_busy == pytest.approx(load, rel=1e-8)
    limits = np.array([0, 0.1, 2]) / drain
    assert_allclose(steady.service_level(limits), 1 - waits * np.exp(-drain * limits), atol=1e-8)


@pytest.mark.parametrize(("load", "servers"), [(1, 1), (10, 14), (900, 300), (50000, 50000)])
def test_erlang_b(load, servers):
    steady = mm(load, 1, servers, capacity=servers).steady_state()
    blocking = formulas.erlang_b(load, servers)
    assert steady.blocking == pytest.approx(blocking, rel=1e-8)
    assert steady.service_level(0) == pytest.approx(1 - blocking, rel=1e-8)
    assert (steady.mean_wait, steady.mean_in_queue) == (0, 0)


@pytest.mark.parametrize(
    "spec",
    [
        Spec(4.0, 1.0, 5, 0.5),
        Spec(15.9, 1.0, 14, 0.4),
        Spec(3.0, 1.0, 0, 0.25),
        Spec(6.0, 0.5, 4, 3.0, capacity=7),
        Spec(3.0, 1.0, 2, capacity=30),
        Spec(2.0, 1.0, 2, capacity=30),
        Spec(3.0, 1.0, 9, capacity=4),
        Spec(7.0, 0.5, math.inf),
        Spec(7.0, 0.5, math.inf, capacity=10),
    ],
    ids=str,
)
def test_erlang_a_and_finite_rooms_match_the_balance_equations(spec):
    steady, oracle = as_queue(spec).steady_state(), Equations(spec, size=100)
    p = formulas.stationary_pmf(*spec.rates[:2], spec.servers, spec.patience_rate, oracle.size)
    assert np.abs(steady.pmf(oracle.n) - p).sum() <= steady.error_bound + 1e-15
    for name, expected in (oracle.counts(p, 0) | oracle.waits(p, 0, [0, 0.4, 3])).items():
        found = getattr(steady, name)
        found = found([0, 0.4, 3]) if callable(found) else found
        assert_allclose(found, expected, rtol=1e-7, atol=1e-9, err_msg=name)


def test_very_patient_callers_in_overload_balance_far_from_zero():
    steady = mm(120, 1, 100, patience=pq.Exponential(rate=1e-4)).steady_state()
    assert steady.mean_in_queue == pytest.approx(20 / 1e-4, rel=1e-8)
    assert steady.abandonment == pytest.approx(20 / 120, rel=1e-8)
    assert steady.mean_wait == pytest.approx(20 / 1e-4 / 120, rel=1e-8)


def test_a_large_overloaded_room_is_geometric_from_the_top():
    steady = mm(2, capacity=100_000).steady_state()
    assert_allclose(steady.pmf([100_000, 99_999, 0]), [0.5, 0.25, 0], atol=1e-10)


def test_a_million_erlangs_on_infinite_servers_is_poisson():
    steady = mm(1e6, 1, math.inf).steady_state()
    assert steady.var_in_system == pytest.approx(1e6, rel=1e-7)
    assert_allclose(steady.quantile([0.01, 0.5, 0.99]), stats.poisson.ppf([0.01, 0.5, 0.99], 1e6))


def test_with_no_arrivals_the_steady_state_is_empty():
    steady = mm(0).steady_state()
    assert steady.pmf(0) == 1
    assert [getattr(steady, name) for name in MEASURES] == [0] * len(MEASURES)


def test_with_no_servers_a_finite_room_fills():
    steady = mm(1, 1, 0, capacity=4).steady_state()
    assert (steady.blocking, steady.mean_in_system) == (1, 4)
