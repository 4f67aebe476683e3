"""Totals over a run of rows, with Erlang C's promise beside the exact service level."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyqueue._analysis.erlang_c import erlang_c_service_level
from pyqueue._analysis.evaluation import Evaluation
from pyqueue._analysis.schedule import Schedule

# The solver's error must not decide whether a period that is on its target has missed it.
_SLACK = 1e-9


class Period(NamedTuple):
    first_row: int
    service_level: float


class Verdict(NamedTuple):
    """How one method judges the rows. There is no worst period where nobody arrives."""

    service_level: float
    missed: int
    worst: Period | None


class Summary(NamedTuple):
    first_row: int
    target: float
    period: float
    periods: int  # those in which someone arrives; the rest cannot miss
    arrivals: float
    server_hours: float
    mean_in_queue: float
    mean_wait: float
    abandonment: float
    blocking: float
    occupancy: float
    exact: Verdict
    erlang_c: Verdict


def default_period(interval: float) -> float:
    """The fewest whole intervals that cover half an hour."""
    return interval * math.ceil(1800 / interval)


def misses(service_level: ArrayLike, target: float) -> NDArray[np.bool_]:
    return np.asarray(service_level) < target - _SLACK


class Review:
    """An evaluation judged against a target in each period, a whole number of intervals long."""

    def __init__(self, evaluation: Evaluation, target: float, period: float) -> None:
        self.evaluation = evaluation
        self.target = target
        self.period = period
        self._opens_period = evaluation.schedule.opens_period(period)
        self._exact = evaluation.measure("service_level")
        self._promised = _promise(evaluation.schedule, self._opens_period, evaluation.within)

    def overall(self) -> Summary:
        return self._summary(slice(0, self._exact.size))

    def days(self) -> list[Summary]:
        firsts = np.flatnonzero(self.evaluation.schedule.opens_day()).tolist()
        return [self._summary(slice(*ends)) for ends in pairwise([*firsts, self._exact.size])]

    def _summary(self, rows: slice) -> Summary:
        schedule, total = self.evaluation.schedule, self.evaluation.total(rows)
        counts = schedule.counts[rows]
        firsts = np.flatnonzero(self._opens_period[rows])
        arrivals = np.add.reduceat(counts, firsts)
        busy = arrivals > 0

        def verdict(by_row: NDArray[np.float64]) -> Verdict:
            if not busy.any():
                return Verdict(float(by_row.mean()), 0, None)
            levels = np.add.reduceat(counts * by_row, firsts)[busy] / arrivals[busy]
            worst = levels.argmin()
            return Verdict(
                service_level=float(np.average(by_row, weights=counts)),
                missed=int(misses(levels, self.target).sum()),
                worst=Period(rows.start + int(firsts[busy][worst]), float(levels[worst])),
            )

        return Summary(
            first_row=rows.start,
            target=self.target,
            period=self.period,
            periods=int(busy.sum()),
            arrivals=float(counts.sum()),
            server_hours=float(schedule.servers[rows].sum()) * schedule.interval / 3600,
            mean_in_queue=total.mean_in_queue,
            mean_wait=total.mean_wait,
            abandonment=total.abandonment,
            blocking=total.blocking,
            occupancy=total.occupancy,
            exact=verdict(self._exact[rows]),
            erlang_c=verdict(self._promised[rows]),
        )


def _promise(
    schedule: Schedule, opens_period: NDArray[np.bool_], within: float
) -> NDArray[np.float64]:
    """For each row, Erlang C as a planner applies it: at the period's mean rate and handle time.

    The formula takes one number of servers, so a period is split where that changes.
    """
    opens = opens_period | np.append(True, np.diff(schedule.servers) != 0)
    firsts, stretch = np.flatnonzero(opens), np.cumsum(opens) - 1
    arrivals = np.add.reduceat(schedule.counts, firsts)
    work = np.add.reduceat(schedule.counts * schedule.handle_time, firsts)
    handle_time = np.divide(work, arrivals, out=schedule.handle_time[firsts], where=work > 0)
    rate = arrivals / (np.bincount(stretch) * schedule.interval)
    levels = erlang_c_service_level(rate, handle_time, schedule.servers[firsts], within)
    by_row: NDArray[np.float64] = levels[stretch]
    return by_row
