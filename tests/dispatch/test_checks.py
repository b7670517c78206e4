"""Every public way into compiled code refuses what would crash it, or give a made-up cost."""

import math

import numpy as np
import pytest

from dvrp_gym import InputError, Settings, Simulation, generate_instance, simulate
from dvrp_gym.dispatch import Plan, Search

INSTANCE = generate_instance(customers=6, seed=0).replace(vehicles=2)
ALL = np.ones(2, bool)
ON_A_PLAN = {
    "cheapest_insertion": {"now": 0, "customer": 6, "excluded": -1},
    "route_cost": {"vehicle": 0, "start": 0, "skipped": 0, "left_out": 0},
    "route_cost_from": {"vehicle": 0, "place": 0, "start": 0},
    "plan_cost": {"now": 0, "leg_delay": 0},
    "survey": {"now": 0, "leg_delay": 0},
    "free_room": {},
    "reoptimise": {"now": 0, "modified": ALL, "gains": np.zeros(3)},
    "rebuild": {"now": 0, "modified": ALL, "iterations": 2, "key": 0},
}
NO_TIME = [math.nan, math.inf, None, "1"]
WRONG = {
    "now": NO_TIME,
    "start": NO_TIME,
    "leg_delay": [math.nan, "1"],
    "customer": [0, -1, 7, 10**9, 2**70, 1.5, None],
    "excluded": [-2, None],
    "vehicle": [2, -3, 0.5],
    "place": [-1, 7, 65_536],
    "skipped": [-1, 4],
    "left_out": [-1, 4, 7],
    "modified": [ALL[:1], [True, True], ALL.astype(int), np.broadcast_to(True, 2)],
    "gains": [np.zeros(3, np.float32), np.zeros((1, 3))],
    "iterations": [-1, 0.5],
    "key": [-1, 2**64],
}


@pytest.fixture
def search():
    return Simulation(INSTANCE, Settings()).dispatcher.search


@pytest.fixture
def plan():
    plan = Plan.empty(2, 7, 0.0)
    plan.set_customers(0, [1, 2, 3])
    plan.set_customers(1, [4, 5])
    return plan


def test_every_method_is_covered():
    public = {name for name in dir(Search) if not name.startswith("_")}
    assert public == {*ON_A_PLAN, "cost_of_stops"} <= set(vars(Search))


@pytest.mark.parametrize("method", ON_A_PLAN)
def test_a_wrong_argument_is_named(search, plan, method):
    right = ON_A_PLAN[method]
    for name in right:
        for value in WRONG[name]:
            with pytest.raises(InputError, match=f"^{name} must be"):
                getattr(search, method)(plan, **right | {name: value})
    getattr(search, method)(plan, **right)


def changed(plan, field, index, value):
    plan = plan.copy()
    getattr(plan, field)[index] = value
    return plan


@pytest.mark.parametrize("method", ON_A_PLAN)
def test_a_plan_that_does_not_fit_is_refused(search, plan, method):
    for wrong, cause in [
        (None, "must be a Plan"),
        (Plan.empty(3, 7, 0), r"routes must be .* shape \(2, 8\)"),
        (Plan.empty(2, 6, 0), r"routes must be .* shape \(2, 8\)"),
        (plan._replace(earliest=np.zeros(2, int)), "earliest must be an array of float64"),
        (plan._replace(banned=np.zeros((7, 2), bool).T), "strided view"),
        (changed(plan, "routes", (1, 2), 7), "holds row 7"),
        (changed(plan, "routes", (1, 1), 0), "holds row 0"),
        (changed(plan, "routes", (1, 0), 7), "begins at row 7"),
        (changed(plan, "routes", (1, 1), 3), "row 3 twice"),
        (changed(plan, "length", 0, 2), "does not end with the depot"),
        (changed(plan, "length", 0, 99), "does not end with the depot"),
        (changed(plan, "length", 0, -1), "does not end with the depot"),
        (changed(plan, "handling", 0, math.nan), "finite"),
        (changed(plan, "load", 0, math.nan), "NaN"),
    ]:
        with pytest.raises(InputError, match=cause):
            getattr(search, method)(wrong, **ON_A_PLAN[method])


def test_a_problem_that_does_not_fit_is_refused(search, plan):
    problem = search.problem
    for change, cause in [
        ({"distance": problem.distance[:5, :5].copy()}, "distance must be"),
        ({"distance": problem.distance.astype(np.float32)}, "distance must be"),
        ({"distance": problem.distance * math.nan}, "finite"),
        ({"distance": np.triu(problem.distance)}, "symmetric"),
        ({"sites": problem.sites * math.nan}, "finite"),
        ({"max_segment": -1}, "max_segment must"),
        ({"pad": math.nan}, "pad must"),
        ({"clock": None}, "make_problem"),
    ]:
        with pytest.raises(InputError, match=cause):
            Search(problem._replace(**change), 2)
    with pytest.raises(InputError, match="vehicles must"):
        Search(problem, 0)
    with pytest.raises(InputError, match="load must be"):
        Search(problem._replace(capacity=5), 2).survey(plan._replace(load=np.empty(0)), 0)
    assert type(Search(problem._replace(pad=1), 2).problem.pad) is float  # it types the kernels


def test_rows_outside_a_plan_are_checked_too(search, plan):
    for place, customers in [(7, [1]), (0, [7]), (0, [1, 0, 2]), (0, [-1])]:
        with pytest.raises(InputError, match="must be a whole number"):
            search.cost_of_stops(place, 0, customers)
    with pytest.raises(InputError, match="not skipped"):
        search.route_cost(plan, 0, 0, skipped=1, left_out=1)
    with pytest.raises(InputError, match="holds no customer in row 99"):
        Simulation(INSTANCE).dispatcher.cost_of_route(0, without=99)
    cost = search.cost_of_stops(np.int64(0), np.float32(0), np.array([4, 5]))
    assert cost == search.route_cost(plan, 1, 0) == search.route_cost(plan, -1, 0)


def test_an_optimiser_is_told_of_a_vehicle_that_does_not_exist():
    class Wrong:
        def improve(self, plan):
            return plan.route_cost(2, [])

    with pytest.raises(InputError, match="vehicle must be a whole number"):
        simulate(INSTANCE, optimiser=Wrong())
