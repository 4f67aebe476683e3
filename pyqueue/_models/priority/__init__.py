"""Queues with several classes of customers and a rule for whom to serve next."""

from pyqueue._models.priority.queue import PriorityQueue
from pyqueue._models.priority.rules import Threshold

__all__ = ["PriorityQueue", "Threshold"]
