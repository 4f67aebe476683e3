"""Generators of assorted shapes, as dense arrays."""

import numpy as np


def with_diagonal(rates):
    rates = np.array(rates, float)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def banded(size, offsets, seed=0):
    rng = np.random.default_rng(seed)
    return with_diagonal(sum(np.eye(size, k=k) * rng.uniform(0.1, 3, (size, 1)) for k in offsets))


def irregular(size, seed=0, per_row=2):
    """Scattered entries, which no small set of diagonals holds."""
    rng = np.random.default_rng(seed)
    rates = np.zeros((size, size))
    for _ in range(per_row):
        rates[np.arange(size), rng.permutation(size)] += rng.exponential(1, size)
    return with_diagonal(rates)


def cycle(size, rate=1.0):
    """Equal rates round a ring: uniformized at that rate, its iterates never settle."""
    return with_diagonal(rate * np.roll(np.eye(size), 1, axis=1))


def absorbing(size, seed=0):
    rates = banded(size, [-1, 1], seed)
    rates[[0, -1]] = 0
    return rates


def stiff(size, seed=0):
    """Rates spread over eight orders of magnitude."""
    rng = np.random.default_rng(seed)
    return with_diagonal(banded(size, [-1, 1, 2], seed) * 10 ** rng.uniform(-5, 3, (size, size)))


def weakly_coupled(leak):
    """Two fast pairs with a slow leak between them: it looks settled long before it is."""
    return with_diagonal([[0, 5, 0, 0], [3, 0, leak, 0], [0, leak / 3, 0, 2], [0, 0, 7, 0]])
