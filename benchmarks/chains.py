"""Queues as a user of a general solver writes them: matrices cut at a fixed size."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import expm

SUBSTEPS = 64


@dataclass(frozen=True)
class Piece:
    """A stretch of constant rates. The mean is wanted at `outputs` equal steps through it."""

    duration: float
    births: np.ndarray
    deaths: np.ndarray
    outputs: int = 1

    @property
    def forward(self):
        """The transposed generator, so that dp/dt = forward @ p."""
        diagonals = [self.births[:-1], -(self.births + self.deaths), self.deaths[1:]]
        return sparse.diags_array(diagonals, offsets=[-1, 0, 1])


def piece(size, duration, arrival_rate, service_rate, servers=1, patience_rate=0.0, outputs=1):
    n = np.arange(size)
    busy = np.minimum(n, servers)
    deaths = busy * service_rate + (n - busy) * patience_rate
    return Piece(duration, np.where(n < size - 1, arrival_rate, 0.0), deaths, outputs)


def empty(pieces):
    return np.eye(1, len(pieces[0].births))[0]


def dense_means(pieces):
    """The reference answer, from dense matrix exponentials, which no contender uses."""
    p, means = empty(pieces), []
    for part in pieces:
        # Short steps save squarings, and the floor keeps slow denormals out of the products.
        step = expm(part.forward.toarray() * (part.duration / part.outputs / SUBSTEPS) + 1e-60)
        for _ in range(part.outputs):
            for _ in range(SUBSTEPS):
                p = step @ p
            means.append(p @ np.arange(len(p)))
    return np.array(means)


def smallest_size(means_at, reference, accuracy, largest):
    """The fewest states, found by bisection, whose cut-off uses at most half of `accuracy`."""
    too_small, enough = 1, largest
    while enough - too_small > 1:
        size = (too_small + enough) // 2
        if np.abs(means_at(size) - reference).max() <= accuracy / 2:
            enough = size
        else:
            too_small = size
    return enough


def taylor_laws(forward, start, end, outputs):
    """The reference for any sparse chain: Taylor series over short steps, unlike any peer."""
    steps = int(np.ceil(-forward.diagonal().min() * end / outputs / 2))
    p, laws = start, []
    for _ in range(outputs):
        for _ in range(steps):
            term = p
            for k in range(1, 31):
                term = forward @ term * (end / outputs / steps / k)
                p = p + term
                if np.abs(term).sum() < 1e-16:
                    break
        laws.append(p)
    return np.array(laws)
