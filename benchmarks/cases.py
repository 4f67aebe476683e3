"""The work that is timed, who does it, and the targets.

To add a comparison, add a contender to a case, or a case to CASES, and then a row to TARGETS.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

import pyqueue as pq
from benchmarks import chains, peers
from benchmarks.data import reference_file

# The largest error that any contender may make in any mean number in system.
ACCURACY = 1e-6
LADDER = tuple(10.0**-k for k in range(5, 13))


@dataclass(frozen=True)
class Setup:
    """`prepare(tol)` does what is not timed and returns the function that is.

    The first of `tolerances` that reaches ACCURACY is used, so nobody does more than needed.
    `rounds` caps the repeats of a contender that takes many seconds.
    """

    prepare: Callable
    tolerances: tuple = (None,)
    rounds: int | None = None


@dataclass(frozen=True)
class Case:
    reference: Callable
    contenders: dict[str, Setup]


@dataclass(frozen=True)
class Target:
    """`subject` is at least `speedup` times faster than the best of `beside`.

    Contenders are named as (case, contender). For "at most 4 times slower", `speedup` is 1 / 4.
    """

    subject: tuple[str, str]
    beside: list[tuple[str, str]]
    speedup: float


def ours(solve, load=tuple, tolerances=LADDER, **options):
    """Timed from the constructor to the answer. `load` reads the data beforehand."""
    return Setup(lambda tol: partial(solve, *load(), tol=tol, **options), tolerances)


def schedule_case(pieces_at, largest, contenders, beside):
    """A case whose peers work on `pieces_at(size)`, at the smallest size that is accurate."""
    reference = cache(lambda: chains.dense_means(pieces_at(largest)))

    @cache
    def pieces():
        def means_at(size):
            return peers.numba_uniformization(pieces_at(size), 1e-14)()

        return pieces_at(chains.smallest_size(means_at, reference(), ACCURACY, largest))

    def on_pieces(peer):
        return replace(peer, prepare=lambda tol: peer.prepare(pieces(), tol))

    return Case(reference, contenders | {name: on_pieces(PEERS[name]) for name in beside})


PEERS = {
    "expm_multiply": Setup(peers.scipy_expm_multiply, rounds=1),
    "solve_ivp RK45": Setup(peers.scipy_rk45, LADDER, rounds=1),
    "solve_ivp LSODA": Setup(peers.scipy_lsoda, LADDER, rounds=3),
    "Numba loop": Setup(peers.numba_uniformization, LADDER),
}
SCIPY = ["expm_multiply", "solve_ivp RK45", "solve_ivp LSODA"]
INTERVAL, HANDLE_TIME, PATIENCE = 300.0, 240.0, 180.0


@cache
def bank_roster():
    path = reference_file("bank_day_roster.csv")
    return tuple(np.loadtxt(path, int, delimiter=",", skiprows=1, usecols=(1, 2)).T.copy())


def bank_day(calls, agents, tol):
    edges = INTERVAL * np.arange(len(calls) + 1)
    queue = pq.Queue(
        pq.Steps(edges, calls / INTERVAL),
        pq.Exponential(mean=HANDLE_TIME),
        pq.Steps(edges, agents),
        patience=pq.Exponential(mean=PATIENCE),
    )
    return queue.transient(edges[1:], tol=tol).mean_in_system


def bank_pieces(size):
    return [
        chains.piece(size, INTERVAL, calls / INTERVAL, 1 / HANDLE_TIME, agents, 1 / PATIENCE)
        for calls, agents in zip(*bank_roster(), strict=True)
    ]


def roth(capacity, method, tol):
    queue = pq.Queue(0.75, pq.Exponential(rate=1), capacity=capacity)
    return queue.transient(np.arange(1.0, 31), method=method, tol=tol).mean_in_system


def roth_case(capacity):
    methods = {m: ours(roth, capacity=capacity, method=m) for m in ("uniformization", "rk45")}
    return schedule_case(
        lambda size: [chains.piece(size, 30, 0.75, 1, outputs=30)], 351, methods, []
    )


BANK_DAY = {
    "pyqueue": ours(bank_day, bank_roster),
    "pyqueue, default": ours(bank_day, bank_roster, tolerances=(1e-9,)),
}
CASES = {
    "bank day": schedule_case(bank_pieces, 460, BANK_DAY, PEERS),
    "M/M/1/350": roth_case(350),
    "M/M/1": roth_case(None),
}

TARGETS = [
    # SciPy with its default integrator, and then with the best one for this stiff problem.
    Target(("bank day", "pyqueue"), [("bank day", name) for name in SCIPY[:2]], 200),
    Target(("bank day", "pyqueue"), [("bank day", name) for name in SCIPY], 200),
    Target(("bank day", "pyqueue"), [("bank day", "Numba loop")], 3),
]

# CPU seconds that Roth (1981) reports on an IBM 370/168 or a DEC20; she does not say which.
HISTORICAL = {"M/M/1/350": 17.8, "M/M/1": 2.0}
