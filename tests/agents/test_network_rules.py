"""A network knows the rules of its training, and keeps to the action mask."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_agents import Entry, Network, NetworkAgent, compare
from dvrp_agents.agents.masks import within_mask
from dvrp_gym import NormalDelays, Settings
from dvrp_gym.envs.registration import ENV_CLASSES, REASSIGN, TOLERANCE
from dvrp_gym.simulation import SCENARIOS
from tests.helpers import instances, model_keywords, play


@settings(max_examples=200)
@given(instances(), model_keywords, st.sampled_from([TOLERANCE, REASSIGN]), st.integers(0, 99))
def test_the_mask_from_an_observation_is_the_envs_own(instance, keywords, env_id, seed):
    env, rng = ENV_CLASSES[env_id](instance, **keywords), np.random.default_rng(seed)
    actions = np.arange(env.action_space.n)
    waiting = 0 if env_id == REASSIGN else 7
    observation, over = env.reset(seed=seed)[0], False
    while not over:
        answers = within_mask(env, np.tile(observation, (len(actions), 1)), actions)
        assert answers.tolist() == np.where(env.action_masks(), actions, waiting).tolist()
        observation, _, over, _, _ = env.step(rng.choice(actions))


@pytest.mark.parametrize(("name", "eager"), [("live", 1), ("tolerance-live", 0)])
def test_a_network_that_always_wants_to_reassign_keeps_to_the_mask(name, eager):
    network = Network.pretrained(name)
    bias = 1e6 * (np.arange(len(network.biases[-1])) == eager)
    network = replace(network, biases=(*network.biases[:-1], bias))
    env = network.make_env(scenario="live", customers=20).unwrapped
    agent, answers = NetworkAgent(env, network), []

    def act(observations):
        answers.append(int(agent.predict(observations[-1])[0]))
        assert env.action_masks()[answers[-1]]
        return answers[-1]

    for seed in range(5):
        play(env, act, seed)
    assert len(set(answers)) == 2


@pytest.mark.parametrize("scenario", sorted(SCENARIOS.keys() - {"fleet"}))
@pytest.mark.parametrize("tolerance", [False, True])
def test_a_shipped_network_has_no_caution_on_its_own_scenario(scenario, tolerance):
    rules = Settings.of(scenario)
    assert Network.shipped(rules, scenario, tolerance).caution(rules) == ""


@pytest.mark.parametrize(
    ("name", "scenario", "rules", "clause"),
    [
        ("paper", "paper", {"tracking": 0.5}, "`tracking` is 0.5.*off"),
        ("paper", "paper", {"diversion": True}, "`diversion` is on.*off"),
        ("live", "live", {"plan_on_estimate": True}, "`plan_on_estimate` is on"),
        ("live", "live", {"capacity": 500}, "`capacity` is on"),
        ("live", "live", {"reassignment_fee": 9}, "`reassignment_fee` is 9"),
        ("live", "live", {"delay_model": "normal"}, "NormalDelays.*Heavy"),
        ("field", "field", {"travel_weight": 0.25}, "is 20.*1 to 10"),
    ],
)
def test_a_network_warns_of_a_rule_that_it_was_not_trained_for(name, scenario, rules, clause):
    network = Network.pretrained(name)
    with pytest.warns(UserWarning, match=clause):
        NetworkAgent(network.make_env(scenario=scenario, **rules), network)


def test_rules_within_the_trained_ones_give_no_caution():
    field, paper = Network.pretrained("field"), Network.pretrained("paper")
    rule_31 = {"tracking": None, "expect_delays": True}
    for rules in (
        {"customer_lateness_weight": 7},
        {"dispatcher": "careful"},
        {"tracking": 0.8},
        rule_31,
    ):
        assert field.caution(Settings.of("field", **rules)) == ""
    assert {part["plan_on_estimate"] for part in field.trained_on} == {True, False}
    assert paper.caution(Settings(delay_model=NormalDelays(3), plan_on_estimate=True)) == ""
    assert replace(paper, origin={}).caution(Settings.of("live")) == ""


def test_compare_warns_once_and_keeps_the_warning_under_the_table():
    policies = {"other": Network.pretrained("incidents"), "pretrained": "pretrained"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = compare(policies=policies, scenario="field", customers=10, seeds=3, jobs=1)
    (warning,) = [str(one.message) for one in caught]
    assert warning.startswith("other ")
    assert warning in result.tables()[0].note


def test_an_entrys_own_dispatcher_counts():
    entry = Entry("pretrained", dispatcher="responsive")
    with pytest.warns(UserWarning, match="`plan_on_estimate` is on"):
        compare(policies=[entry], scenario="live", customers=10, seeds=1, jobs=1)


def test_an_agent_on_its_own_rules_is_silent():
    env = gymnasium.make("DVRPTW-Reassign-v1", scenario="field")
    with warnings.catch_warnings(record=True, action="always") as caught:
        NetworkAgent(env, Network.pretrained("field"))
    assert not caught
