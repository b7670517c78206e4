import copy
import dataclasses
import io
import json
import math
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

from dvrp_agents import (
    FixedTolerance,
    Network,
    NetworkAgent,
    PolicyError,
    Pretrained,
    RandomAgent,
    Rollout,
    WhatIf,
)
from dvrp_gym import ENV_IDS, generate_instance, simulate
from dvrp_gym.simulation import SCENARIOS
from tests.helpers import play

TOLERANCE, CONTINUOUS, REASSIGN, _ = ENV_IDS
INSTANCE = generate_instance(customers=40, seed=1)


def acting(agent):
    return lambda observations: agent.predict(observations[-1], deterministic=True)[0]


@pytest.mark.parametrize(
    ("env_id", "tolerance"),
    [
        (TOLERANCE, 0.5),
        (CONTINUOUS, 0),
        (CONTINUOUS, 3),
        (CONTINUOUS, math.inf),
        (REASSIGN, math.inf),
    ],
)
def test_fixed_agents_are_the_papers_policy(env_id, tolerance):
    env = gymnasium.make(env_id, instance=INSTANCE, sigma=32)
    _, _, info = play(env, acting(FixedTolerance(env, tolerance)), 3)
    assert simulate(INSTANCE, 32 * tolerance, seed=3, sigma=32).summary().items() <= info.items()


def test_the_fixed_agent_on_the_reassign_id_first_acts_when_the_paper_does():
    env = gymnasium.make(REASSIGN, instance=INSTANCE, sigma=32)
    play(env, acting(FixedTolerance(env, 1)), 3)
    days = env.unwrapped.simulation, simulate(INSTANCE, 32, seed=3, sigma=32)
    ours, papers = (next(e for e in day.events if e.kind == "reassign") for day in days)
    assert (ours.time, ours.customer) == (pytest.approx(papers.time), papers.customer)


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("kind", [FixedTolerance, RandomAgent])
def test_predict_takes_one_observation_or_a_batch(env_id, kind):
    env = gymnasium.make(env_id, instance=INSTANCE)
    observation, agent = env.reset(seed=0)[0], kind(env)
    action, state = agent.predict(observation, None, None, False)
    assert action in env.action_space and state is None
    assert agent.predict(np.stack([observation] * 3))[0].shape == (3, *env.action_space.shape)


def test_what_if_reassigns_exactly_when_the_plan_gets_cheaper():
    env = gymnasium.make(REASSIGN, instance=INSTANCE, sigma=32).unwrapped
    agent, choices = WhatIf(env), []

    def checked(observations):
        trial = copy.deepcopy(env.simulation)
        before = trial.dispatcher.projected_cost()
        trial.reassign(env.vehicle)
        choices.append(int(acting(agent)(observations)))
        assert choices[-1] == (trial.dispatcher.projected_cost() < before - 1e-4)
        return choices[-1]

    play(env, checked, 0)
    assert set(choices) == {0, 1}


def test_rollout_decides_the_same_whatever_the_future_holds():
    env = gymnasium.make(REASSIGN, instance=INSTANCE, sigma=32, preview=False).unwrapped
    choices = []

    def checked(observations):
        twins = env.fork(1), env.fork(2)
        ours, theirs = (int(acting(Rollout(e, samples=2))(observations)) for e in twins)
        assert ours == theirs
        choices.append(ours)
        return ours

    play(env, checked, 0)
    assert set(choices) == {0, 1}


def test_pretrained_policies_run_without_torch():
    code = (
        "import sys; from dvrp_agents import compare\n"
        f"for scenario in {sorted(SCENARIOS.keys() - {'fleet'})}:\n"
        "    rows = compare(policies='pretrained', scenario=scenario, seeds=2, jobs=1).rows\n"
        "    assert sum(row['reassignments'] for row in rows) > 0, scenario\n"
        "print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    ("make", "env_id", "keywords", "message"),
    [
        (Pretrained, TOLERANCE, {}, "is for DVRPTW-Reassign-v1"),
        (Pretrained, REASSIGN, {"preview": False}, "lacks: preview_gain"),
        (WhatIf, REASSIGN, {"preview": False}, "needs the feature 'preview_gain'"),
        (Rollout, CONTINUOUS, {}, "needs DVRPTW-Reassign-v1"),
        (lambda env: FixedTolerance(env, 7), TOLERANCE, {}, "not among"),
        (lambda env: Pretrained(env).predict(np.zeros(3)), REASSIGN, {}, "Expected observations"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(make, env_id, keywords, message):
    with pytest.raises(PolicyError, match=message):
        make(gymnasium.make(env_id, **keywords))


def test_policy_format_1_opens(tmp_path):
    about = {
        "format": 1,
        "layers": 1,
        "env_id": REASSIGN,
        "env_keywords": {"preview": False},
        "features": ["overdue"],
        "activation": "tanh",
        "output": "argmax",
        "clip": 10.0,
        "origin": {},
    }
    arrays = {"mean": [1.0], "std": [1.0], "weights_0": [[0.0, 1.0]], "biases_0": [0.0, 0.0]}
    np.savez(tmp_path / "policy.npz", about=json.dumps(about), **arrays)
    env = Network.load(tmp_path).make_env()
    observations = np.zeros((2, len(env.unwrapped.feature_names)))
    observations[:, env.unwrapped.feature_names.index("can_reassign")] = 1
    observations[1, env.unwrapped.feature_names.index("overdue")] = 1.5
    assert NetworkAgent(env, tmp_path).predict(observations)[0].tolist() == [0, 1]


def test_damaged_and_pickled_policy_files_are_refused(tmp_path):
    network, pickled = Network.pretrained("paper"), io.BytesIO()
    np.savez(pickled, about=np.array([{}], object))
    misshapen = dataclasses.replace(network, mean=np.zeros(3)).to_bytes()
    for content in (b"", b"text", network.to_bytes()[:-99], pickled.getvalue(), misshapen):
        (tmp_path / "policy.npz").write_bytes(content)
        with pytest.raises(PolicyError, match="not a readable dvrp-gym policy"):
            Network.load(tmp_path)
