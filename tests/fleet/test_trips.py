"""Reading a log of trips."""

import numpy as np
import pytest

from dvrp_gym import InputError, Settings
from tests.fleet.cases import HERE

EXPORTS = HERE / "exports"
FILES = HERE / "stop-lists"


@pytest.fixture
def path(tmp_path):
    def path_of(source, name="trips.csv"):
        if "\n" not in source:
            return FILES / source if (FILES / source).exists() else EXPORTS / source
        (tmp_path / name).write_text(source)
        return tmp_path / name

    return path_of


LOG = (FILES / "trips_one_bad_row.csv").read_text().replace("#VALUE!", "8")


ROWS = [tuple(map(int, row.split(","))) for row in LOG.split()[1:]]


def log(header, row):
    return "\n".join([header, *(row(*trip) for trip in ROWS)])


@pytest.fixture
def delays(path):
    def model(source, confirm="few-trips", options=(), **how):
        log = path(source, "trips.csv")
        return Settings.of(
            trips=log, trips_options={"confirm": confirm, **dict(options)}, **how
        ).delays()

    return model


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("trips_with_units.csv", {}),
        ("trips_est_titles.csv", {"trips_columns": "planned=osrm_est_min"}),
        ("trips_eta_titles.csv", {"trips_columns": "departure=trip_start"}),
        (
            log("Google travel time (min),GPS trip duration", lambda p, a: f"{p},{60 * a}s"),
            {"trips_columns": "planned=#1,actual=#2"},
        ),
        (log("planned_min,actual_min", lambda p, a: f"{p},{a} min" if a > 30 else f"{p},{a}"), {}),
        (
            log(
                "departed_at,eta,arrived_at",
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
    with pytest.raises(InputError, match=r"3 trips.*blank-trips"):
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
    with pytest.raises(InputError, match=r"times of day.*departure"):
        delays(source)


def test_long_hauls_can_be_confirmed(delays):
    assert delays("trips_arrivals_only.csv", trips_unit="hours").planned.min() // 1 == 563


def trips_of(model):
    return model.planned.tolist(), model.delays.tolist()


def test_titles_are_not_guessed_from_their_parts(delays):
    with pytest.raises(InputError, match="`trips_columns"):
        delays("trips_est_titles.csv")


def test_a_second_column_of_times_is_named(delays):
    text = log("osrm_time,actual_time,segment_actual_time,actual_km", lambda p, a: f"{p},{a},3,4")
    with pytest.raises(InputError, match='ignore=segment_actual_time"'):
        delays(text)
    assert len(delays(text, trips_columns="planned=osrm_time,actual=actual_time").planned) == 24


@pytest.mark.parametrize("unit", [None, "minutes"])
def test_times_without_a_colon_need_their_form(delays, unit):
    with pytest.raises(InputError, match=r"actual_unit=.*hhmm"):
        delays("trips_hhmm.csv", trips_unit=unit)
    named = delays("trips_hhmm.csv", options={"actual_unit": "hhmm"})
    assert trips_of(named) == trips_of(delays("trips_clock.csv"))


def test_a_log_may_hold_the_delays(delays):
    assert trips_of(delays("trips_planned_and_delay.csv")) == trips_of(delays("trips.csv"))


def test_a_forgotten_trip_is_named_and_can_be_left_out(delays):
    with pytest.raises(InputError, match=r"line 9.*longest=1307"):
        delays("trips_one_forgotten.csv")
    assert len(delays("trips_one_forgotten.csv", options={"longest": 1307}).planned) == 59


def test_a_fit_to_few_trips_is_doubted(delays):
    with pytest.raises(InputError, match="few-trips"):
        delays(LOG, confirm="")


def test_a_log_of_too_few_trips_is_refused_in_any_case(delays):
    with pytest.raises(InputError, match=r"19 trips.*20"):
        delays("\n".join(LOG.split()[:20]), confirm="all")


def test_a_log_with_a_row_for_each_stop(delays):
    with pytest.raises(InputError, match="rows=stops"):
        delays("trips_by_stop.csv")
    rows = ["route,planned_arrival_min,planned_departure_min,arrival_min,departure_min"]
    for route in "AB":
        rows += [f"{route},{15 * n},{15 * n + 5},{15 * n},{15 * n + 5 - n % 2}" for n in range(31)]
    planned, late = trips_of(delays("\n".join(rows), options={"rows": "stops"}))
    assert planned == pytest.approx([10.5] * 60)  # legs of 10 took 10 or 11
    assert sorted(late) == pytest.approx([0] * 30 + [0.5] * 30)
