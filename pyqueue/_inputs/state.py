"""The state of a queue at the start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pyqueue._inputs import checks
from pyqueue._inputs.frozen import Frozen


class State(Frozen):
    """`n` customers in the system, or a list of counts by class.

    Phases count from 0. `None` starts afresh: a whole time between arrivals, or a whole service,
    begins at time 0. `residual` is what is left of a service that takes a fixed time.
    """

    _positional = ("n",)
    _defaults: ClassVar[dict[str, Any]] = dict.fromkeys(
        ("arrival_phase", "service_phase", "residual")
    )

    def __init__(
        self,
        n: int | Sequence[int],
        *,
        arrival_phase: int | None = None,
        service_phase: int | None = None,
        residual: float | None = None,
    ) -> None:
        counts: Any = n
        self.n: int | tuple[int, ...] = (
            tuple(checks.whole(f"n[{i}]", count) for i, count in enumerate(counts))
            if type(n) is not int and np.ndim(counts)
            else checks.whole("n", n)
        )
        self.arrival_phase = _phase("arrival_phase", arrival_phase)
        self.service_phase = _phase("service_phase", service_phase)
        self.residual = None if residual is None else checks.number("residual", residual)
        self._seal()


def _phase(name: str, value: int | None) -> int | None:
    return None if value is None else checks.whole(name, value)
