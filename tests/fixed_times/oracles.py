"""Independent answers for queues with fixed times."""

import math
from types import SimpleNamespace

import numpy as np
from scipy import stats


def simulate(arrivals, services, servers, *, capacity=math.inf):
    """Runs side by side, a row each, from the customers' times of arrival and of service."""
    runs, count = arrivals.shape
    free, rows = np.zeros((runs, servers)), np.arange(runs)
    starts, ends = np.full((2, runs, count), -np.inf)
    for i in range(count):
        came = arrivals[:, i]
        fits = (ends[:, :i] > came[:, None]).sum(axis=1) < capacity
        server = free.argmin(axis=1)
        start = np.maximum(came, free[rows, server])
        starts[fits, i], ends[fits, i] = start[fits], (start + services[:, i])[fits]
        free[rows[fits], server[fits]] = ends[fits, i]
    return SimpleNamespace(arrivals=arrivals, starts=starts, ends=ends, admitted=ends > -np.inf)


def in_system(run, t):
    return ((run.arrivals <= t) & (run.ends > t)).sum(axis=1)


def assert_near(expected, totals, counts=None):
    """Within 4.5 standard errors of the ratio of the sums over the runs."""
    counts = np.ones(len(totals)) if counts is None else counts
    ratio = totals.sum() / counts.sum()
    error = np.std(totals - ratio * counts) / counts.mean() / len(totals) ** 0.5
    assert abs(expected - ratio) <= 4.5 * error + 1e-9, (expected, ratio, error)


def crommelin(rate, servers, t, initial=0, residual=1.0, size=400):
    """The law of the number in M/D/c with D = 1, by plain convolution."""
    rounds, offset = divmod(t, 1)
    p = stats.poisson.pmf(
        np.arange(size) - initial + min(initial, servers) * (offset >= residual), rate * offset
    )
    step = stats.poisson.pmf(np.arange(size), rate)
    for _ in range(int(rounds)):
        p = np.convolve(np.r_[p[: servers + 1].sum(), p[servers + 1 :]], step)[:size]
    return p


def room_for_two(rate, end, steps=4000):
    """M/D/1/2 with D = 1 from empty, by the trapezoid rule on its delay equation.

    Services start at the rate b = rate * idle + (1 - q) b(t - 1), where q = exp(-rate) is the
    chance that nobody comes during one, and idle' = q b(t - 1) - rate * idle. Returns the pmf.
    """
    h, q = 1 / steps, math.exp(-rate)
    earlier, idle = np.zeros(steps + 1), np.ones(steps + 1)
    s = np.linspace(0, 1, steps + 1)
    for _ in range(end):
        inflow = q * earlier * np.exp(rate * s)
        gained = np.r_[0, np.cumsum(inflow[1:] + inflow[:-1]) * h / 2]
        idle = (idle[-1] + gained) * np.exp(-rate * s)
        earlier = rate * idle + (1 - q) * earlier
    alone = earlier * np.exp(-rate * (1 - s))
    one = (alone[1:] + alone[:-1]).sum() * h / 2
    return np.array([idle[-1], one, 1 - idle[-1] - one])
