"""Pictures as files."""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from pyqueue._analysis.summary import Review
from pyqueue._io.durations import format_duration
from pyqueue._io.output import check_destination, write_atomically
from pyqueue._results import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_picture(path: str, source: str | None) -> None:
    """Refuse, before any work is done, a picture that could not be written."""
    if _format(path) not in ("png", "svg", "pdf"):
        raise ValueError(f"the plot {path} must end in .png, .svg or .pdf")
    check_destination(path, source)
    try:
        plots.require_matplotlib()
    except ImportError as error:
        raise ValueError(str(error)) from None


def save(figure: Figure, path: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=_format(path), dpi=120)
    write_atomically(path, picture.getvalue())


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def review_figure(review: Review, start: Any, title: str) -> Figure:
    """A schedule on a clock axis. The service levels are those of its periods."""
    from matplotlib import dates

    evaluation = review.evaluation
    schedule, timeline = evaluation.schedule, evaluation.schedule.timeline()
    dated = start.dtype.kind == "M"
    origin = start[0] if dated else np.datetime64(0, "s") + start[0]

    offsets = np.zeros(len(start)) if schedule.utc_offset is None else schedule.utc_offset

    def clock(seconds: Any) -> Any:
        """The local clock, held still through an hour that it repeats."""
        row = timeline.edges[timeline.rows].searchsorted(seconds, "right") - 1
        seconds = np.maximum.accumulate(seconds + offsets[row] - offsets[0])
        return dates.date2num(origin) + seconds / 86400  # type: ignore[no-untyped-call]

    def with_gaps(by_row: Any) -> Any:
        values = np.full(len(timeline.servers), np.nan)
        values[timeline.rows] = by_row
        return values

    line = plots.line_band(evaluation.queue, timeline.edges, evaluation.assumptions.initial)
    exact, promised = review.period_levels()
    day = plots.Day(
        clock(timeline.edges),
        with_gaps(schedule.counts),
        with_gaps(schedule.servers),
        with_gaps(exact),
        line._replace(times=clock(line.times)),
        load=timeline.arrival_rate * timeline.handle_time,
        erlang_c=with_gaps(promised),
    )
    figure = plots.new_figure(managed=False)
    _, level, last = plots.draw_day(figure, day, review.target, "")
    level.set_ylabel(f"Answered within {format_duration(evaluation.within)}")
    calendar: Any = dates
    locator = calendar.AutoDateLocator()
    one_day = timeline.edges[-1] <= 86400
    formatter = (
        calendar.ConciseDateFormatter(locator)
        if dated and not one_day
        else calendar.DateFormatter("%H:%M")
    )
    last.xaxis.set(major_locator=locator, major_formatter=formatter)
    if dated and one_day:
        last.set_xlabel(str(start[0])[:10])
    # A file's name is the user's text, so its dollar signs are not mathematics.
    figure.suptitle("".join(filter(str.isprintable, title)), parse_math=False)
    return figure
