"""How fast a queue forgets its start."""

from pyqueue._analysis.heuristics import exponential_queue_length, scaled_queue_length
from pyqueue._analysis.settling import (
    category,
    category_thresholds,
    estimated_settling_time,
    settling_time,
)
from pyqueue._analysis.spectrum import spectral_time
from pyqueue._analysis.time_constants import fitted_time, newell_time, roth_time
from pyqueue._analysis.warm_up import warm_up

__all__ = [
    "category",
    "category_thresholds",
    "estimated_settling_time",
    "exponential_queue_length",
    "fitted_time",
    "newell_time",
    "roth_time",
    "scaled_queue_length",
    "settling_time",
    "spectral_time",
    "warm_up",
]
