"""Rule 25."""

import dataclasses
import inspect
import itertools
import json
import math
import pickle
import re
import runpy
import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvrp_agents import compare, read_episodes
from dvrp_gym import InputError, Settings, Simulation, generate_instance, simulate
from tests.audit import audit
from tests.helpers import instances, model_settings, play, random_instance, released_env, run

ROOT = Path(__file__).parents[2]
RELEASED = [
    json.loads(line)
    for path in sorted(ROOT.glob("tests/released/*/days.jsonl"))
    for line in path.read_text().splitlines()
]
SMALL = generate_instance(customers=25, seed=0).replace(vehicles=3, demand=1)


class Descent:
    def improve(self, plan):
        return plan.descent()


class Calls:
    """A function as an optimiser. Copies share it, so it can report to a test."""

    def __init__(self, function):
        self.improve = function


class Moody:
    """Has a counter and a generator of its own, and also draws from the plan's."""

    def __init__(self):
        self.calls, self.rng = 0, np.random.default_rng(0)

    def improve(self, plan):
        self.calls += 1
        routes = plan.descent()
        if self.calls % 3 == 0:
            (self.rng if self.calls % 2 else plan.rng).shuffle(routes[self.rng.integers(3)])
        return routes if plan.allows(routes) else plan.routes


@pytest.mark.parametrize("day", RELEASED, ids=lambda day: day["id"])
def test_the_descent_replays_the_released_days(day, request):
    if not day["keywords"].get("instance", "random").startswith("random"):
        request.getfixturevalue("data")
    env = released_env(day, optimiser=Descent())
    actions = itertools.cycle(day["actions"])
    _, rewards, info = play(env, lambda _: next(actions), day["seed"])
    assert len(rewards) == day["steps"]
    for name in ("cost", "travel_time", "reassignments", "cancellations"):
        assert info[name] == pytest.approx(day["summary"][name], abs=1e-7)


@given(instances(25), model_settings, st.sampled_from([0, 2, 15]), st.integers(0, 99))
def test_the_descent_gives_the_same_day_under_every_rule(instance, model, tolerance, seed):
    ours = dataclasses.replace(model, optimiser=Descent())
    days = [Simulation(instance, settings, seed) for settings in (model, ours)]
    assert days[0].run(tolerance) == days[1].run(tolerance)
    assert days[0].events == days[1].events


def scrambled(plan):
    routes = plan.routes
    for _ in range(10):
        trial, (a, b) = [list(route) for route in routes], plan.rng.integers(len(routes), size=2)
        if trial[a]:
            trial[b].insert(0, trial[a].pop(plan.rng.integers(len(trial[a]))))
        routes = trial if plan.allows(trial) else routes
    better = plan.ruin_and_recreate(3, plan.descent(routes))
    assert plan.cost(better) <= plan.cost(routes) + 1e-7
    return [np.array(route, int) for route in (better if plan.number % 4 == 0 else routes)]


@given(instances(15), model_settings, st.integers(0, 99))
def test_whatever_the_view_allows_gives_a_possible_day(instance, model, seed):
    day = Simulation(instance, dataclasses.replace(model, optimiser=Calls(scrambled)), seed)
    assert day.run(2)["cost"] == pytest.approx(audit(instance, model, day.events))


def test_the_view_prices_as_the_dispatcher_and_as_its_own_numbers_say():
    views = []
    model = Settings(plan_for_delay=True, go_home_after=0, travel_weight=2, dynamic_share=0)
    keeper = Calls(lambda plan: views.append(plan) or plan.routes)
    day = Simulation(random_instance(3, 12), dataclasses.replace(model, optimiser=keeper))
    plan, cost = views[0], 0.0
    for here, time, route in zip(plan.starts, plan.free_at, plan.routes, strict=True):
        for stop in [*route, 0] if route else []:
            arrival = plan.arrival(here, stop, time)
            cost += plan.travel_weight * (arrival - time)
            cost += plan.lateness_weight[stop] * max(arrival - plan.due[stop], 0)
            here, time = stop, max(arrival, plan.ready[stop]) + plan.service[stop]
    assert plan.cost(plan.routes) == pytest.approx(cost)
    assert day.dispatcher.projected_cost() == pytest.approx(cost)


def test_the_view_is_the_same_whoever_is_still_to_call():
    def first_view(rows):
        whole, views = generate_instance(customers=12, seed=0), []
        calls = np.where(np.isin(rows, [0, 5]), 0, 100)
        fields = {
            name: getattr(whole, name)[rows] for name in ("coords", "ready", "due", "service")
        }
        instance = type(whole)(**fields, call_times=calls, vehicles=2)
        keeper = Calls(lambda plan: views.append(pickle.dumps(plan)) or plan.routes)
        Simulation(instance, Settings(optimiser=keeper, max_segment=None))
        return views[0]

    assert first_view([0, 5]) == first_view([0, 1, 2, 3, 5, 8, 9])


def test_the_view_is_read_only():
    def meddle(plan):
        with pytest.raises(AttributeError, match="read-only"):
            plan.now = 0
        for value in vars(plan).values():
            if isinstance(value, np.ndarray):
                with pytest.raises(ValueError, match="read-only"):
                    value[0] = 0
        plan.routes[0].clear()
        return plan.descent()

    assert simulate(SMALL, 0, optimiser=Calls(meddle)).events == simulate(SMALL, 0).events


@pytest.mark.parametrize("scenario", ["paper", "live"])
def test_a_day_depends_on_no_earlier_day_preview_fork_or_pickle(scenario):
    keywords = {"instance": SMALL, "scenario": scenario, "optimiser": Moody()}
    plain = gymnasium.make("DVRPTW-Reassign-v1", preview=False, **keywords).unwrapped
    actions = itertools.cycle([1, 0, 0])
    play(plain, lambda _: next(actions), seed=1)

    busy = gymnasium.make("DVRPTW-Reassign-v1", preview=True, **keywords).unwrapped
    play(busy, lambda _: 1, seed=7)
    busy.reset(seed=1)
    for step, action in enumerate(itertools.cycle([1, 0, 0])):
        if step % 6 == 0:
            fork = busy.fork(step)
            fork.step(1)
            fork.simulation.run(0)
        if step % 5 == 4:
            busy = pickle.loads(pickle.dumps(busy))
        if busy.step(action)[2]:
            break
    assert busy.simulation.events == plain.simulation.events
    assert plain.simulation.reassignments > 3 and keywords["optimiser"].calls == 0
    assert busy.simulation.optimiser.calls == plain.simulation.optimiser.calls > 0


def test_the_generator_is_keyed_by_the_seed_and_the_search():
    def draws(seed):
        found = []
        keeper = Calls(lambda plan: found.append((plan.number, plan.rng.random())) or plan.routes)
        simulate(SMALL, seed=seed, optimiser=keeper)
        return dict(found)

    first, other = draws(0), draws(1)
    assert first == draws(0) and list(first) == list(range(13))
    assert len({*first.values(), *other.values()}) == 26


def moved(plan, customer, vehicle):
    routes = [[stop for stop in route if stop != customer] for route in plan.routes]
    routes[vehicle].append(customer)
    return routes


def lose(plan):
    return [[stop for stop in route if stop != 3] for route in plan.routes]


def break_a_ban(plan):
    for vehicle, customer in np.argwhere(plan.banned):
        if any(customer in route[1:] for route in plan.routes):
            return moved(plan, customer, vehicle)
    return plan.descent()


def break_a_pin(plan):
    for vehicle in np.flatnonzero(plan.pinned):
        return moved(plan, plan.routes[vehicle][0], vehicle)
    return plan.descent()


def take_a_committed_one(plan):
    return moved(plan, plan.starts.max(), 0) if plan.starts.any() else plan.routes


def use_one_that_went_home(plan):
    for vehicle in np.flatnonzero(~plan.available):
        return moved(plan, len(plan.ready) - 1, vehicle)
    return plan.routes


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (lose, {}, r"customer 3 is in no route.*rule 11.*id is '\d+'"),
        (lambda p: [*p.routes[:2], [*p.routes[2], 2]], {}, "customer 2 is repeated"),
        (take_a_committed_one, {}, r"customer \d+.*rule 10"),
        (break_a_ban, {}, r"customer \d+ is banned from vehicle \d.*rules 14"),
        (break_a_pin, {}, r"customer \d+ is pinned.*rule 13"),
        (use_one_that_went_home, {"go_home_after": 0}, r"customer \d+ .*headed home"),
        (
            lambda p: [range(1, 14), [], []],
            {"capacity": 9},
            r"customer \d+ exceeds.*13.*9.*rule 23",
        ),
        (lambda p: [[14], [], []], {}, "holds 14"),
        (lambda p: [[0, *route] for route in p.routes], {}, "leave out the depot"),
        (lambda p: [[1.0], [], []], {}, "holds 1.0"),
        (lambda p: p.routes[:2], {}, "2 routes for 3 vehicles"),
        (lambda p: None, {}, "list.*None"),
        (lambda p: dict(enumerate(p.routes)), {}, "must be a list"),
        (lambda p: math.log(0), {}, r"test_optimiser.py line \d+: ValueError: math domain"),
    ],
)
def test_a_fault_is_named_with_its_day(function, keywords, message):
    with pytest.raises(
        InputError, match=rf"Calls.improve.* on {SMALL.name} with seed 4.*{message}"
    ):
        simulate(SMALL, 0, seed=4, optimiser=Calls(function), **keywords)


def test_one_that_cannot_be_copied_is_told_what_to_do():
    optimiser = Descent()
    optimiser.lock = threading.Lock()
    with pytest.raises(InputError, match=r"Descent cannot be copied.*__deepcopy__"):
        simulate(SMALL, optimiser=optimiser)


@pytest.mark.extra
@pytest.mark.parametrize("keywords", [{}, {"scenario": "live", "capacity": 9}])
def test_the_pyvrp_example_finds_cheaper_routes_and_keeps_the_rules(keywords):
    example, gains = runpy.run_path(str(ROOT / "scripts/pyvrp_optimiser.py"))["PyVRP"](20, 2), []

    def watched(plan):
        routes = example.improve(plan)
        gains.append(plan.cost(plan.descent()) - plan.cost(routes))
        return routes

    days = [simulate(SMALL, 0, seed, optimiser=Calls(watched), **keywords) for seed in (0, 1, 0)]
    assert min(gains) > -1e-7 and max(gains) > 1
    assert days[0].events == days[2].events
    assert audit(SMALL, days[1].settings, days[1].events) == pytest.approx(
        days[1].summary()["cost"]
    )


def test_the_manuals_optimiser_runs():
    page, names = (ROOT / "docs/optimisers.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert len(simulate(SMALL, 0, optimiser=names["Reversals"]()).served) == 25


@pytest.mark.slow
def test_one_from_a_file_gives_the_same_days_on_workers_and_on_resume(tmp_path):
    source = tmp_path / "mine.py"
    source.write_text(f"import numpy as np\n{inspect.getsource(Moody)}")
    flags = ["compare", "--customers=25", "--vehicles=3", "--seeds=3", "--policy=what-if"]
    flags += [f"--optimiser={source}:Moody", "--out", tmp_path / "out"]
    run(*flags, "--jobs=2")
    rows, stored = read_episodes(tmp_path / "out"), tmp_path / "out/episodes.csv"
    here = {"policies": ["what-if"], "customers": 25, "vehicles": 3, "seeds": 3, "jobs": 1}
    costs = [row["cost"] for row in rows]
    assert costs == [row["cost"] for row in compare(**here, optimiser=Moody()).rows]
    assert costs != [row["cost"] for row in compare(**here).rows]

    stored.write_text("".join(stored.read_text().splitlines(keepends=True)[:2]))
    run(*flags, "--jobs=1")
    assert read_episodes(tmp_path / "out") == rows
    source.write_text(source.read_text().replace("calls % 3", "calls % 4"))
    assert "optimiser" in run(*flags, "--jobs=1", ok=False).stderr
