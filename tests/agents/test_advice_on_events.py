"""``advise`` on a small firm's ordinary events. The results are worked out by hand."""

import json
import re
from pathlib import Path

import pytest

from dvrp_agents import advise
from dvrp_gym import InputError, Settings, Simulation, generate_instance

FLEETS = Path(__file__).parents[1] / "fleet/fleets"
LONG_DELAYS = {"delay_model": "proportional", "customer_lateness_weight": 5}


def state_of(name, ann=(), bob=(), **top):
    state = json.loads((FLEETS / f"{name}.json").read_text()) | top
    for entry, changes in zip(state["vehicles"], (ann, bob), strict=False):
        entry.update(changes)
    return state


def on(state, stops="town.csv", matrix="town-matrix.csv", **keywords):
    state = state_of(state) if isinstance(state, str) else state
    return advise(FLEETS / stops, state, matrix=FLEETS / matrix, **keywords)


def owners(advice):
    return {customer: name for name, route in advice.routes.items() for customer in route}


def test_an_overrun_gives_a_new_plan_and_its_saving():
    advice = on("overrun")
    assert advice.routes == {"Ann": [], "Bob": ["cedar", "damson", "elm"]} and not advice.late
    # Ann would be 135 and 115 minutes late. The two drive 135 minutes in place of 95.
    assert advice.exchanges == [
        {"vehicles": ["Ann", "Bob"], "customers": ["cedar", "damson"], "saving": 210}
    ]
    assert "this group of 2 changes saves 210." in str(advice)
    assert [visit["arrival"] for visit in advice.visits] == [680, 720, 790]
    assert [one["arrival"] for one in advice.returns] == [860, 845]


def test_an_overrun_that_is_written_into_a_saved_state_gives_a_new_plan():
    quiet = state_of("overrun", {"free_at": "10:45"}, served_at={"alder": "10:00", "birch": "9:55"})
    saved = on(quiet, min_saving=30).state
    assert on(saved, min_saving=30).routes["Ann"] == ["cedar", "damson"]
    saved["vehicles"][0]["free_at"] = "14:00"
    assert on(saved, min_saving=30).routes["Ann"] == []


def test_a_silent_vehicle_is_expected_when_the_delay_model_says():
    advice = on("silent-van", **LONG_DELAYS)
    assert owners(advice)["cedar"] == "Bob" and "the delay model expects 12:19" in str(advice)
    assert not re.search(r"\b(it|its)\b", str(advice), re.IGNORECASE)


@pytest.mark.parametrize(
    ("name", "rules", "message"),
    [
        ("silent-van", {"sigma": 16}, r"Ann is overdue by 120 minutes.*sigma 16\) has no such"),
        ("silent-van", {"scenario": "paper"}, "has no such delay"),
        ("silent-van", {}, "No delay model is given"),
        ("stale", {}, "the estimate of 10:00 has passed"),
        ("hhmm", {}, "1400 may mean 14:00"),
    ],
)
def test_no_advice_rests_on_what_is_not_known(name, rules, message):
    with pytest.raises(InputError, match=message):
        on(name, **rules)


def test_an_estimate_that_has_passed_counts_for_nothing():
    rules = {"samples": 10, "tracking": 0.5, **LONG_DELAYS}
    stale, silent = on("stale", **rules), on(state_of("stale", {"estimate": None}), **rules)
    assert (stale.visits, stale.decisions) == (silent.visits, silent.decisions)
    assert "the estimate of 10:00 has passed" in str(stale)


def test_a_new_customer_is_not_given_to_a_silent_vehicle_as_if_it_arrived_now():
    state = state_of("silent-van", {"route": []}, unplanned=["damson"], now="12:15")
    advice = on(state, policy="fixed:inf", min_saving=1000, **LONG_DELAYS)
    assert owners(advice)["damson"] == "Bob"


def test_a_changed_estimate_in_a_saved_state_gives_a_new_plan():
    rules = {"policy": "fixed:inf", "tracking": 0.5, **LONG_DELAYS}
    saved = on(state_of("stale", {"estimate": "10:50"}), **rules).state
    assert saved["vehicles"][0]["route"] == ["damson"]
    saved["vehicles"][0]["estimate"], saved["served_at"] = "15:00", {"alder": 500, "birch": 595}
    assert owners(on(saved, **rules))["damson"] == "Bob"


@pytest.mark.parametrize(
    "state",
    [
        "broken",
        "breakdown",
        state_of("overrun", {"available": False}),
        state_of("stale", {"out_of_service": True}),
    ],
)
def test_a_vehicle_that_cannot_work_gets_nothing(state):
    advice = on(state)
    assert set(owners(advice).values()) == {"Bob"} and not advice.decisions + advice.exchanges
    assert "Ann: out of service" in str(advice)
    assert all(change["from_vehicle"] in ("Ann", None) for change in advice.changes)
    assert on(advice.state).routes == advice.routes


def test_a_withdrawn_customer_leaves_the_plan_even_from_a_route():
    assert "damson" not in owners(on("withdrawn"))
    advice = on(state_of("withdrawn", {"route": ["cedar", "damson"]}))
    assert "damson" not in owners(advice)
    assert "damson has withdrawn, and leaves the route of Ann." in str(advice)
    on_the_way = state_of("stale", {"estimate": "11:00"}, withdrawn=["cedar"])
    assert "cedar" not in owners(on(on_the_way))


def test_a_new_job_is_planned_and_stays_in_the_next_state():
    advice = on("new-job")
    assert advice.routes["Bob"] == ["fir", "elm"] and "fir at 11:25" in str(advice)
    again = on(json.loads(json.dumps(advice.state)), samples=0)
    assert again.routes == advice.routes and not again.changes


def test_skills_locks_and_bans_hold_for_every_job():
    assert owners(on("ban-new"))["cedar"] == "Bob"
    assert owners(on(state_of("new-job", bob={"banned": ["fir"]})))["fir"] == "Ann"
    for column in ({"skill": "Gas"}, {"assigned": "ann"}):
        state = state_of("new-job")
        state["new"][0] |= column
        assert owners(on(state, crew={"bob": [], "ANN": ["gas"]}))["fir"] == "Ann"
    with pytest.raises(InputError, match=r"every vehicle that could serve 'cedar'.*'banned'"):
        on(state_of("ban-new", bob={"banned": ["cedar"]}))


def test_no_change_is_made_to_save_a_minute():
    files = "churn.csv", "churn-matrix.csv"
    assert [change["customer"] for change in on("churn", *files).changes] == ["elm"]
    (swap,) = on("churn", *files, min_saving=0).exchanges
    assert swap["saving"] == 1 and {"cedar", "damson"} <= set(swap["customers"])


def test_the_overtime_is_given():
    advice = on("overtime", "long.csv")
    assert advice.returns == [{"vehicle": "Ann", "arrival": 1130, "overtime": 110}]
    assert "back by 18:50, with an overtime of 110 minutes" in str(advice)


@pytest.mark.parametrize(
    ("bob", "reason"),
    [
        ({}, "No other vehicle has room for cedar."),
        ({"load": 0, "banned": ["cedar"]}, "No other vehicle is allowed to take cedar."),
        ({"out_of_service": True}, "No other vehicle is in service."),
    ],
)
def test_the_reason_for_waiting_is_given(bob, reason):
    advice = on(state_of("loads", bob=bob), "loads.csv", capacity=1000)
    assert advice.decisions[0]["reason"] == reason and reason in str(advice)


def test_a_plan_over_the_capacity_says_so():
    state = state_of("loads", {"load": 200}, {"load": 990, "route": []}, unplanned=["elm"])
    assert "40 more than the capacity on Bob" in str(on(state, "loads.csv", capacity=1000))


@pytest.mark.parametrize("crew", [{"Ann": {"home": "alder"}}, {"Ann": {"shift": "8-12"}}])
def test_homes_and_shifts_in_the_crew_are_refused_by_name(crew):
    with pytest.raises(InputError, match="Homes, shifts and breaks are not modelled"):
        on("overtime", crew=crew)


def test_a_saved_state_is_advised_under_its_own_rules():
    instance = generate_instance("random-field", 30, seed=2)
    day = Simulation(instance, Settings.of("field", tracking=1), seed=2)
    for _ in range(6):
        day.advance()
        state = day.state()
        bare = {key: value for key, value in state.items() if key != "settings"}
        expected = advise(instance, bare, scenario="field", tracking=1).as_dict()
        for flags in ({}, {"scenario": "field"}, {"dispatcher": "responsive", "tracking": 1}):
            assert advise(instance, state, **flags).as_dict() == expected
    for flags in ({"scenario": "paper"}, {"tracking": 0.5}, {"dispatcher": "careful"}):
        with pytest.raises(InputError, match=r"it was saved with.*remove 'settings'"):
            advise(instance, state, **flags)


def test_what_the_advice_had_to_assume_does_not_become_a_rule():
    state = on(state_of("stale", {"estimate": "15:00"})).state
    assert "settings" not in state
    with pytest.raises(InputError, match="no delays of its own"):
        on(state, samples=2)
    assert on(state, samples=2, tracking=0, **LONG_DELAYS).state["settings"]["tracking"] == 0
