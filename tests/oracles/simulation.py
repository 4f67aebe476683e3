"""A customer-by-customer simulation, with a line of people and a crew of servers."""

import math
import random
from dataclasses import dataclass

import numpy as np

from tests.oracles.spec import value


@dataclass(eq=False)
class Customer:
    arrived: float
    outcome: str = "waiting"
    wait: float = math.inf

    def end_wait(self, t, outcome):
        # Only the first wait counts: somebody who is displaced has already been answered.
        if self.outcome == "waiting":
            self.outcome, self.wait = outcome, t - self.arrived


def _change_crew(spec, rng, serving, line, before, after):
    if spec.shift_end == "preempt":
        while len(serving) > after:
            line.insert(0, serving.pop())
    elif math.isinf(before):
        serving.clear()
    else:
        staying = rng.sample(range(before), after)
        serving[:] = [customer for desk, customer in enumerate(serving) if desk in staying]


def _day(spec, rng, stop, ceilings, shifts):
    """Everybody who arrives before `stop`. Each clock is thinned from its ceiling."""
    t, servers, shifts = 0.0, spec.on_duty(0.0), iter(shifts)
    shift, everybody, serving, line = next(shifts), [], [], []
    while t < stop or any(c.outcome == "waiting" and c.arrived < stop for c in line):
        arrive, finish, give_up = ceilings[0], ceilings[1] * len(serving), ceilings[2] * len(line)
        t += rng.expovariate(arrive + finish + give_up)
        draw = rng.random() * (arrive + finish + give_up)
        if t >= shift:
            t, shift = shift, next(shifts)
            before, servers = servers, spec.on_duty(t)
            if servers < before:
                _change_crew(spec, rng, serving, line, before, servers)
        elif draw < arrive:
            if draw < value(spec.arrival_rate, t):
                everybody.append(Customer(t))
                if len(serving) + len(line) == spec.capacity:
                    everybody[-1].outcome = "blocked"
                else:
                    line.append(everybody[-1])
        elif draw < arrive + finish:
            if rng.random() * ceilings[1] < value(spec.service_rate, t):
                serving.pop(rng.randrange(len(serving)))
        elif rng.random() * ceilings[2] < value(spec.patience_rate, t):
            line.pop(rng.randrange(len(line))).end_wait(t, "gave up")
        while line and len(serving) < servers:
            serving.append(line.pop(0))
            serving[-1].end_wait(t, "answered")
    return [customer for customer in everybody if customer.arrived < stop]


def _ratio(top, bottom):
    """A ratio of totals over days, and its standard error by the delta method."""
    estimate = top.sum(axis=0) / bottom.sum(axis=0)
    return estimate, np.sqrt(((top - estimate * bottom) ** 2).sum(axis=0)) / bottom.sum(axis=0)


def simulate(spec, edges, within, *, days, seed, horizon=200.0):
    """Each waiting measure per interval, from an empty start, as (estimate, standard error)."""
    rng = random.Random(seed)
    grid = np.linspace(0, horizon, 5001)
    ceilings = [1.01 * max(value(rate, t) for t in grid) for rate in spec.rates]
    shifts = [*spec.corners(0.0, horizon), math.inf]
    rows = [
        (day, c.arrived, c.wait, c.outcome == "blocked", c.outcome == "gave up")
        for day in range(days)
        for c in _day(spec, rng, edges[-1], ceilings, shifts)
    ]
    day, arrived, wait, blocked, gave_up = map(np.array, zip(*rows, strict=True))

    def tally(weights):
        return np.histogram2d(day, arrived, [np.arange(days + 1), edges], weights=weights)[0]

    arrivals = tally(None)
    return {
        "mean_wait": _ratio(tally(np.where(blocked, 0, wait)), tally(~blocked)),
        "service_level": _ratio(tally((wait <= within) & ~gave_up), arrivals),
        "abandonment": _ratio(tally(gave_up), arrivals),
        "blocking": _ratio(tally(blocked), arrivals),
    }
