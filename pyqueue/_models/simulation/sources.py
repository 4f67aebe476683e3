"""Each kind of time as a speed, and a law of what that speed must cover."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pyqueue._inputs.distributions import Distribution, Exponential
from pyqueue._inputs.functions import Constant, TimeFunction
from pyqueue._inputs.phase_type import Erlang, PhaseType
from pyqueue._models.simulation.events import Clock, Draws
from pyqueue._typing import Floats, Ints


class Source(NamedTuple):
    speed: TimeFunction
    law: Distribution

    @classmethod
    def of(cls, given: Distribution | TimeFunction) -> Source:
        if isinstance(given, TimeFunction):
            return cls(given, Exponential(rate=1))
        if isinstance(given, Exponential):
            return cls(given._rate, Exponential(rate=1))
        if isinstance(given, Erlang):
            return cls(given._rate, Erlang(given.k))
        return cls(Constant(1.0), given)

    def draws(self, rng: np.random.Generator, *, always: bool = False) -> Draws | None:
        """None where the event loop draws exponential times itself."""
        inline = isinstance(self.law, Exponential) and not always
        return None if inline else Draws(partial(self.law._sample, rng=rng))

    def rest(self, phases: Ints, rng: np.random.Generator) -> Floats:
        """What is left of times that are in these phases."""
        left = np.empty(len(phases))
        matrix = self.law._phases().matrix
        for phase in np.unique(phases):
            law = PhaseType(np.eye(1, len(matrix), phase)[0], matrix)
            left[phases == phase] = law._sample(int((phases == phase).sum()), rng)
        return left

    def clock(self, start: float, end: float) -> tuple[Clock, float]:
        """The clock from `start` to just beyond `end`, and its last reading."""
        end += 1e-9 * end + 1e-100
        edges, speeds = self.speed._pieces(start, end)
        if not speeds[:, 1:].any():
            edges, speeds = edges.clip(start, end), speeds[:, :1]
        gains = chebyshev.chebint(speeds, lbnd=-1, axis=1) * np.diff(edges)[:, None] / 2
        readings = np.append(0, np.maximum(gains.sum(axis=1), 0).cumsum())
        readings -= chebyshev.chebval(
            2 * (start - edges[0]) / (edges[1] - edges[0] + 1e-300) - 1, gains[0]
        )
        arrays = (np.ascontiguousarray(x) for x in (edges, readings, speeds, gains))
        return Clock(*arrays), float(readings[-1])
