"""A description of a queue that the reference solvers read and the tests turn into a model."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


def _fold(points, periodic, t):
    return points[0] + (t - points[0]) % (points[-1] - points[0]) if periodic else t


def _repeat(points, periodic, stop):
    if not periodic:
        return list(points)
    period = points[-1] - points[0]
    return [x + k * period for k in range(int(stop / period) + 1) for x in points]


@dataclass(frozen=True)
class Staircase:
    """Use edges that are exact in binary when periodic, so that repeats fall on exact times."""

    edges: list
    values: list
    periodic: bool = False

    def __call__(self, t):
        index = bisect.bisect_right(self.edges, _fold(self.edges, self.periodic, t)) - 1
        return self.values[min(max(index, 0), len(self.values) - 1)]

    def corners(self, stop):
        return _repeat(self.edges, self.periodic, stop)


@dataclass(frozen=True)
class Ramp:
    times: list
    values: list
    periodic: bool = False

    def __call__(self, t):
        return float(np.interp(_fold(self.times, self.periodic, t), self.times, self.values))

    def corners(self, stop):
        return _repeat(self.times, self.periodic, stop)


@dataclass(frozen=True)
class Curve:
    f: Callable
    breaks: tuple = ()

    def __call__(self, t):
        return self.f(t)

    def corners(self, stop):
        return list(self.breaks)


def value(schedule, t):
    return schedule(t) if callable(schedule) else schedule


@dataclass(frozen=True)
class Spec:
    """M(t)/M(t)/c(t)/K+M. Each rate is a number, a Staircase, a Ramp or a Curve."""

    arrival_rate: object
    service_rate: object = 1.0
    servers: object = 1
    patience_rate: object = 0.0
    capacity: int | None = None
    shift_end: str = "preempt"

    @property
    def rates(self):
        return self.arrival_rate, self.service_rate, self.patience_rate

    @property
    def stepwise(self):
        return not any(isinstance(rate, Ramp | Curve) for rate in self.rates)

    def corners(self, start, stop):
        """The times in (start, stop] at which anything jumps or bends."""
        schedules = [s for s in (*self.rates, self.servers) if callable(s)]
        return sorted({x for s in schedules for x in s.corners(stop) if start < x <= stop})

    def on_duty(self, t):
        return value(self.servers, t)

    def leavers_take(self, busy, before, after):
        """P(the servers who leave hold j of the jobs in hand), for j = 0..busy."""
        if math.isinf(before):
            return [0.0] * busy + [1.0]
        leavers = before - after
        return [
            math.comb(busy, j) * math.comb(before - busy, leavers - j) / math.comb(before, leavers)
            if j <= leavers
            else 0.0
            for j in range(busy + 1)
        ]
