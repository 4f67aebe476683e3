"""Which solver takes a queue with a fixed time, and what none does."""

from __future__ import annotations

from pyqueue._inputs.distributions import Deterministic, Distribution, Exponential
from pyqueue._inputs.frozen import show
from pyqueue._models.fixed_times.clockwork import Clockwork
from pyqueue._models.fixed_times.fixed_arrivals import FixedArrivals
from pyqueue._models.fixed_times.fixed_service import FixedService
from pyqueue._models.queueing import System
from pyqueue._models.station import Station


def system_for(station: Station) -> System:
    arrivals, service, servers = station.arrivals, station.service, station.servers
    if not isinstance(service, Deterministic):
        assert isinstance(arrivals, Deterministic)
        return FixedArrivals(station, arrivals.value)

    changing = servers._steady_from > -float("inf")
    if not changing and servers._value(0) == 0:
        # Nobody is ever served, so the law of service is moot.
        from pyqueue._models.queue import _system_for

        return _system_for(station._replace(service=Exponential(mean=service.value)))

    both = isinstance(arrivals, Deterministic)
    for what, present in (
        ("servers that change", changing),
        ("patience", station.patience_rate is not None),
        ("service_batch", station.service_batch > 1),
        ("both Deterministic arrivals and a capacity", both and station.capacity is not None),
        ("both Deterministic arrivals and a batch", both and station.batch is not None),
    ):
        if present:
            raise ValueError(
                f"service={service!r} is not supported with {what}; the nearest supported is "
                f"service=Erlang(k, mean={show(service.value)}), which tends to it as k grows"
            )
    if isinstance(arrivals, Distribution) and both:
        return Clockwork(arrivals.mean, service.value, servers._value(0))
    return FixedService(station, service.value)
