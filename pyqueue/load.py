"""How loaded a queue is while its rates change."""

from pyqueue._analysis.acceleration import limit_law, step_bounds
from pyqueue._analysis.intensity import draining, effective_intensity, fluid, intensity
from pyqueue._analysis.offered_load import offered_load

__all__ = [
    "draining",
    "effective_intensity",
    "fluid",
    "intensity",
    "limit_law",
    "offered_load",
    "step_bounds",
]
