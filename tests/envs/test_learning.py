"""Rewards in ticks, masks, the info, and keywords as pipelines pass them."""

import json

import gymnasium
import numpy as np
import pytest
import yaml
from gymnasium.envs.registration import EnvSpec
from hypothesis import given
from hypothesis import strategies as st

from dvrp_gym import ENV_IDS, InputError, Settings
from dvrp_gym.envs import ContinuousToleranceEnv, ReassignEnv, ToleranceEnv
from tests.envs.test_envs import at_random, two_stops
from tests.helpers import instances, model_keywords, play

TOLERANCE, CONTINUOUS, REASSIGN = IDS = ENV_IDS[:3]
every_id = pytest.mark.parametrize("env_id", IDS)


@every_id
@given(instances(), model_keywords, st.integers(0, 99))
def test_rewards_sum_to_minus_the_cost_but_for_a_term_that_no_action_affects(
    env_id, instance, keywords, seed
):
    env, terms = gymnasium.make(env_id, instance=instance, **keywords), []
    for policy in range(2):
        _, rewards, info = play(env, at_random(env, policy), seed)
        terms.append(sum(rewards) * instance.horizon / 30 + info["cost"])
    env.reset(seed=seed)
    day = env.unwrapped.simulation
    first_plan = day.dispatcher.expected_cost(day.mean_delay)
    assert terms == pytest.approx([first_plan] * 2, abs=1e-6)


def test_rewards_and_masks_worked_out_by_hand():
    env = two_stops(REASSIGN, review_interval=1)
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 1]
    assert play(env, lambda _: 0)[1] == pytest.approx([-1.5, -3, -1.5])
    for env_id, alone in ((REASSIGN, [True, False]), (TOLERANCE, [False] * 7 + [True])):
        env = two_stops(env_id, vehicles=1)
        assert (
            env.reset(seed=0)[1]["action_mask"].tolist()
            == env.unwrapped.action_masks().tolist()
            == alone
        )


@pytest.mark.parametrize("env_id", [TOLERANCE, REASSIGN])
@pytest.mark.parametrize("scenario", ["paper", "live"])
def test_a_masked_action_would_have_changed_nothing(env_id, scenario):
    env, days, masked = gymnasium.make(env_id, customers=25, scenario=scenario).unwrapped, [], []
    eager = int(env_id == REASSIGN)

    def obedient(_):
        masked.append(not env.action_masks()[eager])
        return int(env.action_masks().argmax()) if masked[-1] else eager

    for act in (lambda _: eager, obedient):
        days.append([play(env, act, seed)[2]["cost"] for seed in range(4)])
    assert days[0] == days[1] and set(masked) == {True, False}


def shape_of(value):
    if isinstance(value, dict):
        return {key: shape_of(item) for key, item in value.items()}
    assert np.asarray(value).dtype.kind in "if"
    return type(value), np.shape(value)


@every_id
@pytest.mark.parametrize("scenario", ["paper", "live"])
def test_info_keeps_its_keys_and_types_and_its_seed_replays_the_day(env_id, scenario):
    env = gymnasium.make(env_id, instance=["random-r", "random-c"], customers=9, scenario=scenario)
    observation, first = env.reset()
    act, over = at_random(env), False
    while not over:
        *_, over, _, info = env.step(act(None))
        assert shape_of(info) == shape_of(first)
    assert float(info["seed"]) == info["seed"]
    np.testing.assert_equal(env.reset(seed=np.int64(info["seed"])), (observation, first))
    assert (
        env.unwrapped.sources[info["instance_index"]].name == env.unwrapped.simulation.instance.name
    )


def test_continuous_actions_are_clipped_but_must_be_numbers():
    env = gymnasium.make(CONTINUOUS, customers=20)
    for wild, bound in ((7.0, 1.0), (-np.inf, -1.0)):
        assert play(env, lambda _, a=wild: [a], 0)[1] == play(env, lambda _, a=bound: [a], 0)[1]
    env.reset()
    with pytest.raises(InputError, match="The action must be"):
        env.step([np.nan])


@pytest.mark.parametrize("kind", [ToleranceEnv, ContinuousToleranceEnv, ReassignEnv])
def test_a_class_takes_one_dict_from_yaml(kind):
    env = kind(
        yaml.safe_load("{sigma: 4, cascade: off, tracking: off, preview: no, factors: [1, 2]}")
    )
    assert env.settings == Settings(sigma=4, cascade="off", factors=(1, 2)) and not env.preview
    assert kind({}).settings == Settings()
    arrays = {"coords": [(0, 0), (1, 1)], "ready": [0, 0], "due": [9, 9], "vehicles": 1}
    assert kind(arrays).sources[0].customers == kind({"instance": arrays}).sources[0].customers == 1
    with pytest.raises(TypeError, match="unexpected keyword argument 'sigam'") as caught:
        kind({"sigam": 4})
    assert isinstance(caught.value, InputError)


def test_a_spec_with_a_path_turns_into_json(tmp_path):
    (path := tmp_path / "stops.csv").write_text("x,y,ready,due\n0,0,0,99\n1,1,0,90\n")
    env = gymnasium.make(
        REASSIGN, instance=[path], vehicles=np.int64(2), factors=np.ones(2), sigma=1
    )
    text = env.spec.to_json()
    assert json.loads(text)["kwargs"]["instance"] == [str(path)]
    np.testing.assert_equal(
        gymnasium.make(EnvSpec.from_json(text)).reset(seed=0), env.reset(seed=0)
    )


@pytest.mark.parametrize("env_id", [ENV_IDS[0], REASSIGN])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sigma", 64),
        ("customers", 12),
        ("instance", "random-c"),
        ("scenario", "incidents"),
        ("dispatcher", "careful"),
    ],
)
def test_a_setting_takes_effect_at_the_next_reset(env_id, name, value):
    env, old, new = (
        gymnasium.make(env_id, **{"customers": 20} | k) for k in ({}, {}, {name: value})
    )
    env.reset(seed=0)
    env.set_wrapper_attr(name, value)
    assert env.get_wrapper_attr(name) == value
    assert play(env, lambda _: 1)[1] == play(old, lambda _: 1, 0)[1]
    assert (
        play(env, lambda _: 1, 0)[1] == play(new, lambda _: 1, 0)[1] != play(old, lambda _: 1, 0)[1]
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("preview", False),
        ("observation", "features"),
        ("scenario", "live"),
        ("tolerances", (0, 1)),
        ("customers", 50),
        ("vehicles", 9),
        ("tracking", 1),
        ("reward", "cost"),
    ],
)
def test_a_setting_that_would_leave_a_space_stale_is_refused(name, value):
    env = gymnasium.make(TOLERANCE, customers=20, observation="raw")
    before = env.get_wrapper_attr(name)
    with pytest.raises(InputError, match="would change"):
        env.set_wrapper_attr(name, value)
    assert env.get_wrapper_attr(name) == before and env.reset()[0] in env.observation_space
