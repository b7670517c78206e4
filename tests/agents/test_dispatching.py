"""The Dispatch id and its policies, in each of the commands."""

import json

import gymnasium
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from dvrp_agents import (
    Entry,
    FixedTolerance,
    Network,
    NetworkAgent,
    PolicyError,
    Pretrained,
    Subcontracting,
    advise,
    benchmark,
    compare,
    make_sb3_vec_env,
    read_episodes,
    train,
)
from dvrp_agents.agents.references import what_if
from dvrp_agents.cli import app
from dvrp_agents.policies.resolving import player
from dvrp_agents.policies.task import Task
from dvrp_gym import InputError, Instance, Settings, Simulation, generate_instance, read_events
from dvrp_gym.envs.reassign import look
from dvrp_gym.envs.registration import DISPATCH
from dvrp_gym.instances import Generated
from tests.audit import audit
from tests.helpers import play

BUSY = {"scenario": "field", "vehicles": 8, "subcontract_fee": 60}
SMALL = BUSY | {"customers": 30, "vehicles": 2}
FLAGS = ["--scenario", "field", "--customers", "30", "--vehicles", "2", "--subcontract-fee", "60"]


def by_the_manual(instance, settings, seed, caution):
    """The rule, on the day itself and with no features."""
    day = Simulation(instance, settings, seed)
    while (decision := day.next_decision()) is not None:
        if decision.kind == "delay":
            look(day, decision.vehicle, what_if(day, decision.vehicle), 0.5)
            continue
        trial = day.dispatcher.copy()
        trial.reoptimise(trial.insert(decision.customer))
        dearer = trial.projected_cost() - day.dispatcher.projected_cost()
        time_taken = instance.service[decision.customer] * (1 - day.now / instance.horizon)
        if dearer + caution * time_taken > settings.subcontract_fee:
            day.subcontract()
    return day


@pytest.mark.parametrize("caution", [0, 1])
def test_the_rules_decide_as_the_manual_says(caution):
    world = Task(Generated("random-field", 100), Settings.of(**BUSY), "field")
    for seed in range(3):
        day = player(f"subcontract:{caution}").play(world, seed)
        assert day.subcontracted and day.reassignments
        assert day.events == by_the_manual(day.instance, day.settings, seed, caution).events


def test_only_the_late_rule_subcontracts_at_delays():
    world = Task(Generated("random-field", 100), Settings.of(**BUSY), "field")
    for name, at_delays in (("subcontract:1", False), ("subcontract-late:1", True)):
        events = player(name).play(world, 0).events
        assert any(e.kind == "subcontract" and e.vehicle is not None for e in events) == at_delays


@pytest.mark.parametrize(
    ("policy", "task", "message"),
    [
        ("subcontract:1", {}, "needs a `subcontract_fee`"),
        ("subcontract:-1", SMALL, "needs a weight of 0 or more"),
        ("subcontract", SMALL, "needs a weight of 0 or more"),
    ],
)
def test_a_rule_that_cannot_be_played_says_why(policy, task, message):
    with pytest.raises(PolicyError, match=message):
        compare(policies=[policy], seeds=1, jobs=1, **task)
    with pytest.raises(PolicyError, match="needs DVRPTW-Dispatch-v1"):
        Subcontracting(gymnasium.make("DVRPTW-Reassign-v1"))


def test_a_fixed_tolerance_leaves_the_requests_to_the_dispatcher():
    days = []
    for env_id in (DISPATCH, "DVRPTW-Reassign-v1"):
        env = gymnasium.make(env_id, **SMALL)
        agent = FixedTolerance(env, 0)
        play(env, lambda seen, agent=agent: agent.predict(seen[-1])[0], 0)
        days.append(env.unwrapped.simulation)
    assert days[0].reassignments and days[0].events == days[1].events


class PassOnEveryone:
    env_id = DISPATCH

    def predict(self, observation):
        return 1, None


def test_on_time_leaves_the_subcontracted_out_and_the_table_says_so(tmp_path):
    policies = {"rule": "subcontract-late:0", "never": "fixed:inf"}
    result = compare(policies=policies, seeds=3, jobs=1, out=tmp_path, **SMALL)
    assert read_episodes(tmp_path) == result.rows
    row = result.rows[0]
    world = Task(Generated("random-field", 30), result.outline.settings, "field")
    day = player("subcontract-late:0").play(world, 0)
    punctual = [time <= day.instance.due[customer] for customer, time in day.served.items()]
    assert (
        row["subcontracted"] == 30 - len(punctual) > 0 and row["fees"] == 60 * row["subcontracted"]
    )
    assert row["on_time"] == np.mean(punctual)
    table = (tmp_path / "table.md").read_text()
    assert "| subcontracted |" in table and "count neither as on time nor as late" in table
    assert compare(policies=policies, seeds=3, jobs=1, out=tmp_path, **SMALL).rows == result.rows

    callers = {"coords": [(0, 0), (9, 9)], "ready": [0, 50], "due": [99, 60], "vehicles": 1}
    task = {"dynamic_share": 1, "subcontract_fee": 5, "seeds": 1, "jobs": 1}
    (row,) = compare(callers, [PassOnEveryone()], **task).rows
    assert (row["cost"], row["on_time"]) == (5, 1)


def test_simulate_writes_a_log_that_audits_and_draws_the_day(tmp_path):
    files = {"--events": "log.jsonl", "--plot": "day.png"}
    outputs = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    agent = ["--policy", "random", "--env-id", DISPATCH, "--candidates", "1"]
    agent += ["--decisions", "request, delay", "--observation", "graph", "--pad-to", "40,4"]
    done = CliRunner().invoke(app, ["simulate", *FLAGS, *agent, *outputs, "--json"])
    assert done.exit_code == 0, done.output
    events = read_events(tmp_path / "log.jsonl")
    assert {"assign", "subcontract", "reassign"} <= {event.kind for event in events}
    settings = Settings.of("field", vehicles=2, subcontract_fee=60)
    cost = audit(generate_instance("random-field", 30, 0), settings, events)
    assert json.loads(done.stdout)["cost"] == pytest.approx(cost)
    assert Image.open(tmp_path / "day.png").width > 1000


def test_the_benchmark_plays_it():
    class Leave(PassOnEveryone):
        def predict(self, observation):
            return 0, None

    result = benchmark({"mine": Leave()}, suite="field", tasks="field-30", days=3, jobs=1)
    costs = {one.policy: one.cost for one in result.comparisons["field-30"].standings()}
    assert costs["mine"] == pytest.approx(costs["fixed:inf"])


def test_train_keeps_the_actions_meaning_and_the_network_keeps_to_the_mask(tmp_path):
    quick = {"steps": 256, "envs": 4, "validations": 1, "validation_days": 1, "jobs": 1}
    agent = {"env_id": DISPATCH, "candidates": 4, "decisions": "request"}
    network = train(tmp_path, hyperparameters={"batch_size": 64}, **quick, **agent, **SMALL)
    result = compare(policies=[tmp_path], seeds=1, jobs=1, **SMALL)
    assert result.rows[0]["reassignments"] == 0 and not result.outline.warnings

    env = network.make_env(**SMALL | {"subcontract_fee": None})
    observation, info = env.reset(seed=0)
    for action, is_allowed in enumerate(info["action_mask"]):
        network.biases[-1][:] = 1000 * np.eye(6)[action]
        with pytest.warns(UserWarning, match="`subcontract_fee`.*off.*60"):
            assert NetworkAgent(env, network).predict(observation)[0] == action * is_allowed
    assert info["action_mask"].tolist() == [1, 0, 1, 1, 0, 0]
    with pytest.raises(InputError, match="`paired`"):
        train(tmp_path / "other", paired=0.1, env_id=DISPATCH)


@pytest.mark.parametrize("observing", [{}, {"observation": "graph"}])
def test_a_saved_model_says_which_id_and_observation_it_needs(observing, tmp_path):
    from stable_baselines3 import PPO

    envs = make_sb3_vec_env(DISPATCH, 2, 0, jobs=1, candidates=2, **observing, **SMALL)
    kind = "MultiInputPolicy" if observing else "MlpPolicy"
    model = PPO(kind, envs, n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)
    model.save(tmp_path / "model.zip")
    smaller = SMALL | {"customers": 12}
    env = gymnasium.make(DISPATCH, **smaller | envs.env_method("agent_keywords")[0])
    *_, info = play(env, lambda seen: model.predict(seen[-1], deterministic=True)[0], 0)
    result = compare(
        policies=[tmp_path / "model.zip", Entry(model)], env_id=DISPATCH, seeds=1, jobs=1, **smaller
    )
    assert [row["cost"] for row in result.rows] == [info["cost"]] * 2


@pytest.mark.slow
def test_the_shipped_network_beats_the_rules_that_subcontract_callers():
    result = compare(policies=["subcontract:1", "pretrained-dispatch"], seeds=80, jobs=1, **BUSY)
    best, _ = result.standings()
    assert (best.policy, best.verdict) == ("pretrained-dispatch", "better")
    assert not result.outline.warnings
    shipped = Pretrained(gymnasium.make(DISPATCH, **BUSY)).network
    assert shipped.origin == Network.pretrained("dispatch").origin


# Advice

LINE = Instance(  # on a line, so that each cost can be worked out by hand
    ids=["depot", "near", "far", "=on the way"],
    coords=[(0, 0), (20, 0), (100, 0), (10, 0)],
    ready=[0] * 4,
    due=[600, 60, 600, 600],
    vehicles=1,
)
STEADY = {"factors": (1,), "short_term_spread": 0, "sigma": 0, "tracking": 0, "tolerance_unit": 10}
FEE = STEADY | {"subcontract_fee": 50, "plan_on_estimate": True}


def state_with(estimate, **lists):
    van = {"id": "van", "from": "depot", "left": 0, "to": "near", "planned": 20}
    return {
        "format": 1,
        "now": 10,
        "served": [],
        "vehicles": [van | {"estimate": estimate}],
    } | lists


def brief(advice):
    keys = ("vehicle", "customer", "action", "to_vehicle")
    return [tuple(order[key] for key in keys) for order in advice.decisions]


def test_advice_answers_each_caller_and_says_what_that_saves():
    state = state_with(20, calling=["far", "=on the way"])
    advice = advise(LINE, state, "subcontract:0", samples=3, **FEE)
    assert brief(advice) == [
        (None, "far", "subcontract", None),
        (None, "=on the way", "accept", "van"),
    ]
    # Driving on to far and back would take 160 more, and the other lies on the way home.
    assert [order["saving"]["mean"] for order in advice.decisions] == [160 - 50, 50]
    assert advice.routes == {"van": ["near", "=on the way"]}
    assert advice.state["subcontracted"] == ["far"] and advice.state["totals"]["fees"] == 50
    saving = "In the samples, this advice saves 110 compared with serving the customer"
    assert f"far is calling.\n  Pass far to another firm.\n  {saving}" in str(advice)
    assert advise(LINE, advice.state, "subcontract:0", **FEE).decisions == []


def test_advice_subcontracts_a_late_vehicles_customer(tmp_path):
    state = state_with(200, served=["far"], unplanned=["=on the way"])
    advice = advise(LINE, state, "subcontract-late:0", samples=3, **FEE)
    assert brief(advice) == [("van", "near", "subcontract", None)]
    assert advice.decisions[0]["saving"]["mean"] == 140 - 50 and not advice.late
    assert "Pass near to another firm.\n  Let van drive on" in str(advice)
    assert any("list them in 'calling'" in note for note in advice.notes)
    advice.plot(tmp_path / "advice.png")
    assert (tmp_path / "advice.png").stat().st_size > 10_000


@pytest.mark.parametrize("policy", ["fixed:inf", "what-if"])
def test_another_policy_leaves_the_callers_to_the_dispatcher(policy):
    advice = advise(LINE, state_with(20, calling=["far", "=on the way"]), policy, **FEE)
    assert [order["action"] for order in advice.decisions] == ["accept", "accept"]
    assert any("does not answer requests" in note for note in advice.notes)


def test_advice_on_a_saved_request_is_what_the_policy_does_in_the_day():
    env = gymnasium.make(DISPATCH, **BUSY)
    agent, actions = Subcontracting(env), []
    observation, _ = env.reset(seed=0)
    while (decision := env.unwrapped.decision) is not None:
        action, day = agent.predict(observation)[0], env.unwrapped.simulation
        if decision.kind == "request" and actions.count(action) < 2:
            advice = advise(day.instance, day.state(), "subcontract:1", **BUSY)
            assert advice.decisions[-1]["action"] == ("subcontract" if action else "accept")
            actions.append(action)
        observation, *_ = env.step(action)
    assert sorted(actions) == [0, 0, 1, 1]
