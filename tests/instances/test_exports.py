"""Small files in the forms that fleets export. Each is read rightly, or its fault is named."""

import json
import os
import re
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from dateutil import parser

from dvrp_agents import compare
from dvrp_gym import InputError, Settings, load_instance

EXPORTS = Path(__file__).with_name("exports")
ROADS = np.loadtxt(EXPORTS / "matrix.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
IDS = ("depot", *"abcde")
READY, DUE = [480, 540, 600, 780, 570, 840], [1020, 660, 720, 900, 690, 960]
DAY = {"day": "8:00-17:00", "vehicles": 2}


@pytest.fixture(autouse=True)
def among_the_files(monkeypatch):
    monkeypatch.chdir(EXPORTS)


@pytest.fixture
def written(tmp_path):
    def write(text, name="file.csv"):
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
        return tmp_path / name

    return write


def checked(stops, settings=None, **options):
    """The instance, once a day could be played on it."""
    instance = load_instance(stops, **options)
    Settings.of(**(settings or {})).check(instance)
    return instance


def with_column(title, *cells):
    rows = (EXPORTS / "stops.csv").read_text().splitlines()
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, (title, *cells), strict=True))


def delays(trips, **options):
    model = Settings.of(trips=trips, **options).delays()
    return model.planned.tolist(), model.delays.tolist()


@pytest.mark.parametrize(
    ("stops", "matrix"),
    [
        ("stops.csv", "matrix.csv"),
        ("stops.csv", "matrix_two_sheets.xlsx"),
        ("stops.csv", "long_from_site.csv"),
        ("stops.csv", "matrix_remarks.csv"),
        ("stops.csv", "matrix_total_row.csv"),
        ("order_id.csv", "matrix_shuffled.csv"),
        ("one_workbook.xlsx", "one_workbook.xlsx"),
    ],
)
def test_the_same_day_in_other_forms(stops, matrix):
    instance = checked(stops, {"trips": "trips.csv"}, matrix=matrix)
    assert (instance.ids, instance.ready.tolist(), instance.due.tolist()) == (IDS, READY, DUE)
    assert instance.travel_times.tolist() == ROADS.tolist()


def test_a_latest_end_is_the_end_of_the_service():
    instance = load_instance("latest_end.csv", matrix="matrix.csv")
    assert instance.due.tolist() == [1020, 650, 710, 890, 680, 950]
    as_arrival = load_instance(
        "latest_end.csv", matrix="matrix.csv", stops_options="due_is=arrival"
    )
    assert as_arrival.due.tolist() == DUE


@pytest.mark.parametrize(
    ("stops", "options", "words"),
    [
        (
            "stops.csv",
            {"matrix": "matrix_forbidden.csv"},
            ["'a' to 'b'", "'b' to 'a'", "'d' to 'a'"],
        ),
        ("stops.csv", {"matrix": "distance_matrix.csv"}, ["distances", "`matrix_unit`"]),
        ("stops.csv", {"matrix": "osrm_stop_moved.json"}, ["'c'", "0.81 km away"]),
        (
            "first_row_customer.csv",
            {"speed": 20, **DAY},
            ["a demand of 4", "09:00 to 11:00", "`depot`"],
        ),
        ("epoch_seconds.csv", {"speed": 20}, ["tiny beside the legs", "`sigma`"]),
        ("open_end.csv", {"columns": "capacity="}, ["9,999, far beyond the last window"]),
        ("depot_loading.csv", {}, ["service time of 45"]),
        ("same_address.csv", {}, ["leg of length 0", "normal, incidents or heavy-tailed"]),
        ("carried_over.csv", {"speed": 20, "depot": "48.2,16.36", **DAY}, ["'c'", "earlier date"]),
    ],
)
def test_a_refusal_names_the_cause_and_its_word_settles_it(stops, options, words):
    with pytest.raises(InputError) as refusal:
        checked(stops, **options)
    assert [word for word in words if word not in str(refusal.value)] == []
    if word := re.search('`confirm="(.*)"`', str(refusal.value)):
        assert checked(stops, **options, confirm=word[1]).customers


def test_the_advised_remedies_settle_the_doubts():
    assert checked("stops.csv", matrix="distance_matrix.csv", matrix_unit="minutes").customers == 5
    assert checked("epoch_seconds.csv", {"sigma": 600}, speed=20).reading.unit == "seconds"
    assert checked("open_end.csv", day="480-1020").horizon == 540
    assert checked("same_address.csv", {"delay_model": "proportional"}).customers == 10


def test_the_depots_copy_is_named_and_can_be_left_out():
    with pytest.raises(InputError, match="stop '6' is at the depot"):
        checked("end_depot.csv", speed=20)
    instance = checked("end_depot.csv", speed=20, stops_options="skip=id=6")
    assert (instance.customers, instance.reading.ignored) == (5, ("line 8",))


def test_a_customer_may_be_called_total():
    assert load_instance("customer_called_total.csv").ids[1:] == ("North", "Mill", "Total")


def test_a_merged_window_holds_for_both_stops():
    instance = load_instance("merged_window.xlsx", speed=20)
    assert (instance.ready[1:3].tolist(), instance.due[1:3].tolist()) == ([540] * 2, [660] * 2)


def test_the_depot_may_be_in_the_matrix_alone():
    instance = load_instance("no_depot_row.csv", matrix="matrix_with_depot.csv", depot="WH", **DAY)
    assert (instance.ids, instance.travel_times.tolist()) == (("WH", *"abcde"), ROADS.tolist())


def test_a_stop_that_the_matrix_lacks_is_named(written):
    misspelled = written((EXPORTS / "matrix.csv").read_text().replace("\ndepot", "\ndepto"))
    with pytest.raises(
        InputError, match=r"'depot' has no row in the matrix\. Did you mean 'depto'"
    ):
        load_instance("stops.csv", matrix=misspelled)
    with pytest.raises(InputError, match="the stop 'c' is not in the matrix"):
        load_instance("stops.csv", matrix="superset_one_label.csv")


def test_dates_without_a_year():
    instance = load_instance("month_and_day.csv", speed=20, depot="52.52,13.4", **DAY)
    assert instance.ready.tolist() == [480, 540, 660, 780]
    assert instance.call_times[2] == 565 and (instance.call_times[[1, 3]] < 480).all()


def test_the_day_is_the_date_of_most_windows():
    instance = checked(
        "carried_over.csv", speed=20, depot="48.2,16.36", confirm="overdue-stops", **DAY
    )
    assert instance.ready.tolist() == [480, 540, 570, 900 - 1440, 780, 840]


def test_a_mamut_file_finds_its_functions_from_the_collections_folder():
    assert load_instance("mamut/TDVRPTW/n=2/toy.vrp.json").customers == 2


def test_a_matrixs_sheet_can_be_named(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in (("Van", 1), ("Bike", 2)):
        sheet = book.create_sheet(name)
        for row in (factor * ROADS).tolist():
            sheet.append(row)
    book.save(path := tmp_path / "roads.xlsx")
    with pytest.raises(InputError, match="'Van' or 'Bike'"):
        load_instance("stops.csv", matrix=path)
    instance = load_instance("stops.csv", matrix=path, matrix_options="sheet=Bike")
    assert instance.travel_times.tolist() == (2 * ROADS).tolist()


def test_a_long_matrixs_columns_can_be_named(written):
    rows = (EXPORTS / "long_from_site.csv").read_text().partition("\n")[2]
    path, named = written(f"von,nach,Dauer\n{rows}"), "from=von,to=nach,travel_time=Dauer"
    instance = load_instance("stops.csv", matrix=path, matrix_columns=named)
    assert instance.travel_times.tolist() == ROADS.tolist()


@pytest.mark.parametrize("seed", range(12))
def test_a_grid_is_read_by_its_labels_whatever_its_order(written, seed):
    rng = np.random.default_rng(seed)
    times = ROADS + np.triu(np.ones((6, 6)), 1)  # so that rows and columns cannot be confused
    columns, extra = rng.permutation(6), rng.integers(1, 8)
    rows = [["", *(IDS[to] for to in columns)]]
    rows += [[IDS[origin], *map(str, times[origin, columns])] for origin in rng.permutation(6)]
    for row, cell in zip(rows, ["zone", *"123123"], strict=True):
        row.insert(extra, cell)
    if seed % 2:
        rows = [[*row[1:], row[0]] for row in rows]  # the labels stand last
    path = written("\n".join(map(",".join, rows)))
    assert load_instance("stops.csv", matrix=path).travel_times.tolist() == times.tolist()


def test_a_last_column_of_ids_does_not_displace_the_labels(written):
    rows = (EXPORTS / "matrix.csv").read_text().splitlines()
    following = ["next", *IDS[1:], IDS[0]]
    path = written("\n".join(map(",".join, zip(rows, following, strict=True))))
    assert load_instance("stops.csv", matrix=path).travel_times.tolist() == ROADS.tolist()


@pytest.mark.parametrize("options", [{}, {"trips_unit": "minutes"}])
def test_a_logs_times_without_a_colon(options):
    few = {"trips_options": "confirm=few-trips"}
    assert delays("trips_hhmm.csv", **options, **few) == delays("trips_clock.csv", **few)


def test_a_log_may_hold_the_delays():
    assert delays("trips_planned_and_delay.csv") == delays("trips.csv")


def test_a_forgotten_trip_is_named_and_can_be_left_out():
    with pytest.raises(InputError, match=r"line 9 took 1,452.*longest=1307"):
        delays("trips_one_forgotten.csv")
    assert len(delays("trips_one_forgotten.csv", trips_options="longest=1307")[0]) == 59


def test_a_fit_to_37_trips_says_so(written):
    path = written("\n".join((EXPORTS / "trips.csv").read_text().splitlines()[:38]))
    with pytest.raises(InputError, match="only 37 trips"):
        delays(path)


def test_a_log_with_a_row_for_each_stop(written):
    with pytest.raises(InputError, match=r"they cannot be legs.*rows=stops"):
        delays("trips_by_stop.csv")
    rows = ["route,planned_arrival_min,planned_departure_min,arrival_min,departure_min"]
    for route in "AB":
        rows += [f"{route},{15 * n},{15 * n + 5},{15 * n},{15 * n + 5 - n % 2}" for n in range(31)]
    planned, late = delays(written("\n".join(rows)), trips_options="rows=stops")
    assert planned == pytest.approx([10.5] * 60)  # legs of 10 took 10 or 11
    assert sorted(late) == pytest.approx([0] * 30 + [0.5] * 30)


def test_on_a_tie_the_advice_is_never_to_reassign():
    files = {"matrix": "matrix.csv", "trips": "trips.csv"}
    result = compare("stops.csv", scenario="paper", factors=1, seeds=40, jobs=1, **files)
    first, second, *_ = result.standings()
    assert (first.policy, first.cost) == ("fixed:inf", second.cost)
    assert "never reassign (fixed:inf)" in result.advice()


def test_time_spent_at_a_stop_is_not_dropped_in_silence(written):
    path = written(with_column("setup", "", 5, 5, 10, 5, 0))
    with pytest.raises(InputError, match=r"'setup' is ignored.*ignore=setup"):
        load_instance(path, speed=20)
    instance = load_instance(path, speed=20, stops_options="ignore=setup")
    assert instance.reading.ignored == ("column 'setup'",)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("DISTANCE : 200\n", "DISTANCE"),
        ("SERVICE_TIME_SECTION\n1 30\n2 10\n", "depot has a service time of 30"),
    ],
)
def test_what_a_vrplib_file_drops_is_named(written, addition, message):
    start = "NAME : two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    end = "NODE_COORD_SECTION\n1 0 0\n2 3 4\nTIME_WINDOW_SECTION\n1 0 100\n2 0 50\nEOF\n"
    assert load_instance(written(start + end)).customers == 1
    with pytest.raises(InputError, match=message):
        load_instance(written(start + addition + end))


SECONDS = (60 * ROADS + 30 * np.triu(np.ones((6, 6)), 1)).round().astype(int).tolist()
POINTS = np.loadtxt(EXPORTS / "stops.csv", delimiter=",", skiprows=1, usecols=(2, 1)).tolist()
LEGS = [(origin, to) for origin in range(6) for to in range(6)]
LON_LAT = [{"lon": lon, "lat": lat} for lon, lat in POINTS]
SNAPPED = [{"location": point, "snapped_distance": 2.5} for point in POINTS]


def valhalla(times):
    return [
        [
            {"distance": 1.5, "time": one, "from_index": origin, "to_index": to}
            for to, one in enumerate(row)
        ]
        for origin, row in enumerate(times)
    ]


def google(times):
    """The legs come in any order, and fields with the value 0 are left out."""
    legs = []
    for origin, to in reversed(LEGS):
        leg = {"originIndex": origin, "destinationIndex": to, "distanceMeters": 900}
        leg = {name: value for name, value in leg.items() if value} | {"status": {}}
        if times[origin][to] is None:
            legs.append(leg | {"condition": "ROUTE_NOT_FOUND"})
        else:
            legs.append(leg | {"duration": f"{times[origin][to]}s", "condition": "ROUTE_EXISTS"})
    return legs


REPLIES = {
    "Valhalla": lambda times: {
        "sources": LON_LAT,
        "targets": LON_LAT,
        "sources_to_targets": valhalla(times),
        "units": "kilometers",
    },
    "older Valhalla": lambda times: {
        "sources": [LON_LAT],
        "targets": [LON_LAT],
        "sources_to_targets": valhalla(times),
    },
    "concise Valhalla": lambda times: {"sources_to_targets": {"distances": [], "durations": times}},
    "GraphHopper": lambda times: {"distances": [[9] * 6] * 6, "times": times, "info": {}},
    "Google Routes": google,
    "openrouteservice": lambda times: {
        "durations": times,
        "sources": SNAPPED,
        "destinations": SNAPPED,
        "metadata": {"attribution": "openrouteservice.org"},
    },
}


@pytest.mark.parametrize("router", REPLIES)
def test_a_routers_reply_is_in_seconds_from_row_to_column(written, router):
    instance = load_instance("stops.csv", matrix=written(REPLIES[router](SECONDS)))
    assert 60 * instance.travel_times == pytest.approx(np.array(SECONDS))


@pytest.mark.parametrize("router", REPLIES)
def test_a_route_that_was_not_found_is_named(written, router):
    times = [list(row) for row in SECONDS]
    times[1][3] = None
    with pytest.raises(InputError, match="from 'a' to 'c' is null, so no route was found"):
        load_instance("stops.csv", matrix=written(REPLIES[router](times)))


def test_valhallas_targets_may_be_in_another_order(written):
    reply = REPLIES["Valhalla"]([row[::-1] for row in SECONDS]) | {"targets": LON_LAT[::-1]}
    instance = load_instance("stops.csv", matrix=written(reply))
    assert 60 * instance.travel_times == pytest.approx(np.array(SECONDS))


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"distances": SECONDS, "info": {"copyrights": ["GraphHopper"]}}, "GraphHopper.*times"),
        ({"distances": SECONDS, "sources": SNAPPED}, "openrouteservice.*duration"),
        ([{"originIndex": 1, "distanceMeters": 5}], "Google Routes.*duration"),
        ({"rows": [{"elements": []}], "status": "OK"}, "Google's Distance Matrix.*from, to"),
        ({"error_code": 154, "error": "Path distance exceeds the limit"}, "says 'Path distance"),
    ],
)
def test_a_reply_without_times_is_refused_by_name(written, reply, message):
    with pytest.raises(InputError, match=message):
        load_instance("stops.csv", matrix=written(reply))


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
def test_times_do_not_depend_on_the_machine(written, machines_zone, cells):
    path = written("id,x,y,ready,due\ndepot,0,0,{},{}\na,9,9,{},{}\n".format(*cells))
    instance = load_instance(path)
    assert (instance.ready.tolist(), instance.due.tolist()) == ([510, 540], [1440, 660])


def test_an_unknown_zone_beside_another_is_refused(written):
    path = written("id,x,y,ready,due\ndepot,0,0,8:00 CET,18:00 CET\na,9,9,9:00 IST,11:00 IST\n")
    with pytest.raises(InputError, match=r"line 3.*IST is unknown"):
        load_instance(path)


def test_dateutil_asks_our_function_before_the_machines_zone(machines_zone):
    asked = []
    parsed = parser.parse("2026-05-04 08:30 CEST", tzinfos=lambda *zone: asked.append(zone))
    assert (asked, parsed) == ([("CEST", None)], datetime(2026, 5, 4, 8, 30))
