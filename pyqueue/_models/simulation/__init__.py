"""Event-by-event simulation of a `Queue`."""

from pyqueue._models.simulation.runs import simulate

__all__ = ["simulate"]
