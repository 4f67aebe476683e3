"""How fast a queue forgets its start."""

from pyqueue._analysis.warm_up import warm_up

__all__ = ["warm_up"]
