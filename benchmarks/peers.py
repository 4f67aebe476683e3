"""Other ways to get the same answer.

Each peer takes the pieces of a schedule and a tolerance, does all it can in advance, and returns
the function to time. That function returns the mean number in system at each output time.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply
from scipy.stats import poisson

from benchmarks.chains import empty


def _piece_by_piece(pieces, steps):
    """Each of `steps` takes the law at the start of a piece to the laws at its output times."""
    start = empty(pieces)
    n = np.arange(len(start))

    def solve():
        p, means = start, []
        for step in steps:
            laws = step(p)
            p = laws[-1]
            means.append(laws @ n)
        return np.concatenate(means)

    return solve


def scipy_expm_multiply(pieces, tol):
    """It always works to double precision, so `tol` has no effect."""

    def step(part):
        matrix = (part.forward * part.duration).tocsr()
        trace = matrix.trace()
        if part.outputs == 1:
            return lambda p: expm_multiply(matrix, p, traceA=trace)[None]
        return lambda p: expm_multiply(matrix, p, 0, 1, part.outputs + 1, traceA=trace)[1:]

    return _piece_by_piece(pieces, [step(part) for part in pieces])


def _ivp_step(part, tol, **options):
    # Storage by diagonals gives SciPy's quickest product for these matrices.
    matrix = part.forward.todia()
    times = np.linspace(0, part.duration, part.outputs + 1)[1:]
    options |= {"t_eval": times, "rtol": tol, "atol": tol / 1000}
    return lambda p: solve_ivp(lambda t, y: matrix @ y, (0, part.duration), p, **options).y.T


def scipy_rk45(pieces, tol):
    return _piece_by_piece(pieces, [_ivp_step(part, tol, method="RK45") for part in pieces])


def scipy_lsoda(pieces, tol):
    """The stiff solver, told that the Jacobian is tridiagonal and given it ready made."""

    def step(part):
        bands = np.array([part.deaths, -(part.births + part.deaths), part.births])
        return _ivp_step(part, tol, method="LSODA", jac=lambda t, y: bands, lband=1, uband=1)

    return _piece_by_piece(pieces, [step(part) for part in pieces])


def scipy_varying(arrivals, departures, rate, times, method, tol):
    """dp/dt = (rate(t) A + D) p, with both matrices sparse."""
    a, d = arrivals.forward.todia(), departures.forward.todia()
    options = {"t_eval": times, "rtol": tol, "atol": tol / 1000, "method": method}
    if method == "LSODA":
        x, y = (
            np.array([p.deaths, -(p.births + p.deaths), p.births]) for p in (arrivals, departures)
        )
        options |= {"jac": lambda t, _: rate(t) * x + y, "lband": 1, "uband": 1}
    elif method == "Radau":
        options["jac"] = lambda t, _: (rate(t) * a + d).tocsc()
    start = empty([arrivals])

    def slope(t, p):
        return rate(t) * (a @ p) + d @ p

    return lambda: np.arange(len(start)) @ solve_ivp(slope, (0, times[-1]), start, **options).y


def numpy_uniformization(pieces, tol):
    """The iterates of a piece are kept, so that one product with the weights gives every output."""

    def step(part):
        rate = (part.births + part.deaths).max()
        up, down = part.births[:-1] / rate, part.deaths[1:] / rate
        stay = 1 - (part.births + part.deaths) / rate
        events = rate * np.linspace(0, part.duration, part.outputs + 1)[1:, None]
        weights = poisson.pmf(np.arange(poisson.isf(tol / 100, events[-1, 0]) + 1), events)

        def advance(p):
            terms = np.empty((weights.shape[1], len(p)))
            terms[0] = p
            for before, after in pairwise(terms):
                np.multiply(stay, before, out=after)
                after[1:] += up * before[:-1]
                after[:-1] += down * before[1:]
            return weights / weights.sum(axis=1, keepdims=True) @ terms

        return advance

    return _piece_by_piece(pieces, [step(part) for part in pieces])


def _uniformize(start, up, stay, down, events, outputs, tol):
    size = len(start)
    # One state of padding at each end keeps branches out of the inner loop.
    term, following, total = np.zeros(size + 2), np.zeros(size + 2), np.zeros(size + 2)
    total[1:-1] = start
    means, done = np.zeros(outputs.sum()), 0
    for j in range(len(events)):
        z, from_below, from_self, from_above = events[j], up[j], stay[j], down[j]
        for _ in range(outputs[j]):
            term[:] = total
            total[:] = 0.0
            k, mass, log_weight, log_z = 0, 0.0, -z, math.log(z)
            while True:
                weight = math.exp(log_weight)
                if weight > tol * 1e-2:
                    mass += weight
                    for i in range(size + 2):
                        total[i] += weight * term[i]
                elif k > z:
                    break
                for i in range(size):
                    # The floor keeps the tails from becoming denormal, which is very slow.
                    following[i + 1] = (
                        1e-100
                        + from_below[i] * term[i]
                        + from_self[i] * term[i + 1]
                        + from_above[i] * term[i + 2]
                    )
                term, following = following, term
                k += 1
                log_weight += log_z - math.log(k)
            total /= mass
            for i in range(size):
                means[done] += i * total[i + 1]
            done += 1
    return means


@cache
def _compiled():
    return pytest.importorskip("numba").njit(fastmath=True)(_uniformize)


def numba_uniformization(pieces, tol):
    births = np.array([part.births for part in pieces])
    deaths = np.array([part.deaths for part in pieces])
    outputs = np.array([part.outputs for part in pieces])
    rate = (births + deaths).max(axis=1, keepdims=True)
    up, down = np.roll(births, 1, axis=1) / rate, np.roll(deaths, -1, axis=1) / rate
    events = rate[:, 0] * [part.duration for part in pieces] / outputs
    arguments = empty(pieces), up, 1 - (births + deaths) / rate, down, events, outputs, tol
    kernel = _compiled()
    kernel(empty(pieces), *(values[:1] for values in arguments[1:-1]), tol)
    return lambda: kernel(*arguments)
