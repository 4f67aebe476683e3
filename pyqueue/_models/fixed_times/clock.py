"""The speed of arrivals over the whole history of a run, and its integral."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from pyqueue._inputs.functions import Constant, TimeFunction
from pyqueue._typing import Floats

# From the starts and lengths of spans of time to the integral of the speed over each.
Meter = Callable[[Floats, Floats], Floats]


class Clock:
    """Each speed holds from its time until the next. The first time is -inf."""

    def __init__(self, times: tuple[float, ...], speeds: tuple[TimeFunction, ...]) -> None:
        self._times, self._speeds = times, speeds
        # Where a function has stopped changing, it is integrated as the constant that it is.
        self._parts: list[tuple[float, float, TimeFunction]] = []
        for start, end, speed in zip(times, (*times[1:], math.inf), speeds, strict=True):
            calm = min(max(speed._steady_from, start), end)
            if calm > start:
                self._parts.append((start, calm, speed))
            if calm < end:
                self._parts.append((calm, end, Constant(speed._value(max(calm, 0)))))
        start, _, speed = self._parts[-1]
        self.steady_from = start if isinstance(speed, Constant) else math.inf
        self.final_speed = speed._value(0) if isinstance(speed, Constant) else math.nan

    def then(self, time: float, speed: TimeFunction) -> Clock:
        last = self._speeds[-1]
        constant = last._steady_from == speed._steady_from == -math.inf
        if speed is last or (constant and speed._value(0) == last._value(0)):
            return self
        return Clock((*self._times, time), (*self._speeds, speed))

    @property
    def fastest(self) -> float:
        """The greatest speed at any time, or inf if that is not known."""
        return max(
            float(np.max(getattr(speed, "values", getattr(speed, "value", math.inf))))
            for speed in self._speeds
        )

    def at(self, times: Floats) -> Floats:
        speeds = np.zeros(len(times))
        for start, end, speed in self._parts:
            inside = (times >= start) & (times < end)
            if inside.any():
                speeds[inside] = speed._at(times[inside])
        return speeds

    def breaks(self, horizon: float) -> Floats:
        """The known jumps and kinks, from 0 on."""
        found = [
            speed._edges(max(start, 0), min(end, horizon))[:-1]
            for start, end, speed in self._parts
            if max(start, 0) < min(end, horizon)
        ]
        return np.concatenate([[0.0], *found])

    def meter(self, horizon: float) -> Meter:
        """For spans that end by `horizon`."""
        parts = [
            (start, end, speed.value if isinstance(speed, Constant) else None, speed)
            for start, end, speed in self._parts
            if start < horizon
        ]
        integrals = {
            start: _integral(speed, start, min(end, horizon))
            for start, end, level, speed in parts
            if level is None
        }

        def amounts(starts: Floats, lengths: Floats) -> Floats:
            total = np.zeros(len(starts))
            for start, end, level, _ in parts:
                if level is None:
                    total += integrals[start](starts + lengths) - integrals[start](starts)
                elif level:
                    # Lengths stay apart from starts, which may be far larger.
                    inside = np.minimum(lengths, end - starts) - np.maximum(start - starts, 0)
                    total += level * np.maximum(inside, 0)
            return np.maximum(total, 0)

        return amounts


def _integral(speed: TimeFunction, start: float, end: float) -> Callable[[Floats], Floats]:
    pieces = speed._pieces(start, end)
    widths = np.diff(pieces.edges)
    series = chebyshev.chebint(pieces.series, lbnd=-1, axis=1) * widths[:, None] / 2
    before = np.append(0, series.sum(axis=1).cumsum())

    def integral(times: Floats) -> Floats:
        times = times.clip(start, end)
        i = pieces.place(times)
        x = 2 * (times - pieces.edges[i]) / np.maximum(widths[i], 1e-300) - 1
        return np.asarray(before[i] + chebyshev.chebval(x, series[i].T, tensor=False))

    return integral
