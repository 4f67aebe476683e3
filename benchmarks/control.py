"""Hysteresis beside SciPy's sparse solve of the same chain, which is handed to it ready made."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pyqueue as pq
from benchmarks.cases import LADDER, Case, Setup, Target, ours
from pyqueue import control

# Jobs arrive at rate 1, so these means are loads. Each service has two stages.
MEANS, STAGES = (1.1, 0.8), 2
SERVICES = [pq.Erlang(STAGES, mean=mean) for mean in MEANS]
MAX_UP, WAITING, RUNNING, SWITCHING = 50, 1.0, (1.0, 6.0), 200.0
PAIRS = [(down, up) for up in range(1, MAX_UP + 1) for down in range(up)]


def ready_made(down, up, tol):
    """The balance equations, cut where about `tol` is left, and what each state counts for."""
    most = up + int(np.log(tol) / np.log(0.74))
    levels = (range(1, up), range(down + 1, most + 1))
    states = [
        (0, 0, 0),
        *sorted((n, j, k) for j in (0, 1) for n in levels[j] for k in range(STAGES)),
    ]
    number = {state: i for i, state in enumerate(states)}
    moves = []
    for i, (n, level, stage) in enumerate(states):
        if n < most:
            switches = level == 0 and n + 1 == up
            moves.append((i, number[(n + 1, 1, 0) if switches else (n + 1, level, stage)], 1.0))
        if n:
            done = (n - 1, int(level and n - 1 > down), 0)
            after = (n, level, stage + 1) if stage + 1 < STAGES else done
            moves.append((i, number[after], STAGES / MEANS[level]))
    rows, cols, rates = zip(*moves, strict=True)
    flows = sparse.csr_array((rates, (rows, cols)), (len(states),) * 2)
    # Pinning a likely state keeps the matrix banded, and the solution within range.
    pinned = number[up, 1, 0]
    balance = (sparse.diags_array(flows.sum(axis=1)) - flows).T.tolil()
    balance[pinned, pinned] += 1
    n, level, _ = np.transpose(states)
    columns = [np.maximum(n - 1, 0), level, (n == up - 1) & (level == 0)]
    return balance.tocsc(), np.eye(1, len(states), pinned)[0], np.array(columns, float)


def sparse_solve(balance, pinned, columns):
    """The mean number waiting, the share of time at the top, and the switching rate."""
    law = spsolve(balance, pinned, permc_spec="NATURAL")
    return columns @ law / law.sum()


def steady_case(down, up):
    def solve(tol):
        result = control.Hysteresis(1, SERVICES, down, up).steady_state(tol=tol)
        return np.array([result.mean_in_queue, result.time_share[1], result.switching_rate[0]])

    def scipy(tol):
        chain = ready_made(down, up, tol)
        return lambda: sparse_solve(*chain)

    reference = cache(lambda: sparse_solve(*ready_made(down, up, 1e-18)))
    return Case(reference, {"pyqueue": ours(solve), "spsolve": Setup(scipy, LADDER)})


def search(tol):
    costs = {"waiting_cost": WAITING, "running_cost": RUNNING, "switching_cost": SWITCHING}
    best = control.best_thresholds(1, SERVICES, max_up=MAX_UP, **costs)
    return np.array([*best.down, *best.up, best.cost])


def scipy_search(tol):
    chains = [ready_made(*pair, tol) for pair in PAIRS]
    prices = np.array([WAITING, RUNNING[1] - RUNNING[0], SWITCHING])

    def solve():
        costs = [RUNNING[0] + prices @ sparse_solve(*chain) for chain in chains]
        return np.array([*PAIRS[np.argmin(costs)], min(costs)])

    return solve


STEADY = {up: f"hysteresis, up at {up:,}" for up in (10, 100, 1000, 10_000)}
SEARCH = f"all {len(PAIRS):,} pairs of thresholds"
CASES = {name: steady_case(up // 2, up) for up, name in STEADY.items()}
CASES[SEARCH] = Case(
    cache(lambda: scipy_search(1e-18)()),
    {"pyqueue": ours(search), "spsolve": Setup(scipy_search, LADDER[4:], rounds=3)},
)
TARGETS = [
    *(Target((name, "pyqueue"), [(name, "spsolve")], 1) for name in CASES),
    # Ten times the threshold takes about ten times as long.
    Target((STEADY[10_000], "pyqueue"), [(STEADY[1000], "pyqueue")], 1 / 13),
]
