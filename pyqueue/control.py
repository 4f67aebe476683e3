"""Controlling one server (Matthews): which job goes next, when to shut down, when to change gear."""

from pyqueue._analysis.size_cuts import optimal_split
from pyqueue._analysis.thresholds import best_thresholds
from pyqueue._models.controlled.ordered import Ordered, SizeClasses
from pyqueue._models.controlled.shut_down import DPolicy
from pyqueue._models.controlled.switched import Hysteresis, NPolicy

__all__ = [
    "DPolicy",
    "Hysteresis",
    "NPolicy",
    "Ordered",
    "SizeClasses",
    "best_thresholds",
    "optimal_split",
]
