"""Staffing the bank day by half hours, beside one evaluation of it."""

from functools import partial

import numpy as np

import pyqueue as pq
from benchmarks.cases import Case, Setup, Target
from benchmarks.exponential import HANDLE_TIME, INTERVAL, PATIENCE, bank_day


def _day(patience):
    edges, calls, agents = bank_day()
    queue = pq.Queue(
        pq.Steps(edges, calls / INTERVAL),
        pq.Exponential(mean=HANDLE_TIME),
        pq.Steps(edges, agents),
        patience=patience and pq.Exponential(mean=patience),
    )
    return queue, np.append(edges[::6], edges[-1])


# Each answer is how far something is from what it must be, so the reference is 0.
def staff(patience):
    return max(0, 0.8 - pq.staff(*_day(patience), within=20).report.service_level.min())


def evaluate(patience):
    queue, edges = _day(patience)
    return queue.intervals(edges, within=20).arrivals.sum() - bank_day()[1].sum()


CASES = {
    name: Case(
        lambda: 0,
        {
            "pyqueue": Setup(lambda _, patience=patience: partial(staff, patience)),
            "one evaluation": Setup(lambda _, patience=patience: partial(evaluate, patience)),
        },
    )
    for name, patience in (("staffing, no patience", None), ("staffing, with patience", PATIENCE))
}
TARGETS = [Target((name, "pyqueue"), [(name, "one evaluation")], 1 / 30) for name in CASES]
