"""`pyqueue evaluate`: the service that a roster really gives."""

import argparse

import numpy as np

from pyqueue._analysis.evaluation import Assumptions, Evaluation
from pyqueue._analysis.schedule import Schedule
from pyqueue._analysis.summary import Review, default_period
from pyqueue._cli import demand_options, flag_values, output_options, report
from pyqueue._cli.layout import Line
from pyqueue._cli.streams import note, progress_bar
from pyqueue._io import writers
from pyqueue._io.durations import format_duration
from pyqueue._io.times import iso

HELP = "the exact service level of a roster, beside Erlang C's promise"
USAGE = "pyqueue evaluate (FILE | --example) [options]"
DESCRIPTION = (
    "Solve the queue through a file of demand and report each interval, with Erlang C's promise "
    "beside the exact service level. A TIME carries its unit: 20s, 4min, 3:05."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    demand_options.add_arguments(parser)

    add = parser.add_argument_group("the queue").add_argument
    add(
        "--handle-time",
        type=flag_values.positive_duration,
        metavar="TIME",
        help="mean service time, in place of the file's column",
    )
    add(
        "--servers",
        type=flag_values.servers,
        metavar="N",
        help="servers on duty, in place of the file's column",
    )
    add(
        "--patience",
        type=flag_values.positive_duration,
        metavar="TIME",
        help="mean time before giving up (default: nobody does)",
    )
    add(
        "--capacity",
        type=flag_values.capacity,
        metavar="N",
        help="most in the system, waiting or in service (default: no limit)",
    )
    add(
        "--shift-end",
        choices=("preempt", "finish"),
        default="preempt",
        help="whether servers who leave put their jobs back in the queue (default) or finish them",
    )
    add(
        "--initial",
        type=flag_values.initial,
        default=0,
        metavar="N",
        help="number in the system at the start, or 'steady' (default: 0)",
    )

    add = parser.add_argument_group("the target").add_argument
    add(
        "--within",
        type=flag_values.duration,
        default="20s",
        metavar="TIME",
        help="longest wait that counts as answered in time (default: 20s)",
    )
    add(
        "--target",
        type=flag_values.share,
        default="80%",
        metavar="SHARE",
        help="service level that each period should reach (default: 80%%)",
    )
    add(
        "--period",
        type=flag_values.positive_duration,
        metavar="TIME",
        help="length of the periods judged (default: 30min, rounded up to whole intervals)",
    )

    output_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    form = output_options.checked_format(arguments, demand_options.source(arguments))
    demand, what_was_read = demand_options.read(arguments)
    schedule = Schedule(
        start=demand.start.astype(np.int64),
        interval=demand.interval,
        counts=demand.counts,
        handle_time=demand_options.handle_times(arguments, demand),
        servers=demand_options.servers(arguments, demand),
    )
    period = _checked_period(arguments.period, demand.interval)
    assumptions = Assumptions(
        arguments.patience, arguments.capacity, arguments.shift_end, arguments.initial
    )
    _check_start(schedule, assumptions)
    note(what_was_read)

    with progress_bar("Solving") as progress:
        evaluation = Evaluation(schedule, assumptions, arguments.within, progress)
    review = Review(evaluation, arguments.target, period)
    whole, starts = review.overall(), iso(demand.start)

    data: str | list[Line]
    if form == "csv":
        data = writers.to_csv(demand.start, evaluation)
    elif form == "json":
        data = writers.to_json(demand.start, evaluation, whole, made_up=arguments.example)
    else:
        data = report.rows(review, starts)
    summary = report.summary(evaluation, whole, starts, made_up=arguments.example)
    output_options.deliver(arguments, data, summary)


def _checked_period(period: float | None, interval: float) -> float:
    if period is None:
        return default_period(interval)
    if period % interval:
        raise ValueError(
            f"--period {format_duration(period)} is not a whole number of the file's "
            f"{format_duration(interval)} intervals; give a multiple of that"
        )
    if period > max(86400, interval):
        raise ValueError(
            f"--period {format_duration(period)} is longer than a day, and periods are counted "
            "within each day; give 1d or less"
        )
    return period


def _check_start(schedule: Schedule, assumptions: Assumptions) -> None:
    """The library refuses these too, but its advice is for Python."""
    patience, capacity, _, initial = assumptions
    if initial == "steady":
        load = schedule.counts[0] * schedule.handle_time[0] / schedule.interval
        if patience is None and capacity is None and load > 0 and load >= schedule.servers[0]:
            raise ValueError(
                f"--initial steady: the first interval has {load:.4g} erlangs on "
                f"{schedule.servers[0]} servers, so it has no steady state; "
                "give --initial a count, or add --patience or --capacity"
            )
    elif capacity is not None and initial > capacity:
        raise ValueError(f"--initial {initial} is above --capacity {capacity}; lower it")
