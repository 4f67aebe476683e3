"""Priority queues written out state by state, and simulated, with none of the library's layout."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm

import pyqueue as pq


def strict(waiting, last):
    return next(k for k, n in enumerate(waiting) if n)


def alternating(waiting, last):
    turn = [(last + i) % len(waiting) for i in range(1, len(waiting) + 1)]
    return next(k for k in turn if waiting[k])


def threshold(level, then):
    def rule(waiting, last):
        over = [k for k in range(1, len(waiting)) if waiting[k] > level]
        if not over:
            return strict(waiting, last)
        return over[0] if then == "strict" else alternating(waiting, last)

    return rule


def longest(waiting, last):
    return max(range(len(waiting)), key=lambda k: (waiting[k], k == last))


# Each rule as the library takes it, and as a plain function.
RULES = {
    "strict": ("strict", strict),
    "alternating": ("alternating", alternating),
    "threshold, alternating": (pq.Threshold(2, then="alternating"), threshold(2, "alternating")),
    "threshold, strict": (pq.Threshold(1, then="strict"), threshold(1, "strict")),
    "longest": (longest, longest),
}


def exponential(rate):
    return pq.PhaseType([1], [[-rate]])


def changed(items, i, value):
    return (*items[:i], value, *items[i + 1 :])


@dataclass
class Model:
    """A state is a tuple of jobs for each class, in order of arrival, and the free servers' memory.

    A job is (tagged, law, phase), with no law until it starts. A memory is (class, phase) or ().
    """

    arrivals: list
    service: list
    servers: int
    capacity: list
    rule: str = "strict"
    preemptive: bool = False
    changeover: dict = field(default_factory=dict)

    def queue(self):
        return pq.PriorityQueue(
            self.arrivals,
            self.service,
            self.servers,
            capacity=self.capacity,
            preemptive=self.preemptive,
            rule=RULES[self.rule][0],
            changeover=self.changeover,
        )

    def law(self, key):
        return self.changeover.get(key) or self.service[key[1]]

    def empty(self):
        return ((),) * len(self.arrivals), () if self.preemptive else ((),) * self.servers

    def in_service(self, lines):
        jobs = [(k, i) for k, line in enumerate(lines) for i in range(len(line))]
        if self.preemptive:
            return jobs[: self.servers]
        return [(k, i) for k, i in jobs if lines[k][i][1]]

    def begin(self, lines, k, previous):
        i = next(i for i, job in enumerate(lines[k]) if not job[1])
        key = (previous, k) if self.changeover else (None, k)
        for phase, p in enumerate(self.law(key).alpha):
            if p:
                yield changed(lines, k, changed(lines[k], i, (lines[k][i][0], key, phase))), p

    def resettle(self, lines):
        fresh = [k for k, i in self.in_service(lines) if not lines[k][i][1]]
        for after, p in self.begin(lines, fresh[0], None) if fresh else [(lines, 1)]:
            yield (after, ()), p

    def arrive(self, state, k, tagged=False):
        lines, free = state
        if len(lines[k]) == self.capacity[k]:
            return
        lines = changed(lines, k, (*lines[k], (tagged, None, 0)))
        if self.preemptive:
            yield from self.resettle(lines)
        elif not free:
            yield (lines, free), 1
        for i, memory in enumerate(free):
            for after, p in self.begin(lines, k, memory[0] if memory else None):
                yield (after, free[:i] + free[i + 1 :]), p / len(free)

    def depart(self, lines, free, last):
        waiting = [sum(not job[1] for job in line) for line in lines]
        if self.preemptive:
            yield from self.resettle(lines)
        elif any(waiting):
            for after, p in self.begin(lines, RULES[self.rule][1](waiting, last), last):
                yield (after, free), p
        elif (last, None) in self.changeover:
            for phase, p in enumerate(self.changeover[last, None].alpha):
                yield (lines, tuple(sorted((*free, (last, phase))))), p
        else:
            yield (lines, ((), *free)), 1

    def moves(self, state):
        lines, free = state
        for k, rate in enumerate(self.arrivals):
            yield from ((after, rate * p) for after, p in self.arrive(state, k))
        for k, i in self.in_service(lines):
            tagged, key, phase = lines[k][i]
            rates = self.law(key).T[phase]
            for j in (rates > 0).nonzero()[0].tolist():
                yield (changed(lines, k, changed(lines[k], i, (tagged, key, j))), free), rates[j]
            rest = changed(lines, k, lines[k][:i] + lines[k][i + 1 :])
            yield from ((after, -rates.sum() * p) for after, p in self.depart(rest, free, k))
        for i, memory in enumerate(free):
            if memory:
                rates = self.changeover[memory[0], None].T[memory[1]]
                onward = [((memory[0], j), rate) for j, rate in enumerate(rates) if rate > 0]
                for after, rate in [*onward, ((), -rates.sum())]:
                    yield (lines, tuple(sorted(changed(free, i, after)))), rate

    def generator(self, seeds, keep=lambda state: True):
        """The states that the seeds reach, and their generator. Those not kept are an exit."""
        states = list(dict.fromkeys(seeds))
        number, entries = {state: i for i, state in enumerate(states)}, []
        for i, state in enumerate(states):
            for after, rate in self.moves(state):
                entries.append((i, i, -rate))
                if rate and keep(after):
                    if after not in number:
                        number[after] = len(states)
                        states.append(after)
                    entries.append((i, number[after], rate))
        matrix = np.zeros((len(states), len(states)))
        for i, j, rate in entries:
            matrix[i, j] += rate
        return states, matrix

    def measures(self, states, p, within):
        """Each measure by class, for a distribution over the states."""
        found = [self._class_measures(states, p, k, within) for k in range(len(self.arrivals))]
        return {name: [each[name] for each in found] for name in found[0]}

    def _class_measures(self, states, p, k, within):
        def waits(state):
            return any(tagged and not law for tagged, law, _ in itertools.chain(*state[0]))

        n = np.array([len(lines[k]) for lines, _ in states])
        busy = np.array([sum(j == k for j, _ in self.in_service(lines)) for lines, _ in states])
        admitted = p[n < self.capacity[k]].sum()
        entering = {}
        for state, weight in zip(states, p, strict=True):
            for after, chance in self.arrive(state, k, tagged=True):
                if waits(after):
                    entering[after] = entering.get(after, 0) + weight * chance / admitted
        line, matrix = self.generator(entering, waits)
        start = np.array([entering.get(state, 0) for state in line])
        return {
            "mean_in_system": p @ n,
            "var_in_system": p @ n**2 - (p @ n) ** 2,
            "mean_in_queue": p @ (n - busy),
            "mean_busy": p @ busy,
            "blocking": 1 - admitted,
            "prob_wait": start.sum(),
            "mean_wait": np.linalg.solve(-matrix.T, start).sum() if line else 0,
            "wait_cdf": 1 - (start @ expm(matrix * within)).sum() if line else 1,
        }


def simulated_waits(rates_at, bound, service, rule, edges, days, rng):
    """One server that starts empty. Total wait and arrivals by day, interval and class."""
    classes = len(service)
    totals = np.zeros((2, days, len(edges), classes))
    for day in range(days):
        # Arrivals go on well past the last edge, since they can still overtake.
        horizon = 3 * edges[-1]
        times = np.sort(rng.uniform(0, horizon, rng.poisson(bound * horizon)))
        kinds = (rng.uniform(0, bound, len(times)) > np.cumsum(rates_at(times), 0)).sum(0)
        coming = [(t, k) for t, k in zip(times, kinds, strict=True) if k < classes][::-1]
        work = [law.sample(len(coming), rng).tolist() for law in service]
        lines, now, last = [[] for _ in service], 0.0, 0
        while coming or any(lines):
            if not any(lines):
                now = max(now, coming[-1][0])
            while coming and coming[-1][0] <= now:
                t, k = coming.pop()
                lines[k].append(t)
            last = rule([len(line) for line in lines], last)
            t = lines[last].pop(0)
            totals[:, day, np.searchsorted(edges, t) - 1, last] += now - t, 1
            now += work[last].pop()
    return totals[:, :, :-1]
