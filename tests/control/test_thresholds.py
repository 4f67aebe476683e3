"""The search for the cheapest thresholds."""

from itertools import combinations, product

import pytest

import pyqueue as pq
from pyqueue import control

SERVICES = [pq.Erlang(2, mean=0.8), pq.Deterministic(0.4), pq.Exponential(mean=0.2)]


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("levels", [2, 3])
def test_the_search_tries_every_valid_choice(levels, restart):
    services, running = SERVICES[:levels], [1, 4, 6][:levels]
    costs = {}
    for down, up in product(combinations(range(9), levels - 1), repeat=2):
        try:
            result = control.Hysteresis(2, services, down, up, restart=restart).steady_state()
        except ValueError:
            continue
        spent = result.time_share @ running + result.pmf(0) + 1.5 * result.switching_rate.sum()
        costs[down, up] = 2 * result.mean_in_queue + spent
    best = control.best_thresholds(
        2,
        services,
        waiting_cost=2,
        running_cost=running,
        switching_cost=1.5,
        max_up=8,
        restart=restart,
    )
    assert (best.down, best.up) == (best.model.down, best.model.up) == min(costs, key=costs.get)
    assert best.to_frame()["cost"].tolist() == pytest.approx(sorted(costs.values()), rel=1e-12)


def test_shutting_down_follows_the_square_root_rule():
    # Heyman (1968): N^2 = 2 rate (1 - load) switching_cost / waiting_cost.
    best = control.best_thresholds(
        2, [None, pq.Erlang(3, mean=0.25)], waiting_cost=1, running_cost=[0, 3], switching_cost=72
    )
    assert best.model.threshold == 12
    assert best.approximation is None
    assert best.cost == pytest.approx(best.model.steady_state().mean_in_queue + 1.5 + 6)


def test_a_best_choice_on_the_edge_is_flagged():
    best = control.best_thresholds(
        2, SERVICES[:2], waiting_cost=1, running_cost=[1, 2], switching_cost=900, max_up=5
    )
    assert "max_up=5" in best.approximation
    assert best.approximation in repr(best)
