"""Rules 29 and 30: typed decisions, subcontracting, and choosing the vehicle."""

import dataclasses
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import InputError, Instance, Settings, Simulation, read_events, write_events
from dvrp_gym.dispatch import Insertion
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation import Decision, Event, Vehicle
from dvrp_gym.simulation.loop import DEPARTURE
from tests.audit import audit
from tests.helpers import STEADY, Scripted, Shuffler, instances, model_keywords

LINE = Instance(
    coords=[(0, 0), (30, 0), (60, 0), (40, 0)],
    ready=[0] * 4,
    due=[600, 35, 200, 200],
    service=10,
    vehicles=3,
    call_times=[math.nan, 0, 0, 5],
)
"""Vehicle 0 sets out for 1 and then 2. Customer 3, who lies on its way, calls at 5."""
STALL = {"delay_model": Scripted({(0, 1, 0): 300}), "tracking": 0}


def at_the_call(**rules):
    day = Simulation(LINE, Settings(**STEADY | {"sigma": 0, "subcontract_fee": 7} | rules))
    return day, day.next_decision()


def at_the_delay(**rules):
    day, _ = at_the_call(**STALL | rules)
    return day, day.next_decision()


def server_of(day, customer):
    return next(e.vehicle for e in day.events if e.served and e.customer == customer)


def test_a_request_lists_each_vehicles_cheapest_place_in_order():
    day, decision = at_the_call()
    places = (Insertion(0, 1, 0.0), Insertion(1, 1, 80.0), Insertion(2, 1, 80.0))
    assert decision == Decision("request", None, 3, places) and day.now == 5
    assert day.calling == (3,) and 3 in day.known
    assert Simulation(LINE, day.settings).next_decision(candidates=2).candidates == places[:2]


def test_a_request_that_is_not_answered_goes_to_the_dispatcher():
    day, _ = at_the_call()
    assert day.advance() is None and day.finished and server_of(day, 3) == 0
    plain = Simulation(LINE, day.settings)
    plain.run()
    assert day.events == plain.events


@pytest.mark.parametrize("search", [{}, {"later_iterations": 30}, {"optimiser": Shuffler()}])
def test_no_search_moves_a_customer_from_the_chosen_vehicle(search):
    day, _ = at_the_call(**search)
    day.accept(to=2)
    assert day.events[-2:] == [Event(5, "request", 2, 3), Event(5, "assign", 2, 3)]
    day.run()
    assert server_of(day, 3) == 2


def test_an_optimiser_that_moves_such_a_customer_is_refused():
    class AllOnTheFirst:
        def improve(self, plan):
            return [[customer for route in plan.routes for customer in route], [], []]

    day, _ = at_the_call(optimiser=AllOnTheFirst())
    with pytest.raises(InputError, match=r"chosen for the customer \(rule 30\)"):
        day.accept(to=2)


def test_a_late_vehicle_can_still_lose_a_customer_for_whom_it_was_chosen():
    day, _ = at_the_call(**STALL)
    day.accept(to=0)
    day.run(0)
    lost = [e.customer for e in day.events if e.kind == "reassign" and e.vehicle == 0]
    assert 3 in lost and server_of(day, 3) != 0


def test_at_a_delay_the_late_vehicle_is_no_candidate_and_any_other_may_be_chosen():
    day, decision = at_the_delay()
    assert decision[:3] == ("delay", 0, 1)
    assert [place.vehicle for place in decision.candidates] == [1, 2]
    with pytest.raises(InputError, match="Vehicle 0"):
        day.reassign(0, to=0)
    with pytest.raises(InputError, match=r"to must.*0 to 2"):
        day.reassign(0, to=-1)
    assert day.state()["decision"] == "0"  # a refusal changes nothing
    assert day.reassign(0, to=2)
    assert Event(30, "reassign", 0, 1, other_vehicle=2) in day.events
    assert not day.dispatcher.chosen


def test_a_subcontracted_caller_costs_the_fee_and_is_never_visited():
    day, _ = at_the_call()
    assert day.subcontract()
    summary = day.run()
    assert (summary["cost"], summary["fees"], summary["subcontracted"]) == (127, 7, 1)
    assert day.finished and day.subcontracted == (3,) and 3 not in day.served
    assert [e for e in day.events if e.customer == 3] == [
        Event(5, "request", None, 3),
        Event(5, "subcontract", None, 3),
    ]


def test_a_vehicle_drives_on_to_a_subcontracted_customer_and_never_serves_them():
    day, _ = at_the_delay(reassignment_fee=1000)
    assert day.subcontract(0)
    summary = day.run()
    assert Event(330, "arrive", 0, 1, served=False) in day.events
    assert (summary["fees"], summary["reassignments"], summary["cancellations"]) == (7, 0, 0)


def test_with_diversion_it_turns_back():
    day, _ = at_the_delay(diversion=True)
    day.subcontract(0)
    assert day.events[-2:] == [Event(30, "divert", 0, 1), Event(30, "depart", 0, 0, 45)]
    again = Simulation.from_state(LINE, day.state(), day.settings)
    for summary in (day.run(), again.run()):
        assert (summary["diversions"], summary["reassignments"]) == (1, 0)


def test_an_answer_that_cannot_be_given_is_an_error():
    day, _ = at_the_call(subcontract_fee=None)
    with pytest.raises(InputError, match="without a `subcontract_fee`"):
        day.subcontract()
    with pytest.raises(InputError, match=r"`kinds`.*delay, request"):
        day.next_decision("call")
    day.accept()
    with pytest.raises(ValueError, match="No customer is calling"):
        day.accept()


def test_the_new_events_have_format_3_and_the_others_keep_theirs(tmp_path):
    day, _ = at_the_call(**STALL)
    other = day.copy()
    day.subcontract()
    other.accept(to=1)
    other.subcontract(other.advance())
    events, path = day.events + other.events, tmp_path / "events.jsonl"
    write_events(events, path)
    assert read_events(path) == events
    lines = list(map(json.loads, path.read_text().splitlines()))
    assert {"time": 5, "kind": "request", "customer": 3, "format": 3} in lines
    formats = {(line["kind"], line["format"]) for line in lines if "vehicle" in line}
    assert {("assign", 3), ("subcontract", 3), ("request", 1), ("delay", 2)} <= formats
    path.write_text('{"time": 5, "kind": "request", "vehicle": null, "customer": 3.0, "format": 3}')
    assert repr(read_events(path)) == repr([Event(5, "request", None, 3)])  # as a table saves it
    path.write_text('{"time": 5, "kind": "depart", "customer": 3, "format": 3}')
    with pytest.raises(InputError, match="not an event"):
        read_events(path)


def cheapest_places(day, decision):
    """By trying every position of every route."""
    office, customer, costs = day.dispatcher, decision.customer, {}
    plan = office.plan
    if not customer or office.reassigned_at.get(customer) == day.now:
        return costs
    for k in range(len(office.vehicles)):
        may_take = plan.available[k] and not plan.banned[k, customer] and k != decision.vehicle
        if may_take and office.has_room(k, customer):
            route, start = plan.customers(k), plan.start(k, day.now)
            trials = [
                office._search.cost_of_stops(
                    int(plan.routes[k, 0]), start, [*route[:at], customer, *route[at:]]
                )
                for at in range(int(plan.pinned[k]), len(route) + 1)
            ]
            costs[k] = min(trials) - office.survey().cost[k]
    return costs


def answer_at_random(day, decision, rng):
    k, draw = decision.vehicle, rng.random()
    to = rng.choice([place.vehicle for place in decision.candidates] or [None])
    if draw < 0.2:
        day.subcontract(k)
    elif k is None:
        day.accept(to if draw < 0.8 else None)
    elif draw < 0.5:
        day.reassign(k, to)
    else:
        day.tolerate(k, rng.choice([0, 15, math.inf]))


@settings(max_examples=250)
@given(instances(), model_keywords, st.integers(0, 99), st.sampled_from([None, Shuffler()]))
def test_any_answers_give_a_possible_day_at_the_cost_of_its_log(instance, rules, seed, optimiser):
    model = Settings(**rules, subcontract_fee=13, optimiser=optimiser)
    day, rng = Simulation(instance, model, seed), np.random.default_rng(seed)
    while (decision := day.next_decision()) is not None:
        listed = {place.vehicle: place.cost for place in decision.candidates}
        assert listed == pytest.approx(cheapest_places(day, decision), abs=1e-6)
        assert np.all(np.diff(list(listed.values())) > -1e-6)
        answer_at_random(day, decision, rng)
        office = day.dispatcher
        assert all(office.owner(customer) == k for customer, k in office.chosen.items())
        for k, vehicle in enumerate(office.vehicles):  # those that were not rescheduled too
            if vehicle.status.name == "STOPPED" and not vehicle.working:
                assert day._agenda[DEPARTURE][k] == office.leave_time(k)
    assert day.finished
    assert audit(instance, model, day.events) == pytest.approx(day.summary()["cost"])
    assert Scene(day).cost == pytest.approx(day.summary()["cost"])


def test_a_copy_shares_nothing_that_changes_and_lacks_nothing():
    day, _ = at_the_call(optimiser=Shuffler())
    office, other = day.dispatcher, day.dispatcher.copy()
    assert other.projected_cost() == office.projected_cost()
    slots = [name for kind in type(office).mro()[:-1] for name in kind.__slots__]
    assert [name for name in slots if not hasattr(other, name)] == ["_alternative"]
    for name in ("plan", "vehicles", "chosen", "reassigned_at", "runner"):
        assert getattr(other, name) is not getattr(office, name)
    vehicle = Vehicle(*range(len(dataclasses.fields(Vehicle))))
    assert dataclasses.astuple(vehicle.copy()) == dataclasses.astuple(vehicle)


def state_at_the_call(**changes):
    day, _ = at_the_call()
    return day.state() | changes, day.settings


def test_a_state_keeps_an_open_request_and_puts_several_in_their_order():
    state, model = state_at_the_call()
    assert state["calling"] == ["3"]
    state["calling"], state["vehicles"][0]["route"] = ["3", "2"], []
    day = Simulation.from_state(LINE, state, model)
    assert [day.next_decision().customer for _ in range(2)] == [3, 2] and day.now == 5
    assert day.next_decision() is None and day.finished


@pytest.mark.parametrize(
    ("changes", "rules", "message"),
    [
        ({"subcontracted": ["3"]}, {}, "'3'.*'calling'.*'subcontracted'"),
        ({"calling": [], "subcontracted": ["3"]}, {"subcontract_fee": None}, "`subcontract_fee`"),
        ({"calling": ["0"]}, {}, "'calling'.*depot"),
    ],
)
def test_a_wrong_state_is_refused(changes, rules, message):
    state, model = state_at_the_call(**changes)
    with pytest.raises(InputError, match=message):
        Simulation.from_state(LINE, state, dataclasses.replace(model, **rules))


def test_a_vehicle_is_chosen_only_for_its_own_customers():
    state, model = state_at_the_call()
    state["vehicles"][1]["chosen"] = ["2"]
    with pytest.raises(InputError, match=r"'chosen'.*'2'"):
        Simulation.from_state(LINE, state, model)
