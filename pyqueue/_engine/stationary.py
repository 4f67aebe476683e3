"""Stationary and limiting distributions of sparse chains, by direct methods where they fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from pyqueue import _core
from pyqueue._engine.interrupts import interruptible
from pyqueue._typing import Floats, Ints

# In multiply-adds of elimination within the band. Sparse LU does far fewer than that.
_MOST_BANDED_WORK = 1e10
_MOST_BAND_ENTRIES = 6e7
_MOST_SPARSE_WORK = 2e13


def closed_classes(rates: Any) -> Ints:
    """For each state, the number of the closed class that it is in, or -1 if it is transient."""
    count, labels = csgraph.connected_components(rates, connection="strong")
    moves = rates.tocoo()
    closed = np.ones(count, bool)
    closed[labels[moves.row[labels[moves.row] != labels[moves.col]]]] = False
    numbers: Ints = np.where(closed, closed.cumsum() - 1, -1)[labels]
    return numbers


def narrow_order(rates: Any) -> tuple[Ints, float, float]:
    """An order of the states with a narrow band, and that band's entries and elimination work."""
    n, moves = rates.shape[0], rates.tocoo()
    candidates = []
    for order in (np.arange(n), csgraph.reverse_cuthill_mckee(rates).astype(np.int64)):
        place = order.argsort()
        jump = place[moves.col] - place[moves.row]
        up, down = float(jump.max(initial=1)), float(-jump.min(initial=-1))
        candidates.append((order, n * (up + down + 1), n * up * down))
    return min(candidates, key=lambda candidate: candidate[2])


def stationary(rates: Any) -> Floats:
    """The stationary law of an irreducible chain, from a CSR array of its off-diagonal rates."""
    n = rates.shape[0]
    order, entries, work = narrow_order(rates)
    if work <= _MOST_BANDED_WORK and entries <= _MOST_BAND_ENTRIES:
        banded = rates[order][:, order]
        law = np.empty(n)
        tables = _core.Tables.from_csr(banded.indptr, banded.indices, banded.data)
        law[order] = _core.stationary(tables, [1.0], 0, n)
        return law

    # Balance of the flows through each state, which have a far smaller range than their weights.
    outflow = rates.sum(axis=1)
    balance = (sparse.eye_array(n) - (sparse.diags_array(1 / outflow) @ rates).T).tocsr()
    flows = np.full(n, 1 / n)
    if work > _MOST_SPARSE_WORK / 100:
        # So wide a band means that states are well connected, and then iteration is quick.
        flows += linalg.gmres(balance, -balance @ flows, rtol=0, atol=1e-16 / n**0.5, maxiter=25)[0]
    if np.abs(balance @ flows).sum() > 1e-14:
        if work > _MOST_SPARSE_WORK:
            raise ValueError(
                f"the problem is too large: the steady state of these {n:,} states mixes too "
                "slowly for iteration and is too widely linked for elimination; use fewer states"
            )
        flows = _null_vector(balance)
    law = np.maximum(flows / flows.sum(), 0) / outflow
    return np.asarray(law / law.sum())


def limit(rates: Any, initial: Floats) -> Floats:
    """Where `initial` ends up, in a chain with any number of closed classes."""
    classes = closed_classes(rates)
    passing = (classes < 0).nonzero()[0]
    arrived = initial.copy()
    if len(passing) and classes.max() > 0:
        leaving = rates[passing]
        within = sparse.diags_array(leaving.sum(axis=1)) - leaving[:, passing]
        arrived += factorise(within.T)(initial[passing]) @ leaving
    kept = (classes >= 0).nonzero()[0]
    shares = np.bincount(classes[kept], arrived[kept]) if classes.max() > 0 else np.ones(1)
    law = np.zeros(len(initial))
    law[kept] = np.maximum(shares, 0)[classes[kept]]
    for number in ((np.bincount(classes[kept]) > 1) & (shares > 0)).nonzero()[0]:
        members = (classes == number).nonzero()[0]
        law[members] *= stationary(rates[members][:, members])
    return np.asarray(law / law.sum())


def factorise(matrix: Any) -> Callable[[Floats], Floats]:
    """A solver for a sparse M-matrix, which needs no pivoting."""
    factors = interruptible(
        lambda: linalg.splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    )
    solve: Callable[[Floats], Floats] = factors.solve
    return solve


def _null_vector(balance: Any) -> Floats:
    """By inverse iteration, which needs no guess at a state that is not vanishingly rare."""
    n = balance.shape[0]
    solve = factorise(balance + 1e-14 * sparse.eye_array(n))
    flows = np.full(n, 1 / n)
    for _ in range(50):
        previous, flows = flows, solve(flows)
        flows /= flows.sum()
        if np.abs(flows - previous).sum() < 1e-13:
            return flows
    raise ValueError("the chain is too nearly split in parts to find its steady state reliably")
