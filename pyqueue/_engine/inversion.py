"""Laplace transforms inverted by the Fourier series of Abate and Whitt (1992)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from pyqueue._typing import Floats

Complexes: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]

# The series adds exp(-23) = 1e-10 of the tail at 3t, and magnifies rounding by exp(23 / 2).
_DAMPING = 23.0
_FINEST_TOL = 1e-11
_FEWEST_TERMS = 64
_TIMES_AT_ONCE = 128


def invert(
    transform: Callable[[Complexes, Floats], Complexes],
    mass: float,
    times: Floats,
    tol: float,
    *,
    ripple: float,
    most_terms: int = 2**15,
    chunk: int = 2**13,
) -> Floats:
    """The part of a measure that lies at or below each time. It has this mass and no atoms.

    `transform(s, t)` is its Laplace-Stieltjes transform at up to `chunk` points s that serve the
    times t. The terms double until the sum settles to `tol` or there are `most_terms`. They start
    with enough to see a ripple of this period, which a shorter sum would smooth away unnoticed.
    """
    found = np.zeros(len(times))
    positive = (times > 0).nonzero()[0]
    for first in range(0, len(positive), _TIMES_AT_ONCE):
        rows = positive[first : first + _TIMES_AT_ONCE]
        terms = np.empty((len(rows), 0))
        count = _FEWEST_TERMS
        while len(rows):
            k = np.arange(terms.shape[1], count)
            t, z = np.repeat(times[rows].clip(1e-100, 1e100), len(k)), _DAMPING / 2 + 1j * np.pi * k
            s = np.tile(z, len(rows)) / t
            parts = [transform(s[i : i + chunk], t[i : i + chunk]) for i in range(0, len(s), chunk)]
            more = ((mass - np.concatenate(parts)).reshape(len(rows), -1) / z).real
            terms = np.hstack([terms, more])
            tail, settled = _summed(terms, max(tol / 10, _FINEST_TOL))
            settled &= times[rows] <= ripple * count / 8
            settled |= count >= most_terms
            found[rows[settled]] = mass - tail[settled]
            rows, terms, count = rows[~settled], terms[~settled], 2 * count
    return found.clip(0, mass)


def _summed(terms: Floats, tol: float) -> tuple[Floats, Any]:
    """The best sum of each row, and whether it has settled."""
    count = terms.shape[1]
    whole, most, half, less = (
        terms[:, :n] @ _weights(n) for n in (count, 3 * count // 4, count // 2, 3 * count // 8)
    )
    settled = np.abs(whole - most) <= tol
    # Right on a kink the error is c / count, which extrapolation removes.
    leap, earlier = 2 * whole - half, 2 * most - less
    kink = ~settled & (np.abs(leap - earlier) <= 0.01 * np.abs(whole - most))
    return np.where(kink, leap, whole), settled | (kink & (np.abs(leap - earlier) <= tol))


@cache
def _weights(count: int) -> Floats:
    """Alternating signs under a smooth taper, which confines the harm of a kink to near it."""
    from scipy.special import erfc

    k = np.arange(count)
    weights: Floats = erfc(12 * (k / count - 0.5)) / 2 * np.exp(_DAMPING / 2) * (1 - 2 * (k % 2))
    weights[0] /= 2
    return weights
