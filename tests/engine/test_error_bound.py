"""The true error, measured with 40 digits, never exceeds the bound that is reported."""

from functools import cache

import numpy as np
import pytest

import pyqueue as pq
from tests.models.scenarios import mm
from tests.oracles import chains, formulas

CHAINS = {
    "stiff": (chains.stiff(8), [1e-4, 1, 300]),
    "absorbing": (chains.absorbing(8), [0.5, 20, 3000]),
    "cyclic": (chains.cycle(9, 2.5), [1, 40, 900]),
    "banded": (chains.banded(12, [-4, -1, 1, 2]), [0.1, 2, 50]),
    "irregular": (chains.irregular(16), [0.1, 2, 50]),
    "weakly-coupled": (chains.weakly_coupled(1e-5), [10, 1e4, 1e5]),
    "barely-coupled": (chains.weakly_coupled(1e-11), [10, 1e4, 1e5]),
}
TOLERANCES = [1e-2, 1e-5, 1e-9, 1e-12, 1e-14]


@cache
def exact(name):
    generator, times = CHAINS[name]
    return formulas.precise_laws(generator, np.eye(len(generator))[1], times)


def assert_bounded(result, found, expected, tol, rate):
    error = np.abs(found - expected).sum(axis=1)
    assert np.all(error <= result.error_bound), (error, result.error_bound)
    # Beyond tol, the bound may only allow for rounding in each expected event of the run.
    assert np.all(result.error_bound <= tol + 1e-15 * (20 + rate * result.times[-1]))
    assert found.min() >= 0


@pytest.mark.parametrize("method", ["auto", "uniformization", "chebyshev"])
@pytest.mark.parametrize("tol", TOLERANCES)
@pytest.mark.parametrize("name", CHAINS)
def test_the_bound_holds_on_hard_chains(name, tol, method):
    generator, times = CHAINS[name]
    result = pq.MarkovChain(generator).transient(times, 1, method=method, tol=tol)
    assert_bounded(result, result.probabilities, exact(name), tol, -generator.min())


@pytest.mark.parametrize("tol", TOLERANCES[:-1])
@pytest.mark.parametrize(("arrival_rate", "initial"), [(0.75, 0), (1.3, 0), (0.8, 120)])
def test_the_bound_covers_what_the_window_drops(arrival_rate, initial, tol):
    times = np.linspace(0.5, 150, 40)
    result = mm(arrival_rate).transient(times, initial, tol=tol)
    expected = [formulas.mm1_pmf(arrival_rate, 1, initial, t, 300) for t in times]
    error = np.abs(result.pmf(np.arange(300)) - expected).sum(axis=1)
    # The series itself is only good to about 1e-13.
    assert np.all(error <= result.error_bound + 1e-13)
    assert np.all(result.error_bound <= tol + 1e-15 * 2.3 * times)


@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_tol_covers_the_whole_run_however_many_pieces_it_has(tol):
    edges = np.linspace(0, 30, 3001)
    rates = 0.75 + 1e-15 * (np.arange(3000) % 2)
    result = mm(pq.Steps(edges, rates)).transient([30], tol=tol)
    error = np.abs(result.pmf(np.arange(150))[0] - formulas.mm1_pmf(0.75, 1, 0, 30, 150)).sum()
    assert error <= result.error_bound[0] <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("name", ["absorbing", "cyclic", "banded", "irregular"])
def test_rk45_follows_tol_and_its_estimate_has_the_right_size(name, tol):
    generator, times = CHAINS[name]
    result = pq.MarkovChain(generator).transient(times[:2], 1, method="rk45", tol=tol)
    error = np.abs(result.probabilities - exact(name)[:2]).sum(axis=1)
    assert np.all(error <= 10 * result.error_bound)
    assert np.all(result.error_bound <= 10 * tol)
    assert result.probabilities.min() >= 0


def test_the_finest_tol_is_reachable_by_rk45():
    result = mm(0.75).transient([1], method="rk45", tol=1e-14)
    assert result.mean_in_system[0] == pytest.approx(0.5146755313540429, abs=1e-13)
