"""Chains given by their generator."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import expm, null_space

import pyqueue as pq
from tests.models.scenarios import METHODS, mm
from tests.oracles import chains, formulas

TIMES = [0, 0.01, 0.7, 0.7, 6]
FLIP = [[-2, 2], [3, -3]]
generators = st.integers(1, 12).flatmap(
    lambda n: arrays(float, (n, n), elements=st.just(0.0) | st.floats(1e-3, 9), fill=st.just(0.0))
)


def birth_death(size, up, down):
    rates = sparse.diags_array([np.full(size - 1, down), np.full(size - 1, up)], offsets=[-1, 1])
    return rates - sparse.diags_array(rates.sum(axis=1))


@pytest.mark.parametrize("method", METHODS)
@given(generators.map(chains.with_diagonal), st.integers(0, 11))
def test_random_chains_match_the_matrix_exponential(method, generator, start):
    start %= len(generator)
    result = pq.MarkovChain(generator).transient(TIMES, start, method=method)
    error = np.abs(result.probabilities - [expm(generator * t)[start] for t in TIMES]).sum(axis=1)
    assert np.all(error <= (1e-8 if method == "rk45" else result.error_bound + 1e-13))
    assert result.probabilities.min() >= 0


@pytest.mark.parametrize(
    "convert",
    [
        *(sparse.csr_array, sparse.csc_array, sparse.coo_array, sparse.dia_array),
        *(sparse.lil_array, sparse.dok_array, sparse.bsr_array, sparse.csr_matrix),
        *(np.asfortranarray, np.ndarray.tolist),
        lambda q: q.astype(np.int8),
        lambda q: q.astype(np.float32),
        lambda q: np.repeat(q, 2, axis=1)[:, ::2],
    ],
)
def test_any_storage_of_the_generator_will_do(convert):
    generator = chains.with_diagonal(np.ceil(chains.irregular(9)))
    found = pq.MarkovChain(convert(generator)).transient([1], 0).probabilities[0]
    assert_allclose(found, expm(generator)[0], rtol=0, atol=1e-9)


def test_repeated_and_unsorted_sparse_entries_add_up_and_are_left_as_given():
    data, indices = [3.0, -2, -1, -3, 3], [1, 0, 1, 1, 0]
    generator = sparse.csr_array((data, indices, [0, 3, 5]), shape=(2, 2))
    found = pq.MarkovChain(generator).transient([1], 0).probabilities[0]
    assert_allclose(found, expm(np.array(FLIP))[0], rtol=0, atol=1e-9)
    assert (generator.data.tolist(), generator.indices.tolist()) == (data, indices)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
def test_changing_the_matrix_afterwards_does_not_change_the_chain(convert):
    generator = convert(np.array(FLIP, float))
    chain = pq.MarkovChain(generator)
    generator[0, 0], generator[0, 1] = -9, 9
    assert_allclose(chain.steady_state().probabilities, [0.6, 0.4])


@pytest.mark.parametrize("method", METHODS)
def test_two_queues_in_tandem_with_far_apart_diagonals(method):
    n = 14
    up, same = np.eye(n, k=1), np.eye(n)
    rates = np.kron(up, same) + 1.3 * np.kron(up.T, up) + 1.1 * np.kron(same, up.T)
    generator = chains.with_diagonal(rates)
    result = pq.MarkovChain(sparse.csr_array(generator)).transient([9], 100, method=method)
    assert np.abs(result.probabilities[0] - expm(9 * generator)[100]).sum() < 1e-8


def test_a_large_chain_agrees_with_the_bessel_series():
    result = pq.MarkovChain(birth_death(300_000, 0.75, 1.0)).transient([30], 0)
    assert_allclose(result.probabilities[0, :99], formulas.mm1_pmf(0.75, 1, 0, 30, 99), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_slow_rates_into_an_absorbing_state(method):
    generator = chains.with_diagonal([[0, 1e-4, 2e-5], [3e-4, 0, 1e-4], [0, 0, 0]])
    found = pq.MarkovChain(generator).transient([30_000], 0, method=method).probabilities[0]
    assert_allclose(found, expm(30_000 * generator)[0], rtol=0, atol=2e-9)


@pytest.mark.parametrize(
    "generator",
    [chains.cycle(2), chains.cycle(7), chains.absorbing(8), chains.irregular(30), np.zeros((3, 3))],
    ids=["flip", "cycle", "absorbing", "irregular", "frozen"],
)
def test_the_distant_future_is_the_limit(generator):
    result = pq.MarkovChain(generator).transient([1e9], 1)
    assert_allclose(
        result.probabilities[0],
        np.linalg.matrix_power(expm(50 * generator), 100)[1],
        rtol=0,
        atol=1e-8,
    )


@pytest.mark.parametrize(
    "generator",
    [
        chains.cycle(6),
        chains.irregular(40, per_row=4),
        chains.banded(25, [-3, 1]),
        chains.with_diagonal([[0, 1, 0], [0, 0, 2], [0, 3, 0]]),
        chains.with_diagonal([[0, 0, 0], [1, 0, 2], [0, 3, 0]]),
        chains.with_diagonal([[0, 1, 0], [1, 0, 2], [0, 0, 0]]),
        np.zeros((1, 1)),
    ],
    ids=["cycle", "irregular", "banded", "transient-state", "first-absorbs", "last-absorbs", "one"],
)
def test_the_steady_state_is_the_left_null_vector_and_stays_put(generator):
    chain, expected = pq.MarkovChain(generator), null_space(generator.T)[:, 0]
    steady = chain.steady_state().probabilities
    assert steady.min() >= 0
    assert_allclose(steady, expected / expected.sum(), rtol=0, atol=1e-12)
    assert_allclose(chain.transient([0, 3], "steady").probabilities, [steady] * 2, atol=1e-9)


@pytest.mark.parametrize("leak", [1e-6, 1e-13])
def test_the_steady_state_survives_a_nearly_decoupled_chain(leak):
    weights = np.cumprod([1, 5 / 3, 3, 2 / 7])
    steady = pq.MarkovChain(chains.weakly_coupled(leak)).steady_state().probabilities
    assert_allclose(steady, weights / weights.sum(), rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [1500, 50_000])
@pytest.mark.parametrize("rising", [True, False])
def test_the_steady_state_survives_a_range_beyond_double_precision(size, rising):
    generator = birth_death(size, *((2.0, 1.0) if rising else (1.0, 2.0)))
    steady = pq.MarkovChain(generator).steady_state().probabilities
    assert_allclose(steady[:: -1 if rising else 1], 0.5 ** np.arange(1, size + 1), atol=1e-10)


def test_a_chain_goes_on_from_probabilities_and_from_final():
    generator, start = chains.irregular(10), np.arange(10) / 45
    chain = pq.MarkovChain(generator)
    resumed = chain.transient([1, 3], chain.transient([1], start).final)
    assert_array_equal(resumed.times, [1, 3])
    assert_allclose(resumed.probabilities, [start @ expm(generator * t) for t in (1, 3)], atol=2e-9)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("generator", "message"),
    [
        ([[-1, 1], [2, -1.5]], r"(?s)row 1.*0\.5"),
        ([[0.5, 0.5], [0.2, 0.8]], "sum"),
        ([[-2, 3], [2, -3]], "sum"),
        ([[-1e-12, 2e-12], [1e-12, -1e-12]], "sum"),
        ([[-1e9, 1e9], [1, -1.1]], "sum"),
        ([[1, -1], [1, -1]], "-1"),
        ([[math.nan, 1], [1, -1]], "nan"),
        ([[-math.inf, math.inf], [1, -1]], "inf"),
        ([[-1, 1, 0], [1, -1, 0]], "square"),
        (np.zeros((0, 0)), "generator"),
        ([[-1j, 1j], [1, -1]], "generator"),
    ],
    ids=str,
)
def test_a_bad_generator_is_refused(generator, message, convert):
    with pytest.raises((ValueError, TypeError), match=message):
        pq.MarkovChain(convert(np.array(generator)))


@pytest.mark.parametrize("generator", [None, "Q", 3, [0, 0], [[-1, 1], [0]]], ids=str)
def test_what_is_not_a_matrix_is_refused(generator):
    with pytest.raises((ValueError, TypeError), match="generator"):
        pq.MarkovChain(generator)


@pytest.mark.parametrize("initial", [2, -1, [0.5, 0.6], [1], [0.5, 0.25, 0.25], "first"], ids=str)
def test_a_bad_start_is_refused(initial):
    with pytest.raises(ValueError, match="initial"):
        pq.MarkovChain(FLIP).transient([1], initial)


def test_the_final_of_another_state_space_is_refused():
    for final in (
        mm(3).transient([1]).final,
        pq.MarkovChain(chains.cycle(5)).transient([1], 0).final,
    ):
        with pytest.raises((ValueError, TypeError), match="initial"):
            pq.MarkovChain(FLIP).transient([2], final)


@pytest.mark.parametrize("generator", [chains.absorbing(5), np.zeros((2, 2))])
def test_a_steady_state_that_depends_on_the_start_is_refused(generator):
    with pytest.raises(ValueError, match="steady"):
        pq.MarkovChain(generator).steady_state()
