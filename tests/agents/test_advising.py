"""``advise``: what a policy would do now, given a fleet's present state."""

import copy
import json
import math
import pickle
import re
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from dvrp_agents import Entry, PolicyError, Pretrained, WhatIf, advise
from dvrp_agents.advising.savings import futures_of
from dvrp_agents.cli import app
from dvrp_agents.policies.resolving import player
from dvrp_agents.policies.task import Task
from dvrp_gym import (
    InputError,
    Instance,
    Settings,
    Simulation,
    load_instance,
)
from dvrp_gym.envs.reassign import look
from dvrp_gym.instances.reading import Reading
from dvrp_gym.simulation import Event
from dvrp_gym.simulation.loop import ARRIVAL
from tests.audit import audit
from tests.helpers import give_the_future, instances, model_keywords, run

ROOT = Path(__file__).parents[2]
FLEET = ROOT / "docs/fleet"
STEADY = {"factors": (1,), "short_term_spread": 0, "sigma": 0, "tracking": 0, "tolerance_unit": 10}
LINE = Instance(  # on a line, so that each time can be worked out by hand
    ids=["depot", "007", "=pier", "$x^{"],
    coords=[(0, 0), (20, 0), (30, 0), (25, 0)],
    ready=[480, 480, 480, 480],
    due=[1020, 660, 690, 1000],
    vehicles=2,
    reading=Reading("arrays", unit="minutes", clock=True),
)


def on_the_line(now="10:40", **more):
    late = {"id": "van 2", "from": "depot", "left": "10:00", "to": "007", "planned": "10:20"}
    vehicles = [{"id": "1", "at": "depot"}, late | {"estimate": "12:20", "route": ["=pier"]} | more]
    return {"format": 1, "now": now, "served": [], "unplanned": ["$x^{"], "vehicles": vehicles}


def brief(advice):
    keys = ("vehicle", "customer", "action", "to_vehicle", "until", "then")
    return [tuple(order[key] for key in keys) for order in advice.decisions]


def test_waiting_names_who_will_be_late_and_what_it_costs():
    advice = advise(LINE, on_the_line(), "fixed:inf", samples=5, **STEADY)
    assert brief(advice) == [("van 2", "007", "wait", None, None, None)]
    assert advice.routes == {"1": [], "van 2": ["007", "$x^{", "=pier"]}
    assert advice.changes == [{"customer": "$x^{", "from_vehicle": None, "to_vehicle": "van 2"}]
    late = [(visit["customer"], visit["arrival"], visit["lateness"]) for visit in advice.late]
    assert late == [("007", 740, 80), ("=pier", 750, 60)]
    text = str(advice)
    assert "007 by 80 minutes: van 2 arrives at 12:20, and the window closes at 11:00." in text
    assert "$x^{ is new, and goes to van 2." in text and "plans without the estimates" in text
    # Vehicle 1 would drive 40 minutes to be 80 earlier at 007, and van 2 would keep the others.
    assert "costs 40 more compared with reassigning now (95% interval: 40 to 40). So reass" in text


def test_a_reassignment_saves_what_is_worked_out_by_hand():
    advice = advise(LINE, on_the_line(), samples=5, plan_on_estimate=True, **STEADY)
    assert brief(advice) == [("van 2", "007", "reassign", "1", None, None)]
    assert advice.routes["van 2"] == [] and advice.routes["1"][0] == "007" and not advice.late
    # Vehicle 1 passes there on its way to =pier in any case, and is 80 minutes earlier.
    assert advice.decisions[0]["saving"] == {"mean": 80, "low": 80, "high": 80, "samples": 5}
    assert "Give 007 to vehicle 1.\n" in str(advice) and "includes 0" not in str(advice)
    assert advice.state["totals"]["reassignments"] == 1 and advice.state["now"] == 640


def test_a_choice_whose_interval_includes_0_is_called_undecided():
    state = on_the_line(estimate="10:41", route=[]) | {"served": ["=pier"]}
    state["vehicles"][0] |= {"at": "=pier", "free_at": "15:00"}
    advice = advise(LINE, state, samples=20, **STEADY)
    assert advice.decisions[0]["saving"] == {"mean": 0, "low": 0, "high": 0, "samples": 20}
    assert "do not show which choice is better" in str(advice)


def test_a_tolerance_says_until_when_and_is_carried_out_then():
    advice = advise(LINE, on_the_line(), "fixed:30.2", **STEADY)
    assert brief(advice) == [("van 2", "007", "wait", None, 650.2, "reassign")]
    assert "Wait until 10:51. If van 2 has not arrived by then, reassign 007." in str(advice)
    later = advise(LINE, advice.state | {"now": "10:51"}, "fixed:30.2", **STEADY)
    assert brief(later)[0][:4] == ("van 2", "007", "reassign", "1")


@pytest.mark.parametrize(
    ("policy", "action", "stands"),
    [("slack:0", "wait", True), ("fixed:0", "reassign", False), ("what-if", "reassign", False)],
)
def test_a_tolerance_in_the_state_stands_only_if_it_can_be_the_policys(policy, action, stands):
    advice = advise(LINE, on_the_line(tolerance=45), policy, **STEADY)
    assert advice.decisions[0]["action"] == action
    assert ("has a tolerance for van 2, which is kept" in str(advice)) == stands


def test_an_estimate_ahead_of_time_is_advised_on():
    advice = advise(LINE, on_the_line(now="10:05"), **STEADY)
    assert brief(advice)[0][:4] == ("van 2", "007", "reassign", "1")


def test_a_vehicle_that_lost_its_customer_and_is_still_first_counts_as_serving():
    state = on_the_line(estimate="11:05")
    state["vehicles"][0]["free_at"] = "13:00"
    advice = advise(LINE, state, "fixed:0", cascade="off", **STEADY)
    assert "007" in advice.routes["1"]
    assert [(v["vehicle"], v["lateness"]) for v in advice.late if v["customer"] == "007"] == [
        ("van 2", 5)
    ]


def test_turning_back_is_said_with_its_caveat():
    advice = advise(LINE, on_the_line(), diversion=True, samples=2, **STEADY)
    assert "Have van 2 turn back to the depot." in str(advice) and "seldom" in str(advice)


def test_without_a_late_vehicle_the_new_customers_are_still_planned():
    state = on_the_line(now="10:05", estimate=None)
    advice = advise(LINE, state, samples=9, **STEADY)
    assert advice.decisions == [] and "No vehicle is late." in str(advice)
    assert advice.state["unplanned"] == [] and "$x^{" in advice.routes["van 2"]
    assert "at" in advice.state["vehicles"][0]


def test_what_the_task_leaves_open_comes_from_the_state():
    advice = advise(LINE.replace(vehicles=None), on_the_line())
    assert advice.decisions[0]["action"] == "reassign"
    for draws_futures in ({"samples": 3}, {"policy": "rollout"}, {"tracking": None}):
        with pytest.raises(InputError, match="`tracking=0`"):
            advise(LINE, on_the_line(), **draws_futures)


def test_samples_that_doubt_the_estimate_are_refused():
    with pytest.raises(InputError, match=r"delay.*van 2"):
        advise(LINE, on_the_line(), samples=3, sigma=8, tracking=0.5)
    for policy in ("fixed:0", "fixed:30"):  # it turns back now, or in the samples
        with warnings.catch_warnings(action="error"):
            advise(LINE, on_the_line(), policy, samples=3, diversion=True, **STEADY)


def test_later_callers_are_answered_by_the_policy_in_the_samples():
    rules = {"scenario": "field", "customers": 30, "vehicles": 2, "subcontract_fee": 20}
    env = gymnasium.make("DVRPTW-Dispatch-v1", **rules).unwrapped
    env.reset(seed=0)
    while not env.simulation.calling:
        env.step(0)
    day, policy = env.simulation, "subcontract-late:0"
    (order,) = advise(day.instance, day.state(), policy, samples=4).decisions

    def played(future, accepts):
        begun = Simulation.from_state(day.instance, day.state())
        begun.next_decision()
        begun.accept() if accepts else begun.subcontract()
        task = Task(day.instance, day.settings, "field", lambda *_: begun.fork(future))
        return player(policy).play(task, future).summary()

    accepts = order["action"] == "accept"
    pairs = [(played(one, not accepts), played(one, accepts)) for one in futures_of(0, 4)]
    assert all(advised["subcontracted"] > 1 for _, advised in pairs)
    saved = [other["cost"] - advised["cost"] for other, advised in pairs]
    assert order["saving"]["mean"] == pytest.approx(np.mean(saved))


def test_the_seed_changes_the_samples_and_nothing_else():
    rules = STEADY | {"sigma": 60, "tracking": 0.5, "plan_on_estimate": True}
    one, again, other = (
        advise(LINE, on_the_line(), samples=20, seed=seed, **rules) for seed in (1, 1, 2)
    )
    assert one.as_dict() == again.as_dict() != other.as_dict()
    assert (brief(one), one.state, one.late) == (brief(other), other.state, other.late)


@pytest.mark.parametrize("action", [0, 1])
def test_the_saving_is_that_of_a_plain_loop_in_which_the_policy_plays_on(action):
    env = gymnasium.make("DVRPTW-Reassign-v1", scenario="field", customers=40).unwrapped
    observation, _ = env.reset(seed=1)
    day = env.simulation
    while not (
        WhatIf(env).predict(observation)[0] == action
        and env.action_masks()[1]
        and len(day.record().late_vehicles()) == 1
    ):
        observation, *_ = env.step(0)
    advice = advise(day.instance, day.state(), samples=6)

    def cost(future, first):
        """Play on after the first action. None waits for the late vehicle however long."""
        env.reset(seed=0, options={"state": day.state(), "instance": day.instance})
        begun = env.simulation
        if first is None:
            begun.review_after(env.vehicle, math.inf)
        else:
            look(begun, env.vehicle, first == 1, env.review_interval)
        task = Task(day.instance, day.settings, "field", lambda *_: begun.fork(future))
        return player("what-if").play(task, future).summary()["cost"]

    other = None if action else 1
    saved = [cost(future, other) - cost(future, action) for future in futures_of(0, 6)]
    assert advice.decisions[0]["saving"]["mean"] == pytest.approx(np.mean(saved))
    assert np.std(saved) > 0


def test_waiting_until_a_time_is_not_priced_as_waiting_for_ever():
    class Patient:
        """Reassigns once the vehicle is half an hour overdue."""

        def __init__(self, env):
            self.env = env.unwrapped

        def predict(self, observation):
            return int(self.env.simulation.now >= 650), None

    policy = Entry(Patient, env_id="DVRPTW-Reassign-v1")
    advice = advise(LINE, on_the_line(), policy, samples=2, plan_on_estimate=True, **STEADY)
    assert brief(advice) == [("van 2", "007", "wait", None, 645, "ask again")]
    # By then vehicle 1 has left for =pier, and is 20 late at 007. Waiting for ever would cost 80.
    assert advice.decisions[0]["saving"]["mean"] == -20
    assert "costs 20 more" in str(advice) and "saves -" not in str(advice)


@given(instances(), model_keywords, st.sampled_from(["fixed:0", "fixed:15", "slack:0.5"]))
def test_following_the_advice_plays_the_policys_own_day(instance, rules, policy):
    settings = Settings(**rules)
    expected = player(policy).play(Task(instance, settings), 1)
    day = Simulation(instance, settings, 1)
    while day.advance() is not None:
        advice, before = advise(instance, day.state(), policy, **rules), day
        day = Simulation.from_state(instance, json.loads(json.dumps(advice.state)), settings)
        give_the_future(day, before)
        for k, vehicle in enumerate(day.dispatcher.vehicles):
            if vehicle.turning_back:
                day._agenda[ARRIVAL][k] = vehicle.planned_arrival
    assert (day.summary(), day.served) == (expected.summary(), expected.served)


@pytest.mark.parametrize(("name", "agent"), [("what-if", WhatIf), ("pretrained", Pretrained)])
def test_the_advice_is_the_agents_action(name, agent):
    env = gymnasium.make("DVRPTW-Reassign-v1", scenario="field", customers=40)
    observation, _ = env.reset(seed=1)
    actor, day, actions, over = agent(env), env.unwrapped.simulation, [], False
    while not over:
        action, _ = actor.predict(observation)
        if action or len(actions) < 10:
            state = day.state()
            orders = advise(day.instance, state, name, scenario="field").decisions
            first = next(order for order in orders if order["vehicle"] == state["decision"])
            assert first["action"] == ["wait", "reassign"][action]
            actions.append(int(action))
        observation, _, over, *_ = env.step(action)
    assert set(actions) == {0, 1}


class Constant:
    def __init__(self, action):
        self.action = action

    def predict(self, observation, state=None):
        return np.array(self.action), None


class DropsOptions(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed)


def stacked(**task):
    env = DropsOptions(gymnasium.make("DVRPTW-Reassign-v1", **task))
    return gymnasium.wrappers.FrameStackObservation(env, 2)


def vectorised(**task):
    from stable_baselines3.common.vec_env import DummyVecEnv

    return DummyVecEnv([lambda: gymnasium.make("DVRPTW-Reassign-v1", **task)])


@pytest.mark.parametrize("make_env", [stacked, vectorised])
def test_a_users_agent_is_asked_in_its_own_environment(make_env):
    for action, expected in ((0, "wait"), (1, "reassign")):
        advice = advise(LINE, on_the_line(), Entry(Constant(action), make_env), **STEADY)
        assert (advice.decisions[0]["action"], advice.state["now"]) == (expected, 640)


def test_a_tolerance_agent_that_is_asked_after_the_missed_arrival_is_refused():
    entry = Entry(Constant(6), env_id="DVRPTW-Tolerance-v1")
    with pytest.raises(InputError, match="for van 2 that is not now"):
        advise(LINE, on_the_line(), entry, **STEADY)
    with warnings.catch_warnings(action="error"):
        assert brief(advise(LINE, on_the_line("10:20"), entry, **STEADY))[0][4] == 660


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env)), lambda e: e.fork(0)]
)
def test_a_planning_agent_can_play_on_from_the_present(duplicate):
    finished = []

    class Planner:
        def __init__(self, env):
            self.env = env.unwrapped

        def predict(self, observation):
            other = duplicate(self.env)
            while not other.step(0)[2]:
                pass
            finished.append(other.simulation.finished)
            return 0, None

    advice = advise(LINE, on_the_line(), Entry(Planner, env_id="DVRPTW-Reassign-v1"), **STEADY)
    assert finished == [True] and advice.state["served"] == []


def test_rollout_gives_advice():
    advice = advise(LINE, on_the_line(), "rollout", plan_on_estimate=True, **STEADY)
    assert advice.decisions[0]["action"] == "reassign"


def cut_short(**task):
    return gymnasium.make("DVRPTW-Reassign-v1", max_episode_steps=1, **task)


def with_a_spare(**task):
    return gymnasium.make("DVRPTW-Reassign-v1", **task, spare_vehicles=1)


@pytest.mark.parametrize(
    ("policy", "keywords", "message"),
    [
        ("hindsight", {}, "hindsight.*reference"),
        ("fixed:all", {}, "one policy, but 8 were given"),
        ("what-if", {"sigma": [1, 2]}, "sigma must"),
        ("what-if", {"samples": 1}, "`samples` must be 2 or more"),
        ("what-if", {"samples": -3}, "samples must"),
        ("what-if", {"trackin": 1}, "Did you mean 'tracking'"),
        (Entry(Constant(1), cut_short), {}, "late vehicle"),
        (Entry(Constant(1), with_a_spare), {}, "spare_vehicles=1 where the task has 0"),
        (Entry(Constant(5), stacked), {}, "gave no advice: The action must be"),
    ],
)
def test_what_cannot_be_advised_on_is_refused(policy, keywords, message):
    with pytest.raises((InputError, PolicyError), match=message):
        advise(LINE, on_the_line(), policy, **STEADY | keywords)


@pytest.mark.parametrize("instance", [LINE, LINE.replace(coords=None)])
def test_the_picture_keeps_ids_as_text(instance, tmp_path):
    import matplotlib

    state = on_the_line()
    state["vehicles"][0]["id"] = "$van^{$"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        advise(instance, state, **STEADY).plot(tmp_path / "advice.svg")
    picture = (tmp_path / "advice.svg").read_text()
    assert all(name in picture for name in ("$van^{$", "$x^{", "=pier", "007", "12:00"))


def test_the_manuals_morning_prints_what_the_manual_shows(tmp_path):
    page, folder = (ROOT / "docs/advice.md").read_text(), ROOT / "docs/morning"
    calls = re.findall(r"dvrp-gym (advise .*?)\n```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(calls) == 3
    for command, shown in calls:
        done = run(*command.split(), "--plot", tmp_path / "new/advice.png", cwd=folder)
        assert shown.strip() in done.stdout and "Warning" not in done.stderr
    assert (tmp_path / "new/advice.png").stat().st_size
    assert (folder / "1015.json").read_text() in page


@pytest.mark.parametrize(("policy", "fewest_moves"), [("what-if", 0), ("fixed:0", 3)])
def test_a_whole_day_goes_through_the_command_and_passes_the_audit(
    policy, fewest_moves, tmp_path, monkeypatch
):
    monkeypatch.chdir(FLEET)
    arguments = ["advise", "--instance=stops.csv", "--matrix=matrix.csv", "--trips=trips.csv"]
    arguments += ["--state", str(tmp_path / "now.json"), "--json", f"--policy={policy}"]
    instance = load_instance("stops.csv", matrix="matrix.csv")
    rules = {"capacity": "file", "trips": "trips.csv", "scale_to_trips": True, "factors": (1,)}
    settings = Settings.of(
        dispatcher="responsive", tracking=0.5, customer_lateness_weight=20, **rules
    )
    day, events, actions = Simulation(instance, settings, seed=0), [], []
    while day.advance() is not None:
        events += day.events
        (tmp_path / "now.json").write_text(json.dumps(day.state()))
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        answer = json.loads(done.stdout)
        for order in answer["decisions"]:
            actions.append(order["action"])
            if order["action"] == "reassign":
                assert order["customer"] in answer["routes"][order["to_vehicle"]]
                row = instance.ids.index(order["customer"])
                events.append(Event(day.now, "reassign", int(order["vehicle"]), row))
        planned = [name for route in answer["routes"].values() for name in route]
        state = answer["state"]
        assert sorted(planned + state["served"] + state["to_call"]) == sorted(instance.ids[1:])
        day = Simulation.from_state(instance, state, settings, seed=len(actions))
    summary = day.summary()
    assert day.finished and summary["overload"] == 0
    events += day.events  # with the reassignments of limits that fell due between two calls
    assert audit(day.instance, settings, events) == pytest.approx(summary["cost"])
    assert summary["reassignments"] == [event.kind for event in events].count("reassign")
    assert len(actions) > 5 and actions.count("reassign") >= fewest_moves
