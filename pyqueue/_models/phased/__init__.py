"""PH/PH/c/K+M with batches: every `Queue` that is a Markov chain but not one of birth and death."""

from pyqueue._models.phased.solver import PhasedQueue

__all__ = ["PhasedQueue"]
