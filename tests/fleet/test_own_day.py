"""A user's own day is played as it is written, or refused with the option that settles it."""

import shutil
from pathlib import Path

import gymnasium
import pytest

from dvrp_agents import advise, compare, train
from dvrp_gym import InputError, Instance, Settings, Simulation, load_instance, simulate
from tests.helpers import play

ROADS, SPEED = {"matrix": "town-matrix.csv"}, {"speed": 30}
TOWN = ROADS | {"vehicles": 2}
DEPOTS_ROW = [0, 7.1, 8.1, 11.4, 13.0]


@pytest.fixture(autouse=True)
def among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("fleets"), tmp_path / "fleets"))


def write_log(name, ratio):
    rows = [f"{planned},{planned * ratio + late}" for planned in (10, 30) for late in (-1, 0, 9)]
    Path(name).write_text("\n".join(["planned_min,actual_min", *rows * 10]))
    return name


def test_a_leg_at_midday_takes_what_the_matrix_says():
    same_routes = TOWN | {"min_saving": 1000}
    (late,) = advise("town.csv", "midday.json", **same_routes).late
    assert (late["customer"], late["lateness"]) == ("cedar", 10)
    assert not advise("town.csv", "midday.json", scenario="paper", **same_routes).late


@pytest.mark.parametrize(
    "draw",
    [
        lambda: compare("town.csv", jobs=1, **TOWN),
        lambda: compare("town.csv", delay_model="incidents", jobs=1, **TOWN),
        lambda: train("run", instance="town.csv", **TOWN),
        lambda: gymnasium.make("DVRPTW-Tolerance-v1", instance="town.csv", **TOWN),
        lambda: simulate(load_instance("town.csv", **TOWN)),
        lambda: Simulation(load_instance("town.csv", **TOWN)),
        lambda: advise("town.csv", "midday.json", samples=5, **TOWN),
    ],
)
def test_whatever_draws_delays_asks_for_them(draw):
    with pytest.raises(InputError, match=r"`trips`.*`sigma`.*`delay_model"):
        draw()


def test_legs_take_the_matrixs_times_and_everyone_is_known():
    env = gymnasium.make("DVRPTW-Tolerance-v1", instance="town.csv", sigma=10, **TOWN)
    cost, day = play(env, lambda _: 7, 0)[2]["cost"], env.unwrapped.simulation
    assert env.unwrapped.scenario == "fleet"
    assert day.settings.dispatcher_name() == "responsive (expect_delays=True, min_saving=auto)"
    places = {}
    for event in day.events:
        assert event.kind != "request"
        if event.kind == "depart":
            leg = day.instance.travel_times[places.get(event.vehicle, 0), event.customer]
            assert event.planned_arrival - event.time == pytest.approx(leg)
            places[event.vehicle] = event.customer
    result = compare("town.csv", ["fixed:inf", "what-if"], sigma=10, seeds=1, jobs=1, **TOWN)
    assert result.rows[0]["cost"] == pytest.approx(cost)


def test_a_stop_list_meets_the_papers_rules_only_by_name():
    with pytest.raises(InputError, match="`scenario`"):
        compare([load_instance("town.csv", **TOWN), "random-rc"], sigma=5)
    with pytest.raises(InputError, match="`scenario`"):
        options = {"instance": load_instance("town.csv", **TOWN)}
        gymnasium.make("DVRPTW-Tolerance-v1").reset(options=options)
    assert simulate(load_instance("town.csv", **TOWN), scenario="paper").settings == Settings()


def test_a_biased_log_asks_whether_to_scale():
    town = load_instance("town.csv", **TOWN)
    with pytest.raises(InputError, match=r"1\.2 times.*`scale_to_trips"):
        simulate(town, trips=write_log("slow.csv", 1.2))
    days = [simulate(town, trips="slow.csv", scale_to_trips=on) for on in (False, True)]
    days.append(simulate(town, trips=write_log("fair.csv", 1.04)))
    assert [day.instance.travel_times[0, 1] for day in days] == pytest.approx([20, 24, 20])


def test_a_stated_capacity_holds():
    town = load_instance("town-capacity.csv", **TOWN)
    summary = simulate(town, sigma=0).summary()
    assert (summary["travel_time"], summary["overload"]) == (175, 0)
    assert simulate(town, sigma=0, capacity="ignore").summary()["travel_time"] < 175
    with pytest.raises(InputError, match=r"750 in all.*`vehicles`"):
        simulate(town, sigma=0, vehicles=1)


def test_a_tight_fleet_is_packed_without_overload():
    town = load_instance("town-capacity.csv", **TOWN).replace(capacity=400)
    assert {simulate(town, seed=seed, sigma=0).summary()["overload"] for seed in range(20)} == {0}


@pytest.mark.parametrize(
    ("reply", "confirm"),
    [("valhalla-unused-null.json", None), ("valhalla-far-snap.json", "other-places")],
)
def test_a_reply_is_matched_by_its_locations(reply, confirm):
    times = load_instance("places.csv", matrix=reply, confirm=confirm).travel_times
    assert times[0, :4].round(1).tolist() == DEPOTS_ROW[:4]
    assert times[0, 4].round(1) == (14.7 if confirm else DEPOTS_ROW[4])


def test_a_state_names_jobs_by_their_ids_and_never_by_mistake_by_rows():
    assert not advise("jobid.csv", "jobid.json", vehicles=1, **SPEED).late
    Path("auftrag.csv").write_text(Path("jobid.csv").read_text().replace("job_id", "Auftrag"))
    with pytest.raises(InputError, match="id=Auftrag"):
        advise("auftrag.csv", "jobid.json", vehicles=1, stops_options="ignore=Auftrag", **SPEED)
    assert not advise("auftrag.csv", "jobid.json", vehicles=1, columns="id=Auftrag", **SPEED).late
    assert advise(
        "auftrag.csv",
        "jobid.json",
        vehicles=1,
        columns="id=",
        stops_options="ignore=Auftrag",
        **SPEED,
    ).late


@pytest.mark.parametrize("name", ["ready", "service", "ids"])
def test_a_long_range_is_refused_before_it_is_built(name):
    arrays = {"coords": [[0, 0], [1, 1]], "ready": [0, 0], "due": [9, 9], "service": 0}
    with pytest.raises(InputError, match="the limit is 5,000"):
        Instance(**arrays | {name: range(10**9)})


def test_on_a_tie_the_advice_is_never_to_reassign(monkeypatch):
    monkeypatch.chdir(Path(__file__).with_name("exports"))
    files = {"matrix": "matrix.csv", "trips": "trips.csv"}
    result = compare("stops.csv", scenario="paper", factors=1, seeds=40, jobs=1, **files)
    first, second, *_ = result.standings()
    assert (first.policy, first.cost) == ("fixed:inf", second.cost)
    assert "never reassign (fixed:inf)" in result.advice()
