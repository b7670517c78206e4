from dataclasses import replace

import numpy as np
import pytest
import vrplib
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import Settings, Simulation, generate_instance, load_instance, simulate
from dvrp_gym.dispatch import Search
from dvrp_gym.instances.published import FLEETS
from dvrp_gym.simulation.dispatcher import Dispatcher
from tests.helpers import STEADY, instances, model_settings
from tests.plain_search import plain_search


def scramble(dispatcher, rng):
    """A random plan, with every kind of constraint. Returns a customer that it leaves out."""
    plan, instance = dispatcher.plan, dispatcher.instance
    fleet, places = plan.banned.shape
    dispatcher.now += instance.horizon * rng.choice([0, rng.uniform(0, 1.3)])
    spare, *customers = (1 + rng.permutation(instance.customers)).tolist()
    plan.available[:] = rng.random(fleet) < 0.9
    plan.routes[:, 0] = rng.integers(places, size=fleet) * (rng.random(fleet) < 0.6)
    plan.earliest[:] = dispatcher.now + rng.uniform(-30, 30, fleet)
    plan.handling[:] = rng.choice([0, 10], fleet)
    plan.banned[:] = rng.random((fleet, places)) < 0.1
    for customer in customers:
        vehicle = min(rng.integers(fleet, size=2))
        plan.insert(vehicle, 1, customer)
        plan.banned[vehicle, customer] = False
    plan.pinned[:] = (plan.length > 0) & (rng.random(fleet) < 0.3)
    plan.load[:] = rng.choice([0, 0.3], fleet)
    return spare


@pytest.mark.parametrize("screened", [False, True])
@settings(max_examples=150)
@given(instances(22), model_settings, st.integers(0, 10**6))
def test_the_compiled_search_makes_the_plain_searchs_moves(screened, instance, model, seed):
    rng = np.random.default_rng(seed)
    if screened:
        model = replace(model, factors=(rng.choice([0.6, 1, 1.7]),), max_segment=1 + seed % 3)
    dispatcher = Dispatcher(instance, model, Search)
    spare = scramble(dispatcher, rng)
    fast, plan, now = dispatcher._search, dispatcher.plan, dispatcher.now
    plain = plain_search(instance, model)(fast.problem, fast.vehicles)
    fleet = range(fast.vehicles)

    costs = [plain.route_total(plan, now, k, plan.customers(k)) for k in fleet]
    assert fast.survey(plan, now).cost == pytest.approx(costs, abs=1e-7)
    expected = plain.cheapest_insertion(plan, now, spare, seed % 5)
    found = fast.cheapest_insertion(plan, now, spare, seed % 5)
    assert found == (expected and pytest.approx(tuple(expected), abs=1e-7))

    modified, outcomes = rng.random(fast.vehicles) < 0.7, []
    for search in (fast, plain):
        trial, marks, gains = plan.copy(), modified.copy(), np.zeros(500)
        count = search.reoptimise(trial, now, marks, dispatcher.min_saving, gains)
        outcomes.append((gains[:count], [trial.customers(k) for k in fleet], marks.tolist()))
    assert outcomes[0][0] == pytest.approx(outcomes[1][0], abs=1e-7)
    assert outcomes[0][1:] == outcomes[1][1:]


@pytest.mark.parametrize(
    ("kind", "tolerance", "keywords"),
    [
        ("random-rc", 0, {"vehicles": 3}),
        ("random-r", 8, {"max_segment": None, "plan_for_delay": True}),
        ("random-c", 4, {"departure": "just-in-time", "replan_on_arrival": True}),
        ("random-rc", 8, {"factors": (1.5, 0.6, 1.2, 0.4, 1)}),
        ("random-rc", 4, {"vehicles": 4, "capacity": 15, "go_home_after": 0.4}),
    ],
)
def test_a_whole_day_is_the_same_with_the_plain_search(kind, tolerance, keywords):
    """The cached bounds live through a day here, as they do not on a single state."""
    instance, model = generate_instance(kind, 26, seed=1), Settings(sigma=32, **keywords)
    instance = instance.replace(demand=np.arange(27) % 3 + 1)
    days = [
        Simulation(instance, model, 5, search=s) for s in (Search, plain_search(instance, model))
    ]
    assert days[0].run(tolerance)["reassignments"] == days[1].run(tolerance)["reassignments"] > 0
    assert days[0].events == days[1].events


@pytest.mark.parametrize("seed", range(24))
def test_the_screen_changes_no_day(seed):
    """Two equal factors give the times of one, but the search then scans every cut."""
    rng = np.random.default_rng(seed)
    instance = generate_instance(("random-field", "random-r1", "random-rc")[seed % 3], 90, seed)
    detours = rng.uniform(1, 1.5, instance.travel_times.shape) if seed % 2 else 1
    priority = rng.choice([1, 1, 4], 91) if seed % 4 > 1 else instance.priority
    instance = instance.replace(travel_times=instance.travel_times * detours, priority=priority)
    factor, totals = rng.choice([0.5, 1, 1.5]), []
    for factors in ([factor], [factor, factor]):
        day = simulate(
            instance, 15, seed, scenario="field", factors=factors, spare_vehicles=seed % 5
        )
        totals.append(day.summary() | {"moves": day.moves})
    assert totals[0] == pytest.approx(totals[1])


@pytest.mark.parametrize("name", FLEETS)
def test_best_known_solutions_have_their_published_cost(data, name):
    solution = vrplib.read_solution(data / "solomon-best-known" / f"{name}.sol")
    instance = load_instance(name, rounding="one-decimal", vehicles=len(solution["routes"]))
    dispatcher = Dispatcher(instance, Settings(**STEADY), Search)
    for vehicle, route in enumerate(solution["routes"]):
        for position, customer in enumerate(route, start=1):
            dispatcher.plan.insert(vehicle, position, customer)
    survey = dispatcher.survey()
    assert sum(survey.cost) == pytest.approx(solution["cost"], abs=1e-6)
    assert sum(survey.lateness) == pytest.approx(0, abs=1e-6)


@given(st.lists(st.sampled_from([0.2, 0.7, 1, 1.3, 40, 1e3]), min_size=4, max_size=96), instances())
def test_any_number_of_periods_is_timed_as_the_forecast_says(factors, instance):
    model = Settings(factors=factors, departure="just-in-time")
    dispatcher = Dispatcher(instance, model, Search)
    scramble(dispatcher, np.random.default_rng(0))
    plan, now, plain = dispatcher.plan, dispatcher.now, plain_search(instance, model)
    costs = [plain.route_total(plan, now, k, plan.customers(k)) for k in range(len(plan.length))]
    assert dispatcher.survey().cost == pytest.approx(costs, abs=1e-6)
