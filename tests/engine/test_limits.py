"""A problem too large to finish is refused, with its limit, instead of running for hours."""

import pytest

from tests.engine.process import run

# A process of its own lets a missing refusal fail the test instead of hanging the suite.
SCRIPT = """
import math, resource
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import numpy as np
import pyqueue as pq

service = pq.Exponential(rate=1)
flicker = pq.Steps([0, 1e-6, 2e-6], [0.2, 0.7], periodic=True)
try:
    {}
except ValueError as error:
    print(error)
"""
TOO_LARGE = [
    "pq.Queue(2, service).transient([1e12])",
    "pq.Queue(1, service).transient([1e12])",
    "pq.Queue(2, service).transient([1e12], method='rk45')",
    "pq.Queue(2, service).intervals([0, 1e12], within=1)",
    "pq.Queue(1e300, service).transient([1e300])",
    "pq.Queue(1e15, service, math.inf).transient([1])",
    "pq.Queue(1e18, service, math.inf).steady_state()",
    "pq.Queue(1 - 1e-13, service).transient([1], 'steady')",
    "pq.Queue(0.5, service).transient([1.9e12], 10**12)",
    "pq.Queue(lambda t: 2 + math.sin(t), service).transient([1e12])",
    "pq.Queue(pq.Linear([0, 1e12], [1, 2]), service).transient([1e12])",
    "pq.Queue(flicker, service).transient([1e6])",
    "pq.Queue(1e4, service).transient(np.linspace(0, 100, 2_000_000))",
]


@pytest.mark.parametrize("call", TOO_LARGE)
def test_too_much_work_is_refused(call):
    pytest.importorskip("resource")
    process = run(SCRIPT.format(call), timeout=20, OPENBLAS_NUM_THREADS="1")
    assert process.stderr == ""
    assert "limit" in process.stdout or "shorten the time" in process.stdout
