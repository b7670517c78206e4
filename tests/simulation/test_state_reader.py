"""States as people write them: read strictly, with a message that names the key and the id."""

import copy
import json
import math
import random
import warnings
from pathlib import Path

import pytest

from dvrp_gym import InputError, Settings, Simulation, load_instance
from dvrp_gym.simulation import Status, state_reader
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
    with pytest.raises(InputError, match=r"'now' must be a number .* no clock times"):
        Simulation.from_state(load_instance("random-field", customers=1), state)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (changed(first={"route": ["c", "x"]}), "'van 1': 'route' has the stop 'x', which is not"),
        (changed(second={"from": "Depot"}), "'van 2': 'from' .*'Depot'.* Did you mean 'depot'"),
        (changed({"served": ["a", "c"]}), "'c' is listed twice: in 'served' and in the 'route' of"),
        (changed(first={"route": ["c", "d"]}), "'d' is listed twice.*'van 2'.*'serving'"),
        (changed({"to_call": ["e"]}), "'e' is listed twice: in 'to_call' and in the 'route'"),
        (changed(second={"route": ["b"]}), "no list has 'e'"),
        (changed(first={"route": ["c", "depot"]}), "'van 1': 'route' .* 'depot' is the depot"),
        (changed({"served": [], "to_call": ["a"]}), "'van 1': 'at' has 'a', who is still in"),
        (changed(second={"left": "10:50"}), r"'van 2': 'left' \(10:50\) is after 'now' \(10:40\)"),
        (changed(second={"planned": "9:00"}), "'van 2': 'left' .* is after 'planned'"),
        (changed(second={"estimate": "9:30"}), "'van 2': 'left' .* is after 'estimate'"),
        (changed(second={"estimate": "10:00"}), "'van 2': 'planned' .* is after 'estimate'"),
        (changed({"now": "2:00"}), r"'now' \(2:00\) is before the depot opens .* 25:30"),
        (changed({"served_at": {"a": "11:00"}}), "'served_at: a' .* is after 'now'"),
        (changed({"served_at": {"b": "9:00"}}), "'served_at' has 'b', who is not in 'served'"),
        (changed({"now": "10.40"}), "'now' must be a clock time"),
        (changed({"now": math.nan}), "'now' must be"),
        (changed({"now": True}), "'now' must be"),
        (changed({"now": None}), "the key 'now' is missing"),
        (changed({"format": None}), "the key 'format' is missing"),
        (changed({"format": 2, "more": 1}), "'format' is 2.* newer dvrp-gym"),
        (changed({"format": "1"}), "'format' must be a whole number"),
        (changed({"to_cal": []}), "the key 'to_cal' is unknown. Did you mean 'to_call'"),
        (changed(second={"eta": 5}), "'van 2': the key 'eta' is unknown"),
        (changed({"totals": {"cost": 5}}), "'totals': the key 'cost' is unknown"),
        (changed({"served": "a"}), "'served' must be a list"),
        (changed(second={"id": "van 1"}), "the 'id' 'van 1' twice"),
        (changed(second={"id": None}), "item 2 of 'vehicles': the key 'id' is missing"),
        (changed({"vehicles": NOW["vehicles"][:1]}), "lists 1, but the fleet has 2"),
        (changed(first={"at": None}), "'van 1': give 'at' .* or 'to'"),
        (changed(first={"to": "c"}), "'van 1': 'to' cannot be given"),
        (changed(second={"free_at": 700}), "'van 2': 'free_at' cannot be given"),
        (changed(first={"tolerance": 5}), "'van 1': 'tolerance' .* not late"),
        (changed(first={"available": False}), "'van 1': 'available' can be false only"),
        (changed(second={"banned": ["b"]}), "'van 2': 'banned' has 'b'"),
        (changed(second={"pinned": True}), "'van 2': 'pinned' needs"),
        (changed(second={"limit": 700}), "'van 2': 'limit' cannot be given"),
        (changed({"decision": "van 1"}), "'decision' is 'van 1', but no late vehicle"),
        (changed({"called": ["a", "a"]}), "'called' lists 'a' a second time"),
        (changed({"fingerprint": "0"}), "not saved on the stops of"),
        (changed(first={"load": 13}), "'van 1': 'load' is 13, over the `capacity` of 12"),
        (changed(first={"load": 13, "overload": 0}), "'van 1': 'load' is 13"),
        (changed(first={"load": 0}, second={"load": 2}), "'van 2': .*'load' and .* come to 13"),
        (changed(second={"load": 2}), "'van 1': 'load' is missing"),
        (changed(first={"load": -1}), "'van 1': 'load' must be a number, 0 or more"),
        ([NOW], "A state must be a dict or the path"),
        (json.dumps(NOW), "A state must be a dict or the path"),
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
        (changed({"now": 1640}), {}, "'now' is 27:20, long after the depot closes at 17:00"),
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
        ('{"format": 1,\n "now": 10:40}', "now.json, line 2: the file is not valid JSON"),
        ('{"vehicles": [{"id": "A", "at": 0, "at": 1}]}', "'at' is written twice .* 'A'"),
        ("[1]", "a state must be a JSON object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"now": ' + "9" * 5000 + "}", "too long"),
        ("", "the file is empty"),
        ('{"format": 1}', "now.json: the key 'now' is missing"),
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
        key for key in state_reader.KEYS + state_reader.VEHICLE_KEYS if f"`{key}`" not in page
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
        keys = state_reader.KEYS if part is state else state_reader.VEHICLE_KEYS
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
            try:
                with warnings.catch_warnings(action="error"):
                    again = Simulation.from_state(day.instance, state, settings)
            except InputError:
                outcomes.append("refused")
                continue
            saved = json.loads(json.dumps(again.state(), allow_nan=False))
            assert Simulation.from_state(day.instance, saved, settings).state() == saved
            assert math.isfinite(again.run(rng.choice([0, 5, math.inf]))["cost"]) and again.finished
            outcomes.append("played")
    assert min(outcomes.count("played"), outcomes.count("refused")) > 100
