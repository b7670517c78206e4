"""A state's new job is read as if it were a row of the stop list."""

import copy
import json
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

from dvrp_gym import InputError, Settings, Simulation, load_instance
from dvrp_gym.fleet.new_jobs import with_new_jobs
from tests.simulation.test_state_reader import mutate

FLEETS = Path(__file__).with_name("fleets")
TOWN = load_instance(FLEETS / "town.csv", matrix=FLEETS / "town-matrix.csv")
STATE = json.loads((FLEETS / "new-job.json").read_text())
(FIR,) = STATE["new"]
RULES = Settings.of("fleet", delay_model="proportional", tracking=0.5)


@pytest.mark.parametrize(
    ("rows", "job", "options"),
    [
        (
            ["yard,52.2,0.12,8:00,17:00,,,", "a,52.23,0.08,8:00,9:30,1,5,gas"],
            {"Stop ID": "b", "lat": 52.1, "lon": 0.2, "earliest": "9:00", "latest_finish": "12:00"}
            | {"service_hours": 1.5, "weight_kg": 7, "skill": "gas;water"},
            {"speed": 30, "stops_options": "due_is=finish"},
        ),
        (
            ["yard,0,0,8:00-17:00,,", "a,3,4,9:00-10:00,10 min,Mill Lane"],
            {"name": "b", "x": 6, "y": 1, "window": "11:00-12:30", "service": "1 h 5 min"}
            | {"address": "Hill Road"},
            {},
        ),
    ],
)
def test_a_new_job_is_the_row_that_the_file_would_have(tmp_path, rows, job, options):
    lines = [",".join(job), *rows, ",".join(map(str, job.values()))]
    (tmp_path / "early.csv").write_text("\n".join(lines[:-1]))
    (tmp_path / "late.csv").write_text("\n".join(lines))
    early, late = (load_instance(tmp_path / name, **options) for name in ("early.csv", "late.csv"))
    for item in (job, {f" {title.upper()}": cell for title, cell in job.items()}):
        grown = with_new_jobs(early, [item], "The state")
        assert (grown.ids, grown.skill) == (late.ids, late.skill)
        for name in ("ready", "due", "service", "demand", "coords", "travel_times"):
            assert getattr(grown, name) == pytest.approx(getattr(late, name)), name


def test_the_times_hold_both_ways_and_in_every_period():
    timed = TOWN.replace(travel_times=[TOWN.travel_times, 2 * TOWN.travel_times])
    grown = with_new_jobs(timed, [FIR], "The state")
    assert [grown.arrival(2, 6, 500), grown.arrival(6, 2, 900)] == [510, 910]
    assert grown.arrival(0, 1, 900) == 940


def test_the_times_are_scaled_with_the_matrix_and_only_once():
    trips = Path(__file__).parents[2] / "docs/fleet/trips.csv"
    rules = Settings.of("fleet", trips=trips, scale_to_trips=True)
    day = Simulation.from_state(TOWN, STATE, rules)
    assert day.instance.travel_times[2, 6] == pytest.approx(10 * rules.delay_model.scale)
    for instance in (TOWN, rules.prepare(TOWN), day.instance):
        again = Simulation.from_state(instance, day.state(), rules)
        np.testing.assert_allclose(again.instance.travel_times, day.instance.travel_times)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"id": "elm"}, "already has a stop 'elm'"),
        ({"times": None}, "'times' is missing"),
        ({"times": {"yard": 30, "birch": 10}}, "'times' lacks 'alder', 'cedar'"),
        ({"times": {name: 10 * time for name, time in FIR["times"].items()}}, "in minutes"),
        ({"times": {name: time / 60 for name, time in FIR["times"].items()}}, "in minutes"),
        ({"service_min": None}, "'service_min' is missing"),
        ({"service_min": "soon"}, "not a duration"),
        ({"latest": 1200}, "1200 may mean 12:00"),
        ({"latest": "11:00"}, "due.*is before ready"),
        ({"lastest": "12:00"}, "Did you mean 'latest'"),
        ({"due": "12:00"}, "the same column"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(InputError, match=f"item 1 of 'new'.*{message}"):
        Simulation.from_state(TOWN, STATE | {"new": [FIR | changes]}, RULES)


def test_a_damaged_state_with_every_event_gives_a_day_or_an_input_error(tries=1500):
    state, rng, outcomes = copy.deepcopy(STATE), random.Random(0), []
    state |= {"withdrawn": ["damson"], "remarks": "rain"}
    state["new"][0] |= {"skill": "gas", "locked": "no", "priority": 2.0}
    state["settings"] = {"scenario": "fleet", "delay_model": "city", "tracking": 0.5}
    state["settings"]["crew"] = {"Ann": [], "Bob": ["gas"]}
    state["vehicles"][0] |= {"out_of_service": True, "banned": ["fir"]}
    state["vehicles"][1] |= {"free_at": 700.0}
    for _ in range(tries):
        damaged = copy.deepcopy(state)
        for _ in range(rng.choice([1, 1, 2])):
            mutate(damaged, rng)
        try:
            with warnings.catch_warnings(action="error"):
                day = Simulation.from_state(TOWN, damaged)
        except InputError:
            outcomes.append("refused")
            continue
        saved = json.loads(json.dumps(day.state(), allow_nan=False))
        assert Simulation.from_state(TOWN, saved).state() == saved
        day.run(5)
        assert day.finished
        outcomes.append("played")
    assert min(outcomes.count("played"), outcomes.count("refused")) > 100
