"""The manual's fleet: from its three files to days in minutes, within the vehicles' capacity."""

import csv
import json
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from matplotlib.figure import Figure

from dvrp_agents.file_summary import summarise_files
from dvrp_gym import InputError, Instance, Settings, load_instance, simulate
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.rendering.timeline import draw_timeline
from tests.helpers import run

FLEET = Path(__file__).parents[2] / "docs" / "fleet"
TRIPS = FLEET / "trips.csv"


@pytest.fixture(scope="module")
def fleet():
    return load_instance(FLEET / "stops.csv", matrix=FLEET / "matrix.csv")


@pytest.mark.slow
def test_one_command_gives_advice_in_minutes_with_no_warning_and_no_overload(tmp_path):
    flags = ["--scale-to-trips"]
    files = ["--instance", FLEET / "stops.csv", "--matrix", FLEET / "matrix.csv", "--trips", TRIPS]
    done = run("compare", *files, *flags, "--seeds=5", "--jobs=1", "--out", tmp_path / "run")
    assert "Warning" not in done.stderr and "minutes" in done.stdout
    assert "Capacity: 500 a vehicle" in done.stderr
    with (tmp_path / "run" / "episodes.csv").open(encoding="utf-8-sig") as file:
        assert {float(row["overload"]) for row in csv.DictReader(file)} == {0}


@pytest.mark.slow
def test_inspect_shows_the_loads_and_speaks_of_flags():
    shown = run("inspect", FLEET / "stops.csv", "--matrix", FLEET / "matrix.csv", "--json").stdout
    shown = json.loads(shown)
    assert shown["demands"].startswith("1,172 in all") and "500 a vehicle, so" in shown["capacity"]
    assert "--trips" in shown["delays"] and (shown["scenario"], shown["warnings"]) == ("fleet", [])


def test_a_capacity_keeps_two_heavy_stops_apart():
    instance = load_instance(Path(__file__).with_name("stop-lists") / "over_capacity.csv", speed=30)

    def vehicles(**settings):
        day = simulate(instance, sigma=0, dynamic_share=0, **settings)
        return {instance.ids[e.customer]: e.vehicle for e in day.events if e.served}

    assert len(set(vehicles(capacity="ignore").values())) == 1
    apart = vehicles()
    assert apart["a"] != apart["b"]


def test_scale_to_trips_plays_the_day_that_scaling_by_hand_gives(fleet):
    model = {"trips": TRIPS, "capacity": "file", "dispatcher": "careful"}
    factor = Settings.of(**model).delays().scale
    by_hand = fleet.replace(travel_times=factor * fleet.travel_times)
    day = simulate(fleet, 10, 3, scale_to_trips=True, **model)
    assert day.events == simulate(by_hand, 10, 3, scale_to_trips=False, **model).events
    assert day.events != simulate(fleet, 10, 3, scale_to_trips=False, **model).events

    env = gymnasium.make("DVRPTW-Reassign-v1", instance=fleet, scale_to_trips=True, **model)
    env.reset(seed=3)
    for one in (env.unwrapped, env.unwrapped.fork(1)):
        assert one.simulation.instance.travel_times == pytest.approx(by_hand.travel_times)
    said = summarise_files([fleet], Settings.of(scale_to_trips=True, **model))
    assert "travel times are multiplied by 1.19 too" in " ".join(said)


def test_times_by_time_of_day_are_scaled_and_stay_in_order(data, fleet):
    model = Settings.of(trips=data / "traffic/truck-legs.csv").delays()
    steps = fleet.replace(travel_times=[fleet.travel_times, 2 * fleet.travel_times])
    for instance in (steps, load_instance(data / "traffic/lyon-10/Rifki-1.vrp.json")):
        scaled, times = model.scaled(instance), np.linspace(instance.ready[0], instance.due[0], 999)
        before, after = (
            np.array([one.arrival(0, 1, time) for time in times]) for one in (instance, scaled)
        )
        assert np.median((after - times) / (before - times)) == pytest.approx(model.scale)
        assert (np.diff(after) >= -1e-9).all()
        assert model.scaled(instance) is scaled and model.scaled(scaled) is scaled


def test_equal_planned_times_leave_no_small_group(tmp_path):
    (tmp_path / "trips.csv").write_text("planned,actual\n5,50\n" + "10,10\n10,11\n10,9\n" * 100)
    model = Settings.of(trips=tmp_path / "trips.csv").delays()
    assert [len(group) for group in model._groups] == [301]


def test_a_log_in_another_unit_is_doubted_on_generated_instances_too(tmp_path):
    (tmp_path / "trips.csv").write_text("planned,actual\n" + "900,900\n900,1100\n900,800\n" * 20)
    with pytest.raises(InputError, match="trips_unit"):
        gymnasium.make("DVRPTW-Reassign-v1", customers=10, trips=tmp_path / "trips.csv")


def test_replace_changes_periods_and_their_matrices_apart():
    legs = np.array([[[0, 10], [10, 0]], [[0, 20], [20, 0]]])
    instance = Instance(travel_times=legs, ready=[0, 0], due=[600, 600])
    earlier = instance.replace(periods=[0, 100])
    assert [one.arrival(0, 1, 200) for one in (instance, earlier)] == [210, 220]
    assert earlier.replace(travel_times=2 * legs).arrival(0, 1, 200) == 240
    assert earlier.replace(periods=None).arrival(0, 1, 200) == 210
    with pytest.raises(InputError, match="periods needs travel_times"):
        instance.replace(travel_times=legs[0]).replace(periods=[0, 100])


def test_pictures_show_clock_times_where_the_file_has_them(fleet):
    def labels(instance):
        with warnings.catch_warnings(action="ignore"):
            scene, axes = Scene(simulate(instance, sigma=0)), Figure().subplots()
        draw_timeline(axes, scene)
        return scene.headline(), [label.get_text() for label in axes.get_xticklabels()]

    headline, ticks = labels(fleet)
    assert "depot closes at 17:00" in headline and {"8:00", "12:00", "17:00"} <= set(ticks)
    headline, ticks = labels(fleet.replace(reading=None))
    assert "depot closes at 1,020" in headline and "600" in ticks
