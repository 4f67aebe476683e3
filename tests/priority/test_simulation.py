"""Waits against seeded simulations."""

import numpy as np
import pytest

import pyqueue as pq
from tests.priority.by_hand import RULES, simulated_waits


@pytest.mark.parametrize("rule", RULES)
def test_waits_through_a_rush_match_a_simulation(rule):
    arrivals = [pq.Steps([0, 3, 5, 6], [0.4, 1.5, 0.3]), pq.Steps([0, 3, 6], [0.9, 0.3])]
    service = [pq.Erlang(2, mean=0.6), pq.Exponential(mean=0.7)]
    edges = np.array([0, 3, 7.0])
    queue = pq.PriorityQueue(arrivals, service, rule=RULES[rule][0])
    exact = queue.intervals(edges, within=1, tol=1e-5).mean_wait

    def rates(times):
        return [rate(times) for rate in arrivals]

    rng = np.random.default_rng(5)
    waited, came = simulated_waits(rates, 2, service, RULES[rule][1], edges, 3000, rng)
    error = (waited - exact * came).mean(axis=0)
    assert (np.abs(error) < 4 * (waited - exact * came).std(axis=0) / np.sqrt(3000)).all()


def test_steady_waits_of_two_servers_match_ciw():
    ciw = pytest.importorskip("ciw")
    network = ciw.create_network(
        arrival_distributions={
            "a": [ciw.dists.Exponential(0.7)],
            "b": [ciw.dists.Exponential(0.9)],
        },
        service_distributions={"a": [ciw.dists.Erlang(2, 2)], "b": [ciw.dists.Exponential(1.5)]},
        number_of_servers=[2],
        priority_classes={"a": 0, "b": 1},
    )
    ciw.seed(3)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(20_000)
    records = sorted(simulation.get_all_records(), key=lambda record: record.arrival_date)
    service = [pq.Erlang(2, mean=1), pq.Exponential(rate=1.5)]
    steady = pq.PriorityQueue([0.7, 0.9], service, 2).steady_state()
    for k, name in enumerate("ab"):
        waits = np.array([r.waiting_time for r in records if r.customer_class == name])
        for values, exact in ((waits, steady.mean_wait), (waits <= 0.5, steady.wait_cdf(0.5))):
            batches = [batch.mean() for batch in np.array_split(values, 30)]
            assert abs(np.mean(batches) - exact[k]) < 4 * np.std(batches) / np.sqrt(30)
