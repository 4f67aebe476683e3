"""The exact measures of a schedule, row by row."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyqueue._analysis.erlang_c import erlang_c_service_level
from pyqueue._analysis.schedule import Schedule
from pyqueue._inputs.distributions import Exponential
from pyqueue._inputs.functions import Steps
from pyqueue._models.queue import Queue
from pyqueue._results.intervals import Averages


class Assumptions(NamedTuple):
    """What the model needs beyond the schedule. Patience is a mean, in seconds."""

    patience: float | None = None
    capacity: int | None = None
    shift_end: Literal["preempt", "finish"] = "preempt"
    initial: int | Literal["steady"] = 0


class Evaluation:
    """A solved schedule. Gaps are solved too, since the queue drains in them, but not reported."""

    def __init__(
        self,
        schedule: Schedule,
        assumptions: Assumptions,
        within: float,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.schedule = schedule
        self.assumptions = assumptions
        self.within = within
        timeline = schedule.timeline()
        edges, patience = timeline.edges, assumptions.patience
        queue = Queue(
            Steps(edges, timeline.arrival_rate),
            Exponential(mean=Steps(edges, timeline.handle_time)),
            Steps(edges, timeline.servers),
            capacity=assumptions.capacity,
            patience=None if patience is None else Exponential(mean=patience),
            shift_end=assumptions.shift_end,
        )
        self._rows = timeline.rows
        self._result = queue.intervals(
            edges, within=within, initial=assumptions.initial, progress=progress
        )

    @property
    def error_bound(self) -> float:
        return float(np.max(self._result.error_bound))

    @property
    def erlang_c_service_level(self) -> NDArray[np.float64]:
        """For each row, at that row's own rate, handle time and servers."""
        schedule = self.schedule
        rate = schedule.counts / schedule.interval
        return erlang_c_service_level(rate, schedule.handle_time, schedule.servers, self.within)

    def measure(self, name: str) -> NDArray[np.float64]:
        """One of the measures of `Queue.intervals`, for each row."""
        values: NDArray[np.float64] = getattr(self._result, name)
        return values[self._rows]

    def total(self, rows: slice) -> Averages:
        """The measures over several rows together."""
        return self._result.total(self._rows[rows])
