"""Priority queues: two classes beside SciPy, and a chain of a million states."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import pyqueue as pq
from benchmarks.cases import Case, Setup, Target, ours
from benchmarks.chains import taylor_laws

ARRIVALS, RATES, ROOM, END, OUTPUTS = (0.45, 0.45), (1.0, 1.0), 100, 200.0, 20


def two_classes(tol):
    service = [pq.Exponential(rate=rate) for rate in RATES]
    queue = pq.PriorityQueue(ARRIVALS, service, capacity=[ROOM, ROOM])
    times = np.linspace(0, END, OUTPUTS + 1)[1:]
    return queue.transient(times, tol=tol).mean_in_system.ravel()


@cache
def ready_made():
    """The transposed generator of Roth's (1981) figure 2.5, and the counts in each state."""
    cells = np.ndindex(ROOM + 1, ROOM + 1, 2)
    states = [(0, 0, None), *((*counts, k) for *counts, k in cells if counts[k])]
    number = {state: i for i, state in enumerate(states)}
    rates = sparse.dok_array((len(states), len(states)))
    for source, (i, j, serving) in enumerate(states):
        for k, counts in enumerate([(i + 1, j), (i, j + 1)]):
            if counts[k] <= ROOM:
                rates[source, number[(*counts, k if serving is None else serving)]] = ARRIVALS[k]
        if serving is not None:
            left = (i - 1, j) if serving == 0 else (i, j - 1)
            following = 0 if left[0] else 1 if left[1] else None
            rates[source, number[(*left, following)]] = RATES[serving]
    generator = rates.tocsr() - sparse.diags_array(rates.tocsr().sum(axis=1))
    return generator.T.tocsr(), np.array([state[:2] for state in states], float)


def scipy_expm_multiply(_):
    forward, counts = ready_made()
    empty = np.eye(1, len(counts))[0]
    return lambda: (expm_multiply(forward, empty, 0, END, OUTPUTS + 1)[1:] @ counts).ravel()


@cache
def reference():
    forward, counts = ready_made()
    return (taylor_laws(forward, np.eye(1, len(counts))[0], END, OUTPUTS) @ counts).ravel()


NAME = "two classes"
CASES = {
    NAME: Case(
        reference,
        {"pyqueue": ours(two_classes), "expm_multiply": Setup(scipy_expm_multiply, rounds=3)},
    )
}
TARGETS = [Target((NAME, "pyqueue"), [(NAME, "expm_multiply")], 5)]

# 1,002,529 states, under an overload that carries the probability across them. Both classes are
# served alike and neither is yet full, so their total is that of M/M/1. It prints both totals.
MILLION_STATES = """
import pyqueue as pq
service = pq.Exponential(rate=1)
queue = pq.PriorityQueue([2, 1], [service, service], capacity=[707, 707])
for model in (queue, pq.Queue(3, service)):
    print(model.transient([400]).mean_in_system.sum())
"""
