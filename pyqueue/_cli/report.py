"""An evaluation in words and tables."""

import math
from collections.abc import Iterable

from pyqueue._analysis.evaluation import Evaluation
from pyqueue._analysis.summary import Review, Summary, Verdict, misses
from pyqueue._cli.layout import Line, paragraph, table
from pyqueue._io.durations import format_duration


def rows(review: Review, starts: list[str]) -> list[Line]:
    """A row for each interval, or for each day where the file spans more than 24 hours."""
    evaluation = review.evaluation
    goal = f"{_target(review.target)} answered within {format_duration(evaluation.within)}"
    if _spans_days(evaluation):
        legend = f"* The day as a whole is below the target of {goal}."
        return [*_by_day(review, starts), Line(legend, "dim")]
    legend = f"* This interval is below the target of {goal}."
    return [*_by_interval(review, starts), Line(legend, "dim")]


def summary(evaluation: Evaluation, whole: Summary, starts: list[str], made_up: bool) -> list[Line]:
    """Erlang C's promise beside the exact figures, then the other totals and the assumptions."""
    labels = [
        f"Answered within {format_duration(evaluation.within)}",
        f"Periods of {format_duration(whole.period)} below {_target(whole.target)}",
        "Worst period",
    ]

    def judged(verdict: Verdict) -> list[str]:
        worst = "none"
        if verdict.worst is not None:
            start = starts[verdict.worst.first_row]
            date = f"{start[:10]} " if _spans_days(evaluation) else ""
            worst = f"{_percent(verdict.worst.service_level)} at {date}{_clocks([start])[0]}"
        return [_percent(verdict.service_level), f"{verdict.missed:,} of {whole.periods:,}", worst]

    totals = [
        f"{_count(whole.arrivals)} arrivals,",
        f"{_count(whole.server_hours)} server-hours,",
        f"mean wait {_wait(whole.mean_wait)},",
    ]
    if evaluation.assumptions.patience is not None:
        totals.append(f"{_percent(whole.abandonment)} gave up,")
    if evaluation.assumptions.capacity is not None:
        totals.append(f"{_percent(whole.blocking)} blocked,")
    totals.append(f"occupancy {_percent(whole.occupancy)}.")
    return [
        *table(
            {
                "Summary (made-up day)" if made_up else "Summary": labels,
                "Erlang C promises": judged(whole.erlang_c),
                "Exact": judged(whole.exact),
            }
        ),
        Line(""),
        *paragraph(totals),
        *paragraph(_assumptions(evaluation), "dim"),
    ]


def _by_interval(review: Review, starts: list[str]) -> list[Line]:
    evaluation = review.evaluation
    schedule, measure = evaluation.schedule, evaluation.measure
    columns = {
        "start": _clocks(starts),
        "arrivals": [_count(count) for count in schedule.counts.tolist()],
        "servers": [f"{servers:,}" for servers in schedule.servers.tolist()],
        "mean\nqueue": [f"{n:,.{n < 999.95:d}f}" for n in measure("mean_in_queue").tolist()],
        "mean\nwait": [_wait(wait) for wait in measure("mean_wait").tolist()],
        **_losses(evaluation, measure("abandonment"), measure("blocking")),
        "busy": _percents(measure("occupancy")),
        "service\nlevel": _percents(measure("service_level")),
        "Erlang\nC": _percents(evaluation.erlang_c_service_level),
    }
    flagged = misses(measure("service_level"), review.target) & (schedule.counts > 0)
    return table(columns, flagged.tolist())


def _by_day(review: Review, starts: list[str]) -> list[Line]:
    days = review.days()
    columns = {
        "day": [starts[day.first_row][:10] for day in days],
        "arrivals": [_count(day.arrivals) for day in days],
        "mean\nwait": [_wait(day.mean_wait) for day in days],
        **_losses(review.evaluation, (d.abandonment for d in days), (d.blocking for d in days)),
        "busy": _percents(day.occupancy for day in days),
        "periods\nmissed": [f"{day.exact.missed}/{day.periods}" for day in days],
        "service\nlevel": _percents(day.exact.service_level for day in days),
        "Erlang\nC": _percents(day.erlang_c.service_level for day in days),
    }
    low = misses([day.exact.service_level for day in days], review.target)
    return table(columns, (low & [day.arrivals > 0 for day in days]).tolist())


def _losses(
    evaluation: Evaluation, abandonment: Iterable[float], blocking: Iterable[float]
) -> dict[str, list[str]]:
    """The columns for the ways of being lost that the model has."""
    columns = {}
    if evaluation.assumptions.patience is not None:
        columns["gave\nup"] = _percents(abandonment)
    if evaluation.assumptions.capacity is not None:
        columns["blocked"] = _percents(blocking)
    return columns


def _assumptions(evaluation: Evaluation) -> list[str]:
    patience, capacity, shift_end, initial = evaluation.assumptions
    start = {0: "an empty start", "steady": "a steady start"}.get(initial)
    return [
        "Assumes Poisson arrivals,",
        "exponential handle times,",
        "endless patience,"
        if patience is None
        else f"exponential patience with mean {format_duration(patience)},",
        *([] if capacity is None else [f"room for {capacity:,},"]),
        f"{start or f'{initial:,} present at the start'},",
        "and that servers who leave",
        "finish their jobs." if shift_end == "finish" else "put their jobs back in the queue.",
    ]


def _spans_days(evaluation: Evaluation) -> bool:
    start = evaluation.schedule.start
    return bool(start[-1] - start[0] >= 86400)


def _clocks(starts: list[str]) -> list[str]:
    """Times of day from ISO starts, with seconds only if some start has them."""
    whole_minutes = all(start.endswith(":00") for start in starts)
    return [start[-8:-3] if whole_minutes else start[-8:] for start in starts]


def _target(share: float) -> str:
    return f"{100 * share:g}%"


def _percent(share: float) -> str:
    return f"{share:.1%}"


def _percents(shares: Iterable[float]) -> list[str]:
    return [_percent(share) for share in shares]


def _count(count: float) -> str:
    return f"{count:,.1f}".removesuffix(".0")


def _wait(seconds: float) -> str:
    if math.isinf(seconds):
        return "endless"
    if seconds < 999.95:
        return f"{seconds:.1f}s"
    return f"{seconds / 60:.0f}min" if seconds < 36000 else f"{seconds / 3600:,.0f}h"
