"""A queue cut at a fixed size, solved by `expm` or `solve_ivp`, with Gauss quadrature over time.

Waits come from following the arriving customer forwards in time. That customer's vector holds
the probabilities of waiting with 0, 1, ... others ahead, then three tallies: has started service,
has given up, and the expected time waited so far.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.oracles.spec import value

STARTED, GAVE_UP, WAITED = -3, -2, -1
NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
DENSE_LIMIT = 130


class Equations:
    def __init__(self, spec, size=70, horizon=400.0):
        """`size` states stand in for no capacity; a wait that outlasts `horizon` never ends."""
        self.spec = spec
        self.size = size if spec.capacity is None else spec.capacity + 1
        self.horizon = horizon
        self.n = np.arange(self.size)
        self.admits = self.n < (math.inf if spec.capacity is None else spec.capacity)
        self._queue_parts = cache(self._queue_parts)
        self._customer_parts = cache(self._customer_parts)

    def _falls(self, rates):
        return np.diag(rates[1:], -1) - np.diag(rates)

    def _store(self, parts):
        return parts if self.size <= DENSE_LIMIT else [sparse.csc_array(part) for part in parts]

    def _queue_parts(self, servers):
        """The generator is these matrices times the three rates and 1."""
        rises = np.eye(self.size, k=1) - np.diag(1.0 * (self.n < self.size - 1))
        busy = np.minimum(self.n, servers) * 1.0
        return self._store([rises, self._falls(busy), self._falls(self.n - busy), 0 * rises])

    def _customer_parts(self, servers):
        arrival, service, patience, clock = np.zeros((4, self.size + 3, self.size + 3))
        for ahead in self.n[self.n >= servers]:
            service[ahead, ahead] -= servers
            service[ahead, ahead - 1 if ahead > servers else STARTED] += servers
            patience[ahead, ahead] -= ahead - servers + 1
            patience[ahead, GAVE_UP] += 1
            if ahead > servers:
                patience[ahead, ahead - 1] += ahead - servers
            clock[ahead, WAITED] = 1
        return self._store([arrival, service, patience, clock])

    def _flow(self, vector, parts, start, stop):
        # Rates are read strictly inside the piece, as they may jump at either end.
        margin = (stop - start) * 1e-13 + 2 * np.spacing(stop)

        def factors(t):
            inside = min(max(t, start + margin), stop - margin)
            return [*(value(rate, inside) for rate in self.spec.rates), 1.0]

        if self.spec.stepwise:
            middle = factors((start + stop) / 2)
            matrix = sum(x * part for x, part in zip(middle, parts, strict=True))
            if self.size <= DENSE_LIMIT:
                return vector @ expm(matrix * (stop - start))
            transposed = matrix.T

            def slope(t, y):
                return transposed @ y
        else:
            stacked = np.array(parts)

            def slope(t, y):
                return np.array(factors(t)) @ (y @ stacked)

        options = {"rtol": 1e-11, "atol": 1e-14, "first_step": min(stop - start, 0.25)}
        return solve_ivp(slope, (start, stop), vector, "DOP853", **options).y[:, -1]

    def _advance(self, vector, start, stop, parts, change):
        servers = self.spec.on_duty(start)
        for a, b in pairwise(sorted({start, *self.spec.corners(start, stop), stop})):
            vector = self._flow(vector, parts(servers), a, b)
            before, servers = servers, self.spec.on_duty(b)
            vector = change(vector, before, servers)
        return vector

    def change_queue(self, p, before, after):
        if self.spec.shift_end == "preempt" or after >= before:
            return p
        moved = np.zeros_like(p)
        for n in self.n:
            taken = self.spec.leavers_take(int(min(n, before)), before, after)
            moved[n - np.arange(len(taken))] += p[n] * np.array(taken)
        return moved

    def _change_customer(self, vector, before, after):
        vector = vector.copy()
        ahead = vector[: self.size]
        if self.spec.shift_end == "finish" and after < before < math.inf:
            # Somebody is waiting, so every leaver has a job to take along.
            ahead[:] = np.roll(ahead, after - before)
        vector[STARTED] += ahead[self.n < after].sum()
        ahead[self.n < after] = 0
        return vector

    def queue(self, p, start, stop):
        """The law of the number in system at `stop`, given that it is `p` at `start`."""
        p = self._advance(p, start, stop, self._queue_parts, self.change_queue)
        assert self.spec.capacity is not None or p[-1] < 1e-12, "the reference is cut too short"
        return p

    def _customer(self, vector, start, stop):
        return self._advance(vector, start, stop, self._customer_parts, self._change_customer)

    def _join(self, p, t):
        servers = self.spec.on_duty(t)
        return self._change_customer(np.r_[p * self.admits, 0, 0, 0], servers, servers)

    def _to_the_end(self, vector, t):
        """The total time waited and the chance of giving up."""
        stop, stride = t + self.horizon, self.horizon / 200
        while np.abs(vector[: self.size]).sum() > 1e-12:
            if t > stop:
                return math.inf, vector[GAVE_UP]
            vector, t, stride = self._customer(vector, t, t + stride), t + stride, 1.3 * stride
        return vector[WAITED], vector[GAVE_UP]

    def law(self, initial):
        if np.ndim(initial) == 0:
            return 1.0 * (self.n == initial)
        return np.pad(np.array(initial, float), (0, self.size - len(initial)))

    def transient(self, times, initial=0, *, start=0.0):
        p, laws = self.law(initial), []
        for a, b in pairwise([start, *times]):
            p = self.queue(p, a, b)
            laws.append(p)
        return np.array(laws)

    def counts(self, p, t):
        busy = np.minimum(self.n, self.spec.on_duty(t))
        return {
            "mean_in_system": p @ self.n,
            "var_in_system": p @ (self.n - p @ self.n) ** 2,
            "mean_in_queue": p @ (self.n - busy),
            "mean_busy": p @ busy,
            "blocking": p @ ~self.admits,
        }

    def waits(self, p, t, limits):
        """What happens to a customer who arrives at `t` to find the law `p`."""
        joined, admitted = self._join(p, t), p @ self.admits
        later = np.array([self._customer(joined, t, t + x) for x in limits])
        waited, gave_up = self._to_the_end(joined, t)
        return {
            "prob_wait": 1 - joined[STARTED] / admitted,
            "mean_wait": waited / admitted,
            "abandonment": gave_up,
            "wait_cdf": (later[:, STARTED] + later[:, GAVE_UP]) / admitted,
            "service_level": later[:, STARTED],
        }

    def _quadrature(self, start, stop, within):
        corners = self.spec.corners(start, stop + within)
        kinks = {x for x in (*corners, *(x - within for x in corners)) if start < x < stop}
        for a, b in pairwise(sorted({start, *kinks, stop})):
            middle = (a + b) / 2
            arrival, service, patience = (value(rate, middle) for rate in self.spec.rates)
            busy = min(self.size, self.spec.on_duty(middle))
            events = (b - a) * (arrival + busy * service + (self.size - busy) * patience)
            for low, high in pairwise(np.linspace(a, b, 2 + int(events / 40))):
                half = (high - low) / 2
                yield from zip(low + half * (1 + NODES), half * WEIGHTS, strict=True)

    def _interval(self, p, start, stop, within):
        times, spans = np.array(list(self._quadrature(start, stop, within))).T
        laws = self.transient(times, p, start=start)
        counts = [self.counts(law, t) for law, t in zip(laws, times, strict=True)]
        arrivals = spans * [value(self.spec.arrival_rate, t) for t in times]
        shares = arrivals / arrivals.sum() if arrivals.any() else spans / spans.sum()

        # The equations are linear, so all of the interval's customers can travel as one vector.
        cohort, in_time = np.zeros(self.size + 3), 0.0
        for (before, t), law, share in zip(pairwise([start, *times]), laws, shares, strict=True):
            joined = share * self._join(law, t)
            cohort = self._customer(cohort, before, t) + joined
            in_time += self._customer(joined, t, t + within)[STARTED]
        waited, gave_up = self._to_the_end(cohort, times[-1])

        def total(weights, name):
            return weights @ [count[name] for count in counts]

        on_duty = spans @ [self.spec.on_duty(t) for t in times]
        return {
            "arrivals": arrivals.sum(),
            "mean_in_system": total(spans, "mean_in_system") / (stop - start),
            "mean_in_queue": total(spans, "mean_in_queue") / (stop - start),
            "occupancy": total(spans, "mean_busy") / on_duty if on_duty else 0.0,
            "mean_wait": waited / (1 - total(shares, "blocking")),
            "service_level": in_time,
            "abandonment": gave_up,
            "blocking": total(shares, "blocking"),
        }

    def intervals(self, edges, within, initial=0, *, start=0.0):
        laws = self.transient(edges[:-1], initial, start=start)
        spans = zip(laws, pairwise(edges), strict=True)
        return columns([self._interval(p, a, b, within) for p, (a, b) in spans])


def columns(rows):
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
