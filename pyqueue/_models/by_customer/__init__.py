"""A queue customer by customer: the chain of the states that successive arrivals find."""

from pyqueue._models.by_customer.model import ArrivalChain
from pyqueue._models.by_customer.run import customers

__all__ = ["ArrivalChain", "customers"]
