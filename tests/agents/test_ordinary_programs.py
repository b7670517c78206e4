"""Ordinary programs get the true figure, or a refusal that names the cause.

Each case returns what the product says and what is true.
"""

import gymnasium
import numpy as np
import pytest

import dvrp_agents
import dvrp_gym
from dvrp_agents import Entry
from dvrp_gym.envs import ReassignEnv

REASSIGN = "dvrp_gym:DVRPTW-Reassign-v1"
TASK, SEEDS, CASES = {"scenario": "field", "customers": 30, "vehicles": 4}, 12, {}


def case(refusal=None):
    return lambda function: CASES.setdefault(function.__name__, (function, refusal))[0]


def plain_env(**task):
    return gymnasium.make(REASSIGN, **task)


def said(policy, **more):
    result = dvrp_agents.compare(policies={"mine": policy}, seeds=SEEDS, jobs=1, **TASK | more)
    return result.standings()[0].cost


def by_hand(env, act, begin=lambda: None):
    costs = []
    for seed in range(SEEDS):
        begin()
        (seen, _), over = env.reset(seed=seed), False
        while not over:
            seen, _, over, _, info = env.step(act(seen))
        costs.append(info["cost"])
    return np.mean(costs)


def small_ppo(env, seed=0):
    """A network whose choices depend on what it sees, as it has hardly been trained."""
    import torch
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    shape = {"net_arch": [16], "ortho_init": False}
    return PPO("MlpPolicy", env, n_steps=128, seed=seed, policy_kwargs=shape).learn(128)


def normalised(seed=0, **more):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    envs = VecNormalize(DummyVecEnv([lambda: plain_env(**TASK | more)]))
    model = small_ppo(envs, seed)
    envs.training = False
    return model, envs, lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0]


class Waits:
    def predict(self, observation):
        return 0, None


@case(refusal="which environment")
def a_rule_names_no_id():
    """It waits on the Reassign id. On the Tolerance id, 0 reassigns at once."""
    return said(Waits()), said("fixed:inf")


@case(refusal="which environment")
def a_wrapper_keeps_the_space_and_is_not_named():
    env = plain_env(**TASK)
    env = gymnasium.wrappers.TransformObservation(
        env, lambda o: o.clip(-1, 1), env.observation_space
    )
    (model := small_ppo(env)).save("clipped.zip")
    return said("clipped.zip"), by_hand(
        env, lambda seen: model.predict(seen, deterministic=True)[0]
    )


@case(refusal="needs the statistics")
def a_factory_returns_a_normalised_model():
    model, _, act = normalised()
    model.save("model.zip")
    loaded = type(model).load("model.zip")
    return said(Entry(lambda env: loaded, make_env=plain_env)), by_hand(plain_env(**TASK), act)


@case(refusal="needs the statistics")
def another_runs_statistics_lie_beside_the_model():
    model, _, act = normalised()
    model.save("model.zip")
    normalised(seed=1, vehicles=2)[1].save("model_vecnormalize.pkl")
    return said(Entry("model.zip", make_env=plain_env)), by_hand(plain_env(**TASK), act)


@case(refusal="no parameter named state")
def a_recurrent_state_has_another_name():
    class Counts:
        def predict(self, observation, hidden=None):
            return int((hidden or 0) % 7 == 6), (hidden or 0) + 1

    def act(seen):
        action, memory[0] = Counts().predict(seen, memory[0])
        return action

    memory = [None]
    true = by_hand(plain_env(**TASK), act, begin=lambda: memory.__setitem__(0, None))
    return said(Entry(Counts(), make_env=plain_env)), true


@case()
def one_file_is_overwritten_by_each_run():
    entries, true = [], []
    for seed in range(2):
        (model := small_ppo(plain_env(**TASK), seed)).save("model.zip")
        entries.append(Entry("model.zip", make_env=plain_env))
        true.append(
            by_hand(plain_env(**TASK), lambda o, m=model: m.predict(o, deterministic=True)[0])
        )
    return said(entries), np.mean(true)


@case()
def a_shipped_network_is_given_my_wrapper():
    def shifted(**task):
        env = plain_env(**task)
        return gymnasium.wrappers.TransformObservation(
            env, lambda o: o * np.float32(0.1), env.observation_space
        )

    return said(Entry("pretrained", make_env=shifted)), said("pretrained")


@case()
def a_plain_function_acts():
    return said(Entry(act=lambda observation: 0, env_id=REASSIGN)), said("fixed:inf")


@case(refusal="keeps state")
def a_delay_model_keeps_state():
    """Two policies that never reassign must cost the same."""

    class Lingering(dvrp_gym.DelayModel):
        level = 0.0

        def sample(self, rng, leg):
            self.level = 0.99 * self.level + 0.3 * rng.normal()
            return max(0.0, 8 * self.level)

        def mean(self, horizon):
            return 7.0

    policies = ["fixed:inf", "fixed:1000unit"]
    result = dvrp_agents.compare(
        policies=policies, delay_model=Lingering(), seeds=SEEDS, jobs=1, **TASK
    )
    return [standing.cost for standing in result.standings()]


@case()
def a_subclass_of_a_delay_model_changes_sample():
    """The result is the ratio of its mean delay, with which plans are padded, to its parent's."""

    class Triple(dvrp_gym.ProportionalDelays):
        def sample(self, rng, leg):
            return 3 * super().sample(rng, leg)

    def mean(model):
        env = plain_env(**TASK, delay_model=model)
        env.reset(seed=0)
        return env.unwrapped.simulation.mean_delay

    return round(mean(Triple()) / mean(dvrp_gym.ProportionalDelays())), 3


@case()
def a_fork_of_a_subclass_is_played():
    class Counted(ReassignEnv):
        def reset(self, **options):
            self.looks = np.zeros(1)
            return super().reset(**options)

        def step(self, action):
            self.looks += 1
            return super().step(action)

    (env := Counted(**TASK)).reset(seed=0)
    fork = env.fork(0)
    while not fork.step(0)[2]:
        pass
    return env.looks[0], 0


@case()
def one_metric_changes_the_day():
    metrics = {"first": lambda day: day.served.clear() or 0, "served": lambda day: len(day.served)}
    result = dvrp_agents.compare(policies=["fixed:inf"], metrics=metrics, seeds=2, jobs=1, **TASK)
    return result.rows[0]["served"], 30


@case()
def an_env_is_made_again_from_its_spec():
    env = gymnasium.make(REASSIGN, sigma=4)
    env.unwrapped.configure(sigma=64)
    return gymnasium.make(env.unwrapped.spec).unwrapped.settings.sigma, 64


@pytest.mark.filterwarnings("error::UserWarning:dvrp_agents")
@pytest.mark.parametrize("name", CASES)
def test_the_figure_is_true_or_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, refusal = CASES[name]
    if refusal:
        with pytest.raises(dvrp_gym.InputError, match=refusal):
            function()
    else:
        got, true = function()
        assert got == pytest.approx(true)
