"""A fleet's own files: its matrix, its odd rows and times, its demands and its log of trips."""

import json

import numpy as np
import pytest

from dvrp_gym import InputError, Settings, load_instance
from dvrp_gym.instances.checks.matrix import misfit_doubts, zero_doubts
from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.readers.cells.durations import read_duration
from tests.instances.test_users_files import FILES, check, two

LEGS = {"legs": [0, 10, 26, 78]}
SPELLED = """0,10 min,26 mins,1 h 18 min
600 s,0,28m,71 min
26 min,28 min,-,1:04:00
78 min,71 min,64 min,0
"""
WIDER = ",z,c,b,a,D\nD,9,78,26,10,0\nz,0,9,9,9,9\na,9,71,28,0,10\nb,9,64,0,28,26\nc,9,0,64,71,78\n"
PAIRS = (FILES / "matrix_more_stops.csv").read_text()


@pytest.fixture
def path(tmp_path):
    """A file of the collection by its name, or some text."""

    def path_of(source, name="stops.csv"):
        if "\n" not in source:
            return FILES / source
        (tmp_path / name).write_text(source)
        return tmp_path / name

    return path_of


@pytest.fixture
def load(path):
    def load_it(source, matrix=None, **options):
        travel = {"matrix": path(matrix, "matrix.txt")} if matrix else {"speed": 30}
        return load_instance(path(source), **travel, **options)

    return load_it


def reply(name="osrm_other_order.json", **changes):
    return json.dumps(json.loads((FILES / name).read_text()) | changes) + "\n"


def at(*points):
    return [{"location": point, "distance": 3} for point in points]


def with_rows(title, *cells):
    rows = (FILES / "stops.csv").read_text().splitlines()
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, (title, *cells), strict=True))


D, A, B, C = [11.5, 48.1], [11.5, 48.15], [11.7, 48.1], [11.9, 48.4]
WIDER_REPLY = reply(
    durations=[[9] * 5, *([9, *row] for row in json.loads(reply())["durations"])],
    sources=at([11, 48], C, D, B, A),
    destinations=at([11, 48], C, D, B, A),
)
CROSSED_REPLY = reply(
    durations=[row[::-1] for row in json.loads(reply())["durations"]], destinations=at(A, B, D, C)
)


@pytest.mark.parametrize(
    ("matrix", "options", "unused"),
    [
        ("osrm_other_order.json", {}, False),
        (CROSSED_REPLY, {}, False),
        (WIDER_REPLY, {}, True),
        ("matrix_more_stops.csv", {}, True),
        (PAIRS.replace("z,D,33", "z,D,null"), {}, True),
        (PAIRS.replace("\n", " min\n").replace("minutes min", "time"), {}, True),
        (PAIRS.replace("minutes", "fahrzeit"), {"columns": "travel_time=fahrzeit"}, True),
        (PAIRS.replace("\n", ",7\n").replace("minutes,7", "minutes,distance_km"), {}, True),
        (WIDER, {}, True),
        (SPELLED, {}, False),
        ("matrix_in_traffic.csv", {"columns": "travel_time=duration"}, False),
    ],
)
def test_a_matrix_is_matched_to_the_stops(load, matrix, options, unused):
    instance = load("stops.csv", matrix, **options)
    check(instance, LEGS)
    assert instance.travel_times[3].tolist() == [78, 71, 64, 0]
    assert ("1 of its places unused" in instance.reading.used["matrix"]) == unused


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("matrix_in_traffic.csv", "'duration_in_traffic' could be.*travel_time=TITLE"),
        ("matrix_depot_last.csv", "does not fit the stops' coordinates"),
        ("0,1,2,6\n1,0,2,6\n2,2,0,5\n6,6,5,0\n", "km/h.*`matrix_unit"),
        ("osrm_snapped.json", "moved stop 'c' by 36 km"),
        ("osrm_zero.json", "stop 'c' has travel times of 0"),
        ("0,10,26,78\n0,0,28,71\n0,0,0,64\n0,0,0,0\n", "half of the matrix"),
        (reply(fallback_speed_cells=[[0, 1], [1, 0]]), "no road for 2 of the legs"),
        (reply(sources=at(*(point[::-1] for point in (D, A, B, C)))), "latitude before longitude"),
    ],
)
def test_a_doubtful_matrix_is_named(load, matrix, message):
    with pytest.raises(InputError, match=message):
        load("stops.csv", matrix)


def test_the_other_column_of_a_matrix_can_be_chosen(load):
    instance = load("stops.csv", "matrix_in_traffic.csv", columns="travel_time=duration_in_traffic")
    check(instance, {"legs": [0, 18, 47, 140]})


def test_a_column_cannot_be_chosen_of_a_grid(load):
    with pytest.raises(InputError, match="rows of from, to and time"):
        load("stops.csv", WIDER, columns="travel_time=minutes")


def test_a_routers_refusal_is_quoted(load):
    with pytest.raises(InputError, match="Too many table coordinates"):
        load("stops.csv", '{"code": "TooBig",\n"message": "Too many table coordinates"}')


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


NIGHT = {"ready": [1320, 1470], "due": [1800, 1560]}
NINE = {"ready": [480, 540], "due": [1080, 660]}


def zoned(zone, hour=11):
    day = "2026-05-04"
    return two(f"{day} 06:00Z,{day} 16:00Z", f"{day} {hour}:00 {zone},{day} {hour + 2}:00 {zone}")


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        ("depot_by_order_type.csv", {}, {"ready": [360, 450, 600], "due": [1080, 1020, 780]}),
        ("zones.csv", {}, {"ready": [360, 540]}),
        *(
            (zoned(z), {}, {"ready": [360, 540]})
            for z in ("UTC+02:00", "CEST+2", "GMT+0200 (CEST)", "+0200")
        ),
        (zoned("(UTC-5)", 4), {}, {"ready": [360, 540]}),
        (zoned("GMT+5:30", 14), {}, {"ready": [360, 510]}),
        (two("8:00 4-Oct-26,18:00 4-Oct-26", "9:00 4-Oct-26,11:00 4-Oct-26"), {}, NINE),
        ("serial_dates.csv", {}, NINE),
        (two("0.333333,0.75", "0.375,0.458333"), {}, NINE),
        (two(",", "46146.375,46146.458333"), {"day": "8:00-18:00"}, NINE),
        (
            two("46146.333333,46146.75,", "46146.375,46146.458333,0.006944", "open,close,service"),
            {},
            NINE | {"service": [0, 10]},
        ),
        ("night_1904.xlsx", {}, {"ready": [1320, 1380], "due": [1800, 1530]}),
        (two("22:00,6:00", "0:30,2:00"), {}, NIGHT),
        (two("22:00,30:00", "0:30,2:00"), {}, NIGHT),
        (two(",", "12:30 AM,2 AM"), {"day": "22:00-6:00"}, NIGHT),
        (
            two("22:00,6:00,", "23:00,1:00,0:10", "open,close,call"),
            {},
            {"ready": [1320, 1380], "due": [1800, 1500], "call_times": [np.nan, 1450]},
        ),
        ("priority_zero.csv", {"columns": "priority=priority"}, {"priority": [1, 0, 1]}),
        ("refill.csv", {"columns": "type="}, {"due": [1080, 660, 1080]}),
        (with_rows("customer type", "", "petrol station", "Dumpling bar", "pickup"), {}, {}),
        (with_rows("service,service level", ",", "5,1", "5,2", "5,3"), {}, {}),
        (with_rows("type,service", "depot,", "job,5", "care home,9", "home,5"), {}, {}),
        (with_rows("lateness_weight", "", "3", "1", "2"), {}, {"priority": [1, 3, 1, 2]}),
        (with_rows("priority,locked", ",", "1,no", "1,no", "1,no"), {}, {}),
        (with_rows("actual_start", "", "9:10", "10:05", "12:20"), {}, {}),
        (with_rows("state", "MD", "DC", "VA", "DC"), {"columns": "service="}, {}),
    ],
)
def test_stop_lists_that_are_read_without_a_word(load, source, options, expected):
    check(load(source, **options), expected)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("two_depots.csv", r"line 3 \(DC\)\. Several depots"),
        (with_rows("type,service", "depot,", "job,5", "Ann's place,0", "job,5"), "line 4 .Ann"),
        ("refill.csv", r"line 4 \(refill station\)"),
        (with_rows("stop kind", "", "", "Lunch break", "charging_station"), "line 4.*line 5"),
        (with_rows("status", "", "open", "Cancelled", "open"), r"line 4 \(Cancelled\)"),
        (with_rows("name", "Depot", "a", "b", "Depot (return)"), "line 5"),
        (with_rows("Art", "Kunde", "Depot", "Kunde", "Kunde"), "line 3: .*is named like one"),
        (with_rows("warehouse", "", "north", "south", "north"), "Several depots are not"),
        (with_rows("shift_end", "14:00", "", "", ""), "Shifts and breaks are not"),
        ("pickups.csv", "Paired pickups and deliveries are not modelled"),
        (
            with_rows("type,shipment", "depot,", "pickup,S1", "delivery,S1", "delivery,S2"),
            "share their 'shipment'",
        ),
        ("priority_zero.csv", "'priority' may hold ranks"),
        (with_rows("service,duration", ",", "5,9", "5,8", "5,7"), "'duration' could be the one"),
        (with_rows("latest_new", "18:00", "11:30", "13:00", "16:00"), "'latest_new' could be"),
        (with_rows("pickup_lat", "48.1", "48.2", "48.3", "48.4"), "latitude=TITLE"),
        (with_rows("timezone", "CET", "CET", "EET", "CET"), "in one zone"),
        (two("22:00,30:00", "0:30,26:00"), "ready time on line 3 is read as before the day"),
    ],
)
def test_what_may_not_be_meant_is_named(load, source, message):
    with pytest.raises(InputError, match=message):
        load(source)


def hours(*starts):
    rows = (f"{a},{b},{10 + h},{h}:00" for h in starts for a, b in ("Da", "aD"))
    return "from,to,minutes,departure\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("matrix", "periods"),
    [
        ("matrix_24_hours.json", "24h"),
        (hours(*range(24)), None),
        (hours(22, 23, *range(6)), None),
        ("".join(f"0,{t}\n{t},0\n" for t in (32, 33, 11, 14)), "22:00,23:00,1:00,4:00"),
    ],
)
def test_times_of_day_come_round_again_after_midnight(load, matrix, periods):
    instance = load("night_stops.csv", matrix, periods=periods)
    legs = [instance.arrival(0, 1, 60 * hour) - 60 * hour for hour in (22, 23, 25, 28)]
    assert legs == [32, 33, 11, 14]


@pytest.mark.parametrize(
    ("columns", "options", "capacity"),
    [
        (("demand,capacity", "0,100", "70,", "1.5,", "0,"), {}, 100),
        (("Weight (kg),Vehicle capacity", ",100", "70,100", "1.5,100", "0,100"), {}, 100),
        (("load,payload", ",100 kg", "70 kg,", "1.5kg,", "0,"), {}, 100),
        (("pallets", "", "70", "1.5", "0"), {}, None),
        (("demand,volume", ",", "70,1", "1.5,1", "0,1"), {}, None),
        (("kg,capacity m3,capacity kg", ",8,100", "70,,", "1.5,,", "0,,"), {}, 100),
        (("Menge,max", ",100", "70,", "1.5,", "0,"), {"columns": "demand=Menge,capacity=max"}, 100),
    ],
)
def test_demands_and_capacity(load, columns, options, capacity):
    instance = load(with_rows(*columns), **options)
    assert (instance.demand.tolist(), instance.capacity) == ([0, 70, 1.5, 0], capacity)
    assert instance.replace(vehicles=2).demand.tolist() == [0, 70, 1.5, 0]


def test_loads_with_a_row_of_units_and_thousands_marks(load):
    text = with_rows("load,capacity", ',"3,500"', '"1,250.5",', '"1,200",', "3,").replace(
        "\nD,", "\n,deg,deg,,,kg,kg\nD,"
    )
    instance = load(text)
    assert (instance.demand.tolist(), instance.capacity) == ([0, 1250.5, 1200, 3], 3500)
    assert "in tonnes" in load(text.replace("kg,kg", "kg,t")).reading.load_fault


def test_demands_follow_the_depot_to_the_first_row(load):
    instance = load(with_rows("demand", "1", "2", "", "4"), depot="b", day="8:00-18:00")
    assert dict(zip(instance.ids, instance.demand, strict=True)) == {"b": 0, "D": 1, "a": 2, "c": 4}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("demand,capacity", ",9", "heavy,", "1,", "1,"), "line 3: demand is 'heavy'"),
        (("demand,capacity", ",9", "1,", ",", "1,"), "line 4: demand is empty"),
        (("demand,capacity", ",9", "1,", "-1,", "1,"), "line 4: .*negative"),
        (("demand,capacity", ",9", "1 kg,", "1 t,", "1,"), "line 4: .*others are in kg"),
        (("demand,capacity", ",9", "1,8", "1,", "1,"), "line 3: the capacities differ"),
        (
            ("demand (t),capacity (kg)", ",9", "1,", "1,", "1,"),
            "in tonnes, but the capacity is in kg",
        ),
        (("weight,volume,capacity", ",,9", "1,2,", "1,2,", "1,2,"), "demand=TITLE"),
    ],
)
def test_odd_loads_refuse_only_a_day_that_uses_them(load, columns, message):
    instance = load(with_rows(*columns))
    Settings(capacity="ignore").check(instance)
    with pytest.raises(InputError, match=message):
        Settings().check(instance)


def test_the_fixed_formats_have_loads(data, path):
    files = ["solomon/R101.txt", "formats/R2_10_1.vrp", "traffic/lyon-10/Rifki-1.vrp.json"]
    found = [load_instance(data / file) for file in files]
    assert [(one.demand[1], one.capacity) for one in found] == [(10, 200), (14, 1000), (42, 132)]
    broken = (data / files[1]).read_text().replace("\n2 14\n", "\n2 14 3\n")
    instance = load_instance(path(broken))
    assert instance.demand is None and "DEMAND_SECTION needs 2" in instance.reading.load_fault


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


LOG = (FILES / "trips_one_bad_row.csv").read_text().replace("#VALUE!", "8")
ROWS = [tuple(map(int, row.split(","))) for row in LOG.split()[1:]]


def log(header, row):
    return "\n".join([header, *(row(*trip) for trip in ROWS)])


@pytest.fixture
def delays(path):
    def model(source, confirm="few-trips", **how):
        log = path(source, "trips.csv")
        return Settings.of(trips=log, trips_options={"confirm": confirm}, **how).delays()

    return model


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("trips_with_units.csv", {}),
        ("trips_est_titles.csv", {}),
        ("trips_eta_titles.csv", {}),
        (log("Google travel time (min),GPS trip duration", lambda p, a: f"{p},{60 * a}s"), {}),
        (log("planned_min,actual_min", lambda p, a: f"{p},{a} min" if a > 30 else f"{p},{a}"), {}),
        (
            log(
                "departed_at,sched_arr,arrived_at",
                lambda p, a: f"46146.5,{46146.5 + p / 1440:.6f},{46146.5 + a / 1440:.6f}",
            ),
            {},
        ),
        (
            log("left,planned,actual", lambda p, a: f"9:00,9:{p:02},{9 + a // 60}:{a % 60:02}"),
            {"trips_columns": "departure=left,planned_arrival=planned,arrival=actual"},
        ),
    ],
)
def test_each_log_has_the_same_24_trips(delays, source, options):
    model = delays(source, **options)
    assert model.reading.unit == "minutes" and model.scale == pytest.approx(1.07)
    planned, actual = np.array(sorted(ROWS, key=lambda row: row[0])).T
    assert model.planned == pytest.approx(1.07 * planned)
    assert model.delays == pytest.approx(np.maximum(actual - 1.07 * planned, 0))


@pytest.mark.parametrize("row", ["8,#VALUE!", "8,-8", "8,8,8", "planned,actual"])
def test_a_few_broken_rows_of_a_log_are_left_out_and_many_are_refused(delays, row):
    text = (FILES / "trips_one_bad_row.csv").read_text().replace("8,#VALUE!", row)
    with pytest.raises(InputError, match=r"line 9.*confirm=few-trips,broken-trips"):
        delays(text)
    assert len(delays(text, "few-trips,broken-trips").planned) == 23
    with pytest.raises(InputError, match=r"line 9: .*4 rows are broken"):
        delays(text + f"{row}\n" * 3)


def test_a_trip_without_a_time_is_listed_and_many_are_refused(delays):
    assert delays(LOG + "8,\n").reading.ignored == ("line 26",)
    with pytest.raises(InputError, match=r"3 trips would be left out.*blank-trips"):
        delays(LOG + "8,\n" * 3)


def test_the_longest_trips_are_not_dropped_as_broken(delays):
    with pytest.raises(InputError, match=r"line 26: .*hours or minutes"):
        delays(log("planned,actual", lambda p, a: f"0:{p:02},0:{a % 60:02}") + "\n0:30,2:15")


@pytest.mark.parametrize(
    "source",
    [
        "trips_arrivals_only.csv",
        log("planned,actual", lambda p, a: f"2026-05-04 9:{p:02},2026-05-04 9:{a % 60:02}"),
        log("planned,actual", lambda p, a: f"{1777881600 + p},{1777881600 + a}"),
    ],
)
def test_times_of_day_are_no_durations(delays, source):
    with pytest.raises(InputError, match=r"look like times of day.*departure"):
        delays(source)


def test_long_hauls_can_be_confirmed(delays):
    assert delays("trips_arrivals_only.csv", trips_unit="hours").planned.min() // 1 == 563


def test_a_logs_second_column_is_named(delays):
    text = log("osrm_time,actual_time,segment_actual_time,actual_km", lambda p, a: f"{p},{a},3,4")
    with pytest.raises(InputError, match="'segment_actual_time' could be") as refusal:
        delays(text)
    assert str(refusal.value).count("could be") == 1
    delays(text, trips_columns="actual=actual_time")
