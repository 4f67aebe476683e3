"""The discrete queue written out state by state, and simulated customer by customer."""

from collections import defaultdict
from functools import cache

import numpy as np


def law_at(laws, t):
    return laws[min(t, len(laws) - 1)] if np.ndim(laws[0]) else laws


class Chain:
    """States are (count, residual). Distributions are arrays with those two axes."""

    def __init__(self, arrivals, service, capacity):
        self.arrivals, self.service, self.capacity = arrivals, service, capacity
        longest = max(len(law_at(service, t)) for t in range(len(service))) - 1
        self.shape = (capacity + 1, max(longest, 1) + 1)
        self.states = [s for s in np.ndindex(self.shape) if (s[0] == 0) == (s[1] == 0)]
        self.changes = max(len(x) if np.ndim(x[0]) else 0 for x in (arrivals, service))
        self.matrix = cache(self._matrix)
        self.jobs_end = cache(self._jobs_end)

    def started(self, count, t):
        found, chance = np.zeros(self.shape), 1.0
        law = law_at(self.service, t)
        for left in range(count, 0, -1):
            found[left, 1 : len(law)] = chance * np.array(law[1:])
            chance *= law[0]
        found[0, 0] = chance
        return found

    def _matrix(self, t):
        matrix = np.zeros(self.shape * 2)
        for count, residual in self.states:
            for k, p in enumerate(law_at(self.arrivals, t)):
                present = min(count - (residual == 1) + k, self.capacity)
                if residual > 1:
                    matrix[count, residual, present, residual - 1] += p
                elif p:
                    matrix[count, residual] += p * self.started(present, t + 1)
        return matrix.reshape(np.prod(self.shape), -1)

    def course(self, joint, steps):
        """The distribution and the mean number lost so far, at each time up to `steps`."""
        joints, lost = [joint], [0.0]
        for t in range(steps):
            lost.append(lost[-1] + self.lost(joint, t))
            joint = (joint.ravel() @ self.matrix(min(t, self.changes))).reshape(self.shape)
            joints.append(joint)
        return np.array(joints), np.array(lost)

    def lost(self, joint, t):
        return sum(
            joint[count, residual] * p * max(0, count - (residual == 1) + k - self.capacity)
            for count, residual in self.states
            for k, p in enumerate(law_at(self.arrivals, t))
        )

    def steady(self):
        used = [np.ravel_multi_index(state, self.shape) for state in self.states]
        equations = self.matrix(0)[np.ix_(used, used)].T - np.eye(len(used))
        equations[0] = 1
        joint = np.zeros(self.shape)
        joint.flat[used] = np.linalg.solve(equations, np.eye(len(used))[0])
        return joint

    def _jobs_end(self, t, jobs):
        """The law of the time at which so many jobs end, if the first starts at t."""
        if jobs == 0:
            return {t: 1.0}
        ends = defaultdict(float)
        for start, p in self.jobs_end(t, jobs - 1).items():
            for length, r in enumerate(law_at(self.service, start)):
                ends[start + length] += p * r
        return ends

    def wait_pmf(self, joint, t):
        pmf = np.zeros(np.prod(self.shape))
        for count, residual in self.states:
            for end, p in self.jobs_end(t + residual, max(count - 1, 0)).items():
                pmf[end - t] += joint[count, residual] * p
        return pmf

    def arrival_wait_pmf(self, joint, t):
        """Of the customers who join at t + 1. Those who are lost are left out."""
        pmf, law = np.zeros(np.prod(self.shape)), np.array(law_at(self.arrivals, t), float)
        places = [law[k:].sum() for k in range(1, len(law))] if law[1:].any() else [1.0]
        for count, residual in self.states:
            for ahead, weight in enumerate(places):
                if count - (residual == 1) + ahead < self.capacity:
                    jobs = max(count - 1, 0) + ahead
                    for end, p in self.jobs_end(t + max(residual, 1), jobs).items():
                        pmf[end - t - 1] += joint[count, residual] * p * weight / sum(places)
        return pmf


def lindley(arrivals, service, capacity, steps, runs, seed):
    """From empty: the work, count and number lost at `steps`, and the waits of the next batch.

    A customer starts at the later of joining and the end of the job before. A lost one waits inf.
    """
    rng = np.random.default_rng(seed)
    free, lost, ends, waits = np.zeros(runs, int), np.zeros(runs), [], []
    table = np.zeros((len(service), 64))
    for t, row in enumerate(table):
        row[: len(law_at(service, t))] = law_at(service, t)
    table = table.cumsum(axis=1)
    for now in range(1, steps + 2):
        if now == steps + 1:
            at_steps = (np.maximum(free - steps, 0), sum(end > steps for _, end in ends), lost + 0)
        law = law_at(arrivals, now - 1)
        batch = rng.choice(len(law), runs, p=law)
        # A job of length zero that starts now holds its place until the batch has joined.
        present = sum(((end > now) | (start >= now) for start, end in ends), np.zeros(runs, int))
        for k in range(len(law) - 1):
            comes = batch > k
            joins = comes & (present + k < capacity)
            start = np.maximum(free, now)
            length = (rng.random(runs)[:, None] > table[start.clip(max=len(table) - 1)]).sum(axis=1)
            free = np.where(joins, start + length, free)
            ends.append((start * joins, free * joins))
            lost += comes & ~joins
            if now == steps + 1:
                waits.append(np.where(joins, start - now, np.inf)[comes])
    return *at_steps, np.concatenate(waits)
