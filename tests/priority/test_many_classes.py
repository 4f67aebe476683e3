"""Strict priority in steady state, where the other classes are merged."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyqueue as pq

H2 = pq.Hyperexponential([0.3, 0.7], [0.8, 3])
SERVICE = [pq.Erlang(2, mean=0.5), pq.Exponential(mean=1), H2, pq.Exponential(mean=0.7)]


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize(
    ("arrivals", "service", "servers"),
    [
        ([0.1, 0.08, 0.12], SERVICE[:3], 1),
        ([0, 0.2, 0.1], SERVICE[:3], 1),
        ([0.1, 0, 0], SERVICE[:3], 1),
        ([0.03, 0.05, 0.02, 0.04], [pq.Exponential(mean=1)] * 4, 2),
    ],
)
def test_each_class_is_as_in_the_whole_chain(arrivals, service, servers, preemptive):
    queue = pq.PriorityQueue(arrivals, service, servers, preemptive=preemptive)
    merged, whole = queue.steady_state(), queue._system.steady_state(1e-9)
    assert_allclose(merged.to_frame(), whole.to_frame(), atol=1e-8)
    assert_allclose(merged.pmf(range(5)), whole.pmf(range(5)), atol=1e-9)
    assert_allclose(merged.wait_cdf([0, 1, 3]), whole.wait_cdf([0, 1, 3]), atol=1e-8)


def test_eight_classes_wait_as_cobham_says():
    arrivals, service = np.linspace(0.1, 0.17, 8), SERVICE * 2
    loads = np.append(0, np.cumsum(arrivals * [law.mean for law in service]))
    residual = arrivals @ [law.moment(2) for law in service] / 2
    found = pq.PriorityQueue(arrivals, service).steady_state()
    assert_allclose(found.mean_wait, residual / (1 - loads[:-1]) / (1 - loads[1:]), rtol=1e-7)


def test_an_overload_gives_the_load_of_all_classes():
    with pytest.raises(ValueError, match=r"load below 1, got 1\.2;"):
        pq.PriorityQueue([0.3] * 4, [pq.Exponential(mean=1)] * 4).steady_state()
