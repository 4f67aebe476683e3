"""Waits against seeded runs of Ciw."""

import ciw
import numpy as np
import pytest

import pyqueue as pq

CASES = {
    "E2/H2/2": (
        pq.Queue(pq.Erlang(2, 0.4), pq.Hyperexponential([0.2, 0.8], [0.5, 2]), 2),
        {
            "arrival_distributions": [ciw.dists.Gamma(2, 0.2)],
            "service_distributions": [ciw.dists.HyperExponential([0.5, 2], [0.2, 0.8])],
            "number_of_servers": [2],
        },
    ),
    "batches, patience and a capacity": (
        pq.Queue(
            1.5,
            pq.Erlang(3),
            3,
            capacity=8,
            patience=pq.Exponential(mean=2),
            batch=[0, 0.5, 0, 0.5],
        ),
        {
            "arrival_distributions": [ciw.dists.Exponential(1.5)],
            "service_distributions": [ciw.dists.Gamma(3, 1 / 3)],
            "number_of_servers": [3],
            "queue_capacities": [5],
            "reneging_time_distributions": [ciw.dists.Exponential(0.5)],
            "batching_distributions": [ciw.dists.Pmf([1, 3], [0.5, 0.5])],
        },
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_waits_of_those_who_arrive_early_on(name):
    queue, network = CASES[name]
    ciw.seed(1)
    totals = []
    for _ in range(1500):
        run = ciw.Simulation(ciw.create_network(**network))
        run.simulate_until_max_time(6)
        while any(each.arrival_date < 6 for each in run.nodes[1].all_individuals):
            run.simulate_until_max_time(run.current_time + 1)
        records = [r for r in run.get_all_records() if r.arrival_date < 6]
        admitted = [r for r in records if r.record_type != "rejection"]
        quick = sum(r.record_type == "service" and r.waiting_time <= 0.3 for r in admitted)
        totals.append((sum(r.waiting_time for r in admitted), len(admitted), quick, len(records)))
    waited, admitted, quick, arrived = np.array(totals).T
    exact = queue.intervals([0, 6], within=0.3)
    for top, bottom, ratio in (
        (waited, admitted, exact.mean_wait),
        (quick, arrived, exact.service_level),
        (arrived, np.ones(len(arrived)), exact.arrivals),
    ):
        gaps = top - ratio[0] * bottom
        assert abs(gaps.mean()) < 4 * gaps.std() / len(gaps) ** 0.5
