"""Closed forms, and sums in extended precision."""

import mpmath
import numpy as np
from scipy.special import ive


def mm1_pmf(arrival_rate, service_rate, initial, t, size):
    """P(N(t) = n) for n < size in M/M/1, by the series of modified Bessel functions."""
    rho, x = arrival_rate / service_rate, 2 * t * np.sqrt(arrival_rate * service_rate)
    n = np.arange(size)
    orders = np.arange(size + initial + 2 + int(x + 4 * t * service_rate + 60))
    bessel = ive(orders, x) * np.exp(x - (arrival_rate + service_rate) * t)
    tails = np.cumsum((rho ** (-orders / 2) * bessel)[::-1])[::-1]
    return (
        rho ** ((n - initial) / 2) * bessel[abs(n - initial)]
        + rho ** ((n - initial - 1) / 2) * bessel[n + initial + 1]
        + (1 - rho) * rho**n * tails[n + initial + 2]
    )


def mm1k_pmf(arrival_rate, service_rate, capacity, initial, t):
    """P(N(t) = n) in M/M/1/K, by its trigonometric eigenvectors."""
    rho, n = arrival_rate / service_rate, np.arange(capacity + 1)
    angles = np.pi * n[1:, None] / (capacity + 1)
    decay = arrival_rate + service_rate - 2 * np.sqrt(arrival_rate * service_rate) * np.cos(angles)
    modes = np.sin(n * angles) - np.sqrt(rho) * np.sin((n + 1) * angles)
    terms = modes * modes[:, [initial]] * np.exp(-decay * t) * service_rate / decay
    scale = 2 * rho ** ((n - initial) / 2) / (capacity + 1)
    return rho**n / (rho**n).sum() + scale * terms.sum(axis=0)


def stationary_pmf(arrival_rate, service_rate, servers, patience_rate, size):
    """The balance equations of M/M/c+M cut at `size` states, solved with 30 digits."""
    with mpmath.workdps(30):
        weights = [mpmath.mpf(1)]
        for n in range(1, size):
            busy = min(n, servers)
            falls = mpmath.mpf(service_rate) * busy + mpmath.mpf(patience_rate) * (n - busy)
            weights.append(weights[-1] * arrival_rate / falls)
        total = mpmath.fsum(weights)
        return np.array([float(weight / total) for weight in weights])


def erlang_b(load, servers):
    blocking = 1.0
    for k in range(1, servers + 1):
        blocking = load * blocking / (k + load * blocking)
    return blocking


def erlang_c(load, servers):
    blocking = erlang_b(load, servers)
    return servers * blocking / (servers - load * (1 - blocking))


def precise_laws(generator, initial, times):
    """initial @ exp(Q t) with 40 digits. The diagonal is summed afresh at that precision."""
    with mpmath.workdps(40):
        off_diagonal = generator - np.diag(np.diag(generator))
        matrix = mpmath.matrix(off_diagonal.tolist())
        matrix -= mpmath.diag(matrix * mpmath.ones(len(generator), 1))
        row = mpmath.matrix([[float(x) for x in initial]])
        return np.array([[float(x) for x in row * mpmath.expm(matrix * float(t))] for t in times])
