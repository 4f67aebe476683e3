"""Inputs, models and results are values: they print, pickle and cannot be changed."""

import contextlib
import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyqueue as pq
from tests.models.scenarios import INTERVAL_MEASURES, MEASURES, SCENARIOS, as_queue, mm, wave
from tests.oracles import chains

QUEUE = as_queue(SCENARIOS["wave-finish"])
CHAIN = pq.MarkovChain(chains.cycle(4))
MAKERS = {
    "Steps": lambda: pq.Steps(np.arange(5001), np.ones(5000), periodic=True),
    "Linear": lambda: pq.Linear([0, 1], [2, 3]),
    "Function": lambda: pq.Function(wave, breaks=[1]),
    "Exponential": lambda: pq.Exponential(mean=2),
    "State": lambda: pq.State(3),
    "Queue": lambda: as_queue(SCENARIOS["all-vary-finish"]),
    "MarkovChain": lambda: pq.MarkovChain(chains.cycle(400)),
    "transient": lambda: mm(1).transient(np.linspace(0, 1, 500)),
    "final": lambda: mm(1).transient([1]).final,
    "steady": lambda: mm(0.5).steady_state(),
    "intervals": lambda: QUEUE.intervals([0, 1], within=1),
    "total": lambda: QUEUE.intervals([0, 1], within=1).total(),
    "chain transient": lambda: CHAIN.transient([1], 0),
    "chain steady": CHAIN.steady_state,
}


@pytest.fixture(params=MAKERS)
def value(request):
    return MAKERS[request.param]()


def attributes(value):
    found = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return {name: x for name, x in found.items() if not hasattr(x, "__self__")}


def test_the_repr_is_short_and_survives_copying(value):
    text = repr(value)
    assert type(value).__name__.lower() in text.lower()
    assert " object at " not in text
    assert len(text) < 800
    assert repr(copy.deepcopy(value)) == repr(pickle.loads(pickle.dumps(value))) == text


def test_attributes_cannot_be_set_or_deleted(value):
    for name in attributes(value):
        with pytest.raises(AttributeError):
            setattr(value, name, 1)
        with pytest.raises(AttributeError):
            delattr(value, name)


@pytest.mark.parametrize("pickled", [False, True])
def test_writing_to_an_array_does_not_change_its_owner(value, pickled):
    before = copy.deepcopy(attributes(value))
    value = pickle.loads(pickle.dumps(value)) if pickled else value
    for name, array in attributes(value).items():
        if isinstance(array, np.ndarray):
            with contextlib.suppress(ValueError):
                array += 1
            assert_array_equal(getattr(value, name), before[name], err_msg=name)


def test_the_repr_of_a_small_model_rebuilds_it():
    queue = as_queue(SCENARIOS["rota-finish"])
    rebuilt = eval(repr(queue), vars(pq).copy())
    assert_array_equal(rebuilt.transient([3]).mean_wait, queue.transient([3]).mean_wait)


def test_a_pickled_result_can_still_work_out_its_waits():
    result = QUEUE.transient([1, 3])
    restored = pickle.loads(pickle.dumps(result))
    for name in MEASURES:
        assert_array_equal(getattr(restored, name), getattr(result, name))
    assert_array_equal(restored.service_level(1), result.service_level(1))


def test_a_pickled_model_gives_the_same_intervals():
    first, second = (
        queue.intervals([0, 1, 3], within=1) for queue in (QUEUE, pickle.loads(pickle.dumps(QUEUE)))
    )
    for name in INTERVAL_MEASURES:
        assert_array_equal(getattr(first, name), getattr(second, name))


def test_a_result_neither_follows_nor_freezes_the_callers_arrays():
    times, initial = np.array([1.0, 2.0]), np.array([0.5, 0.5])
    expected = QUEUE.transient(times, initial).mean_wait
    result = QUEUE.transient(times, initial)
    times += 1
    initial[:] = 1, 0
    assert_array_equal(result.times, [1, 2])
    assert_array_equal(result.mean_wait, expected)
