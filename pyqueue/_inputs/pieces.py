"""Piecewise polynomials: the one form in which the engine sees a function of time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyqueue._typing import Floats, Ints, Mask

MOST_PIECES = 5_000_000

_DEGREE = 12
_FIRST_PIECES = 64
_MOST_REFINEMENTS = 30_000
_ACCURACY = 1e-13

_ANGLES = np.pi * np.arange(_DEGREE, -1, -1) / _DEGREE
_NODES = (1 + np.cos(_ANGLES)) / 2
# The cosine transform from values at those nodes to a Chebyshev series.
_HALVED_ENDS = np.r_[0.5, np.ones(_DEGREE - 1), 0.5]
_TO_SERIES = np.cos(np.outer(_ANGLES, np.arange(_DEGREE + 1)))
_TO_SERIES *= np.outer(_HALVED_ENDS, _HALVED_ENDS) * 2 / _DEGREE


class Pieces(NamedTuple):
    """Row i of `series` is a Chebyshev series on [edges[i], edges[i + 1])."""

    edges: Floats
    series: Floats

    @property
    def breaks(self) -> Floats:
        return self.edges[1:-1]

    def place(self, times: Floats) -> Ints:
        return self.breaks.searchsorted(times, "right")

    def level(self, times: Floats) -> Floats:
        """The value at these times, where the pieces are constant."""
        return self.series[:, 0][self.place(times)]

    def varies(self, times: Floats) -> Mask:
        """Whether the pieces at these times are not constant."""
        if self.series.shape[1] == 1:
            return np.zeros(len(times), bool)
        return np.asarray(self.series[:, 1:].any(axis=1))[self.place(times)]

    def integral(self, start: float, end: float) -> Integral:
        from numpy.polynomial import chebyshev

        edges, series = self
        if not series[:, 1:].any():
            edges, series = edges.clip(start, end), series[:, :1]
        gains = chebyshev.chebint(series, lbnd=-1, axis=1) * np.diff(edges)[:, None] / 2
        found = Integral(
            edges, np.append(0, np.maximum(gains.sum(axis=1), 0).cumsum()), series, gains
        )
        return found._replace(readings=found.readings - found(np.array([start])))


class Integral(NamedTuple):
    """It is `readings` at `edges`, and between them gains the integral of the series `speeds`."""

    edges: Floats
    readings: Floats
    speeds: Floats
    gains: Floats

    def __call__(self, times: Floats) -> Floats:
        from numpy.polynomial import chebyshev

        i = self.edges[1:-1].searchsorted(times, "right")
        u = 2 * (times - self.edges[i]) / np.maximum(np.diff(self.edges)[i], 1e-300) - 1
        return np.asarray(self.readings[i] + chebyshev.chebval(u, self.gains[i].T, tensor=False))


def check_pieces(count: float, what: str) -> None:
    if count > MOST_PIECES:
        raise ValueError(
            f"the problem is too large: {what} changes {count:.3g} times before the end and the "
            f"limit is {MOST_PIECES:,}; shorten the time"
        )


def tabulate(f: Callable[[Floats], Floats], edges: Floats, what: str) -> Pieces:
    """Polynomials that match f to about 13 digits between its known jumps, the `edges`.

    A piece is halved until its series has died out, which also pins down kinks and jumps that were
    not declared. The solve then needs no call to Python.
    """
    start, end = edges[0], edges[-1]
    if start == end:
        return Pieces(np.array([start, end]), f(edges[:1])[:, None])
    edges = np.union1d(edges, np.linspace(start, end, _FIRST_PIECES + 1))
    left, right = edges[:-1], edges[1:]
    starts, accepted = [], []
    scale, refinements = 0.0, 0.0
    while len(left):
        width = right - left
        nodes = left[:, None] + width[:, None] * _NODES
        # Just inside the piece, so that it does not matter which side a jump belongs to.
        nodes[:, 0], nodes[:, -1] = np.nextafter(left, right), np.nextafter(right, left)
        values = f(nodes.ravel()).reshape(nodes.shape)
        series = values @ _TO_SERIES
        spread = values.max(axis=1) - values.min(axis=1)
        scale = max(scale, float(values.max()))
        # A node is only as exact as its floating-point time.
        blur = 4 * np.maximum(np.spacing(np.abs(right)), 1e-20 * (end - start)) / width
        smooth = np.abs(series[:, -3:]).max(axis=1) <= _ACCURACY * scale + blur * spread
        sliver = blur > 1 / 64
        series[sliver | (spread == 0), 1:] = 0
        # Terms that are only rounding would slow every step of the solve.
        series[:, 1:] *= np.abs(series[:, :0:-1]).cumsum(axis=1)[:, ::-1] > 1e-14 * series[:, :1]
        series[spread == 0, 0] = values[spread == 0, 0]
        done = smooth | sliver
        starts.append(left[done])
        accepted.append(series[done])
        refinements += float(np.count_nonzero(~done))
        unbounded = sliver & (spread * width > 0.01)
        if refinements > _MOST_REFINEMENTS or unbounded.any():
            where = (
                f"near t = {left[unbounded.argmax()]:g}"
                if unbounded.any()
                else f"the limit is {_MOST_REFINEMENTS:,} smooth pieces"
            )
            raise ValueError(
                f"{what} is too rough to follow from t = {start:g} to {end:g} ({where}); declare "
                "its jumps with Function(f, breaks=...), use Steps or Linear, or solve a shorter "
                "time and go on from its .final"
            )
        left, right = left[~done], right[~done]
        middle = (left + right) / 2
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    left = np.concatenate(starts)
    order = left.argsort()
    left, series = left[order], np.concatenate(accepted)[order]
    new = np.r_[True, (series[1:] != series[:-1]).any(axis=1) | series[1:, 1:].any(axis=1)]
    return Pieces(np.append(left[new], end), series[new])
