"""Analysts' files are read rightly, or something is said that mends them."""

import json
import warnings
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from dvrp_gym import InputError, Instance, load_instance
from tests.helpers import run

FILES = Path(__file__).with_name("stop-lists")
LEGS = {"legs": [0, 15, 20]}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A file of the collection by its name, or some text."""
    monkeypatch.chdir(tmp_path)

    def path(source, name):
        if "\n" not in source:
            return FILES / source
        Path(name).write_text(source)
        return name

    def load_it(source, **options):
        if "matrix" in options:
            options["matrix"] = path(options["matrix"], "matrix.txt")
        source = path(source, "stops.csv")
        if "matrix" not in options and {"lat", "lon"} <= set(
            Path(source).read_text().replace(";", ",").split(",")
        ):
            options["speed"] = 30
        return load_instance(source, **options)

    return load_it


def check(instance, expected):
    found = vars(instance) | {"legs": instance.travel_times[0], "horizon": instance.horizon}
    for name, value in expected.items():
        assert np.array(found[name]).tolist() == pytest.approx(value, abs=0.5, nan_ok=True), name


def two(depot, stop, titles="open,close"):
    return f"id,lat,lon,{titles}\ndepot,50,10,{depot}\na,50.05,10,{stop}\n"


NINE_TO_ELEVEN = {"ready": [480, 540], "due": [1080, 660], "legs": [0, 11]}
RIGHT = [
    ("seconds_latlon.csv", {"matrix": "matrix_seconds.csv"}, LEGS),
    ("seconds_titles.csv", {"matrix": "matrix_seconds.csv"}, LEGS | {"service": [0, 10, 10]}),
    ("clock_stops.csv", {"matrix": "matrix_seconds.csv", "matrix_unit": "s"}, LEGS),
    ("clock_stops.csv", {"matrix": "matrix_osrm.json"}, LEGS),
    ("clock_stops.csv", {"matrix": "matrix_list.json"}, LEGS),
    ("clock_stops.csv", {"matrix": "matrix_long.csv"}, LEGS),
    ("clock_stops.csv", {"matrix": "Seconds by road\n0,900,1200\n9,0,9\n9,9,0\n"}, LEGS),
    ("epoch_seconds.csv", {}, {"legs": [0, 667, 686], "horizon": 36000, "service": [0, 600, 600]}),
    ("hhmm.csv", {}, {"ready": [480, 570, 780], "due": [1080, 660, 855]}),
    (
        "hours_latlon.csv",
        {"time_unit": "hours"},
        {"ready": [420, 540, 780], "service": [0, 10, 10]},
    ),
    ("dotted_clock.csv", {"time_unit": "h.mm"}, {"ready": [480, 570]}),
    ("degrees_as_xy.csv", {"columns": "lon=x,lat=y", "speed": 30}, {"legs": [0, 20, 20]}),
    ("service_other_name.csv", {}, {"service": [0, 12, 18]}),
    ("release_section.vrp", {"confirm": "release-as-call"}, {"call_times": [0, 0, 220]}),
    ("avail_time.csv", {}, {"call_times": [0, 0, 220]}),
    ("depot_named_warehouse.csv", {}, {"ready": [420, 480, 540]}),
    (
        (FILES / "depot_named_warehouse.csv").read_text().replace("16:00,10", "16:00,0"),
        {"depot": "shop b", "day": "7:00-18:00", "columns": "type="},
        {"service": [0, 10, 0]},
    ),
    (
        "no_depot_row.csv",
        {"depot": "49.95,10", "day": ("8:00", "18:00")},
        {"due": [1080, 600, 720, 1020]},
    ),
    ("two_windows.csv", {"columns": {"ready": "tw_start", "due": "tw_end"}}, {"due": [1080, 540]}),
    (
        "solomon_avail_time.txt",
        {},
        {"ready": [0, 50, 300], "call_times": [0, 0, 220], "vehicles": 2},
    ),
    (
        "solomon_headerless.txt",
        {},
        {"ready": [0, 50, 300], "due": [500, 150, 400], "service": [0, 10, 10]},
    ),
    ("iso_one_digit_hour.csv", {}, {"ready": [420, 540], "due": [1080, 660]}),
    ("prefixed_titles.csv", {}, {"ready": [420, 540], "due": [1080, 660]}),
    ("us_dates.csv", {}, NINE_TO_ELEVEN),
    ("one_window_column.csv", {}, NINE_TO_ELEVEN),
    ("deadline_only.csv", {}, {"ready": [480, 480], "due": [1080, 630]}),
    ("depot_no_window.csv", {"day": "8:00-18:00"}, {"ready": [480, 540, 840]}),
    ("num_vehicles.csv", {}, {"vehicles": 2}),
    (
        "windows_in_demand_section.vrp",
        {},
        {"ready": [28800, 32400, 36000], "service": [0, 600, 600]},
    ),
    (two("800.0,1800.0", "900.0,1100.0"), {"time_unit": "hhmm"}, NINE_TO_ELEVEN),
    (two("8h00,18h00", "9h00,11h00"), {}, NINE_TO_ELEVEN),
    (
        two("04.05.2026 8:00,04.05.2026 18:00", "04.05.2026 9:00,04.05.2026 11:00"),
        {},
        NINE_TO_ELEVEN,
    ),
    (two("4/5/26 8:00 AM,4/5/26 6:00 PM", "4/5/26 9:00 AM,4/5/26 11:00 AM"), {}, NINE_TO_ELEVEN),
    (two("4 May 2026 8:00,4 May 2026 18:00", "4-May-26 9:00,May 4 2026 11am"), {}, NINE_TO_ELEVEN),
    (two(",", "2026-05-04 9:00,2026-05-04 11:00"), {"day": "8:00-18:00"}, NINE_TO_ELEVEN),
    (two(",", "32400,39600"), {"day": "8:00-18:00", "time_unit": "seconds"}, NINE_TO_ELEVEN),
    (
        two("4/5/2026 20:00,5/5/2026 4:00", "5/5/2026 1:00,5/5/2026 2:00"),
        {"date_order": "dmy"},
        {"due": [1680, 1560]},
    ),
    (two("8 am - 6 pm", "9 to 11 am", "Time Slot"), {}, NINE_TO_ELEVEN),
    (two('"[480, 1080]"', "540-660", "tw"), {}, NINE_TO_ELEVEN),
    (
        two("", "11:00", "deadline"),
        {"day": "8:00-18:00"},
        {"ready": [480, 480], "due": [1080, 660]},
    ),
    (two("8:00,18:00", "9:00,11:00", "von,bis"), {"columns": "ready=Von,due=Bis"}, NINE_TO_ELEVEN),
    (
        two("1777881600000,1777917600000", "1777885200000,1777892400000"),
        {},
        {"legs": [0, 667], "horizon": 36000},
    ),
    (
        two("28800,64800", "32400,39600"),
        {"matrix": "0,900\n900,0\n"},
        {"legs": [0, 900], "horizon": 36000},
    ),
    (
        two("8:00,18:00,", "9:00,11:00,600", "open,close,service"),
        {"service_unit": "seconds"},
        {"service": [0, 10]},
    ),
    *(
        (two("8:00,18:00,", f"9:00,11:00,{cell}", "open,close,service"), {}, {"service": [0, 90]})
        for cell in ("90 min", "1.5 h", "5400s")
    ),
    (two("8:00-18:00", "before 11am", "window"), {}, {"ready": [480, 480], "due": [1080, 660]}),
    (two("8:00,18:00,", "9:00,11:00,240", "open,close,service_min"), {}, {"service": [0, 240]}),
    (two("28800,64800", "32400,39600"), {"time_unit": "seconds"}, NINE_TO_ELEVEN),
    (two("8:00-18:00", "Anytime", "window"), {}, {"ready": [480, 480], "due": [1080, 1080]}),
    (two("8:00,18:00,0,,", "9:00,11:00,4,1010,9:40", "open,close,Parcels,ZIP,ETA"), {}, {}),
    ("ready,due\n0,99\n9,99\n", {"matrix": ",V1,V2\nV1,0,7\nV2,8,0\n"}, {"legs": [0, 7]}),
]


@pytest.mark.parametrize(("source", "options", "expected"), RIGHT)
def test_files_that_are_read_without_a_word(load, source, options, expected):
    check(load(source, **options), expected)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("clock_stops.csv", {"matrix": "matrix_seconds.csv"}, '`matrix_unit="seconds"`'),
        ("clock_stops.csv", {"matrix": "0,.25,.3\n.2,0,.1\n.3,.1,0\n"}, "`matrix_unit"),
        ("hours_latlon.csv", {}, '`time_unit="hours"`'),
        ("dotted_clock.csv", {}, '`time_unit="h.mm"`'),
        ("degrees_as_xy.csv", {}, "look like degrees.*`columns"),
        ("one_row_swapped.csv", {}, "of 'b' look swapped"),
        ("no_depot_row.csv", {}, "marked as the depot.*`depot"),
        ("two_windows.csv", {}, "'tw_end_2' is ignored.*second window is dropped"),
        (two("28800,64800", "32400,39600"), {}, '`time_unit="seconds"`'),
        (two("800.0,1800.0", "930.0,1100.0"), {}, '`time_unit="hhmm"`'),
        (two("800,1400", "930,1100"), {}, '`time_unit="hhmm"`'),
        ("clock_stops.csv", {"matrix": "km\n0,5,6\n5,0,5\n5,5,0\n"}, "speaks of distances"),
        (
            two("8:00,18:00", "9:00,11:00"),
            {"matrix": "from,to,period,time\ndepot,a,1,9\na,depot,1,9\ndepot,a,2,8\na,depot,2,8\n"},
            "only numbered",
        ),
        (two("8:00,18:00", "8:00,8:05"), {}, "'a' is due at 485, and cannot be reached"),
        (two("8:00,18:00", "19:00,20:00"), {}, "'a' opens after the depot closes.*`day"),
        (two("8:00,18:00,", "9:00,11:00,600", "open,close,service"), {}, "`service_unit"),
        (two("8:00,18:00,", "9:00,11:00,12", "open,close,unload"), {}, "columns=.service=TITLE"),
        (two("8:00,18:00,", "9:00,11:00,8:30", "open,close,booked at"), {}, "columns=.call=TITLE"),
        *(
            (two("8:00,18:00,", f"9:00,11:00,{cell}", f"open,close,{title}"), {}, f"{role}=T")
            for title, cell, role in (
                ("svc", "12", "service"),
                ("Standzeit", "0:12", "service"),
                ("order handover (min)", "12", "service"),
                ("Bestellzeit", "8:30", "call"),
            )
        ),
        ("ready,due\n0,99\n9,99\n", {"matrix": ",B,A\nB,0,7\nA,8,0\n"}, "labels cannot be matched"),
        (two("8:00,18:00", "9:00,11:00").replace("50.05,10", "0,0"), {}, "'a' is at 0, 0"),
        (two("8:00,18:00,5/4", "9:00,11:00,5/5", "open,close,date"), {}, "several dates"),
        ("type,x,y,ready,due\nHQ,0,0,0,99\nwarehouse,5,5,9,99\n", {}, "named like"),
        ("name,x,y,ready,due\nshop,0,0,0,99\nMain Warehouse,5,5,0,99\n", {}, "named like one"),
        (
            "id,ready,due\nd,480,1080\na,500,900\n",
            {"matrix": '{"durations":\n[[0,90],[90,0]]}'},
            "`time_unit",
        ),
        (
            (FILES / "release_section.vrp").read_text().replace("RELEASE_TIME", "PRIZE"),
            {},
            "not model PRIZE_SECTION",
        ),
    ],
)
def test_doubts_name_the_cause_and_what_settles_it(load, source, options, message):
    with pytest.raises(InputError, match=message):
        load(source, **options)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("depot_no_window.csv", {}, "line 2: the depot has no window.*`day"),
        ("clock_stops.csv", {"matrix": "matrix_null.csv"}, "from 'a' to 'b'"),
        ("clock_stops.csv", {"matrix": "matrix_inf.csv"}, "from 'a' to 'b'"),
        (
            "clock_stops.csv",
            {"matrix": "[[0,1,2],\n[1,0,null],[1,1,0]]"},
            "from 'a' to 'b' is null",
        ),
        (
            "clock_stops.csv",
            {"matrix": "from,to,time\ndepot,a,5\n"},
            "the stop 'b' is not in the matrix",
        ),
        ("clock_stops.csv", {"matrix": "from,to,time\ndepot,a,5\ndepot,a,6\n"}, "line 3.*twice"),
        ("clock_stops.csv", {"matrix": "from,to,time\ndepto,a,5\n"}, "Did you mean 'depto'"),
        ("hhmm.csv", {"depot": "deopt"}, "Did you mean 'depot'"),
        ("hhmm.csv", {"columns": "ready=opne"}, "Did you mean 'open'"),
        ("hhmm.csv", {"columns": "redy=open"}, "Did you mean 'ready'"),
        ("hhmm.csv", {"day": "all day"}, "`day"),
        ("release_section.vrp", {"depot": "2"}, "`depot` is for CSV"),
        (two("4/5/2026 20:00,5/5/2026 4:00", "5/5/2026 1:00,5/5/2026 2:00"), {}, "`date_order"),
        (two("8:00-18:00", "8:00-9:00;14:00-16:00", "window"), {}, "line 3.*not one window"),
        (two("8:00,18:00", "9:00,11:00", "von,bis"), {}, "columns=.ready=TITLE"),
    ],
)
def test_refusals_name_what_mends_them(load, source, options, message):
    with pytest.raises(InputError, match=message):
        load(source, **options)


def test_arrays_are_checked_too_and_only_once():
    arrays = {"coords": [(0, 0), (500, 0)], "ready": [0, 0], "due": [99, 99]}
    with pytest.raises(InputError, match=r"round trip takes 1,000,.*long-legs"):
        Instance(**arrays)
    assert Instance(**arrays, confirm="long-legs").replace(vehicles=2).vehicles == 2


def test_the_published_files_warn_of_nothing(data):
    paths = [
        *data.glob("solomon/*.txt"),
        *data.glob("formats/[CRO]*"),
        *data.glob("traffic/*/*.vrp.json"),
    ]
    with warnings.catch_warnings(action="error"):
        assert len([load_instance(path) for path in paths]) == 66


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "day.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Stops")
    sheet.append(["Monday"])
    sheet.append(["id", "x", "y", "open", "close", "service", "remark"])
    sheet.append([0, 0, 0, time(8), timedelta(hours=26), None, "two\nlines"])
    sheet.append([7, 1.125, 0, time(9, 30), datetime(1900, 1, 1, 1), timedelta(minutes=7)])
    book.save(path)
    instance = load_instance(path, sheet="Stops", speed=3)
    check(
        instance, {"ready": [480, 570], "due": [1560, 1500], "service": [0, 7], "legs": [0, 22.5]}
    )
    assert instance.ids == ("0", "7") and "sheet 'Sheet'" in instance.reading.ignored
    for options, message in (({}, "`sheet"), ({"sheet": "Stop"}, "Did you mean 'Stops'")):
        with pytest.raises(InputError, match=message):
            load_instance(path, **options)
    sheet["F4"] = "=3+4"
    book.save(path)
    with pytest.raises(InputError, match="formula in F4 has no stored value"):
        load_instance(path, sheet="Stops")


@pytest.mark.slow
def test_inspect_and_the_short_form(tmp_path):
    flags = [FILES / "two_windows.csv", "--speed=30", "--stops-options=ignore=tw_start_2;tw_end_2"]
    shown = json.loads(run("inspect", *flags, "--json", "--plot", tmp_path / "stops.png").stdout)
    assert (shown["day"], shown["time unit"]) == ("8:00 to 18:00, which is 600", "minutes")
    assert (shown["due from"], shown["ignored"]) == (
        "column 'tw_end'",
        "column 'tw_start_2', column 'tw_end_2'",
    )
    assert shown["warnings"] == [] and (tmp_path / "stops.png").exists()
    for command in (["simulate"], ["compare", "--seeds=1", "--jobs=1"]):
        said = run(*command, "--vehicles=2", "--scenario=paper", "--instance", *flags).stderr
        assert all(
            part in said
            for part in ("vehicles is 2.", "1.4 times the typical leg", "-17%", "tw_end_2")
        )
