"""Job-by-job simulations that share nothing with the solvers."""

import heapq
import math

import numpy as np

JOBS = 200_000
BATCHES = 40


def agrees(exact, draws):
    """Whether the mean of correlated draws is within 4.5 standard errors, by batch means."""
    draws = np.asarray(draws, float)
    means = np.array([batch.mean(axis=0) for batch in np.array_split(draws, BATCHES)])
    allowed = 4.5 * means.std(axis=0, ddof=1) / math.sqrt(BATCHES) + 3 / len(draws)
    return bool((np.abs(means.mean(axis=0) - exact) <= allowed).all())


def waits_agree(result, waits, x):
    return (
        agrees(result.mean_wait, waits)
        and agrees(result.var_wait + result.mean_wait**2, waits**2)
        and agrees(result.wait_cdf(x), waits[:, None] <= np.add(x, 1e-7))
    )


def ordered(rate, sizes, ranks, rng):
    """The waits when the lowest rank goes next, or with no ranks a job drawn at random."""
    arrivals = rng.exponential(1 / rate, len(sizes)).cumsum().tolist()
    waits, line, now, come = np.empty(len(sizes)), [], 0.0, 0
    for draw in rng.random(len(sizes)).tolist():
        if not line:
            now = max(now, arrivals[come])
        while come < len(sizes) and arrivals[come] <= now:
            heapq.heappush(line, (0 if ranks is None else ranks[come], come))
            come += 1
        job = (line.pop(int(draw * len(line))) if ranks is None else heapq.heappop(line))[1]
        waits[job] = now - arrivals[job]
        now += sizes[job]
    return waits


def shut_down(rate, sizes, counted, threshold, rng):
    """The waits, off periods and busy periods when `counted` must add up to the threshold."""
    arrivals = rng.exponential(1 / rate, len(sizes)).cumsum().tolist()
    waits, offs, busies, now, job = [], [], [], 0.0, 0
    while job < len(sizes) - 2000:
        last, total = job, counted[job]
        while total < threshold - 1e-9:
            last += 1
            total += counted[last]
        offs.append(arrivals[last] - now)
        now = arrivals[last]
        while arrivals[job] <= now:
            waits.append(now - arrivals[job])
            now, job = now + sizes[job], job + 1
        busies.append(now - arrivals[last])
    return np.array(waits), np.array(offs), np.array(busies)


def hysteresis(arrivals, sizes, down, up, restart):
    """The waits, from an iterator of sizes for each level. None is a server that is off."""
    arrivals = [*arrivals, math.inf]
    waits, come, done, level, end = [], 0, 0, 0, math.inf
    while min(arrivals[come], end) < math.inf:
        now, start = min(arrivals[come], end), False
        if now < end:
            come += 1
            start = come - done == 1
            if restart and level < len(up) and come - done == up[level]:
                level, start = level + 1, True
        else:
            done, end = done + 1, math.inf
            if level and come - done == down[level - 1]:
                level -= 1
            while not restart and level < len(up) and come - done >= up[level]:
                level += 1
            start = come > done
        if start and sizes[level] is not None:
            end = now + next(sizes[level])
            if len(waits) == done:
                waits.append(now - arrivals[done])
    return np.array(waits)
