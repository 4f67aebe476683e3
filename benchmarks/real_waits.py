"""Three models beside the waits that really happened at a bank in February 1999.

Run `python -m benchmarks.real_waits FILE` on the log of Guedj and Mandelbaum. It prints the tables
of docs/real-waits.md, which describes the method.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

import pyqueue as pq

DAY, HOUR, WITHIN = 86400, 3600, 20
LONGEST_PAUSE = 20 * 60
FEWEST_CALLS = 10
MODELS = ["pyqueue", "Erlang A", "Erlang C"]


def read(path):
    """The calls that joined the main line, with times in seconds from the first midnight."""
    log = pd.read_csv(path, parse_dates=["arrival"])
    log["t"] = (log.arrival - log.arrival.min().normalize()).dt.total_seconds().astype(int)
    log["served"] = log.outcome == "served"
    queued = log.served | ((log.outcome == "abandoned") & (log.q_time > 0))
    return log[queued & (log.type.str.strip() != "IN")]


def covering(starts, ends, seconds):
    """How many of these spans cover each second."""
    changes = np.bincount(starts, minlength=seconds + DAY) - np.bincount(
        ends, minlength=seconds + DAY
    )
    return changes.cumsum()[:seconds]


def agents_by_second(calls, seconds):
    """Under each of two readings of a short pause between an agent's calls."""
    jobs = calls[calls.served & calls.server.notna() & (calls.ser_time > 0)]
    start = (jobs.t + jobs.q_time).astype(int)
    jobs = jobs.assign(start=start, end=start + jobs.ser_time.astype(int)).sort_values("start")
    following = jobs.groupby("server").start.shift(-1)
    pauses = (following - jobs.end).between(0, LONGEST_PAUSE)
    busy = covering(jobs.start, jobs.end, seconds)
    idle = covering(jobs.end[pauses], following[pauses].astype(int), seconds)
    line = covering(calls.t, calls.t + calls.q_time.astype(int), seconds)
    return {"available": busy + idle * (line == 0), "present": busy + idle}


@cache
def steady(rate, handle_time, servers, patience):
    """The service level and the abandonment. Without a steady state nobody is answered in time."""
    if patience is None and rate * handle_time >= servers * (1 - 1e-9):
        return 0.0, 0.0
    gives_up = patience and pq.Exponential(mean=patience)
    state = pq.Queue(
        rate, pq.Exponential(mean=handle_time), servers, patience=gives_up
    ).steady_state()
    return state.service_level(WITHIN), state.abandonment


def predictions(calls, agents, step, patience):
    """By hour. Each model blends its answers for the whole numbers on either side of the agents."""
    edges = np.arange(0, len(agents) + 1, step)
    counts = np.bincount(calls.t // step, minlength=len(edges) - 1)
    talk = calls[calls.served & (calls.ser_time > 0)]
    by_day = talk.groupby(talk.t // DAY).ser_time.mean().reindex(edges[:-1] // DAY)
    handle_time = by_day.fillna(talk.ser_time.mean()).to_numpy()
    fraction, fewer = np.modf(agents.reshape(-1, step).mean(axis=1))
    totals = dict.fromkeys(MODELS, 0)
    for servers, weight in ((fewer, 1 - fraction), (fewer + 1, fraction)):
        exact = pq.Queue(
            pq.Steps(edges, counts / step),
            pq.Exponential(mean=pq.Steps(edges, handle_time)),
            pq.Steps(edges, servers),
            patience=pq.Exponential(mean=patience),
            shift_end="finish",
        ).intervals(edges, within=WITHIN, tol=1e-6)
        rows = list(zip(counts / step, handle_time, servers, strict=True))
        found = [np.stack([exact.service_level, exact.abandonment], axis=1)]
        found += [[steady(*row, p) if row[0] else (0, 0) for row in rows] for p in (patience, None)]
        for name, shares in zip(MODELS, found, strict=True):
            totals[name] = totals[name] + (counts * weight)[:, None] * shares
    hourly = np.maximum(counts.reshape(-1, HOUR // step).sum(axis=1), 1)[:, None]
    return {name: x.reshape(len(hourly), -1, 2).sum(axis=1) / hourly for name, x in totals.items()}


def table(head, rows):
    print("\n".join(f"| {' | '.join(line)} |" for line in [head, ["---"] * len(head), *rows]), "\n")


def main(path):
    calls = read(path)
    seconds = (calls.t.max() // DAY + 1) * DAY
    patience = calls.q_time.sum() / (~calls.served).sum()
    hours = [calls.t // HOUR, calls.served & (calls.q_time <= WITHIN), ~calls.served]
    counts, quick, lost = (np.bincount(hours[0], x, seconds // HOUR) for x in (None, *hours[1:]))
    observed = np.stack([quick, lost], axis=1) / np.maximum(counts, 1)[:, None]
    weights = counts * (counts >= FEWEST_CALLS)
    level, gave_up = np.average(observed, 0, weights)
    print(f"{weights.sum():,} calls in {np.count_nonzero(weights)} hours;", end=" ")
    print(f"patience {patience:.0f} s;", end=" ")
    print(f"{level:.1%} answered within {WITHIN} s and {gave_up:.1%} gave up.\n")

    rows, found = [], {}
    for reading, agents in agents_by_second(calls, seconds).items():
        for step in (HOUR, HOUR // 4):
            found[reading, step] = predictions(calls, agents, step, patience)
            for name, shares in found[reading, step].items():
                errors = shares - observed
                size, bias = (100 * np.average(x, 0, weights) for x in (np.abs(errors), errors))
                figures = [f"{size[0]:.1f}", f"{bias[0]:+.1f}", f"{size[1]:.1f}", f"{bias[1]:+.1f}"]
                rows.append([reading, f"{step // 60} min", name, *figures])
    table(
        [
            "Agents",
            "Inputs by",
            "Model",
            "Service level: error",
            "bias",
            "Abandonment: error",
            "bias",
        ],
        rows,
    )

    columns = [observed, *found["available", HOUR // 4].values()]
    rows = []
    for hour in np.flatnonzero(weights.reshape(-1, 24).sum(axis=0) > 100):
        means = np.array([np.average(x[hour::24], 0, weights[hour::24]) for x in columns])
        rows.append([f"{hour:02}:00", *(f"{x:.0%}" for x in (*means[:, 0], *means[:3, 1]))])
    table(["Hour", "Answered: seen", *MODELS, "Gave up: seen", *MODELS[:2]], rows)


if __name__ == "__main__":
    main(sys.argv[1])
