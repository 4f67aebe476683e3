"""Customer by customer: Kelton's (1984) M/E4/1 queue at load 0.9, for 1,000 and for 10,000."""

from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

import pyqueue as pq
from benchmarks.cases import Case, Target, ours

STAGES, LOAD = 4, 0.9


def mean_in_system(n, tol):
    return pq.Queue(1, pq.Erlang(STAGES, mean=LOAD)).customers(n, tol=tol).mean_in_system


@cache
def reference(n):
    """The recursion as a linear filter, on more stages than are ever reached."""
    a, stages = LOAD / (LOAD + STAGES), np.arange(2000)
    found, means = np.eye(1, len(stages))[0], []
    for _ in range(n):
        after = np.append(np.zeros(STAGES), found[:-STAGES])
        means.append(after @ np.ceil(stages / STAGES))
        found = lfilter([a], [1, a - 1], after[::-1])[::-1]
        found[0] /= a
    return np.array(means)


FEW, MANY = "1,000 customers", "10,000 customers"
CASES = {
    name: Case(partial(reference, n), {"pyqueue": ours(partial(mean_in_system, n))})
    for name, n in ((FEW, 1000), (MANY, 10_000))
}
# Time that is linear in n makes the ratio 10, and the whole triangle of states would make it 100.
TARGETS = [Target((MANY, "pyqueue"), [(FEW, "pyqueue")], 1 / 15)]

# It prints the last customer's mean wait and chance of no wait, and the last total of the pmf.
TEN_THOUSAND_ANSWERS = [5.0625, 0.1, 1.0]
TEN_THOUSAND = """
import numpy as np
import pyqueue as pq
result = pq.Queue(1, pq.Erlang(4, mean=0.9)).customers(10_000)
waits, counts = result.wait_cdf(np.arange(100)), result.pmf(np.arange(200))
print(result.mean_wait[-1], waits[-1, 0], counts[-1].sum())
"""
