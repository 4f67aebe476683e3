"""Two independent accounts of successive customers: a dense matrix, and Lindley's recursion."""

from itertools import product

import numpy as np
from scipy.linalg import expm

import pyqueue as pq


def representation(law):
    """The start, the rates between phases, and the rates of ending."""
    if isinstance(law, pq.PhaseType):
        start, rates = law.alpha, law.T
    elif isinstance(law, pq.Hyperexponential):
        start, rates = law.probabilities, -np.diag(law.rates)
    else:
        k = getattr(law, "k", 1)
        start, rates = np.eye(k)[0], (np.eye(k, k, 1) - np.eye(k)) * k / law.mean
    return start, rates, -rates.sum(axis=1)


class BruteForce:
    """A state is the number waiting and the phase of each server, which is None if it is idle."""

    def __init__(self, arrivals, service, servers, room):
        self.arrivals, self.servers, self.room = arrivals, servers, room
        self.start, self.rates, self.exits = representation(service)
        crews = list(product([None, *range(len(self.start))], repeat=servers))
        self.states = [(0, crew) for crew in crews]
        self.states += [
            (q, crew) for q in range(1, room - servers + 1) for crew in crews if None not in crew
        ]
        self.index = {state: i for i, state in enumerate(self.states)}
        self.counts = np.array([q + servers - crew.count(None) for q, crew in self.states])
        size = len(self.states)
        self.serve, self.admit = np.zeros((2, size, size))
        for i, (q, crew) in enumerate(self.states):
            for s, phase in enumerate(crew):
                if phase is not None:
                    self.put(self.serve[i], q, crew, s, self.rates[phase])
                    if q:
                        self.put(self.serve[i], q - 1, crew, s, self.exits[phase] * self.start)
                    else:
                        idle = self.index[0, (*crew[:s], None, *crew[s + 1 :])]
                        self.serve[i, idle] += self.exits[phase]
            if None in crew:
                self.put(self.admit[i], 0, crew, crew.index(None), self.start)
            else:
                self.admit[i, self.index.get((q + 1, crew), i)] = 1

    def put(self, row, q, crew, server, by_phase):
        for phase, value in enumerate(by_phase):
            row[self.index[q, (*crew[:server], phase, *crew[server + 1 :])]] += value

    def gap(self, phase=None):
        if isinstance(self.arrivals, pq.Deterministic):
            return expm(self.serve * self.arrivals.value)
        start, rates, exits = representation(self.arrivals)
        start = start if phase is None else np.eye(len(start))[phase]
        same = np.eye(len(self.states))
        both = np.kron(self.serve, np.eye(len(start))) + np.kron(same, rates)
        return np.kron(same, start) @ np.linalg.solve(-both, np.kron(same, exits[:, None]))

    def found(self, n, state):
        """What each customer finds."""
        p = np.eye(len(self.states))[0] @ np.linalg.matrix_power(self.admit, state.n)
        if state.service_phase is not None and state.n:
            busy = min(state.n, self.servers)
            crew = (state.service_phase,) * busy + (None,) * (self.servers - busy)
            p = np.eye(len(p))[self.index[state.n - busy, crew]]
        rows, step = [p @ self.gap(state.arrival_phase)], self.admit @ self.gap()
        while len(rows) < n:
            rows.append(rows[-1] @ step)
        return np.array(rows)

    def times(self, x):
        """By state found: the mean wait, and the cdfs at x of the wait and the time in system."""
        waits = self.counts >= self.servers
        line = self.serve[np.ix_(waits, waits)]
        size, phases = len(line), len(self.start)
        own = np.outer(-line.sum(axis=1), self.start)
        whole = expm(np.block([[line, own], [np.zeros((phases, size)), self.rates]]) * x)
        mean, wait = np.zeros(len(waits)), np.ones(len(waits))
        sojourn = np.full(len(waits), 1 - self.start @ whole[size:].sum(axis=1))
        mean[waits] = np.linalg.solve(-line, np.ones(size))
        wait[waits] = 1 - whole[:size, :size].sum(axis=1)
        sojourn[waits] = 1 - whole[:size].sum(axis=1)
        return mean, wait, sojourn


def lindley(arrivals, service, servers, initial, n, runs, seed):
    """Simulated waits and times in the system, by run and customer."""
    rng = np.random.default_rng(seed)
    work, waits, sojourns = np.zeros((runs, servers)), [], []
    for i in range(-initial, n):
        if i >= 0:
            work = (work - arrivals.sample(runs, rng)[:, None]).clip(0)
        wait = work[:, 0].copy()
        work[:, 0] += service.sample(runs, rng)
        if i >= 0:
            waits.append(wait)
            sojourns.append(work[:, 0].copy())
        work.sort(axis=1)
    return np.transpose(waits), np.transpose(sojourns)
