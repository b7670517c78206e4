"""Travel times by time of day, and delays from a log of trips."""

import gzip
import json
import pickle
import shutil

import gymnasium
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvrp_agents import compare, train
from dvrp_gym import (
    InputError,
    Instance,
    Leg,
    Settings,
    Simulation,
    load_instance,
    simulate,
)
from dvrp_gym.traffic import Forecast
from tests.audit import audit
from tests.fleet.cases import HERE
from tests.helpers import instances, model_settings, play, run
from tests.plain_search import plain_search

FILES = HERE / "stop-lists"
STOPS = FILES / "clock_stops.csv"
MORNING, AFTERNOON = "0,15,20\n16,0,10\n21,11,0\n", "0,25,30\n26,0,20\n31,21,0\n"


def rows(*periods, without=None):
    ids, lines = (
        ("depot", "a", "b"),
        ["from,to,minutes,departure" + (",end" if "," in periods[0][1] else "")],
    )
    for grid, when in periods:
        for origin, line in zip(ids, grid.split(), strict=True):
            lines += [
                f"{origin},{to},{time},{when}"
                for to, time in zip(ids, line.split(","), strict=True)
            ]
    return "\n".join(line for line in lines if line != without)


def by_period(tmp_path, *texts, **options):
    paths = [tmp_path / f"{number}.txt" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return load_instance(STOPS, matrix=paths, **options)


@pytest.mark.parametrize(
    ("texts", "options"),
    [
        ([MORNING, AFTERNOON], {}),
        ([(FILES / "matrix_two_periods.csv").read_text()], {}),
        ([AFTERNOON, MORNING], {"periods": "13:00,0:00"}),
        ([f"From 1:00 PM\n{AFTERNOON}\nFrom 8:00\n{MORNING}"], {}),
        ([f"depot,a,b\n{MORNING}depot,a,b\n{AFTERNOON}"], {}),
        ([MORNING * 13 + AFTERNOON * 11], {"periods": "24h"}),
        ([rows((MORNING, "8:00"), (AFTERNOON, "13:00"))], {}),
        ([rows((AFTERNOON, "13:00,18:00"), (MORNING, "8:00,13:00"))], {}),
        ([rows(*((AFTERNOON if hour > 12 else MORNING, str(hour)) for hour in range(24)))], {}),
        ([json.dumps([[[0, t, 5], [5, 0, 5], [5, 5, 0]] for t in (15, 25)])], {}),
    ],
)
def test_each_form_gives_15_in_the_morning_and_25_after(texts, options, tmp_path):
    instance = by_period(tmp_path, *texts, **options)
    assert [instance.arrival(0, 1, time) - time for time in (400, 500, 779, 780, 2000)] == [
        15
    ] * 3 + [25] * 2


HOURS = [(MORNING, f"{hour}:00") for hour in range(8, 18)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            rows((MORNING, "8:00,14:00"), (AFTERNOON, "13:00,18:00")),
            {},
            "8:00 and from 13:00 overlap",
        ),
        (rows((MORNING, "8:00,12:00"), (AFTERNOON, "13:00,18:00")), {}, "missing between"),
        (rows(*HOURS[:4], *HOURS[5:]), {}, "missing between those from 11:00 and 13:00"),
        (rows(*HOURS[1:]), {}, "first starts at 9:00"),
        (rows(*HOURS[:5]), {}, "depot closes"),
        (
            rows(*HOURS, without="a,b,10,9:00"),
            {},
            "'a' to 'b'.*9:00",
        ),
        (MORNING + AFTERNOON.replace("20", "-20"), {}, "line 5.*from 'a' to 'b' is negative"),
        (MORNING * 24, {}, '`periods="24h"` or `periods="day"`'),
        (MORNING * 2, {"periods": "8:00"}, "2 matrices, and `periods` gives 1"),
        (MORNING * 2, {"periods": "9:00,12:00"}, "period is missing"),
    ],
)
def test_wrong_periods_are_named(text, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        by_period(tmp_path, text, **options)


def test_too_many_periods_are_refused_before_anything_is_allocated():
    huge = np.broadcast_to(1.0, (60, 1001, 1001))
    with pytest.raises(InputError, match=r"60 periods of 1,001 stops.*limit is 50,000,000"):
        Instance(travel_times=huge, ready=[0] * 1001, due=[9] * 1001)


def timed(instance, seed, periods=6):
    noise = np.random.default_rng(seed).uniform(0.2, 3, (periods, *instance.travel_times.shape))
    return instance.replace(travel_times=noise * instance.travel_times)


@given(instances(3), st.integers(0, 99))
def test_steps_are_made_first_in_first_out(instance, seed):
    instance = timed(instance, seed, 30)
    times = np.linspace(instance.ready[0] - 9, instance.due[0] + 9, 200)
    arrivals = np.array([instance.arrival(0, 1, time) for time in times])
    assert (np.diff(arrivals) >= 0).all() and (arrivals >= times).all()
    assert instance.timed._durations(0, times)[:, 1] == pytest.approx(arrivals - times)


def test_the_fit_finds_a_profile_that_is_there():
    base = np.array([[0, 1, 2], [1, 0, 3], [2, 1, 0]])
    instance = Instance(travel_times=[base * 1.5, base * 0.5], ready=[0] * 3, due=[600] * 3)
    assert instance.fit.profile == pytest.approx((1.5, 0.5), rel=0.01) and instance.fit.error < 0.01
    assert instance.travel_times == pytest.approx(base, rel=0.01)
    waves = 1 + 0.3 * np.sin(np.arange(12))
    hourly = instance.replace(travel_times=waves[:, None, None] * base)
    assert hourly.fit.profile == pytest.approx(waves / waves.mean(), rel=0.02)
    assert instance.replace(vehicles=2).timed is instance.timed
    assert instance.replace(travel_times=base).fit is None


@given(instances(), model_settings, st.sampled_from([0, 15]), st.integers(0, 99))
def test_vehicles_drive_the_datas_own_times_in_days_and_forks(instance, model, tolerance, seed):
    instance = timed(instance, seed)
    day = Simulation(instance, model, seed)
    day.advance()
    for one in (day.fork(1), pickle.loads(pickle.dumps(day))):
        cost, at, back = one.run(tolerance)["cost"], {}, set()
        assert audit(instance, model, one.events) == pytest.approx(cost)
        for e in one.events:
            if e.kind == "divert":
                back.add(e.vehicle)
            elif e.kind == "depart" and e.vehicle not in back:
                assert e.planned_arrival == instance.arrival(
                    at.get(e.vehicle, 0), e.customer, e.time
                )
            elif e.kind == "arrive":
                at[e.vehicle] = e.customer
                back.discard(e.vehicle)


def test_the_plan_is_the_plain_searchs_on_the_fit_and_not_on_the_papers_factors(data):
    instance, model = (
        load_instance(data / "traffic/lyon-10/Rifki-1.vrp.json", vehicles=2),
        Settings(sigma=900),
    )
    fast, plain = (
        Simulation(instance, model, 1),
        Simulation(instance, model, 1, search=plain_search(instance, model)),
    )
    assert fast.run(0) == pytest.approx(plain.run(0)) and fast.reassignments
    assert vars(fast.dispatcher.forecast) == vars(Forecast(0, 43200, instance.fit.profile))
    with pytest.raises(InputError, match="`factors` has no effect"):
        simulate(instance, 0, 1, sigma=900, factors=(3, 9))


@pytest.mark.parametrize("folder", ["lyon-10", "lyon-60", "berlin-10"])
def test_best_known_routes_have_their_published_durations(data, folder):
    (path,), (solution,) = ((data / "traffic" / folder).glob(p) for p in ("*.vrp.json", "*.bks.*"))
    instance, solution = load_instance(path), json.loads(solution.read_text())
    durations = []
    for route, start in zip(
        solution["routes"], solution["metadata"]["route_departure_times"], strict=True
    ):
        time, here = start, 0
        for stop in [*route, 0]:
            time = (
                max(instance.arrival(here, stop, time), instance.ready[stop])
                + instance.service[stop]
            )
            here = stop
        durations.append(time - start)
    assert durations == pytest.approx(solution["metadata"]["route_durations"], abs=1e-6)
    if folder == "lyon-60":
        errors = instance.timed._fit(0, 43200, 24).error, instance.fit.error
        assert errors == pytest.approx((0.067, 0.073), abs=0.001)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (None, "atf.json.gz, is missing"),
        (lambda arcs: arcs.pop(0), "no travel time from 0 to 1"),
        (lambda arcs: arcs[0][3].__setitem__(0, -5), "from 0 to 1 is negative"),
        (lambda arcs: arcs[0][2].__setitem__(1, 0.5), "checksum"),
        (lambda arcs: arcs.append(" " * 3_000_000), "over the limit of 2 MB"),
    ],
)
def test_a_wrong_companion_file_is_named(data, change, message, tmp_path, monkeypatch):
    monkeypatch.setattr("dvrp_gym.instances.formats.mamut.MAX_UNPACKED", 2 * 2**20)
    source = data / "traffic/lyon-10"
    path = shutil.copy(source / "Rifki-1.vrp.json", tmp_path)
    if change:
        content = json.loads(gzip.decompress((source / "Rifki-1.atf.json.gz").read_bytes()))
        change(content["arcs"])
        (tmp_path / "Rifki-1.atf.json.gz").write_bytes(gzip.compress(json.dumps(content).encode()))
    with pytest.raises(InputError, match=message):
        load_instance(path)


TRIPS = [
    (planned, 2 * planned + late) for planned in (10, 30) for late in (-1, 0, planned // 2)
] * 40
"""Scaled by 2, they take 20 or 60, and a third of each are 5 or 15 late."""


def clock(minutes):
    return f"{minutes // 60 % 24}:{minutes % 60:02}"


@pytest.fixture
def log(tmp_path):
    def write(header="planned (min),actual (min)", row="{},{}".format):
        (path := tmp_path / "trips.csv").write_text(
            "\n".join([header, *(row(*trip) for trip in TRIPS)])
        )
        return path

    return write


def delays_of(model, duration):
    rng = np.random.default_rng(0)
    return {round(model.sample(rng, Leg(0, 1, 0, duration, 600)), 6) for _ in range(60)}


@pytest.mark.parametrize(
    ("header", "row", "keywords"),
    [
        ("osrm_time;actual_time", "{},0;{}".format, {}),
        ("Planned (min),Actual duration (s)", lambda p, a: f"{p},{60 * a}", {}),
        (
            "router,gps",
            lambda p, a: f"{60 * p},{60 * a}",
            {"trips_columns": "actual=gps", "trips_unit": "s"},
        ),
        ("departure,eta,arrival", lambda p, a: f"23:30,{clock(1410 + p)},{clock(1410 + a)}", {}),
        (
            "planned,start,end",
            lambda p, a: f"0:{p}:00,5/14/2026 8:00,5/14/2026 {clock(480 + a)}",
            {},
        ),
        ("planned_min,departed,arrived", lambda p, a: f"{p},1777881600,{1777881600 + 60 * a}", {}),
    ],
)
def test_a_log_in_each_form_gives_the_delays_of_similar_trips(log, header, row, keywords):
    instance = load_instance(STOPS, matrix=FILES / "matrix_list.json")
    model = Settings.of(trips=log(header, row), **keywords).delays().for_day(instance, [1, 2])
    assert model.scale == pytest.approx(2)
    assert [delays_of(model, duration) for duration in (10, 25, 60, 120)] == [
        {0, 2.5},
        {0, 5},
        {0, 15},
        {0, 30},
    ]
    assert model.sample_beyond(np.random.default_rng(0), Leg(0, 1, 0, 25, 600), 1) == pytest.approx(
        5
    )
    assert 1 < model.mean(600) <= 5 / 3


def test_a_log_is_put_in_the_instances_unit_or_doubted(log, tmp_path):
    book = openpyxl.Workbook()
    for row in [("planned (min)", "actual (min)"), *TRIPS]:
        book.active.append(row)
    book.save(tmp_path / "trips.xlsx")
    in_seconds = load_instance(FILES / "epoch_seconds.csv", speed=30, vehicles=1)
    model = Settings.of(trips=tmp_path / "trips.xlsx").delays().for_day(in_seconds, [])
    assert delays_of(model, 25 * 60) == {0, 300}
    with pytest.raises(InputError, match="`trips_unit"):
        simulate(in_seconds, trips=log("planned,actual"), scale_to_trips=False)
    for arguments, message in [
        (("a,b",), "`trips_columns"),
        (("planned,actual", lambda p, a: f"{p},{60 * a}"), "different units"),
        (("planned,actual", lambda p, a: f"{p},{-a}"), "line 2: actual is negative"),
    ]:
        with pytest.raises(InputError, match=message):
            Settings.of(trips=log(*arguments))


@pytest.mark.slow
def test_a_log_works_with_live_dispatch_forks_workers_resumes_and_training(log, tmp_path):
    day = {"trips": log(), "scenario": "live", "customers": 12}
    env = gymnasium.make("DVRPTW-Reassign-v1", **day).unwrapped
    env.reset(seed=0)
    assert env.simulation.dispatcher.pad == 1.5 * env.simulation.mean_delay > 0
    assert play(env.fork(1), lambda _: 1)[2]["diversions"] > 0
    settings = {"policies": ["fixed:0", "rollout"], "seeds": 2, "out": tmp_path / "run"} | day
    assert compare(jobs=2, **settings).rows == compare(jobs=1, **settings | {"out": None}).rows
    with pytest.raises(InputError, match="other settings"):
        compare(**settings | {"trips": log(row=lambda p, a: f"{p},{a + 1}")})
    quick = {
        "steps": 64,
        "envs": 2,
        "validation_days": 2,
        "hyperparameters": {"n_steps": 32, "batch_size": 32},
    }
    assert train(tmp_path / "ppo", **quick, **day).origin["settings"]["delay_model"]["trips"] == 240


@pytest.mark.slow
def test_the_truck_log_and_lyon_from_the_command_line(data, tmp_path):
    trucks = data / "traffic/truck-legs.csv"
    shown = run("inspect", trucks, "--plot", tmp_path / "log.png").stdout
    assert all(part in shown for part in ("17,995", "2.05", "34.5", "heavy-tailed"))
    (tmp_path / "by-hour.csv").write_text(rows(*HOURS))
    flags = [
        "--matrix",
        tmp_path / "by-hour.csv",
        "--trips",
        trucks,
        "--no-scale-to-trips",
        "--diversion",
    ]
    done = run("compare", "--instance", STOPS, "--vehicles=4", "--seeds=2", "--jobs=1", *flags)
    assert "planned times x2.05" in " ".join(done.stdout.split())
    assert "the file's own" in done.stderr
    lyon = [
        "--instance",
        data / "traffic/lyon-10/Rifki-1.vrp.json",
        "--vehicles=3",
        "--scenario=live",
    ]
    assert "pretrained-tolerance" in run("compare", *lyon, "--seeds=2").stdout


@pytest.mark.parametrize(
    ("row", "title"),
    [(",8:00,8:05", "planned"), ("5,,8:05", "departure"), ("5,2024-01-01 8:00,NULL", "arrival")],
)
def test_an_empty_column_of_a_log_is_named(tmp_path, row, title):
    path = tmp_path / "trips.csv"
    path.write_text("planned,departure,arrival\n" + f"{row}\n" * 30)
    with pytest.raises(InputError, match=f"line 1: the column '{title}'.*empty"):
        Settings.of(trips=path)


def hours(*starts):
    rows = (f"{a},{b},{10 + h},{h}:00" for h in starts for a, b in ("Da", "aD"))
    return "from,to,minutes,departure\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("matrix", "periods"),
    [
        ((FILES / "matrix_24_hours.json").read_text(), "24h"),
        (hours(*range(24)), None),
        (hours(22, 23, *range(6)), None),
        ("".join(f"0,{t}\n{t},0\n" for t in (32, 33, 11, 14)), "22:00,23:00,1:00,4:00"),
    ],
)
def test_times_of_day_come_round_again_after_midnight(tmp_path, matrix, periods):
    (tmp_path / "matrix.txt").write_text(matrix)
    instance = load_instance(
        FILES / "night_stops.csv", matrix=tmp_path / "matrix.txt", periods=periods
    )
    legs = [instance.arrival(0, 1, 60 * hour) - 60 * hour for hour in (22, 23, 25, 28)]
    assert legs == [32, 33, 11, 14]
