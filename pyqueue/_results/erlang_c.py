"""The steady state of M/M/c in closed form, whose tail can be far too long to write out."""

from __future__ import annotations

import math

import numpy as np

from pyqueue._core import Windows
from pyqueue._results.law import Law
from pyqueue._typing import Floats, Ints


class ErlangC(Law):
    """Up to c in the system the law is that of the loss system. Beyond, it is geometric."""

    def __init__(
        self, loss_system: Windows, arrival_rate: float, service_rate: float, servers: int
    ) -> None:
        self._head = loss_system
        self._servers = servers
        self._offered = arrival_rate / service_rate
        self._drain = servers * service_rate - arrival_rate
        self._slack = self._drain / (servers * service_rate)  # 1 - load
        self._load = self._offered / servers
        self._log_load = math.log1p(-self._slack) if self._load > 0.5 else math.log(self._load)
        full = float(loss_system.pmf(np.array([servers]))[0])
        self._head_share = self._slack / (self._slack + full * self._load)
        self._waits = min(1.0, self._head_share * full / self._slack)

    def mean_in_system(self) -> Floats:
        return self.mean_in_queue() + self._offered

    def var_in_system(self) -> Floats:
        load, waits = self._load, self._waits
        in_queue = load * waits * (1 + load - load * waits) / self._slack**2
        return np.array([in_queue + self._offered * (1 + waits)])

    def mean_in_queue(self) -> Floats:
        return np.array([self._waits * self._load / self._slack])

    def mean_busy(self) -> Floats:
        return np.array([self._offered])

    def prob_wait(self) -> Floats:
        return np.array([self._waits])

    def blocking(self) -> Floats:
        return np.zeros(1)

    def abandonment(self) -> Floats:
        return np.zeros(1)

    def mean_wait(self) -> Floats:
        return np.array([self._waits / self._drain])

    def _at_least(self, counts: Ints) -> Floats:
        """P(N >= count) for counts of c or more."""
        return self._waits * np.exp(np.maximum(counts - self._servers, 0) * self._log_load)

    def pmf(self, counts: Ints) -> Floats:
        head = self._head_share * self._head.pmf(counts)
        return np.where(counts < self._servers, head, self._slack * self._at_least(counts))[None]

    def cdf(self, counts: Ints) -> Floats:
        head = self._head_share * self._head.cdf(counts)
        return np.where(counts < self._servers, head, 1 - self._at_least(counts + 1))[None]

    def quantile(self, levels: Floats) -> Ints:
        found = self._head.quantiles(levels / self._head_share)
        queued = levels > 1 - self._waits
        beyond = np.log(np.maximum(1 - levels[queued], 1e-17) / self._waits) / self._log_load
        guess = self._servers + np.maximum(np.ceil(beyond).astype(np.int64) - 1, 0)
        # The logarithms may round across a whole number.
        guess -= self.cdf(guess - 1)[0] >= levels[queued]
        found[queued] = guess + (self.cdf(guess)[0] < levels[queued])
        return found[None]

    def wait_cdf(self, durations: Floats) -> Floats:
        return (1 - self._waits * np.exp(-self._drain * durations))[None]

    def service_level(self, durations: Floats) -> Floats:
        return self.wait_cdf(durations)
