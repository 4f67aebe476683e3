"""Each real file gives the figures that its publisher lists, or is refused."""

import pytest

import pyqueue as pq


@pytest.mark.parametrize(
    ("name", "rows", "total", "interval", "first"),
    [
        ("bank_calls.csv", 27716, 5323661, 300, "2003-03-03T07:00:00"),
        ("bank_calls_day.csv", 169, 41257, 300, "2003-03-03T07:00:00"),
        ("web_requests.csv", 4032, 249327, 300, "2014-04-10T00:04:00"),
        ("ed_arrivals.csv", 8760, 59619, 3600, "2017-01-01T00:00:00"),
        ("wild/service_desk_hourly.csv", 399, 52205, 3600, "2019-01-01T00:00:00"),
    ],
)
def test_an_interval_file_gives_its_known_figures(data_dir, name, rows, total, interval, first):
    demand = pq.read_demand(data_dir / name)
    assert (demand.counts.size, demand.counts.sum(), demand.interval) == (rows, total, interval)
    assert str(demand.start[0]) == first


def test_a_report_gives_its_staff_and_handle_times(data_dir):
    demand = pq.read_demand(data_dir / "wild/service_desk_hourly.csv")
    assert demand.handle_time[:3].tolist() == [185, 136, 225]
    assert demand.servers[:3].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("anonymous_bank_log.csv", {}, "no time column"),
        ("anonymous_bank_log.csv", {"time": "arrival", "count": "priority"}, "repeats line"),
        ("jfk_departures.csv", {"time": "scheduled_departure"}, "no count column"),
        ("wild/axa_forecast.txt", {}, "separated by tabs"),
        ("wild/bikes.csv", {}, "is not UTF-8"),
        ("wild/call_log.xlsx", {}, "is a workbook"),
        ("wild/curva_teste1.xlsx", {}, "is a workbook"),
        ("wild/erlangtest.csv", {}, "no time column"),
        ("wild/volume_by_day.csv", {}, "'Interval' stands on line 2"),
    ],
)
def test_any_other_layout_is_refused(data_dir, name, settings, message):
    with pytest.raises(ValueError, match=message):
        pq.read_demand(data_dir / name, **settings)
