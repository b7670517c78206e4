"""The references read the future, and are marked and kept out of the ranking."""

import copy

import gymnasium
import pytest

from dvrp_agents import WhatIf, compare
from dvrp_agents.agents.references import what_if
from tests.helpers import play

REASSIGN = "DVRPTW-Reassign-v1"


def played(policy, **keywords):
    result = compare(policies=policy, customers=40, seeds=6, jobs=1, **keywords)
    return result.costs(policy).tolist()


@pytest.mark.parametrize("scenario", ["spare-fleet", "live"])
def test_their_what_if_is_the_agents(scenario):
    def act(_):
        return int(env.vehicle is not None and what_if(env.simulation, env.vehicle))

    env = gymnasium.make(REASSIGN, scenario=scenario, customers=40).unwrapped
    costs = [play(env, act, seed)[2]["cost"] for seed in range(6)]
    assert costs == played("what-if", scenario=scenario)


def test_informed_is_what_if_with_perfect_tracking():
    perfect = played("what-if", scenario="live", tracking=0)
    assert played("informed", scenario="live") == perfect != played("what-if", scenario="live")


@pytest.mark.parametrize("scenario", ["spare-fleet", "live"])
def test_hindsight_plays_both_actions_to_the_end(scenario):
    env = gymnasium.make(REASSIGN, scenario=scenario, customers=20).unwrapped
    agent = WhatIf(env)

    def cost_after(action):
        twin = copy.deepcopy(env)
        while not (step := twin.step(action))[2]:
            action = agent.predict(step[0])[0]
        return step[4]["cost"]

    def cheaper(seen):
        usual = int(agent.predict(seen[-1])[0])
        return min((usual, 1 - usual), key=cost_after)

    result = compare(
        policies=["hindsight", "what-if"], scenario=scenario, customers=20, seeds=2, jobs=1
    )
    assert result.costs("hindsight").tolist() == [play(env, cheaper, s)[2]["cost"] for s in (0, 1)]
    assert (result.costs("hindsight") <= result.costs("what-if")).all()


def test_a_reference_comes_last_with_no_verdict_under_any_label():
    policies = {"mine": "hindsight", "rule": "what-if", "chance": "random"}
    result = compare(policies=policies, customers=20, seeds=3, sigma=32, jobs=1)
    *_, last = result.standings()
    assert (last.policy, last.baseline, last.verdict) == ("mine", "rule", "reads the future")
    assert last.difference < 0 and result.tables()[0].rows[-1][0] == "mine"
    assert "mine" not in result.advice()
