"""Frozen SciPy distributions, which can be simulated but not solved."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyqueue._inputs.distributions import Distribution
from pyqueue._typing import Floats


def is_frozen(law: object) -> bool:
    return hasattr(law, "dist") and hasattr(law, "rvs")


class Sampled(Distribution):
    """`scale` times a time from a frozen distribution."""

    def __init__(self, name: str, frozen: Any, scale: float = 1.0) -> None:
        self._frozen, self._scale = frozen, scale
        if not (lowest := frozen.support()[0]) >= 0:
            raise ValueError(f"{name} cannot be negative, but {self!r} reaches down to {lowest}")
        if not frozen.mean() > 0:
            raise ValueError(f"{name} needs a mean above 0, and {self!r} has {frozen.mean()}")
        self._seal()

    def __repr__(self) -> str:
        frozen = self._frozen
        given = [*map(str, frozen.args), *(f"{k}={x}" for k, x in frozen.kwds.items())]
        scale = "" if self._scale == 1 else f"{self._scale:g} * "
        return f"{scale}{frozen.dist.name}({', '.join(given)})"

    def _faster(self, factor: float) -> Distribution:
        return Sampled("a time", self._frozen, self._scale / factor)

    def _moment(self, k: int) -> float:
        value = float(self._frozen.mean() if k == 1 else self._frozen.moment(k))
        return value * self._scale**k if value >= 0 else math.inf

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self._frozen.cdf(x / self._scale))

    def _sample(self, count: int, rng: np.random.Generator) -> Floats:
        return np.asarray(self._frozen.rvs(size=count, random_state=rng) * self._scale, float)
