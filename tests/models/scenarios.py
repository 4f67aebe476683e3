"""Small queues that between them use every feature, and their translation into models."""

import math
from functools import cache

import numpy as np

import pyqueue as pq
from tests.oracles.equations import Equations
from tests.oracles.spec import Curve, Ramp, Spec, Staircase

METHODS = ["uniformization", "chebyshev", "rk45"]
COUNT_MEASURES = ["mean_in_system", "var_in_system", "mean_in_queue", "mean_busy", "blocking"]
MEASURES = [*COUNT_MEASURES, "prob_wait", "mean_wait", "abandonment"]
INTERVAL_MEASURES = [
    *("arrivals", "mean_in_system", "mean_in_queue", "occupancy"),
    *("mean_wait", "service_level", "abandonment", "blocking"),
]


def as_input(schedule):
    match schedule:
        case Staircase(edges, values, periodic):
            return pq.Steps(edges, values, periodic=periodic)
        case Ramp(times, values, periodic):
            return pq.Linear(times, values, periodic=periodic)
        case Curve(f, breaks):
            return pq.Function(f, breaks=breaks) if breaks else f
    return schedule


def as_queue(spec):
    return pq.Queue(
        as_input(spec.arrival_rate),
        pq.Exponential(rate=as_input(spec.service_rate)),
        as_input(spec.servers),
        capacity=spec.capacity,
        patience=pq.Exponential(rate=as_input(spec.patience_rate)) if spec.patience_rate else None,
        shift_end=spec.shift_end,
    )


def mm(arrival_rate, service_rate=1.0, servers=1, **options):
    return pq.Queue(arrival_rate, pq.Exponential(rate=service_rate), servers, **options)


def wave(t):
    return 2 + 1.5 * math.sin(2 * t)


def gate(t):
    return 3 + np.cos(t) if 1.25 <= t < 3.5 else 0.5


RUSH = Staircase([0, 1.5, 3, 6], [2.0, 4.5, 1.0])
ROSTER = Staircase([0, 1, 2, 2.25, 4, 6], [2, 5, 3, 1, 3])
LUNCH = Staircase([0, 2, 3.25, 6], [3, 0, 2])
FLOOD = Staircase([0, 1, 2, 3.25, 4, 6], [1, math.inf, 2, math.inf, 1])
ROTA = Staircase([0, 0.75, 1.25, 2], [4, 0, 2], periodic=True)
FATIGUE = Staircase([0, 0.7, 2.1, 4.4], [1.5, 0.6, 1.2])
TEMPER = Staircase([0, 1.9, 3.3, 5], [0.2, 0.0, 0.9])

_SHIFTS = {
    "roster": {"arrival_rate": RUSH, "servers": ROSTER},
    "roster-patience": {"arrival_rate": RUSH, "servers": ROSTER, "patience_rate": 0.6},
    "roster-capacity": {"arrival_rate": RUSH, "servers": ROSTER, "capacity": 4},
    "lunch": {"arrival_rate": 2.0, "servers": LUNCH},
    "flood": {"arrival_rate": 2.5, "servers": FLOOD, "patience_rate": 0.3},
    "rota": {"arrival_rate": 2.0, "servers": ROTA, "patience_rate": 0.25, "capacity": 9},
    "all-vary": {
        "arrival_rate": RUSH,
        "service_rate": FATIGUE,
        "servers": ROSTER,
        "patience_rate": TEMPER,
        "capacity": 12,
    },
    "wave": {"arrival_rate": Curve(wave), "servers": LUNCH, "patience_rate": 0.5, "capacity": 7},
}
SCENARIOS = {
    **{
        f"{name}-{rule}": Spec(**fields, shift_end=rule)
        for name, fields in _SHIFTS.items()
        for rule in ("preempt", "finish")
    },
    "constant": Spec(1.6, 1.0, 2),
    "overload": Spec(4.0, 1.0, 2),
    "loss": Spec(RUSH, 1.0, 3, capacity=3),
    "infinite": Spec(RUSH, FATIGUE, math.inf),
    "quiet-spell": Spec(Staircase([0, 0.5, 2, 4.5, 6], [0.0, 5.0, 0.0, 1.0]), 1.0, ROSTER, 0.2),
    "outage": Spec(1.5, Staircase([0, 1.1, 3.2, 6], [1.0, 0.0, 2.0]), 2),
    "closing": Spec(2.0, 1.0, Staircase([0, 3, 6], [2, 0])),
    "closing-patience": Spec(2.0, 1.0, Staircase([0, 3, 6], [2, 0]), 0.5),
    "no-servers": Spec(1.5, 1.0, 0, 0.7),
    "repeating": Spec(
        Staircase([0, 0.5, 1.75], [5.0, 0.0], periodic=True),
        Staircase([0, 1, 1.5], [0.5, 2.5], periodic=True),
        2,
        capacity=10,
    ),
    "ramp": Spec(Ramp([0, 2, 4], [0.0, 5.0, 1.0]), 1.0, ROSTER, capacity=14),
    "ramp-ends-idle": Spec(Ramp([0.5, 2], [4.0, 0.0]), 1.0, 2, 0.3, capacity=10),
    "sawtooth": Spec(Ramp([0, 1.5], [0.5, 4.0], periodic=True), 1.0, 3, capacity=8),
    "gate": Spec(Curve(gate, (1.25, 3.5)), 1.0, 2, capacity=9),
    "late-start": Spec(Curve(lambda t: max(0.0, t - 2.3), (2.3,)), 1.0, 2, capacity=6),
    "ramp-service": Spec(2.0, Ramp([0, 3, 7], [0.3, 2.0, 1.0]), ROSTER, 0.2, 8, "finish"),
    "wave-service": Spec(3.0, Curve(wave), 2, capacity=6),
    "wave-patience": Spec(RUSH, 1.0, LUNCH, Curve(wave), capacity=6),
}
SCENARIO_METHODS = [
    (name, method)
    for name, spec in SCENARIOS.items()
    for method in (METHODS if spec.stepwise else ["auto"])
]


@cache
def equations(name):
    return Equations(SCENARIOS[name], size=45 if SCENARIOS[name].patience_rate else 65)
