"""Comparisons with independent answers, which are also run on each vector path."""

import numpy as np
from numpy.testing import assert_allclose

import pyqueue as pq
from tests.discrete.by_hand import Chain, law_at

PLAIN = [0.7, 0.2, 0.1], [0, 0.3, 0.3, 0.4]
MODELS = {
    "plain": (*PLAIN, 9),
    "one place": (*PLAIN, 1),
    "batches above the capacity": ([0.6, 0.1, 0, 0, 0.1, 0, 0, 0.2], [0, 0.5, 0.5], 4),
    "jobs of length zero": ([0.4, 0.3, 0.3], [0.4, 0.2, 0, 0.4], 7),
    "only jobs of length zero": ([0.2, 0.3, 0.2, 0.3], [1.0], 2),
    "fixed jobs": ([0.8, 0.2], [0, 0, 0, 0, 1.0], 5),
    "no empty batch": ([0, 0.5, 0.5], [0, 0.5, 0.5], 6),
    "no empty batch, but empty jobs": ([0, 0.5, 0.5], [0.6, 0.2, 0.2], 6),
    "no arrivals": ([1.0], [0, 0.5, 0.5], 3),
    "long jobs": ([0.9, 0.05, 0.05], [0.1] + [0.06] * 15, 19),
}
CHANGING = {
    "changing arrivals": ([[0.1, 0.9], [1.0], [0.2, 0, 0, 0.8], [0.7, 0.3]], PLAIN[1], 6),
    "changing service": (PLAIN[0], [[0, 0, 1.0]] * 3 + [[0.5, 0.5], [0, 0.2, 0, 0.8]] * 6, 6),
    "both changing": ([[0, 0, 1.0]] * 4 + [[0.8, 0.2]], [[0, 1.0], [0.3, 0, 0.7]] * 5, 5),
}


def table(result, shape):
    return result.joint_pmf(np.arange(shape[0])[:, None], np.arange(shape[1]))


def check_against_the_matrix(arrivals, service, capacity, initial, steps=(0, 1, 2, 3, 7, 20)):
    chain, steps = Chain(arrivals, service, capacity), list(steps)
    queue = pq.DiscreteQueue(arrivals, service, capacity=capacity)
    result = queue.transient(steps, initial, tol=1e-13)
    joints, lost = chain.course(chain.started(initial, 0), steps[-1] + 1)
    waits = np.array([chain.wait_pmf(joints[t], t) for t in steps])
    real = np.array([chain.arrival_wait_pmf(joints[t], t) for t in steps])
    counts, n, x = joints[steps].sum(axis=2), np.arange(capacity + 1), np.arange(waits.shape[1])
    rates = [np.arange(len(law_at(arrivals, t))) @ law_at(arrivals, t) for t in steps]
    for found, expected in [
        (table(result, chain.shape), joints[steps]),
        (result.pmf(n), counts),
        (result.mean_in_system, counts @ n),
        (result.var_in_system, counts @ n**2 - (counts @ n) ** 2),
        (result.mean_in_queue, counts @ np.maximum(n - 1, 0)),
        (result.mean_busy, 1 - counts[:, 0]),
        (result.prob_wait, 1 - waits[:, 0]),
        (result.mean_lost, lost[steps]),
        (result.blocking, 1 - real.sum(axis=1)),
        (result.blocking * rates, np.diff(lost)[steps]),
        (result.wait_cdf(x), waits.cumsum(axis=1)),
        (result.mean_wait, waits @ x),
        (result.service_level(x), real.cumsum(axis=1)),
    ]:
        assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def check_long_waits(service, capacity):
    """Every count has probability, so every level of the halving has work to do."""
    counts = np.random.default_rng(capacity).dirichlet(np.ones(capacity + 1))
    result = pq.DiscreteQueue([0.9, 0.1], service, capacity=capacity).transient([0], counts)
    pmf = counts[-1:]
    for p in counts[-2::-1]:
        pmf = np.convolve(pmf, service)
        pmf[0] += p
    found = result.wait_cdf(np.arange(len(pmf)))[0]
    assert_allclose(found, pmf.cumsum(), rtol=0, atol=2e-12)
    assert (np.diff(found, prepend=0) >= 0).all()
    assert found[-1] == 1


def check():
    for model in (MODELS | CHANGING).values():
        check_against_the_matrix(*model, 1)
    for capacity in (6, 7, 8, 15, 16, 17, 33, 65):
        check_against_the_matrix(*PLAIN, capacity, capacity - 1, steps=(1, 40))
    for longest in range(1, 14):
        check_long_waits(np.r_[0, np.full(longest, 1 / longest)], 20)
    check_long_waits(np.full(60, 1 / 60), 500)
