"""Distributions of times."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from pyqueue._inputs import checks
from pyqueue._inputs.frozen import Frozen, show
from pyqueue._inputs.functions import TimeFunction, Varying, as_function, as_given, reciprocal
from pyqueue._typing import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Distribution(Frozen, ABC):
    """The law of a time."""

    @property
    def mean(self) -> Any:
        return self.moment(1)

    @property
    def var(self) -> float:
        return max(0.0, self.moment(2) - self.moment(1) ** 2)

    @property
    def scv(self) -> float:
        """The squared coefficient of variation: the variance over the square of the mean."""
        return self.var / self.moment(1) ** 2

    def moment(self, k: int) -> float:
        """The mean of the k-th power."""
        return self._moment(checks.whole("k", k))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a time of x or less, in the shape of x."""
        points = checks.array("x", x)
        values = np.where(points < 0, 0.0, 1.0)
        inside = (points >= 0) & (points < math.inf)
        values[inside] = np.clip(self._cdf(points[inside]), 0, 1)
        return values if values.ndim else float(values)

    def sample(
        self, size: int | tuple[int, ...], rng: int | np.random.Generator | None = None
    ) -> Floats:
        """Random times. `rng` is a seed or a NumPy `Generator`."""
        shape = [checks.whole("size", n) for n in (size if isinstance(size, tuple) else (size,))]
        return self._sample(math.prod(shape), np.random.default_rng(rng)).reshape(shape)

    @abstractmethod
    def _moment(self, k: int) -> float: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sample(self, count: int, rng: np.random.Generator) -> Floats: ...


class Exponential(Distribution):
    """An exponential time, given by its `rate` or its `mean`.

    Either may be a function of time. The rate at each moment then applies to all times in
    progress, and the law has no variance, cdf or samples of its own.
    """

    def __init__(self, *, rate: Varying | None = None, mean: Varying | None = None) -> None:
        if rate is not None and mean is None:
            # A rate that varies may pause at 0, but a constant one would never finish.
            self._rate = as_function("rate", rate, positive=not callable(rate))
            self._mean = reciprocal("rate", self._rate)
        elif mean is not None and rate is None:
            self._mean = as_function("mean", mean, positive=True)
            self._rate = reciprocal("mean", self._mean)
        else:
            raise TypeError("Exponential needs exactly one of rate= and mean=")
        self._given = "mean" if rate is None else "rate"
        self._seal()

    _rate: TimeFunction
    _mean: TimeFunction

    @property
    def rate(self) -> Any:
        return as_given(self._rate)

    @property
    def mean(self) -> Any:
        return as_given(self._mean)

    @property
    def scv(self) -> float:
        return 1.0

    def __repr__(self) -> str:
        return f"Exponential({self._given}={show(getattr(self, self._given))})"

    def _fixed_mean(self) -> float:
        if self._mean._steady_from > -math.inf:
            raise ValueError(f"{self!r} changes with time, so it is not one distribution")
        return self._mean._value(0)

    def _moment(self, k: int) -> float:
        mean = self._fixed_mean()
        return math.prod(i * mean for i in range(1, k + 1)) + 0.0

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-x / self._fixed_mean())

    def _sample(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.exponential(self._fixed_mean(), count)
