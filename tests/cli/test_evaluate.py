import json
import math
import re
from pathlib import Path

import pytest

import pyqueue as pq

HEADER = (
    "start,arrivals,servers,mean_in_system,mean_in_queue,mean_wait_s,service_level,abandonment,"
    "blocking,occupancy,erlang_c_service_level"
)


def test_the_example_is_labelled_made_up_and_shows_erlang_c_failing(evaluate):
    result = evaluate("--example")
    assert result.status == 0
    assert "made-up" in result.out
    assert result.err.startswith("Read the made-up example day: 40 intervals of 15min")
    assert len(re.findall(r"^\d\d:\d\d ", result.out, re.MULTILINE)) == 40
    assert re.search(r"below 80% +0 of 20 +[1-9]\d* of 20\n", result.out)


def test_one_line_says_what_was_read(evaluate):
    assert evaluate("day.csv").err == (
        "Read day.csv: 3 intervals of 30min starting 08:00:00 to 09:00:00, 300 arrivals, no gaps; "
        "time from 'time', arrivals from 'calls', servers from 'agents', "
        "handle time from 'aht' (mean 3min)\n"
    )


def test_every_flag_of_the_queue_reaches_the_model(evaluate):
    flags = "--patience 2min --capacity 16 --shift-end finish --initial 9 --within 5s --format csv"
    Path("day.csv").write_text("time,calls,agents,aht\n08:00,100,14,180\n08:30,80,6,200\n")
    result = evaluate("day.csv", *flags.split())
    edges = [0, 1800, 3600]
    expected = pq.Queue(
        pq.Steps(edges, [100 / 1800, 80 / 1800]),
        pq.Exponential(mean=pq.Steps(edges, [180, 200])),
        pq.Steps(edges, [14, 6]),
        capacity=16,
        patience=pq.Exponential(mean=120),
        shift_end="finish",
    ).intervals(edges, within=5, initial=9)
    assert result.out.splitlines()[0] == HEADER
    for name in HEADER.split(",")[3:-1]:
        measure = getattr(expected, name.removesuffix("_s"))
        assert result.column(name) == pytest.approx(measure, abs=1e-8)


def test_a_steady_start_on_a_flat_day_gives_erlang_c(evaluate):
    result = evaluate("day.csv", "--initial", "steady", "--format", "csv")
    assert result.column("service_level") == pytest.approx([0.88835] * 3, abs=5e-6)
    assert result.column("erlang_c_service_level") == pytest.approx([0.88835] * 3, abs=5e-6)


def test_target_and_period_decide_what_misses(evaluate):
    result = evaluate("day.csv", "--initial", "steady", "--target", "0.9", "--period", "1h")
    assert re.search(r"Periods of 1h below 90% +2 of 2 +2 of 2\n", result.out)
    assert result.out.count("88.8% *\n") == 3


def test_flags_replace_the_columns_of_the_file(evaluate):
    expected = evaluate("day.csv", "--format", "csv").out
    Path("day.csv").write_text("time,calls,agents,aht\n08:00,100,1,?\n08:30,100,1,\n09:00,100,,\n")
    result = evaluate("day.csv", "--servers", "14", "--handle-time", "3:00", "--format", "csv")
    assert result.out == expected
    assert "servers from --servers, handle time from --handle-time" in result.err


def test_flags_name_unusual_columns(evaluate):
    expected = evaluate("day.csv", "--format", "csv").out.splitlines()[:2]
    Path("day.csv").write_text("a,b,c,d\n08:00,100,14,3\n")
    flags = (
        "--time-column a --count-column b --servers-column c --handle-time-column d "
        "--handle-time-unit min --interval 30min --format csv"
    )
    assert evaluate("day.csv", *flags.split()).out.splitlines() == expected


@pytest.mark.parametrize("date", ["", "2025-03-31 "])
def test_the_csv_written_reads_back_to_the_same_answer(evaluate, date):
    rows = ["08:00,33.333333333333336,5", "08:30,1e-7,0", "09:00,20,4", "11:00,8,2"]
    Path("in.csv").write_text("time,calls,agents\n" + "".join(f"{date}{row}\n" for row in rows))
    first = evaluate("in.csv", "--handle-time", "4min", "--output", "out.csv")
    assert (first.status, first.out) == (0, "")
    assert "Erlang C promises" in first.err
    again = evaluate("out.csv", "--handle-time", "4min", "--format", "csv")
    assert again.out == Path("out.csv").read_text()


def test_json_holds_the_rows_of_the_csv_and_their_summary(evaluate):
    document = json.loads(evaluate("--example", "--format", "json").out)
    table = evaluate("--example", "--format", "csv")
    assert document["made_up_example"] is True
    assert ",".join(document["intervals"][0]) == HEADER
    for name in HEADER.split(",")[1:]:
        assert [row[name] for row in document["intervals"]] == table.column(name)
    answered = sum(row["arrivals"] * row["service_level"] for row in document["intervals"])
    summary = document["summary"]
    assert summary["service_level"] == pytest.approx(answered / sum(table.column("arrivals")))
    assert summary["worst_period"]["service_level"] < 0.8
    assert summary["erlang_c_worst_period"]["service_level"] >= 0.8


def test_a_wait_that_never_ends_is_written_validly_in_each_format(evaluate):
    closed = ("day.csv", "--servers", "0", "--format")
    document = json.loads(evaluate(*closed, "json").out, parse_constant=pytest.fail)
    assert document["summary"]["mean_wait_s"] is None
    assert [row["mean_wait_s"] for row in document["intervals"]] == [None] * 3
    assert evaluate(*closed, "csv").column("mean_wait_s") == [math.inf] * 3
    assert "mean wait endless" in evaluate(*closed, "table").out


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("servers", [0, 3])
def test_a_day_without_calls_is_an_ordinary_answer(evaluate, form, servers):
    Path("day.csv").write_text("time,calls\n08:00,0\n08:30,0\n")
    result = evaluate("day.csv", "--servers", servers, "--handle-time", "1min", "--format", form)
    assert result.status == 0
    assert "0 of 0" in result.out + result.err
    assert "nan" not in result.out + result.err


@pytest.mark.parametrize(
    ("name", "flags", "beginning"),
    [
        ("out.csv", [], "start,"),
        ("out.JSON", [], "{"),
        ("out.txt", [], " "),
        ("out.csv", ["--format", "json"], "{"),
    ],
)
def test_the_format_is_the_flag_or_else_the_extension(evaluate, name, flags, beginning):
    assert evaluate("day.csv", "--output", name, *flags).out == ""
    assert Path(name).read_text().startswith(beginning)


def test_a_file_of_several_days_is_shown_by_day_but_written_by_interval(evaluate):
    rows = [f"2025-04-0{day} {hour}:00,200\n" for day in (1, 2, 4) for hour in (9, 10, 11)]
    Path("days.csv").write_text("time,calls\n" + "".join(rows))
    arguments = ("days.csv", "--servers", "14", "--handle-time", "3min")
    days = re.findall(r"^2025-04-0(\d) +600 .* 0/3 ", evaluate(*arguments).out, re.MULTILINE)
    assert days == ["1", "2", "4"]
    assert evaluate(*arguments, "--format", "csv").column("arrivals") == [200] * 9


@pytest.mark.parametrize("second", ["2025-04-01 09:00", "2025-04-02 08:00"])
def test_a_piped_table_is_plain_text_within_80_columns(evaluate, second):
    Path("big.csv").write_text(f"time,calls\n2025-04-01 08:00,12345.6\n{second},23456.7\n")
    flags = ("--servers", "1100", "--handle-time", "4min", "--interval", "1h")
    lines = evaluate("big.csv", *flags, "--patience", "3min", "--capacity", "1300").out.splitlines()
    assert "blocked" in lines[1]
    assert max(map(len, lines)) <= 80
    assert all(line.isascii() and line.isprintable() for line in lines)


def test_an_overload_and_its_draining_are_marked(evaluate):
    # Ten servers clear 100 calls an interval: 30 are left over, then 10, and then none.
    rows = zip(("08:00", "08:30", "09:00", "09:30", "10:00"), (90, 130, 80, 80, 80), strict=True)
    Path("surge.csv").write_text("time,calls\n" + "".join(f"{t},{n}\n" for t, n in rows))
    flags = ["surge.csv", "--servers", 10, "--handle-time", "3min"]
    marked = [line[:5] for line in evaluate(*flags).out.splitlines()[3:8] if "+" in line]
    assert marked == ["08:30", "09:00", "09:30"]
    starts = json.loads(evaluate(*flags, "--format", "json").out)["rho_star_above_1"]
    assert [start[:5] for start in starts] == marked
