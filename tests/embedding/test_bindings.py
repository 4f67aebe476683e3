"""Whatever is passed to the compiled modules, they answer or raise."""

import pytest

from tests.engine.process import run

# In a process of its own, so that a crash fails the test and not the run.
SCRIPT = """
import random, signal
import numpy as np
from pyqueue import _core as core
from pyqueue._analysis import backlog

random.seed({seed})
pick = random.choice
ODD = [0, 1, -1, -2, -3, 2, 7, 64, 0.5, 1e6, 2.0**52, 2.0**63]
ODD += [1e-300, 1e308, np.inf, -np.inf, np.nan]


def spoilt(values):
    values = np.array(values, float)
    how = random.random()
    if how < 0.25 and values.size:
        values.flat[random.randrange(values.size)] = pick(ODD)
    elif how < 0.3:
        values = pick([values[:-1], values[:0], values[::-1], np.r_[values, values], None])
    return values


def whole(value):
    return pick([0, -1, 3, 1000, 2**52, 2**63 - 1, -(2**63)]) if random.random() < 0.15 else value


def real(value):
    return pick(ODD) if random.random() < 0.15 else value


def tables():
    runs = [[0, 0, 1, 1, 1, 9, 1, 0], [0, 1, 1, 0, 1, 9, 2, 0.5], [0, 0, 2, -1, 0, 3, 1, 0]]
    return pick([
        lambda: core.Tables(spoilt(runs), spoilt([0, pick([2, 3])])),
        lambda: core.Tables.from_csr(spoilt([0, 1, 2, 3]), spoilt([1, 2, 0]), spoilt([1, 2, 3])),
        lambda: core.Tables.parallel(whole(1), [tuple(map(real, (0, 1, 5, 1, 0, 0, 1, 1)))]),
    ])()


def windows():
    return core.Windows(spoilt([1]), spoilt([0, 2]), spoilt([0.5, 0.5]))


def schedule():
    terms = [(spoilt([0, 2]), spoilt(pick([[[1]], [[1, 0.5]]])))]
    plan = spoilt([[0, 0], [0, 0], [0, pick([0, 1])]])
    return core.Schedule(spoilt([0, 1, 2]), plan, terms, tables(), pick([tables, lambda: None])())


def entries():
    reward = pick(list(core.Reward.__members__.values()))
    return schedule(), windows(), spoilt([0.5]), spoilt([0]), reward


def discrete():
    model = core.DiscreteModel(spoilt([[0.5, 0.3, 0.2]]), spoilt([[0.1, 0.5, 0.4]]), whole(5))
    course = model.run(
        whole(0), spoilt([[1, 0, 0]]), whole(0), spoilt([1, 4]), real(1e-15), real(1e-12),
        whole(1000), False, lambda *_: None,
    )
    joints = pick([course.joints, course.counts, windows()])
    model.joint_pmf(joints, spoilt([0, 1]), spoilt([0, 1]))
    waits = model.waits(joints, spoilt([1, 4]), pick([True, False]), pick([True, False]))
    waits.cdf(spoilt([0, 3]))
    model.steady(whole(0), real(1e-15))


CALLS = [
    lambda: core.forward(
        schedule(), windows(), spoilt([0.5, 2]), pick(list(core.Method.__members__.values())),
        real(1e-9), pick([True, False]), lambda *_: pick([None, 3, (windows(), 1.0)]), whole(1),
    ),
    lambda: core.reward_to_end(*entries(), lambda n: spoilt(np.ones(min(n, 99))), real(1e-9)),
    lambda: core.reward_within(*entries(), spoilt([0.2, 1]), real(1e-9)),
    lambda: core.stationary(tables(), spoilt([1]), whole(0), whole(5)),
    lambda: core.time_to_exit(tables(), spoilt([1]), whole(5)),
    lambda: windows().map(tables(), spoilt([0])).last().variances(),
    lambda: windows().tally(tables(), spoilt([0]), whole(9)),
    lambda: windows().tail_sums(spoilt([1])).dot(whole(0), spoilt([1, 2])),
    lambda: (windows().pmf(spoilt([1])), windows().cdf(spoilt([1]))),
    lambda: windows().quantiles(spoilt([0.5])),
    lambda: core.Windows.gather([windows()], spoilt([0]), spoilt([0]))[whole(0)],
    lambda: (backlog.ratios(spoilt(np.ones((3, 5)))), backlog.levels(spoilt(np.ones((3, 5))))),
    discrete,
]


def give_up(*_):
    raise TimeoutError


signal.signal(signal.SIGALRM, give_up)
np.seterr(all="ignore")
answered = set()
for _ in range({count}):
    call = pick(CALLS)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        try:
            call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        answered.add(call)
    except Exception:
        pass
print(len(CALLS) - len(answered))
"""


@pytest.mark.parametrize("seed", [1, 2])
def test_spoilt_arguments_never_crash_the_interpreter(seed):
    pytest.importorskip("resource")
    process = run(SCRIPT.format(seed=seed, count=6000), timeout=200, PYTHONWARNINGS="ignore")
    # Each kind of call must also have got through sometimes, or the checks were all that ran.
    assert (process.returncode, process.stdout) == (0, "0\n"), process.stderr
