"""Chains that are left sooner or later, and how and when: the engine's view of a wait."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyqueue import _core
from pyqueue._core import Reward, Windows
from pyqueue._engine.chain import Chain, Plan
from pyqueue._typing import Floats, Ints, Mask

# Each look ahead is four times as long as the last. What outlasts them all is taken not to end.
_LOOKS_AHEAD = 14


class Outcome(NamedTuple):
    """For each entry, sums over its probability: these scale with the entry's mass."""

    time: Floats  # spent in the chain; where that never ends, only up to some horizon
    endless: Floats  # the probability that it never ends
    lost: Floats  # the probability of leaving by the exit LOST


class Passage(Chain):
    """A chain with the exits DONE and LOST."""

    @property
    @abstractmethod
    def loss_rate(self) -> float | None:
        """The rate of the exit LOST, if it is the same in all states at all times."""

    @abstractmethod
    def remaining(self, regime: int, rates: list[float], first: int, end: int) -> Outcome:
        """The outcome from each of the states [first, end) if nothing changes again."""

    def within(
        self, entries: Windows, times: Floats, durations: Floats, reward: Reward, tol: float
    ) -> Floats:
        """The chance of leaving as DONE (or, with no reward, of not leaving) in each duration."""
        # Beyond its end the plan's last segment holds, so a change that is never reached is moot.
        plan = self.plan(float(times[0]), float(times[-1] + durations[-1]))
        found = _core.reward_within(
            plan.schedule, entries, times, plan.segment(times), reward, durations, tol
        )
        return np.maximum(found, 0).reshape(len(times), len(durations))

    def outcome(
        self, entries: Windows, times: Floats, tol: float, *, early: Mask | None = None
    ) -> Outcome:
        """What becomes of each entry. Those marked `early` enter just before a change."""
        first, last = float(times[0]), float(times[-1])
        steady = self.steady_from
        if first >= steady:
            lo, hi = entries.span()
            final = self.remaining(self.regime_at(first), self.rates_at(first), lo, hi)
            return Outcome(*(entries.dot(lo, values) for values in final))

        def sweep(plan: Plan, reward: Reward, worth: Callable[[int], Floats]) -> Floats:
            segments: Ints = plan.segment(times)
            if early is not None:
                segments[early] = plan.edges[1:-1].searchsorted(times[early], "left")
            found = _core.reward_to_end(plan.schedule, entries, times, segments, reward, worth, tol)
            return np.maximum(found, 0)

        fastest = max(self.rates_at(last))
        ahead = 64 / fastest if fastest > 0 else max(last, 1.0)
        for _ in range(_LOOKS_AHEAD):
            horizon = max(last, min(last + ahead, steady))
            plan = self.plan(first, horizon)
            if horizon >= steady:
                return self._to_steady_end(plan, sweep)
            left = sweep(plan, Reward.none, np.ones)
            if (left <= max(1e-3 * tol, 1e-14) * entries.masses()).all():
                left[:] = 0
                break
            ahead *= 4
        time = sweep(plan, Reward.time, np.zeros)
        rate = self.loss_rate
        lost = sweep(plan, Reward.lost, np.zeros) if rate is None else rate * time
        return Outcome(time, left, lost)

    def _to_steady_end(
        self, plan: Plan, sweep: Callable[[Plan, Reward, Callable[[int], Floats]], Floats]
    ) -> Outcome:
        horizon = float(plan.edges[-1])
        regime, rates = self.regime_at(horizon), self.rates_at(horizon)
        finals: list[Outcome] = []

        def final_time(states: int) -> Floats:
            finals.append(self.remaining(regime, rates, 0, states))
            return finals[0].time

        time = sweep(plan, Reward.time, final_time)
        final, rate = finals[0], self.loss_rate
        endless = np.zeros_like(time)
        if final.endless.any():
            endless = sweep(plan, Reward.none, lambda _: final.endless)
        lost = sweep(plan, Reward.lost, lambda _: final.lost) if rate is None else rate * time
        return Outcome(time, endless, lost)


def mean_time(time: Floats, endless: Floats, mass: Floats, tol: float) -> Floats:
    """The mean of a time, which is infinite if the chance that it never ends is above `tol`."""
    return np.where(endless > tol * mass, math.inf, time / mass)
