"""PH/PH/c/K+M written out state by state, with dictionaries and dense exponentials.

A state is (waiting, arrival phase, jobs), and a job is (customers in it, phase). With no servers,
the job of the last to leave stays in `jobs`, halted.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

POISSON = ([1.0], [[-1.0]])


def erlang(k, mean):
    return np.eye(k)[0], k / mean * (np.eye(k, k, 1) - np.eye(k))


def _without(jobs, i):
    return jobs[:i] + jobs[i + 1 :]


@dataclass
class ByHand:
    arrivals: tuple
    service: tuple
    servers: list  # servers[i] from time i on
    capacity: int
    patience: float = 0.0
    batch: list = field(default_factory=lambda: [0, 1])
    group: int = 1
    finish: bool = False

    def seat(self, waiting, jobs, c):
        """(probability, waiting, jobs) once all free servers have taken customers."""
        if waiting == 0 or len(jobs) >= c:
            return [(1.0, waiting, tuple(sorted(jobs)))]
        size = min(waiting, self.group)
        return [
            (p * q, *rest)
            for phase, p in enumerate(self.service[0])
            if p
            for q, *rest in self.seat(waiting - size, (*jobs, (size, phase)), c)
        ]

    def departures(self, waiting, jobs, c, impatient):
        if impatient:
            yield impatient * self.patience, waiting - 1, jobs
        for i, (size, phase) in enumerate(jobs):
            row = self.service[1][phase] if c else []
            for other, rate in enumerate(row):
                if other != phase and rate:
                    yield rate, waiting, tuple(sorted((*_without(jobs, i), (size, other))))
            for p, *rest in self.seat(waiting, _without(jobs, i), c):
                yield p * (-sum(row) if c else self.patience), *rest

    def shift(self, waiting, jobs, before, after):
        if after >= before:
            return self.seat(waiting, jobs, after)
        outcomes = []
        if self.finish:
            outcomes = [((before - len(jobs)) / before, waiting, jobs)]
            outcomes += [(1 / before, waiting, _without(jobs, i)) for i in range(len(jobs))]
        elif len(jobs) < before or (before == 1 and self.group == 1):
            outcomes = [(1.0, waiting, jobs)]
        else:
            for i, (size, _) in enumerate(jobs):
                outcomes.append((1 / len(jobs), waiting + size, _without(jobs, i)))
        return [
            (p * q, *rest)
            for p, w, j in outcomes
            if p
            for q, *rest in self.shift(w, j, before - 1, after)
        ]

    def moves(self, state, c):
        waiting, phase, jobs = state
        for rate, w, j in self.departures(waiting, jobs, c, waiting):
            yield rate, (w, phase, j)
        row = self.arrivals[1][phase]
        for other, rate in enumerate(row):
            if other != phase:
                yield rate, (waiting, other, jobs)
            for k, share in enumerate(self.batch):
                joining = min(k, self.capacity - count(state))
                for p, w, j in self.seat(waiting + joining, jobs, c):
                    yield -sum(row) * self.arrivals[0][other] * share * p, (w, other, j)

    def line_moves(self, state, c):
        """The last who waits is ours. None is in service, and "gone" has given up."""
        if state not in (None, "gone"):
            waiting, jobs = state
            yield self.patience, "gone"
            for rate, w, j in self.departures(waiting, jobs, c, waiting - 1):
                yield rate, (w, j) if w else None

    def _run(self, law, start, end, moves, shift):
        """The law at `end`, and its integral."""
        spent = defaultdict(float)
        cuts = [t for t in range(1, len(self.servers)) if start < t <= end]
        for i, (a, b) in enumerate(pairwise([start, *cuts, end])):
            c = self.on_duty(a)
            if i:
                law = mapped(law, lambda s, a=a, c=c: shift(s, self.on_duty(a - 1), c))
            states, generator = written_out(law, lambda s, c=c: moves(s, c))
            n = len(states)
            both = expm(np.block([[generator, np.eye(n)], [np.zeros((n, 2 * n))]]) * (b - a))
            found = np.array([law.get(s, 0) for s in states]) @ both[:n]
            law = dict(zip(states, found[:n], strict=True))
            for state, time in zip(states, found[n:], strict=True):
                spent[state] += time
        return law, spent

    def on_duty(self, t):
        return self.servers[min(int(t), len(self.servers) - 1)]

    def law(self, t, n=0):
        def shift(state, before, after):
            return [
                (p, (w, state[1], j)) for p, w, j in self.shift(state[0], state[2], before, after)
            ]

        law = defaultdict(float)
        for phase, share in enumerate(self.arrivals[0]):
            for p, w, j in self.seat(n, (), self.on_duty(0)):
                law[w, phase, j] += share * p
        return self._run(law, 0, t, self.moves, shift)[0]

    def measures(self, t, within, n=0):
        law, c = self.law(t, n), self.on_duty(t)
        line, blocked = defaultdict(float), 0.0
        for state, p in law.items():
            waiting, phase, jobs = state
            for k in range(1, len(self.batch)):
                weight = -p * sum(self.arrivals[1][phase]) * sum(self.batch[k:])
                if count(state) + k > self.capacity:
                    blocked += weight
                    continue
                for q, w, j in self.seat(waiting + k, jobs, c):
                    line[(w, j) if w else None] += weight * q

        def shift(state, before, after):
            if state in (None, "gone"):
                return [(1.0, state)]
            return [(p, (w, j) if w else None) for p, w, j in self.shift(*state, before, after)]

        admitted = sum(line.values())
        soon = self._run(line, t, t + within, self.line_moves, shift)[0]
        end, spent = self._run(line, t, t + 400, self.line_moves, shift)
        busy = {s: len(s[2]) if c else 0 for s in law}
        return {
            "pmf": np.bincount([*map(count, law)], [*law.values()], self.capacity + 1),
            "mean_in_system": sum(p * count(s) for s, p in law.items()),
            "mean_in_queue": sum(p * (s[0] if c else count(s)) for s, p in law.items()),
            "mean_busy": sum(p * busy[s] for s, p in law.items()),
            "blocking": blocked / (blocked + admitted),
            "prob_wait": 1 - line.get(None, 0) / admitted,
            "service_level": soon.get(None, 0) / (blocked + admitted),
            "wait_cdf": (soon.get(None, 0) + soon.get("gone", 0)) / admitted,
            "abandonment": end.get("gone", 0) / (blocked + admitted),
            "mean_wait": sum(x for s, x in spent.items() if s not in (None, "gone")) / admitted,
        }


def count(state):
    return state[0] + sum(size for size, _ in state[2])


def mapped(law, outcomes):
    new = defaultdict(float)
    for state, p in law.items():
        for q, target in outcomes(state):
            new[target] += p * q
    return new


def written_out(starts, moves):
    """The states that can be reached, and their generator."""
    states, rates = list(starts), []
    place = {state: i for i, state in enumerate(states)}
    for i, state in enumerate(states):
        for rate, target in moves(state):
            if rate > 1e-14:
                if target not in place:
                    place[target] = len(states)
                    states.append(target)
                rates.append((i, place[target], rate))
    generator = np.zeros((len(states), len(states)))
    for i, j, rate in rates:
        generator[i, j] += rate
        generator[i, i] -= rate
    return states, generator
