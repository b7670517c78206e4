"""Small days whose every event is worked out on paper."""

import math

import numpy as np
import pytest

from dvrp_gym import Instance, Settings, Simulation, simulate
from tests.helpers import STEADY, Scripted

U, V, W, Z = 1, 2, 3, 4


def times(day, kind):
    return [(event.time, event.customer) for event in day.events if event.kind == kind]


def arrivals(day, customer):
    return [(e.time, e.served) for e in day.events if e.kind == "arrive" and e.customer == customer]


def figure_1(delay, tolerance=1, vehicles=2):
    """The paper's route u, v, w, z, planned for 10, 15, 20 and 25, and an idle vehicle."""
    matrix = np.where(np.triu(np.ones((5, 5))), 5.0, 50.0)
    matrix[0], matrix[:, 0] = (0, 10, 100, 100, 100), 0
    instance = Instance(travel_times=matrix, ready=[0] * 5, due=[1000] * 5, vehicles=vehicles)
    return simulate(instance, tolerance, delay_model=Scripted({(0, U, 0): delay}), **STEADY)


def test_figure_1_cascade():
    assert times(figure_1(30), "reassign") == [(11, U), (11, V), (16, W), (21, Z)]


@pytest.mark.parametrize(
    ("delay", "moved"), [(1, []), (6, [U, V]), (6.5, [U, V, W]), (11, [U, V, W])]
)
def test_figure_1_stops_at_the_arrival_which_wins_ties(delay, moved):
    assert [customer for _, customer in times(figure_1(delay), "reassign")] == moved


def test_an_on_time_vehicle_does_not_trigger_zero_tolerance():
    day = figure_1(0, tolerance=0)
    assert times(day, "delay") == times(day, "reassign") == []
    assert day.summary()["cost"] == 25


@pytest.mark.parametrize(("tolerance", "vehicles"), [(math.inf, 2), (0, 1)])
def test_nothing_happens_without_a_limit_or_another_vehicle(tolerance, vehicles):
    day = figure_1(30, tolerance, vehicles)
    assert times(day, "delay") == [(10, U)]
    assert (day.summary()["cost"], day.reassignments) == (55, 0)


def test_cancellation_while_the_other_vehicle_is_on_its_way():
    day = figure_1(4)
    assert times(day, "cancel") == [(14, U)]
    assert arrivals(day, U) == [(14, True), (21, False)]


def test_no_cancellation_when_the_other_vehicle_is_first():
    day = figure_1(30)
    assert times(day, "cancel") == []
    assert arrivals(day, U) == [(21, True), (40, False)]


def test_cancellation_before_the_other_vehicle_sets_out():
    instance = Instance(
        coords=[(0, 0), (10, 0), (-10, 0)], ready=[0] * 3, due=[500, 10, 10], service=50, vehicles=2
    )
    day = simulate(instance, 2, delay_model=Scripted({(0, 1, 0): 5}), **STEADY)
    assert (times(day, "reassign"), times(day, "cancel")) == ([(12, 1)], [(15, 1)])
    assert arrivals(day, 1) == [(15, True)]
    assert day.summary() == {
        "cost": 50,
        "travel_time": 45,
        "customer_lateness": 5,
        "depot_lateness": 0,
        "reassignments": 1,
        "cancellations": 1,
    }


def one_customer(ready=0, due=300, **keywords):
    instance = Instance(
        coords=[(0, 0), (40, 0)], ready=[0, ready], due=[300, due], service=10, vehicles=2
    )
    delays = {} if "delay_model" in keywords else {"sigma": 0}
    return simulate(instance, short_term_spread=0, dynamic_share=0, **delays, **keywords)


def test_an_early_vehicle_waits_and_goes_home_at_the_last_moment():
    day = one_customer(ready=150)
    assert times(day, "depart") == [(0, 1), (250, 0)]
    assert day.summary()["cost"] == 50 + 50  # the unused vehicle costs nothing


def test_just_in_time_leaves_to_arrive_as_the_window_opens():
    day = one_customer(ready=150, departure="just-in-time")
    assert times(day, "arrive") == [(150, 1), (300, 0)]
    assert day.summary()["cost"] == 20 + 50


def test_weights_and_the_delay_on_the_way_home():
    day = one_customer(
        due=45,
        delay_model=Scripted({(0, 1, 0): 3, (1, 0, 250): 7}),
        travel_weight=2,
        customer_lateness_weight=3,
        depot_lateness_weight=5,
    )
    assert day.summary()["cost"] == 2 * 110 + 3 * 8 + 5 * 7


def test_plan_for_delay_pads_future_legs_but_not_planned_arrivals():
    class MeanOfFour(Scripted):
        def mean(self, horizon):
            return 4.0

    day = one_customer(
        ready=150, departure="just-in-time", plan_for_delay=True, delay_model=MeanOfFour()
    )
    assert [e.planned_arrival for e in day.events if e.kind == "depart"] == [146, 296]


@pytest.mark.parametrize(("replan", "order"), [(False, [1, 2, 3]), (True, [1, 3, 2])])
def test_replan_on_arrival(replan, order):
    instance = Instance(
        coords=[(0, 0), (10, 0), (20, 0), (30, 0)],
        ready=[0, 0, 0, 0],
        due=[500, 10, 500, 50],
        service=20,
        vehicles=1,
    )
    matrix = instance.travel_times.copy()
    matrix[2, 0] = 21  # so that 1, 2, 3 is the cheaper order when both are on time
    instance = instance.replace(travel_times=matrix, service=[0, 0, 20, 0])
    day = simulate(
        instance, delay_model=Scripted({(0, 1, 0): 15}), replan_on_arrival=replan, **STEADY
    )
    assert list(day.served) == order


@pytest.mark.parametrize(("call", "second_trip"), [(95, 100), (120, 120)])
def test_a_vehicle_goes_out_again_when_no_other_is_left(call, second_trip):
    instance = Instance(
        coords=[(0, 0), (10, 0), (0, 5)],
        ready=[0, 0, 0],
        due=[100, 100, 100],
        call_times=[math.nan, math.nan, call],
        vehicles=1,
    )
    day = simulate(instance, sigma=0, **STEADY)
    assert times(day, "depart") == [(0, 1), (90, 0), (second_trip, 2), (second_trip + 5, 0)]
    assert day.summary()["cost"] == 30 + (second_trip - 95) + (second_trip - 90)


def test_a_customer_is_not_handed_back_until_the_late_vehicle_arrives():
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[500, 500], vehicles=2)
    day = Simulation(instance, Settings(delay_model=Scripted({(0, 1, 0): 30}), **STEADY))
    late = day.advance()
    assert day.reassign(late)
    assert day.dispatcher.plan.customers(1 - late) == [1]  # though going back would cost nothing
    day.run()
    assert not day.dispatcher.plan.banned.any()
