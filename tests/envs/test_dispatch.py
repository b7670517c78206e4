"""``DVRPTW-Dispatch-v1``."""

import json
import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import InputError, Instance, Simulation
from dvrp_gym.envs.registration import DISPATCH, ENV_CLASSES
from tests.audit import audit
from tests.helpers import STEADY, Scripted, Shuffler, alike_until, instances, model_keywords, play

REASSIGN = "DVRPTW-Reassign-v1"
BUSY = {"scenario": "field", "customers": 30, "vehicles": 3, "subcontract_fee": 60}
optimisers = st.sampled_from([None, None, Shuffler()])
seeds = st.integers(0, 99)


@settings(max_examples=150)
@given(instances(), model_keywords, seeds, optimisers)
def test_always_answering_0_plays_the_day_of_never_reassigning(instance, rules, seed, optimiser):
    env = ENV_CLASSES[DISPATCH](instance, **rules, subcontract_fee=5, optimiser=optimiser)
    play(env, lambda _: 0, seed)
    never = Simulation(instance, env.settings, seed)
    assert never.run(math.inf) == env.simulation.summary()
    assert never.events == env.simulation.events


@settings(max_examples=150)
@given(instances(), model_keywords, seeds, optimisers)
def test_on_delays_alone_0_and_2_play_the_day_of_the_reassign_id(instance, rules, seed, optimiser):
    def played(env, second):
        rng = np.random.default_rng(seed)
        observations, rewards, _ = play(env, lambda _: second * int(rng.random() < 0.4), seed)
        return np.array(observations), rewards, env.simulation.events

    rules = rules | {"optimiser": optimiser}
    theirs = played(ENV_CLASSES[REASSIGN](instance, **rules), 1)
    ours = played(ENV_CLASSES[DISPATCH](instance, decisions=("delay",), **rules), 2)
    assert ours[1:] == theirs[1:]
    np.testing.assert_equal(ours[0][:, : theirs[0].shape[1]], theirs[0])


@settings(max_examples=150)
@given(instances(), model_keywords, seeds, st.sampled_from([None, 0, 9]), st.booleans())
def test_a_masked_action_counts_as_0_and_the_rewards_sum_to_the_cost(
    instance, rules, seed, fee, preview
):
    keywords = rules | {"subcontract_fee": fee, "reward": "cost", "preview": preview}
    env, twin = (ENV_CLASSES[DISPATCH](instance, **keywords) for _ in range(2))
    env.action_space.seed(seed)
    (observation, info), over, total = env.reset(seed=seed), False, 0.0
    twin.reset(seed=seed)
    flags = ["can_subcontract", *(f"candidate_{n}_exists" for n in (1, 2, 3))]
    while not over:
        mask, action = info["action_mask"], env.action_space.sample()
        assert observation in env.observation_space
        assert mask.tolist() == [1, *(observation[env.feature_names.index(f)] for f in flags)]
        logged = len(env.simulation.events)
        observation, reward, over, _, info = env.step(action)
        twin.step(action if mask[action] else 0)
        total += reward
        if action and mask[action]:
            kinds = [event.kind for event in env.simulation.events[logged : logged + 2]]
            assert (
                {"subcontract"} & set(kinds) if action == 1 else {"assign", "reassign"} & set(kinds)
            )
    assert env.simulation.events == twin.simulation.events
    assert -total == pytest.approx(audit(instance, env.settings, env.simulation.events))


def test_the_features_of_a_request_worked_out_by_hand():
    line = Instance(
        coords=[(0, 0), (30, 0), (60, 0), (0, 40)],
        ready=[0, 0, 0, 25],
        due=[600, 35, 90, 85],
        service=10,
        vehicles=2,
        call_times=[math.nan, 0, 0, 5],
    )
    env = ENV_CLASSES[DISPATCH](line, sigma=0, tolerance_unit=1, subcontract_fee=30, **STEADY)
    observation, info = env.reset(seed=0)
    assert env.vehicle is None and env.decision.customer == 3
    assert info["action_mask"].tolist() == [1, 1, 1, 1, 0]
    seen = dict(zip(env.feature_names, observation.tolist(), strict=True))
    # On vehicle 0, the best is after customer 2: it leaves there at 80, and drives 72.1 and 40.
    drive = math.hypot(60, 40)
    minutes = {
        "subcontract_fee": 30,
        "subcontract_gain": 80 - 30,
        "preview_subcontract_gain": 80 - 30,
        "customer_opens_in": 20,
        "customer_due_in": 80,
        "customer_service": 10,
        "customer_from_depot": 40,
        "candidate_1_insertion_cost": 80,
        "candidate_1_leaves_in": 0,
        "candidate_1_customer_slack": 85 - 45,
        "candidate_2_insertion_cost": drive + 40 - 60 + (80 + drive - 85),
        "candidate_2_leaves_in": 75,
        "candidate_2_customer_slack": 85 - 80 - drive,
        "candidate_2_route_slack": 90 - 70,
        "candidate_3_insertion_cost": 0,
        "route_slack": 0,
    }
    assert {name: 20 * math.sinh(seen[name]) for name in minutes} == pytest.approx(
        minutes, abs=1e-3
    )
    counts = {"planned_in_window": 0.5, "candidate_2_route_customers": 2, "others_available": 2}
    assert {name: math.sinh(seen[name]) for name in counts} == pytest.approx(counts)
    assert (seen["is_request"], seen["can_reassign"]) == (1, 0)


@pytest.mark.parametrize("on_estimate", [False, True])
def test_the_gain_of_subcontracting_at_a_delay_counts_the_estimate(on_estimate):
    alone = Instance(coords=[(0, 0), (30, 0)], ready=[0, 0], due=[600, 35], vehicles=1)
    stall = {"delay_model": Scripted({(0, 1, 0): 100}), "tracking": 0, **STEADY}
    env = ENV_CLASSES[DISPATCH](alone, subcontract_fee=30, plan_on_estimate=on_estimate, **stall)
    observation, _ = env.reset(seed=0)
    gain = 20 * math.sinh(observation[env.feature_names.index("subcontract_gain")])
    waited = env.simulation.copy().run()["cost"]
    assert gain == pytest.approx(95 - 30) == waited - play(env, lambda _: 1)[2]["cost"]


@pytest.mark.parametrize("observation", ["features", "graph", "raw"])
def test_a_customer_who_has_not_called_changes_nothing(observation):
    cut, histories = 260, []
    for instance in alike_until(cut):
        rules = {"scenario": "field", "subcontract_fee": 60, "observation": observation}
        env = ENV_CLASSES[DISPATCH](instance, **rules)
        env.action_space.seed(0)
        seen, history = env.reset(seed=0), []
        while env.simulation.now < cut:
            history.append(seen)
            seen = env.step(env.action_space.sample())
        histories.append(history)
    assert len(histories[0]) > 20
    np.testing.assert_equal(*histories)


@settings(max_examples=200)
@given(instances(20), model_keywords, seeds, st.integers(0, 12), optimisers)
def test_a_state_gives_the_same_decision_and_the_same_answer(instance, rules, seed, steps, search):
    keywords = rules | {"subcontract_fee": 13, "optimiser": search}
    env, other = (ENV_CLASSES[DISPATCH](instance, **keywords) for _ in range(2))
    env.action_space.seed(seed)
    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        if env.decision is not None:
            observation, *_ = env.step(env.action_space.sample())
    state = json.loads(json.dumps(env.simulation.state(), allow_nan=False))
    again, _ = other.reset(seed=seed + 1, options={"state": state})
    assert other.decision == env.decision and other.simulation.state() == state
    np.testing.assert_equal(again, observation)
    if env.decision is not None:
        for one in (env, other):
            one._apply(one.decision, seed % 5)
        assert other.simulation.state() == env.simulation.state()
    other.simulation.run(10)
    assert other.simulation.finished


def test_requests_alone_leave_every_delay_to_the_dispatcher():
    env = ENV_CLASSES[DISPATCH](None, decisions="request", **BUSY)
    kinds = []
    *_, info = play(env, lambda _: kinds.append(env.decision.kind) or 2, 0)
    assert kinds == ["request"] * 15 and info["reassignments"] == 0


def test_a_fork_at_a_request_can_try_each_answer():
    env = ENV_CLASSES[DISPATCH](None, decisions="request", **BUSY)
    env.reset(seed=0)
    before = env.simulation.state()
    for callers in ("same", "new"):
        counts = [env.fork(1, callers).step(action)[4]["subcontracted"] for action in range(3)]
        assert counts == [0, 1, 0] and env.simulation.state() == before


def test_pictures_show_the_caller_and_the_subcontracted():
    env = ENV_CLASSES[DISPATCH](None, decisions="request", render_mode="ansi", **BUSY)
    env.reset(seed=0)
    env.step(1)
    text = env.render()
    assert f"> customer {env.decision.customer} is calling" in text
    assert "cost so far 60.0" in text and "subcontracted 1" in text and "+ subcontracted" in text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"decisions": ("delay", "call")}, "`decisions`.*delay, request"),
        ({"decisions": "requests"}, "Did you mean 'request'"),
        ({"decisions": ()}, "decisions must"),
        ({"decisions": None}, "each of the `decisions`"),
        ({"subcontract_fee": -1}, "subcontract_fee must"),
        ({"subcontract_fee": math.nan}, "subcontract_fee must"),
        ({"candidates": 0}, "candidates must"),
        ({"candidates": 11}, "`candidates=11`.*3 vehicles"),
        ({"candidates": 10**9}, "candidates must"),
    ],
)
def test_bad_input_is_refused_at_make(keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(DISPATCH, **BUSY | keywords)


def test_what_can_be_configured():
    env = ENV_CLASSES[DISPATCH](None, **BUSY | {"vehicles": 12, "candidates": 12})
    env.configure(decisions=["request", "delay"], subcontract_fee=5, candidates=12)
    assert env.decisions == ("delay", "request") and env.settings.subcontract_fee == 5
    for change in ({"candidates": 2}, {"subcontract_fee": None}):
        with pytest.raises(InputError, match="would change"):
            env.configure(**change)
