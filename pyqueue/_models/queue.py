"""One line of customers, served in order of arrival."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from pyqueue._inputs import checks
from pyqueue._inputs.distributions import Distribution, Exponential
from pyqueue._inputs.functions import Steps, TimeFunction, Varying, as_function, as_given
from pyqueue._models import arguments
from pyqueue._models.birth_death import BirthDeath
from pyqueue._models.queueing import QueueingModel


class Queue(QueueingModel):
    """A first-come, first-served queue.

    Parameters
    ----------
    arrivals
        A Poisson rate (a number or a function of time), or the distribution of the time between
        arrivals.
    service
        The distribution of one service.
    servers
        A whole number, 0 and `math.inf` included, or `Steps` of them.
    capacity
        The most customers in the system, those in service included. None is no limit.
    patience
        The distribution of how long a customer will wait. None waits for ever.
    shift_end
        What happens when the number of servers drops. "preempt": displaced customers go back to
        the head of the line and wait like anyone else. "finish": the leavers are a random subset
        of the servers and each finishes the job in hand, which is no longer counted.
    """

    _positional = ("arrivals", "service")
    _defaults: ClassVar[dict[str, Any]] = {
        "servers": 1,
        "capacity": None,
        "patience": None,
        "shift_end": "preempt",
    }

    def __init__(
        self,
        arrivals: Varying | Distribution,
        service: Distribution,
        servers: float | Steps = 1,
        *,
        capacity: int | None = None,
        patience: Distribution | None = None,
        shift_end: str = "preempt",
    ) -> None:
        if isinstance(arrivals, Distribution):
            self.arrivals: Any = arrivals
            rate = _rate("arrivals", arrivals)
        else:
            rate = as_function("arrivals", arrivals)
            self.arrivals = arrivals if callable(arrivals) else as_given(rate)
        self.service = arguments.distribution("service", service)
        self.servers, on_duty = arguments.servers(servers)
        unlimited = capacity is None or (isinstance(capacity, float) and capacity == math.inf)
        self.capacity = None if unlimited else checks.whole("capacity", capacity, least=1)
        self.patience = None if patience is None else arguments.distribution("patience", patience)
        self.shift_end = checks.choice("shift_end", shift_end, ("preempt", "finish"))
        self._system = BirthDeath(
            rate,
            _rate("service", self.service),
            None if self.patience is None else _rate("patience", self.patience),
            on_duty,
            self.capacity,
            finish=self.shift_end == "finish",
        )
        self._seal()


def _rate(name: str, law: Distribution) -> TimeFunction:
    if not isinstance(law, Exponential):
        raise ValueError(f"{name} must be Exponential, got {law!r}")
    return law._rate._named(f"the {law._given} of {name}")
