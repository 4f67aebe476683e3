"""What a host program may pass in, and what it may rely on."""

import logging
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import pyqueue as pq

UNIT = pq.Exponential(rate=1)


def read_only(values):
    array = np.array(values, float)
    array.setflags(write=False)
    return array


FORMS = {
    "tuple": tuple,
    "int8": lambda x: np.array(x, np.int8),
    "uint64": lambda x: np.array(x, np.uint64),
    "float16": lambda x: np.array(x, np.float16),
    "long double": lambda x: np.array(x, np.longdouble),
    "big-endian": lambda x: np.array(x, ">f8"),
    "object": lambda x: np.array(x, object),
    "strided": lambda x: np.repeat(np.array(x, float)[::-1], 3)[::-3],
    "read-only": read_only,
    "Series": lambda x: pd.Series(x, index=range(9, 9 + len(x))),
    "nullable Series": lambda x: pd.Series(x, dtype="Int64"),
    "Index": pd.Index,
}


def varying(form):
    edges = form([0, 2, 4])
    return pq.Queue(
        pq.Steps(edges, form([1, 3])),
        pq.Erlang(2),
        pq.Steps(edges, form([2, 1])),
        batch=form([0, 1]),
    )


USES = {
    "transient": lambda f: varying(f).transient(f([1, 3]), f([0, 1])).wait_cdf(f([0, 1])),
    "intervals": lambda f: varying(f).intervals(f([0, 1, 3]), within=1).service_level,
    "fixed": lambda f: (
        pq.Queue(pq.Linear(f([0, 2]), f([1, 2])), pq.Deterministic(1))
        .transient(f([3]))
        .pmf(f([0, 1]))
    ),
    "priority": lambda f: (
        pq.PriorityQueue(f([1, 2]), [UNIT, UNIT], capacity=f([3, 4]))
        .transient(f([1]), pq.State(f([1, 1])))
        .mean_wait
    ),
    "discrete": lambda f: (
        pq.DiscreteQueue(f([0, 1]), f([0, 0, 1])).transient(f([2, 5])).cdf(f([1, 2]))
    ),
    "customers": lambda f: (
        pq.Queue(1, pq.Hyperexponential(f([1, 0]), f([2, 3]))).customers(3).wait_cdf(f([0, 1]))
    ),
    "chain": lambda f: (
        pq.MarkovChain([[-1, 1], [2, -2]]).transient(f([1, 2]), f([0, 1])).probabilities
    ),
    "simulate": lambda f: varying(f).simulate(f([1, 3]), 20, rng=1).paths,
    "load": lambda f: pq.load.effective_intensity(varying(f), f([1, 3])),
    "staff": lambda f: (
        pq.staff(pq.Queue(2, UNIT), f([0, 2, 4]), within=1, min_servers=f([1, 5])).servers
    ),
    "fit": lambda f: pq.fit(f([1, 2, 9])).T,
}


@pytest.mark.parametrize("use", USES)
def test_any_form_of_array_gives_the_same_bits_and_nothing_is_printed(use, capfd):
    handlers = list(logging.root.handlers)
    expected = USES[use](list)
    for name, form in FORMS.items():
        assert np.array_equal(USES[use](form), expected), name
    assert tuple(capfd.readouterr()) == ("", "")
    assert logging.root.handlers == handlers


def test_every_solver_gives_the_same_bits_in_threads_and_leaves_denormals_alone():
    def solve(use):
        found = pickle.dumps(np.array(USES[use](list)))
        return found, np.float64(1e-300) * 1e-10 * 2

    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(solve, [*USES] * 4))
    assert threaded == [solve(use) for use in USES] * 4
    assert all(tiny * 1e10 > 1e-300 for _, tiny in threaded)


def test_one_model_and_one_result_may_be_shared_between_threads():
    queue = pq.Queue(9, pq.Erlang(2), 10)
    result = queue.transient([1, 5])
    with ThreadPoolExecutor(4) as pool:
        waits = list(
            pool.map(
                lambda r: r().mean_wait.tolist(),
                [lambda: result, lambda: queue.transient([1, 5])] * 6,
            )
        )
    assert waits == [waits[0]] * 12
