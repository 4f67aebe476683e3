"""The steady wait under hysteresis, with any laws.

Later arrivals change the level, so a tagged job's state is (ahead, behind, level). With enough
behind it, every later service is at the top level. The transform is therefore a closed form that
assumes so throughout, corrected by a recursion over the states with fewer behind.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyqueue._engine.inversion import Complexes, invert
from pyqueue._engine.taylor import S, Taylor, geometric
from pyqueue._inputs.frozen import cached
from pyqueue._models.controlled import leftovers
from pyqueue._models.controlled.flows import Flows
from pyqueue._models.controlled.level_atoms import wait_atoms
from pyqueue._results.controlled import Wait
from pyqueue._typing import Floats

# In multiply-adds: for the moments or one time's inversion, and the most that more terms may add.
_MOST_WORK, _AMPLE_WORK = 4e10, 5e8
_STATE_COST = 100
_CHUNK = 2**21


class _Algebra(NamedTuple):
    """Transforms as arrays, whose first axis is the points s or the terms of a series."""

    times: Callable[[Any, Any], Any]
    one: Any
    services: list[Any]
    tables: list[leftovers.Leftovers]


def _series_times(a: Any, b: Any) -> Any:
    return np.array((Taylor(a) * Taylor(b)).terms)


class LevelWait(Wait):
    def __init__(self, flows: Flows) -> None:
        self._flows, self._ladder, self._sizes = flows, flows.ladder, flows.gears.sizes
        self.rate = flows.gears.rate
        self.mean_busy = self.prob_wait = min(sum(flows.time_shares), 1.0)

    @property
    def _unbroken(self) -> list[int]:
        return [j for j in range(len(self._sizes)) if not self._ladder.restarts(j)]

    def moments(self, count: int, what: str) -> Floats:
        for level in self._unbroken:
            self._sizes[level].need(count + 1, what)
        if count == 1:
            return np.array([self._flows.mean_in_queue / self.rate])
        self._check_work(4, what)
        return self._moments[:count]

    @cached
    def _moments(self) -> Floats:
        rate, flows = self.rate, self._flows
        services = [law.transform(S) for law in self._sizes]
        u = rate * (1 - services[-1])
        total = S * 0.0
        for j in self._unbroken:
            g = self._sizes[j].finite_moments
            rest = sum(
                geometric(S * -1.0, u * -1.0, p) * g[p] / math.factorial(p) for p in range(1, 5)
            )
            total += flows.start_series(j).at(services[-1] - 1) * rest * rate

        def column(series: Taylor) -> Floats:
            return np.array(series.terms)[:, None]

        tables = []
        for j, before in enumerate(self._before):
            exactly, at_least, _ = flows.gears.arrivals(j, before + self._behind + 4)
            tables.append(leftovers.as_series(rate, exactly, at_least, before, self._behind))
        algebra = _Algebra(_series_times, column(S * 0.0 + 1), [*map(column, services)], tables)
        return np.array((total + Taylor(self._correction(algebra))).moments())

    def cdf(self, times: Floats, tol: float) -> Floats:
        for law in self._sizes:
            law.need_transform("wait_cdf")
        work = self._check_work(128, "wait_cdf")
        flows, rate, atoms = self._flows, self.rate, wait_atoms(self._flows)
        starts = [*flows.starts, flows.top_starts(2**62)]

        def transform(s: Complexes, _: Floats) -> Complexes:
            lost = [s * law.survival(s) for law in self._sizes]
            u, total = rate * lost[-1], -atoms.transform(s)
            for j in self._unbroken:
                rest = (lost[j] - u * self._sizes[j].survival(u)) / (s - u)
                total += np.polynomial.polynomial.polyval(1 - lost[-1], starts[j][1:]) * rest * rate
            tables = []
            for j, before in enumerate(self._before):
                law, at_least = self._sizes[j], flows.gears.arrivals(j, before + 1).at_least
                tables.append(leftovers.at_points(rate, law, at_least, s, before, self._behind))
            one, services = np.ones((len(s), 1), complex), [1 - part[:, None] for part in lost]
            return np.asarray(
                total + self._correction(_Algebra(np.multiply, one, services, tables))
            )

        found = invert(
            transform,
            max(self.prob_wait - atoms.mass, 0.0),
            times,
            tol,
            ripple=min(law.ripple for law in self._sizes),
            most_terms=int(min(max(_AMPLE_WORK / work, 128), 2**14)),
            chunk=max(1, _CHUNK // ((sum(self._before) + 8) * self._behind)),
        )
        return flows.idle + atoms.cdf(times) + found

    @property
    def _behind(self) -> int:
        return max(self._ladder.up, default=1)

    @cached
    def _starts(self) -> list[Floats]:
        """As far as it matters that the level can fall before the wait is over."""
        flows, floor = self._flows, self._ladder.floor(self._ladder.top)
        exactly, _, more = flows.gears.arrivals(self._ladder.top, 0)
        # Chernoff's bound on the chance of fewer than `floor` arrivals in this many services.
        decay = -math.log(exactly @ 0.5 ** np.arange(len(exactly)) + more * 1e-30)
        services = (floor * math.log(2) + 40) / max(decay, 1e-12)
        return [*flows.starts, flows.top_starts(2 * self._behind + math.ceil(services))]

    @cached
    def _before(self) -> list[int]:
        """For each level, how many may have come before the tagged job in one service."""
        ahead = len(self._starts[-1])
        tables = (self._flows.gears.arrivals(j, ahead) for j in range(len(self._sizes)))
        return [int(np.count_nonzero(table.at_least[:ahead] > 1e-20)) for table in tables]

    def _check_work(self, points: int, what: str) -> float:
        """The multiply-adds for one point."""
        work = float(self._behind**2 * _STATE_COST)
        if work * points <= _MOST_WORK:
            work = len(self._starts[-1]) * self._behind * sum(n + _STATE_COST for n in self._before)
        if work * points > _MOST_WORK:
            raise ValueError(
                f"the problem is too large: {what} with thresholds up to {self._behind:,} needs "
                f"{work * points:.2g} multiply-adds and the limit is {_MOST_WORK:.2g}; use lower "
                "thresholds, or mean_wait"
            )
        return work

    def _correction(self, algebra: _Algebra) -> Any:
        from scipy import fft

        ladder, size = self._ladder, self._behind
        times, one, services, tables = algebra
        behind, ups, padded = np.arange(size), np.array(ladder.up), fft.next_fast_len(2 * size)
        spectra = [fft.ifft(table.finished[:, 0], padded) * padded for table in tables]

        # The rest of the wait from the start of a service, and the same if all are at the top.
        waits, plain = np.tile(one, (len(tables), 1, size)), one
        total = np.zeros_like(one[:, 0])
        for ahead in range(1, len(self._starts[-1])):
            left, previous, waits = ahead + behind, waits, np.zeros_like(waits)
            risen = ups.searchsorted(left, "right")
            for j in reversed(range(len(tables))):
                last = ladder.up[j] - ahead - 1 if ladder.restarts(j) else size
                if last < 0:
                    continue
                after = np.where(left == ladder.floor(j), j - 1, np.maximum(risen, j))
                excess = previous[after, :, behind].T
                # starts[i] is the rate of services that began i arrivals before the tagged one.
                starts = self._starts[j][: ahead + 1][::-1]
                skipped = ahead + 1 - len(starts)
                starts = starts[: max(self._before[j] - skipped, 0)]
                rows = slice(1 + skipped, 1 + skipped + len(starts))
                if ladder.restarts(j):
                    overtaken, afresh = tables[j].overtaken, waits[j + 1][:, last, None]
                    excess[:, last:] = 0
                    waits[j][:, : last + 1] = times(overtaken[:, 0, last::-1], afresh)
                    total += times(overtaken[:, rows, last] @ starts, afresh[:, 0])
                else:
                    excess -= plain
                    waits[j] = times(services[j], plain)
                total += times(starts @ tables[j].finished[:, rows], excess).sum(axis=1)
                change = fft.ifft(times(spectra[j], fft.fft(excess, padded)))[:, :size]
                waits[j] += change if np.iscomplexobj(waits) else change.real
            plain = times(plain, services[-1])
        return total
