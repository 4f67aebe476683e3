"""Every measure against chains that are written out state by state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm, null_space

import pyqueue as pq
from tests.priority.by_hand import RULES, Model, exponential

FAST, SLOW, THIRD = exponential(2.0), exponential(0.9), exponential(1.4)
STAGES = pq.PhaseType([1, 0], [[-3, 3], [0, -3]])
LOOP = pq.PhaseType([0.3, 0.7], [[-2, 0.5], [1, -4]])
CHANGEOVER = {
    (0, 1): exponential(0.6),
    (1, 0): exponential(1.1),
    (None, 0): exponential(3),
    (0, None): exponential(0.8),
    (1, None): STAGES,
}
MODELS = {
    **{rule: Model([0.7, 0.5], [FAST, SLOW], 1, [4, 5], rule) for rule in RULES},
    **{f"{rule}, 2 servers": Model([1.5, 1], [FAST, SLOW], 2, [4, 5], rule) for rule in RULES},
    **{
        f"{rule}, 3 classes": Model([0.5, 0.3, 0.4], [FAST, SLOW, THIRD], 1, [2, 3, 4], rule)
        for rule in RULES
    },
    **{
        f"{rule}, changeover": Model([0.5, 0.4], [FAST, SLOW], 1, [3, 4], rule, False, CHANGEOVER)
        for rule in RULES
    },
    "changeover, 2 servers": Model([1, 0.8], [FAST, SLOW], 2, [3, 2], "strict", False, CHANGEOVER),
    "phases": Model([0.7, 0.5], [STAGES, LOOP], 1, [3, 4], "alternating"),
    "phases, 2 servers": Model([1.5, 1], [STAGES, LOOP], 2, [3, 3]),
    "a long axis": Model([0.7, 0.5], [FAST, SLOW], 1, [20, 2], "longest"),
    "less room than servers": Model([1.5, 1], [FAST, SLOW], 3, [1, 5]),
    "nobody can wait": Model([1.5, 1], [FAST, LOOP], 4, [1, 2]),
    "a class that never comes": Model([0.7, 0], [FAST, SLOW], 1, [3, 3], "alternating"),
    "preemptive": Model([0.7, 0.5], [FAST, SLOW], 1, [4, 5], preemptive=True),
    "preemptive, 3 classes": Model([1, 1, 1], [FAST, SLOW, THIRD], 3, [2, 4, 3], preemptive=True),
    "preemptive, phases": Model([0.7, 0.5], [STAGES, LOOP], 1, [3, 4], preemptive=True),
    "preemptive, phases, 3 servers": Model([2, 2], [STAGES, LOOP], 3, [2, 4], preemptive=True),
}


def agree(result, expected, within, index=...):
    for name, values in expected.items():
        found = result.wait_cdf(within) if name == "wait_cdf" else getattr(result, name)
        assert_allclose(found[index], values, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
def test_transient_and_steady_state_match_the_written_chain(name):
    model = MODELS[name]
    states, generator = model.generator([model.empty()])
    queue = model.queue()
    agree(queue.transient([0, 4]), model.measures(states, expm(4 * generator)[0], 1.5), 1.5, 1)
    steady = null_space(generator.T)[:, 0]
    agree(queue.steady_state(), model.measures(states, steady / steady.sum(), 1.5), 1.5)


@pytest.mark.parametrize("name", ["phases, 2 servers", "preemptive, phases", "strict, changeover"])
def test_a_state_starts_the_most_urgent_afresh(name):
    model = MODELS[name]
    chances = {model.empty(): 1.0}
    for k in (0, 1, 1):
        before, chances = chances, {}
        for state, p in before.items():
            for after, chance in model.arrive(state, k):
                chances[after] = chances.get(after, 0) + p * chance
    states, generator = model.generator(chances)
    p = np.array([chances.get(state, 0) for state in states]) @ expm(0.7 * generator)
    agree(model.queue().transient([0.7], pq.State([1, 2])), model.measures(states, p, 1), 1, 0)


def test_steps_in_the_arrivals_match_a_product_of_exponentials():
    early, late = (Model(rates, [FAST, SLOW], 1, [4, 4]) for rates in ([1.5, 0.2], [0.3, 0.8]))
    states, first = early.generator([early.empty()])
    p = expm(2 * first)[0] @ expm(late.generator(states)[1])
    arrivals = [pq.Steps([0, 2, 9], [1.5, 0.3]), pq.Steps([0, 2, 9], [0.2, 0.8])]
    queue = pq.PriorityQueue(arrivals, [FAST, SLOW], capacity=[4, 4])
    agree(queue.transient([1, 3]), late.measures(states, p, 1), 1, 1)


@settings(max_examples=15, deadline=None)
@given(
    arrivals=st.lists(st.floats(0.05, 3), min_size=2, max_size=2),
    servers=st.integers(1, 3),
    capacity=st.lists(st.integers(1, 20), min_size=2, max_size=2),
    rule=st.sampled_from(list(RULES)),
)
def test_flows_balance_and_littles_law_holds(arrivals, servers, capacity, rule):
    steady = Model(arrivals, [STAGES, SLOW], servers, capacity, rule).queue().steady_state()
    admitted = arrivals * (1 - steady.blocking)
    assert_allclose(steady.mean_busy, admitted * [STAGES.mean, SLOW.mean], atol=1e-9)
    sound = steady.blocking < 0.999
    assert_allclose(
        steady.mean_in_queue[sound], (admitted * steady.mean_wait)[sound], rtol=1e-7, atol=1e-9
    )
    assert_allclose(steady.pmf(np.arange(21)).sum(axis=0), 1)
