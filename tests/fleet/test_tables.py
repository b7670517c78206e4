"""Reading a stop list and its matrix: the table of cases, and what does not fit a table."""

import json
import os
import re
import time
from datetime import datetime, timedelta
from datetime import time as clock

import numpy as np
import openpyxl
import pytest
from dateutil import parser
from openpyxl.styles import Font

from dvrp_gym import DoubtWarning, InputError, Settings, load_instance, simulate
from dvrp_gym.fleet.cells.durations import read_duration
from dvrp_gym.fleet.cells.table import open_table
from dvrp_gym.fleet.checks.matrix import misfit_doubts, zero_doubts
from dvrp_gym.fleet.layout import StopsLayout
from dvrp_gym.instances.distances import euclidean, great_circle_km
from tests.fleet.cases import CASES, CLEAN, HERE, SPEED, four_with, refused, with_column
from tests.helpers import run


@pytest.fixture
def load(tmp_path):
    def path(source, name):
        if isinstance(source, str) and "\n" not in source:
            return HERE / source
        (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
        return tmp_path / name

    def load_it(source, **options):
        if "matrix" in options:
            options["matrix"] = path(options["matrix"], "matrix.txt")
        return load_instance(path(source, "stops.dat"), **options)

    return load_it


def check(instance, expected):
    """Compare exactly, but for the rounding of floats."""
    derived = {"legs": instance.travel_times[0], "ignored": instance.reading.ignored}
    for name, value in expected.items():
        found = derived[name] if name in derived else getattr(instance, name)
        if value is None or name in ("ids", "ignored", "skill"):
            assert found == (value and tuple(value)), name
        else:
            np.testing.assert_allclose(found, value, rtol=1e-9, err_msg=name, strict=False)
            assert np.shape(found) == np.shape(value), name


@pytest.mark.parametrize(("source", "options", "outcome"), CASES, ids=range(len(CASES)))
def test_a_file_is_read_exactly_or_refused_by_name(load, source, options, outcome):
    if not isinstance(outcome, refused):
        check(load(source, **options), outcome)
        return
    with pytest.raises(InputError) as refusal:
        load(source, **options)
    assert [name for name in outcome if name not in str(refusal.value)] == [], refusal.value
    if word := re.search('`confirm="(.*)"`', str(refusal.value)):
        try:
            load(source, **options, confirm=word[1])
        except InputError as another:
            assert str(another) != str(refusal.value)


def test_a_guessed_code_page_is_reported_where_it_shows(load):
    with pytest.warns(DoubtWarning, match="`encoding`"):
        load(CLEAN.replace("hub", "склад").encode("cp1251"))


def test_a_call_comes_at_its_recorded_time(load):
    instance = load(with_column(CLEAN, "call_time,vehicles", ",2", ",", "530,"))
    for seed in range(3):
        events = simulate(instance, seed=seed, sigma=5).events
        assert [(e.time, e.customer) for e in events if e.kind == "request"] == [(530, 2)]


@pytest.mark.parametrize(
    ("source", "options", "word", "remedy"),
    [
        ("exports/epoch_seconds.csv", {"speed": 20}, "delays", {"sigma": 600}),
        ("exports/same_address.csv", {}, "same-place", {"delay_model": "proportional"}),
    ],
)
def test_delays_that_do_not_suit_the_stops_are_doubted(load, source, options, word, remedy):
    with pytest.raises(InputError, match=f'confirm="{word}"'):
        Settings().check(load(source, **options))
    Settings().check(load(source, **options, confirm=word))
    Settings(**remedy).check(load(source, **options))


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        (("demand,capacity", ",9", "heavy,", "1,", "1,"), "line 3"),
        (("demand,capacity", ",9", "1,", ",", "1,"), "line 4"),
        (("demand,capacity", ",9", "1,", "-1,", "1,"), "line 4"),
        (("demand,capacity", ",9", "1 kg,", "1 t,", "1,"), "line 4"),
        (("demand,capacity", ",9", "1,8", "1,", "1,"), "line 3"),
        (("demand (t),capacity (kg)", ",9", "1,", "1,", "1,"), "tonnes.*kg"),
        (("weight,volume,capacity", ",,9", "1,2,", "1,2,", "1,2,"), "demand=TITLE"),
    ],
)
def test_odd_loads_refuse_only_a_day_that_uses_them(load, columns, named):
    instance = load(four_with(*columns), **SPEED)
    Settings(capacity="ignore").check(instance)
    with pytest.raises(InputError, match=named):
        Settings().check(instance)


@pytest.fixture(params=["UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "EST5EDT,M3.2.0,M11.1.0"])
def machines_zone(request):
    if not hasattr(time, "tzset"):
        pytest.skip("The time zone cannot be set on this system.")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    "cells",
    [
        ("08:30 CEST", "24:00 CEST", "09:00 CEST", "09:00 UTC"),
        ("8:30", "24:00", "9:00", "11:00"),
        ("2026-05-04 08:30", "2026-05-04 24:00", "2026-05-04 09:00", "2026-05-04T11:00:00"),
        ("4.5.2026 08:30", "4.5.2026 24:00:00", "4.5.2026 09:00", "4.5.2026 11:00"),
        (
            "2026-05-04 08:30 CEST",
            "2026-05-04 24:00 CEST",
            "2026-05-04 03:00 EDT",
            "2026-05-04T09:00Z",
        ),
        (
            "2026-10-25 08:30 CET",
            "2026-10-25T24:00+01:00",
            "2026-10-25 10:00 CEST",
            "2026-10-25 11:00 CET",
        ),
    ],
)
def test_times_do_not_depend_on_the_machine(load, machines_zone, cells):
    instance = load("id,x,y,ready,due\ndepot,0,0,{},{}\na,9,9,{},{}\n".format(*cells))
    assert (instance.ready.tolist(), instance.due.tolist()) == ([510, 540], [1440, 660])


def test_dateutil_asks_our_function_before_the_machines_zone(machines_zone):
    asked = []
    parsed = parser.parse("2026-05-04 08:30 CEST", tzinfos=lambda *zone: asked.append(zone))
    assert (asked, parsed) == ([("CEST", None)], datetime(2026, 5, 4, 8, 30))


def test_real_roads_raise_no_alarm_until_they_are_shuffled(data):
    rng = np.random.default_rng(0)
    for file in [*data.glob("formats/ORTEC*"), *data.glob("traffic/*-[0-9]0/*.vrp.json")]:
        instance = load_instance(file)
        times, ids = instance.travel_times, instance.ids
        distances = (great_circle_km if instance.geographic else euclidean)(instance.coords)
        assert not [*zero_doubts(times, ids), *misfit_doubts(times, distances, ids)]
        order = rng.permutation(len(ids))
        assert list(misfit_doubts(times[np.ix_(order, order)], distances, ids))


def test_two_swapped_stops_of_many_are_named():
    coords = np.random.default_rng(0).uniform(0, 100, (40, 2))
    coords[[7, 8]] = (0, 0), (100, 100)
    order = [*range(7), 8, 7, *range(9, 40)]
    (message,) = misfit_doubts(euclidean(coords[order]), euclidean(coords), range(40))
    assert "coordinates of 7" in message or "coordinates of 8" in message


@pytest.mark.parametrize(
    "text",
    ["65 min", "65min", "1h05", "1 hour 5 mins", "PT1H5M", "3900s", "1:05", "0 days 01:05:00"],
)
def test_a_duration_as_it_is_written(text):
    assert read_duration(text) == pytest.approx(65)


@pytest.mark.parametrize("text", ["65", "10:00", "1,200 s", "5 km", "2 pm", "-5 min", ""])
def test_what_is_no_duration(text):
    with pytest.raises(ValueError, match=r"^is "):
        read_duration(text)


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "day.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Stops")
    sheet.append(["Monday"])
    sheet.append(["id", "x", "y", "open", "close", "service", "remark"])
    sheet.append([0, 0, 0, clock(8), timedelta(hours=26), None, "two\nlines"])
    sheet.append([7, 1.125, 0, clock(9, 30), datetime(1900, 1, 1, 1), timedelta(minutes=7)])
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
    with pytest.raises(InputError, match="F4"):
        load_instance(path, sheet="Stops")


def test_inspect_and_the_short_form(tmp_path):
    flags = [
        HERE / "stop-lists/two_windows.csv",
        "--speed=30",
        "--stops-options=ignore=tw_start_2;tw_end_2",
    ]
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


def test_an_empty_cell_far_away_adds_no_work(tmp_path):
    """This pins the private ``_cells`` of openpyxl's sheets."""
    book = openpyxl.load_workbook(HERE / "fleets/town-far-cell.xlsx")
    book.active["XFD100000"].font = Font(bold=True)
    book.save(tmp_path / "farther.xlsx")
    assert 100 < len(open_table(tmp_path / "farther.xlsx", StopsLayout()).text) < 300
