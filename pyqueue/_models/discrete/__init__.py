"""The single-server queue in discrete time of Neuts (1971)."""

from pyqueue._models.discrete.grid import discretize
from pyqueue._models.discrete.queue import DiscreteQueue

__all__ = ["DiscreteQueue", "discretize"]
