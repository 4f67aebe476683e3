"""Readers for the reference tables."""

import csv
from ast import literal_eval

import numpy as np

from tests.oracles.spec import Spec, Staircase

BANK_CASES = [(patience, rule) for patience in (None, 180) for rule in ("preempt", "finish")]
BANK_COLUMNS = {
    "mean_in_system": "mean_in_system",
    "mean_in_queue": "mean_in_queue",
    "mean_wait": "mean_wait_s",
    "service_level": "service_level",
    "abandonment": "abandonment",
    "occupancy": "occupancy",
}


def _rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def bank_day(folder, patience, shift_end):
    """The queue, its interval edges in seconds, and the expected measures."""
    roster = _rows(folder / "bank_day_roster.csv")
    edges = [300.0 * i for i in range(len(roster) + 1)]
    spec = Spec(
        Staircase(edges, [int(row["calls"]) / 300 for row in roster]),
        1 / 240,
        Staircase(edges, [int(row["agents"]) for row in roster]),
        1 / patience if patience else 0.0,
        shift_end=shift_end,
    )
    rows = [
        row
        for row in _rows(folder / "bank_day_expected.csv")
        if (row["patience_s"], row["shift_end"]) == (str(patience or ""), shift_end)
    ]
    assert len(rows) == len(roster)
    expected = {k: np.array([float(row[v]) for row in rows]) for k, v in BANK_COLUMNS.items()}
    return spec, edges, expected


def flick(folder, case, epsilon):
    """One of Flick's (2008) accelerated queues, its start, and rows (t, n or None, value)."""
    rows = [
        row
        for row in _rows(folder / "flick_examples.csv")
        if (row["case"], row["epsilon"]) == (case, str(epsilon))
        and row["quantity"] in ("mean", "pmf")
    ]
    edges, arrivals, services, servers = (
        literal_eval(rows[0][key])
        for key in ("breaks", "arrival_rates", "service_rates", "servers")
    )
    spec = Spec(
        Staircase(edges, [rate / epsilon for rate in arrivals]),
        Staircase(edges, [rate / epsilon for rate in services]),
        Staircase(edges, servers),
        capacity=int(rows[0]["capacity"]) if rows[0]["capacity"] else None,
    )
    points = [(float(r["t"]), int(r["n"]) if r["n"] else None, float(r["computed"])) for r in rows]
    return spec, int(rows[0]["initial"]), points
