"""How a comparison is described. Each topic's file lists CASES and TARGETS in these terms."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

# The largest error that any contender may make in any figure of its answer.
ACCURACY = 1e-6
LADDER = tuple(10.0**-k for k in range(3, 13))
# She does not say which of the two machines gave which time.
ROTH = "Roth (1981), IBM 370/168 or DEC20"


@dataclass(frozen=True)
class Setup:
    """`prepare(tol)` does what is not timed and returns the function that is.

    The first of `tolerances` that reaches ACCURACY is used, so nobody does more than needed.
    `rounds` caps the repeats. `wall` times by the clock, for work in other threads or processes.
    A peer that is not exact, and so is in no ratio, states the `accuracy` to expect of it.
    """

    prepare: Callable
    tolerances: tuple = (None,)
    rounds: int | None = None
    wall: bool = False
    accuracy: float = ACCURACY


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


def median_time(solve, seconds=0.2):
    """The median CPU time of as many calls as fill this long, and the answer."""
    times, end = [], time.process_time() + seconds
    while not times or time.process_time() < end:
        start = time.process_time()
        answer = solve()
        times.append(time.process_time() - start)
    return statistics.median(times), answer
