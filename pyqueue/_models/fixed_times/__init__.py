"""Queues in which service, or the time between arrivals, is `Deterministic`."""

from pyqueue._models.fixed_times.choice import system_for

__all__ = ["system_for"]
