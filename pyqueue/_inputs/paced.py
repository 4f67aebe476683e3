"""A time as a speed, and the law of what that speed must cover."""

from __future__ import annotations

from typing import NamedTuple

from pyqueue._inputs.distributions import Distribution, Exponential
from pyqueue._inputs.functions import Constant, TimeFunction
from pyqueue._inputs.phase_type import Erlang
from pyqueue._typing import Floats


class Paced(NamedTuple):
    speed: TimeFunction
    law: Distribution  # It does not change with time.

    def rate(self, times: Floats) -> Floats:
        """One over the mean, at these times."""
        return self.speed._at(times) / float(self.law.mean)


def paced(given: Distribution | TimeFunction) -> Paced:
    """A function of time is taken as a Poisson rate."""
    if isinstance(given, TimeFunction):
        return Paced(given, Exponential(rate=1))
    if isinstance(given, Exponential):
        return Paced(given._rate, Exponential(rate=1))
    if isinstance(given, Erlang):
        return Paced(given._rate, Erlang(given.k))
    return Paced(Constant(1.0), given)
