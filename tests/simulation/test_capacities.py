"""Rules 23 and 24, and the masks that go with them."""

import dataclasses
import math

import gymnasium
import numpy as np
import pytest
import vrplib
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import (
    InputError,
    Instance,
    Settings,
    Simulation,
    generate_instance,
    load_instance,
    simulate,
)
from dvrp_gym.instances.published import FLEETS
from tests.audit import audit
from tests.helpers import STEADY, Scripted, instances, model_settings, random_instance


def line(xs, demand, vehicles=2, **more):
    """Customers on a line, with windows as long as the day."""
    places = len(xs) + 1
    stops = {"coords": [(x, 0) for x in (0, *xs)], "ready": [0] * places, "due": [1000] * places}
    return Instance(**stops | more, demand=[0, *demand], vehicles=vehicles)


def trips(day):
    """From the log alone: the demand that each trip from the depot brought back."""
    loads, brought = {}, []
    for e in day.events:
        if e.kind == "arrive" and e.served and e.customer not in day.withdrawn:
            loads[e.vehicle] = loads.get(e.vehicle, 0) + day.instance.demand[e.customer]
        elif e.kind == "breakdown" or (e.kind == "arrive" and e.customer == 0):
            brought.append(loads.pop(e.vehicle, 0))
    assert not loads
    return brought


class Watched(Simulation):
    """Checks after every change that an excess only grows by a call that fits nowhere."""

    room = None

    def _replanned(self, changed):
        super()._replanned(changed)
        office, demand = self.dispatcher, self.instance.demand
        loads = [0.0] * len(office.vehicles)
        for e in self.events:
            if e.kind == "arrive" and e.served:
                loads[e.vehicle] += demand[e.customer]
            elif e.kind == "depart" and e.customer == 0:
                loads[e.vehicle] = 0.0
        for k, vehicle in enumerate(office.vehicles):
            loads[k] += demand[office.plan.customers(k)].sum()
            loads[k] += demand[vehicle.place] if vehicle.serving else 0
        room = office.capacity - np.array(loads)
        assert office.free_room() == pytest.approx(room, abs=1e-6)
        if self.room is not None:
            allowed, last = np.minimum(self.room, 0), self.events[-1]
            if last.kind == "request":
                allowed[last.vehicle] -= demand[last.customer]
            assert (room >= allowed - 1e-6).all()
        self.room = room

    def accept(self):
        room, demand = self.dispatcher.free_room(), self.instance.demand[self.calling[0]]
        super().accept()
        taker = self.events[-1].vehicle
        if demand > max(room[taker], 0) + 1e-6:
            assert room[taker] == pytest.approx(room.max(), abs=1e-6)


@settings(max_examples=150)
@given(instances(25), model_settings, st.sampled_from([0, 2, 15, math.inf]), st.integers(0, 99))
def test_the_log_shows_the_loads_and_the_overload(instance, model, tolerance, seed):
    model = dataclasses.replace(model, capacity="file", withdrawn_share=0, breakdown_share=0)
    day = Watched(instance, model, seed)
    summary = day.run(tolerance)
    assert audit(instance, model, day.events) == pytest.approx(summary["cost"])
    excess = sum(max(load - instance.capacity, 0) for load in trips(day))
    assert summary["overload"] == pytest.approx(excess, abs=1e-6)


@given(instances(25), model_settings, st.integers(0, 99))
def test_a_withdrawn_demand_is_not_carried_and_a_broken_vehicles_stays_on_it(instance, model, seed):
    model = dataclasses.replace(model, capacity="file", withdrawn_share=0.4, breakdown_share=0.5)
    day = Simulation(instance, model, seed)
    overload = day.run(5)["overload"]
    assert overload == pytest.approx(
        sum(max(x - instance.capacity, 0) for x in trips(day)), abs=1e-6
    )


def test_a_capacity_that_never_binds_changes_nothing():
    instance = generate_instance(customers=40, seed=1).replace(demand=1)
    free, roomy = (simulate(instance, 4, dispatcher="thorough", capacity=c) for c in (None, 40))
    assert free.events == roomy.events and "overload" not in free.summary()
    assert roomy.summary() == free.summary() | {"overload": 0}


def test_rounding_neither_refuses_a_load_nor_counts_as_overload():
    day = simulate(line([10, 11], [0.1, 0.2]), sigma=0, capacity=0.3, **STEADY)
    assert day.summary()["overload"] == 0 and len(trips(day)) == 1


def test_one_who_fits_nowhere_goes_where_there_is_most_room():
    instance = line([10, -10, 11], [8, 7, 5], call_times=[0, 0, 0, 5])
    day = simulate(instance, sigma=0, capacity=10, **STEADY)
    assert sorted(trips(day)) == [8, 12] and day.summary()["overload"] == 2


def test_a_vehicle_goes_out_again_empty_rather_than_overload_another():
    instance = line([10, -100, 11], [8, 7, 5], call_times=[0, 0, 0, 50])
    day = simulate(instance, sigma=0, capacity=10, go_home_after=0, **STEADY)
    assert trips(day) == [8, 5, 7] and day.summary()["overload"] == 0


def test_a_demand_above_the_capacity_is_refused():
    with pytest.raises(InputError, match=r"'2'.*demand of 11"):
        simulate(line([10, 20], [1, 11]), capacity=10)


@pytest.mark.parametrize(("capacity", "movable"), [(10, False), (13, True)])
def test_a_reassignment_needs_room_and_the_agent_is_told(capacity, movable):
    instance = line([10, -10, -11], [7, 4, 2], call_times=[0, 0, 0, 1])
    keywords = {"delay_model": Scripted({(0, 1, 0): 50}), "capacity": capacity, **STEADY}
    instance = instance.replace(due=[1000, 10, 10, 1000])
    env = gymnasium.make("DVRPTW-Reassign-v1", instance=instance, **keywords).unwrapped
    seen = dict(zip(env.feature_names, env.reset(seed=0)[0], strict=True))
    assert seen["can_reassign"] == env.action_masks()[1] == movable
    expected = {"customer_demand": 7, "free_room": capacity - 7, "others_most_room": capacity - 6}
    assert {name: seen[name] * capacity for name in expected} == pytest.approx(expected)
    state = env.raw_state()
    assert sorted(state["vehicles"][:, -1]) == [capacity - 7, capacity - 6]
    assert state["customers"][:, -1].tolist() == [0, 7, 4, 2]
    mask = env.simulation.distinct_tolerances(env.vehicle, [0, 1, math.inf])
    assert mask.tolist() == [movable, True, True]
    assert env.simulation.reassign(env.vehicle) == movable


@pytest.mark.parametrize(("second", "cancellations"), [(4, 1), (5, 0)])
def test_a_late_vehicle_that_gets_there_first_serves_only_with_room(second, cancellations):
    """It loses customer 1 at time 10, is given customer 2 at 12, and arrives at 15."""
    instance = line([10, 11], [6, second], call_times=[0, 0, 12], due=[1000, 1000, 12])
    delays = Scripted({(0, 1, 0): 5})
    day = simulate(instance, 0, delay_model=delays, capacity=10, cascade="off", **STEADY)
    assert (day.reassignments, day.cancellations) == (1, cancellations)
    assert day.served[1] == (15 if cancellations else 20) and day.summary()["overload"] == 0


class BestKnown:
    """Returns the published routes at the first search."""

    def __init__(self, instance, routes):
        self.stops = [[tuple(instance.coords[c]) for c in route] for route in routes]

    def improve(self, plan):
        number = {tuple(xy): customer for customer, xy in enumerate(plan.coords)}
        return [[number[xy] for xy in route] for route in self.stops]


@pytest.mark.parametrize("name", FLEETS)
def test_best_known_solutions_fit_and_no_search_beats_them_by_overloading(data, name):
    solution = vrplib.read_solution(data / "solomon-best-known" / f"{name}.sol")
    instance = load_instance(name, rounding="one-decimal", vehicles=len(solution["routes"]))
    optimiser = BestKnown(instance, solution["routes"])
    keywords = {"sigma": 0, "optimiser": optimiser, "customer_lateness_weight": 1e4, **STEADY}
    day = simulate(instance, capacity="file", first_iterations=30, **keywords)
    assert day.summary()["cost"] == pytest.approx(solution["cost"], abs=1e-4)
    assert day.summary()["overload"] == 0 and max(trips(day)) <= instance.capacity
    fullest = max(instance.demand[route].sum() for route in solution["routes"])
    model = Settings(capacity=fullest - 1, **keywords)
    inserted = dataclasses.replace(model, optimiser=None)
    if Simulation(instance, inserted).dispatcher.free_room().min() >= 0:  # an excess may be kept
        with pytest.raises(InputError, match="exceeds the capacity"):
            Simulation(instance, model)


@pytest.mark.parametrize(
    ("share", "leaves", "takes"), [(None, 990, 10), (0, 20, 20), (0.3, 300, 20), (1, 990, 10)]
)
def test_going_home_is_driven_and_priced_at_the_same_time(share, leaves, takes):
    keywords = {"sigma": 0, "factors": (2, 1), "short_term_spread": 0, "dynamic_share": 0}
    day = Simulation(line([10], [1]), Settings(go_home_after=share, **keywords))
    assert day.dispatcher.projected_cost() == pytest.approx(20 + takes)
    assert day.run()["cost"] == pytest.approx(20 + takes)
    assert [e.time for e in day.events if e.kind == "depart"] == pytest.approx([0, leaves])


@pytest.mark.parametrize("cascade", ["pinned", "unpinned", "off"])
@pytest.mark.parametrize("more", [{}, {"capacity": "file"}, {"diversion": True}])
def test_a_masked_tolerance_gives_the_same_day_as_the_longest(cascade, more):
    tolerances, masked = (0, 3, 20, math.inf), 0
    for seed in range(40):
        model = Settings(sigma=60, cascade=cascade, go_home_after=[None, 0.3][seed % 2], **more)
        day = Simulation(random_instance(seed, 12), model, seed)
        while (k := day.advance()) is not None:
            mask = day.distinct_tolerances(k, tolerances)
            outcomes = set()
            for tolerance in [] if mask.all() else [*np.array(tolerances)[~mask], math.inf]:
                other = day.copy()
                other.tolerate(k, tolerance)
                other.run(3)
                outcomes.add(tuple(other.events))
            assert mask[-1] and len(outcomes) <= 1
            masked += len(outcomes)
            day.tolerate(k, 3)
    assert masked > 20
