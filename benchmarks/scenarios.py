"""A thousand scenarios through `sweep`, on one core and on two."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import pyqueue as pq
from benchmarks.cases import Case, Setup, Target
from benchmarks.exponential import bank_day, means

GROWTH = np.linspace(0.8, 1.2, 1000).tolist()


def busiest(growth):
    edges, calls, agents = bank_day()
    return means(edges, calls * growth, agents, 1e-9).max()


def _cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    return distributed.Client(n_workers=2, threads_per_worker=1, **local)


def _on(make):
    """Starting the workers is not timed."""

    def prepare(_):
        executor = make()
        return lambda: np.array(pq.sweep(busiest, GROWTH, executor=executor))

    return Setup(prepare, wall=True)


NAME = "1,000 bank days"
POOLS = {
    "1 thread": lambda: ThreadPoolExecutor(1),
    "2 threads": lambda: ThreadPoolExecutor(2),
    "2 processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "2 Dask workers": _cluster,
}
_one_by_one = cache(lambda: np.array([busiest(growth) for growth in GROWTH]))
CASES = {NAME: Case(_one_by_one, {name: _on(make) for name, make in POOLS.items()})}
TARGETS: list[Target] = []
