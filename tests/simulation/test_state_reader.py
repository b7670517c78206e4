"""States as people write them: read strictly, with a message that names the key and the id."""

import copy
import json
import math
import random
import warnings
from dataclasses import fields
from pathlib import Path

import pytest

from dvrp_gym import InputError, Settings, Simulation, load_instance
from dvrp_gym.simulation import Status
from dvrp_gym.simulation.state_schema import StateEntry, VehicleEntry
from dvrp_gym.simulation.vehicle import SAVED_BY_NAME, Vehicle
from tests.helpers import random_instance

ROOT = Path(__file__).parents[2]
STOPS = load_instance(Path(__file__).with_name("stops.csv"), speed=30)
LOADED = STOPS.replace(demand=[0, 1, 2, 3, 4, 5], capacity=12)
FIELD = Settings.of("field")
NOW = {
    "format": 1,
    "now": "10:40",
    "served": ["a"],
    "vehicles": [
        {"id": "van 1", "at": "a", "free_at": "10:45", "route": ["c"]},
        {
            "id": "van 2",
            **{"from": "depot", "left": "9:50", "to": "d", "planned": "10:07"},
            **{"estimate": "12:30", "route": ["b", "e"]},
        },
    ],
}


def changed(top=(), first=(), second=()):
    state = copy.deepcopy(NOW)
    state["vehicles"][0].update(first)
    state["vehicles"][1].update(second)
    return state | dict(top)


def test_a_state_by_hand_is_read_as_it_is_written():
    day = Simulation.from_state(STOPS, NOW, FIELD)
    first, second = day.state()["vehicles"]
    assert first == {"id": "van 1", "at": "a", "free_at": 645, "route": ["c"]}
    assert second == NOW["vehicles"][1] | {"left": 590, "planned": 607, "estimate": 750} | {
        "review": 640
    }
    assert (day.now, day.vehicle_ids, day.events) == (640, ("van 1", "van 2"), [])
    assert day.dispatcher.vehicles[1].status is Status.OVERDUE

    assert (day.advance(), day.now) == (1, 640)
    assert day.dispatcher.owner(STOPS.ids.index("b")) == 0  # the dispatcher has reacted (rule 27)
    day.run()
    assert day.finished and math.isnan(day.served[1]) and day.served[4] > 640


def test_stray_spaces_and_remarks_change_nothing():
    typed = changed(
        {"served": [" a"], "remarks": "rain"},
        {"id": "van 1 ", "at": "a ", "route": [" c "], "remarks": ["a", "leak"]},
    )
    assert Simulation.from_state(STOPS, typed, FIELD).state() == (
        Simulation.from_state(STOPS, NOW, FIELD).state()
    )


def test_a_vehicle_that_format_1_saved_as_not_available_can_go_out_again():
    home = {"id": "van 1", "at": "depot", "available": False}
    state = changed({"served": ["a", "c"]})
    state = Simulation.from_state(
        STOPS, state | {"vehicles": [home, NOW["vehicles"][1]]}, FIELD
    ).state()
    assert state["vehicles"][0]["out_of_service"]
    state["vehicles"][0] = home
    first, _ = Simulation.from_state(STOPS, state | {"format": 1}, FIELD).state()["vehicles"]
    assert first["ended"] and "out_of_service" not in first


def test_unplanned_customers_are_inserted_and_those_to_call_are_not():
    state = changed({"unplanned": ["c"], "to_call": ["e"]}, {"route": []}, {"route": ["b"]})
    day = Simulation.from_state(STOPS, state, FIELD)
    assert [(e.kind, STOPS.ids[e.customer]) for e in day.events] == [("request", "c")]
    assert (day.state()["unplanned"], day.state()["to_call"]) == ([], ["e"])
    day.run()
    (call,) = [e.time for e in day.events[1:] if e.kind == "request"]
    assert day.finished and 640 < call < 14 * 60


def test_clock_times_are_put_in_the_instances_unit(tmp_path):
    path = tmp_path / "stops.csv"
    path.write_text("id,x,y,ready_s,due_s\ndepot,0,0,28800,61200\na,900,0,30000,40000\n")
    state = {"format": 1, "now": "10:40:30", "served": ["a"], "vehicles": [{"id": 1, "at": "a"}]}
    day = Simulation.from_state(load_instance(path), state, FIELD)
    assert (day.now, day.vehicle_ids) == (38_430, ("1",))
    with pytest.raises(InputError, match=r"'now'.*clock"):
        Simulation.from_state(load_instance("random-field", customers=1), state)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (changed(first={"route": ["c", "x"]}), "'van 1'.*'route'.*'x'"),
        (changed(second={"from": "Depot"}), "'van 2'.*'from'.*'Depot'.*'depot'"),
        (changed({"served": ["a", "c"]}), "'c'.*'served'.*'route'"),
        (changed(first={"route": ["c", "d"]}), "'d'.*'van 2'.*'serving'"),
        (changed({"to_call": ["e"]}), "'e'.*'to_call'.*'route'"),
        (changed(second={"route": ["b"]}), "'e'"),
        (changed(first={"route": ["c", "depot"]}), "'van 1'.*'route'.*depot"),
        (changed({"served": [], "to_call": ["a"]}), "'van 1'.*'at'.*'a'"),
        (changed(second={"left": "10:50"}), "'van 2'.*'left'.*'now'"),
        (changed(second={"planned": "9:00"}), "'van 2'.*'left'.*'planned'"),
        (changed(second={"estimate": "9:30"}), "'van 2'.*'left'.*'estimate'"),
        (changed(second={"estimate": "10:00"}), "'van 2'.*'planned'.*'estimate'"),
        (changed({"now": "2:00"}), "'now'.*25:30"),
        (changed({"served_at": {"a": "11:00"}}), "'served_at: a'.*'now'"),
        (changed({"served_at": {"b": "9:00"}}), "'served_at'.*'b'.*'served'"),
        (changed({"now": "10.40"}), "'now'"),
        (changed({"now": math.nan}), "'now'"),
        (changed({"now": True}), "'now'"),
        (changed({"now": None}), "'now'"),
        (changed({"format": None}), "'format'"),
        (changed({"format": 3, "more": 1}), "'format'.*newer"),
        (changed({"format": "1"}), "'format'"),
        (changed({"to_cal": []}), "'to_cal'.*'to_call'"),
        (changed(second={"eta": 5}), "'van 2'.*'eta'"),
        (changed({"totals": {"cost": 5}}), "'totals'.*'cost'"),
        (changed({"served": "a"}), "'served'"),
        (changed(second={"id": "van 1"}), "'id'.*'van 1'"),
        (changed(second={"id": None}), "item 2.*'vehicles'.*'id'"),
        (changed({"vehicles": NOW["vehicles"][:1]}), "'vehicles'"),
        (changed(first={"at": None}), "'van 1'.*'at'.*'to'"),
        (changed(first={"to": "c"}), "'van 1'.*'to'"),
        (changed(second={"free_at": 700}), "'van 2'.*'free_at'"),
        (changed(first={"tolerance": 5}), "'van 1'.*'tolerance'"),
        (changed(first={"ended": True}), "'van 1'.*'ended'"),
        (changed(first={"free_at": 1400}), "'van 1'.*'free_at'.*14:00.*23:20"),
        (changed(first={"free_at": 1000}), "'van 1'.*'free_at'.*10:00.*16:40"),
        (changed(first={"free_at": math.nan}), "'van 1'.*'free_at'.*NaN"),
        (changed({"cancelled": ["c"]}), "'cancelled'.*Did you mean 'withdrawn'"),
        (changed(first={"Cancelled": ["c"]}), "'van 1'.*'withdrawn'"),
        (changed(first={"broken": True}), "Did you mean 'out_of_service'"),
        (changed(first={"home": "a"}), "'home'.*not modelled"),
        (changed(first={"shift_end": "15:00"}), "'shift_end'.*not modelled"),
        (changed({"breaks": []}), "'breaks'.*not modelled"),
        (changed(second={"banned": ["b"]}), "'van 2'.*'banned'.*'b'"),
        (changed(second={"pinned": True}), "'van 2'.*'pinned'"),
        (changed(second={"limit": 700}), "'van 2'.*'limit'"),
        (changed({"decision": "van 1"}), "'decision'.*'van 1'"),
        (changed({"called": ["a", "a"]}), "'called'.*'a'"),
        (changed({"fingerprint": "0"}), "'fingerprint'"),
        (changed(first={"load": 13}), "'van 1'.*'load'.*`capacity`"),
        (changed(first={"load": 13, "overload": 0}), "'van 1'.*'load'"),
        (changed(first={"load": 0}, second={"load": 2}), "'van 2'.*'load'"),
        (changed(second={"load": 2}), "'van 1'.*'load'"),
        (changed(first={"load": -1}), "'van 1'.*'load'"),
        ([NOW], "dict"),
        (json.dumps(NOW), "dict"),
    ],
)
def test_a_fault_is_named(state, message):
    with pytest.raises(InputError, match=message):
        Simulation.from_state(
            LOADED if "'load'" in message or "capacity" in message else STOPS, state, FIELD
        )


@pytest.mark.parametrize(
    ("state", "keywords", "message"),
    [
        (NOW, {"tracking": None}, "'van 2': 'estimate' needs tracking"),
        (NOW, {"capacity": 12}, "'van 1': 'load' is missing"),
        (changed(first={"load": 3}), {}, "'van 1': 'load' needs a `capacity`"),
        (changed({"now": 1670}), {}, "'now'.*27:50.*17:00"),
    ],
)
def test_what_would_be_assumed_or_left_unused_is_refused(state, keywords, message):
    with pytest.raises(InputError, match=message):
        Simulation.from_state(
            LOADED.replace(capacity=None), state, Settings.of("field", **keywords)
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_is_read_however_it_was_saved_and_ids_stay_text(tmp_path, encoding, newline):
    instance = STOPS.replace(ids=["depot", "007", "7", "=pier", "Café", "1e3"])
    text = json.dumps(NOW, indent=1).replace("van 1", "01")
    for old, new in zip("abcde", instance.ids[1:], strict=True):
        text = text.replace(f'"{old}"', f'"{new}"')
    (tmp_path / "now.json").write_text(text, encoding, newline=newline)
    state = Simulation.from_state(instance, tmp_path / "now.json", FIELD).state()
    assert (state["served"], state["vehicles"][0]["id"]) == (["007"], "01")
    assert [one["route"] for one in state["vehicles"]] == [["=pier"], ["7", "1e3"]]
    assert state["vehicles"][1]["to"] == "Café"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n "now": 10:40}', "now.json, line 2"),
        ('{"vehicles": [{"id": "A", "at": 0, "at": 1}]}', "'at'.*'A'"),
        ("[1]", "JSON object"),
        ("[" * 100_000, "JSON"),
        ('{"now": ' + "9" * 5000 + "}", "JSON"),
        ("", "the file is empty"),
        ('{"format": 1}', "now.json.*'now'"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "now.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Simulation.from_state(STOPS, tmp_path / "now.json", FIELD)


def test_the_manual_describes_every_key():
    page = (ROOT / "docs/advice.md").read_text()
    assert not [
        key for key in StateEntry.known_keys() + VehicleEntry.known_keys() if f"`{key}`" not in page
    ]


JUNK = [None, True, False, 0, 1, 2, -1, 0.5, 1e15, 1e308, 10**5000, math.inf, math.nan, "inf", ""]
JUNK += [
    "0",
    "1",
    "3",
    "10:40",
    "\ud800",
    "x" * 10_000,
    [],
    ["1"],
    [[]],
    {},
    {"1": 500},
    {1: 2},
    b"1",
]


def mutate(state, rng):
    """Drop, add, copy, nudge or spoil one value, anywhere."""
    spots, todo = [], [state]
    while todo:
        part = todo.pop()
        for key in list(part) if isinstance(part, dict) else range(len(part)):
            spots.append((part, key))
            if isinstance(part[key], dict | list):
                todo.append(part[key])
    (part, key), (other, other_key), kind = rng.choice(spots), rng.choice(spots), rng.randrange(6)
    if kind == 0:
        del part[key]
    elif kind == 1 and isinstance(part, dict):
        keys = StateEntry.known_keys() if part is state else VehicleEntry.known_keys()
        part[rng.choice(keys)] = copy.deepcopy(rng.choice(JUNK))
    elif kind == 2:
        part[key] = copy.deepcopy(other[other_key])
    elif kind == 3 and isinstance(part[key], float):
        part[key] += rng.choice([-30, -1, 1, 30, 1e6])
    elif kind == 4 and isinstance(part, list) and isinstance(other, list):
        other.append(part.pop(key))
    else:
        part[key] = copy.deepcopy(rng.choice(JUNK))


RULES = [
    {"sigma": 40},
    {"sigma": 40, "cascade": "unpinned", "hand_back": True, "delay_model": "incidents"},
    {"scenario": "live", "capacity": "file"},
    {"scenario": "field", "capacity": "file", "later_iterations": 2, "go_home_after": 0.5},
]


@pytest.mark.parametrize("rules", RULES)
def test_a_damaged_state_gives_a_day_that_ends_or_an_input_error(rules, days=40):
    settings, rng, outcomes = Settings.of(**rules), random.Random(0), []
    for seed in range(days):
        day = Simulation(random_instance(seed, 8), settings, seed)
        for _ in range(seed % 5):
            if (k := day.advance()) is not None:
                day.tolerate(k, 0)
        day.advance()
        for _ in range(40):
            state = day.state()
            for _ in range(rng.choice([1, 1, 2, 4])):
                mutate(state, rng)
            given = settings if rng.random() < 0.5 else None
            try:
                with warnings.catch_warnings(action="error"):
                    again = Simulation.from_state(day.instance, state, given)
            except InputError:
                outcomes.append("refused")
                continue
            saved = json.loads(json.dumps(again.state(), allow_nan=False))
            assert Simulation.from_state(day.instance, saved).state() == saved
            assert math.isfinite(again.run(rng.choice([0, 5, math.inf]))["cost"]) and again.finished
            outcomes.append("played")
    assert min(outcomes.count("played"), outcomes.count("refused")) > 100


def test_every_plain_field_of_a_vehicle_is_copied_and_has_a_key():
    vehicle = Vehicle(**{one.name: object() for one in fields(Vehicle)})
    assert all(
        getattr(vehicle.copy(), one.name) is getattr(vehicle, one.name) for one in fields(Vehicle)
    )
    assert {one.name for one in SAVED_BY_NAME} <= set(VehicleEntry.known_keys())
