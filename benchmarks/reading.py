"""A made-up log of a million calls, and a script that reads it in a process of its own."""

import numpy as np

# Takes the log's path, and prints the arrivals and the mean handle time that `write_log` returns.
READ_LOG = """
import sys
import pyqueue as pq
demand = pq.read_demand(sys.argv[1], interval=1800, sum_queues=True)
print(demand.counts.sum(), demand.handle_time[0])
"""


def write_log(path, rows=1_000_000):
    """A year of calls, dated as in the United States. Returns their number and mean handle time."""
    rng = np.random.default_rng(1)
    arrivals = np.datetime64("2025-01-01T00:00:00") + np.sort(rng.integers(365 * 86400, size=rows))
    seconds = np.ceil(rng.exponential(240, rows)).astype(int) * (rng.random(rows) < 0.9)
    queues = ("Sales", "Billing", "Support")
    with open(path, "w") as file:
        file.write("Call ID,Start time,Queue,Agent,Outcome,Handle time\n")
        for call, (arrival, length) in enumerate(
            zip(arrivals.tolist(), seconds.tolist(), strict=True)
        ):
            served = f"A{call % 97},answered,{length // 60}:{length % 60:02}"
            file.write(
                f"C{call:07},{arrival:%m/%d/%Y %I:%M:%S %p},{queues[call % 3]},"
                f"{served if length else ',abandoned,'}\n"
            )
    return rows, seconds[seconds > 0].mean()
