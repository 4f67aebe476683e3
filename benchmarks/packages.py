"""Queueing and model-checking packages. Each skips by name if it is not installed.

Those for M/M/1/K take the same arguments as those in `peers`, but only one piece with one server.
"""

import warnings

import numpy as np
import pytest


def _unpack(pieces):
    (part,) = pieces
    times = np.linspace(0, part.duration, part.outputs + 1)[1:]
    return part, np.arange(len(part.births)), times


def birdepy(pieces, tol):
    package = pytest.importorskip("birdepy")
    part, n, times = _unpack(pieces)
    rates = [part.births[0], part.deaths[1]]
    options = {"model": "M/M/1", "method": "expm", "z_trunc": [0, int(n[-1])]}
    return lambda: package.probability(0, n, times, rates, **options)[:, 0] @ n


def line_solver(pieces, tol):
    line = pytest.importorskip("line_solver")
    part, n, times = _unpack(pieces)
    model = line.Network("queue")
    source, queue = line.Source(model, "in"), line.Queue(model, "queue", line.SchedStrategy.FCFS)
    sink, jobs = line.Sink(model, "out"), line.OpenClass(model, "jobs")
    source.setArrival(jobs, line.Exp(part.births[0]))
    queue.setService(jobs, line.Exp(part.deaths[1]))
    model.link(line.Network.serialRouting(source, queue, sink))
    options = {"cutoff": int(n[-1]), "timespan": [0, times[-1]], "timestep": times[0]}

    def solve():
        with warnings.catch_warnings(action="ignore"):
            return line.SolverCTMC(model, verbose=False, **options).getTranAvg()[0][1][0].metric[1:]

    return solve


def stormpy(pieces, tol):
    storm = pytest.importorskip("stormpy.developer")
    storage = pytest.importorskip("stormpy.developer.storage")
    part, n, times = _unpack(pieces)
    builder = storage.SparseMatrixBuilder(len(n), len(n))
    for i in n.tolist():
        for j, rate in ((i - 1, part.deaths[i]), (i + 1, part.births[i])):
            if rate:
                builder.add_next_value(i, j, rate)
    sets = [storage.BitVector(len(n), members) for members in ([0], True, False)]
    given = storm.Environment(), builder.build(), *sets, (part.births + part.deaths).tolist()
    return lambda: (
        np.array([storm.compute_all_transient_probabilities(*given, t) for t in times]) @ n
    )


def ciw(pieces, tol):
    """The mean of 1,000 seeded replications."""
    package = pytest.importorskip("ciw")
    part, _, times = _unpack(pieces)
    network = package.create_network(
        arrival_distributions=[package.dists.Exponential(part.births[0])],
        service_distributions=[package.dists.Exponential(part.deaths[1])],
        number_of_servers=[1],
    )

    def replication():
        run = package.Simulation(network, tracker=package.trackers.SystemPopulation())
        run.simulate_until_max_time(times[-1])
        moments, counts = np.transpose(run.statetracker.history)
        return counts[moments.searchsorted(times, "right") - 1]

    def solve():
        package.seed(1)
        return np.mean([replication() for _ in range(1000)], axis=0)

    return solve


def pyworkforce(interval, handle_time, within, calls, agents):
    """The day's service level by Erlang C in each interval, which is 0 where it is overloaded."""
    erlang_c = pytest.importorskip("pyworkforce.queuing").ErlangC

    def level(count, servers):
        if count * handle_time >= servers * interval:
            return 0.0
        return erlang_c(count, handle_time, within, interval).service_level(servers)

    return lambda: np.average(list(map(level, calls.tolist(), agents.tolist())), weights=calls)
