import json
import pickle

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from dvrp_agents import Entry, compare, read_episodes, train
from dvrp_agents.training.checkpoint import save_checkpoint
from dvrp_agents.training.recipe import Recipe
from dvrp_gym import InputError
from dvrp_gym.envs import ToleranceEnv
from tests.helpers import play, run

DAY = {"instance": "random-rc", "customers": 12}
SMALL = DAY | {"steps": 128, "envs": 2, "validations": 2, "validation_days": 3, "jobs": 1}
ON_POLICY = {"n_steps": 32, "batch_size": 32}
PPO_QUICK = SMALL | {"hyperparameters": ON_POLICY}
OFF_POLICY = {"learning_starts": 100, "batch_size": 16, "buffer_size": 200}


def plain(**task):
    return gymnasium.make("DVRPTW-Tolerance-v1", **task)


def stacked(**task):
    return wrappers.FrameStackObservation(plain(**task), 3)


def vec_stacked(**task):
    return VecFrameStack(DummyVecEnv([lambda: plain(**task)]), 3)


def vec_normalised(**task):
    return VecNormalize(vec_stacked(**task), clip_obs=2.5)


def raw(**task):
    return plain(observation="raw", **task)


class TwoActions(ToleranceEnv):
    def __init__(self, **task):
        super().__init__(**task)
        self.action_space = gymnasium.spaces.Discrete(2)

    def step(self, action):
        observation, _, *rest = super().step(7 * int(action))
        return observation, float(action), *rest


def validation_days(policy):
    rows = compare(policies=policy, seeds=3, first_seed=10**9, jobs=1, **DAY).rows
    return [row["cost"] for row in rows]


def best_cost(folder):
    history = json.loads((folder / "validation.json").read_text())["history"]
    return min(point["cost"] for point in history)


@pytest.mark.parametrize("make_env", [stacked, vec_stacked, vec_normalised, raw, TwoActions])
def test_what_is_kept_plays_the_validation_days_as_it_was_scored(make_env, tmp_path):
    entry = train(tmp_path, make_env=make_env, **PPO_QUICK)
    assert not (tmp_path / "policy.npz").exists()
    costs = validation_days(entry)
    assert np.mean(costs) == best_cost(tmp_path)
    assert validation_days(Entry(tmp_path, make_env=make_env)) == costs
    normaliser = pickle.loads((tmp_path / "model_vecnormalize.pkl").read_bytes())
    assert normaliser.clip_obs == (2.5 if make_env is vec_normalised else 10)


def test_the_validation_cost_is_that_of_a_loop_by_hand(tmp_path):
    train(tmp_path, make_env=stacked, **PPO_QUICK)
    model, env = PPO.load(tmp_path / "model.zip"), stacked(**DAY)
    scale = pickle.loads((tmp_path / "model_vecnormalize.pkl").read_bytes()).normalize_obs

    def act(seen):
        return model.predict(scale(seen[-1]), deterministic=True)[0]

    costs = [play(env, act, 10**9 + day)[2]["cost"] for day in range(3)]
    assert np.mean(costs) == best_cost(tmp_path)


def test_training_has_the_users_reward_and_a_discount_by_the_clock():
    env = Recipe.of(make_env=TwoActions, reassignment_cost=0.25, **DAY).makers()[0]()
    env.reset(seed=0)
    day = env.unwrapped.routing.simulation
    began, total, discount, steps, over = day.now, 0, 1, 0, False
    while not over:
        _, reward, over, _, info = env.step(steps % 2)
        total, discount, steps = total + reward, discount * info["discount"], steps + 1
    assert day.reassignments and total == steps // 2 - 0.25 * day.reassignments
    assert discount == pytest.approx(np.exp((began - day.now) / 150))


def test_a_vec_env_of_one_gives_the_days_of_the_same_wrappers_in_gymnasium():
    def flat(**task):
        framed = wrappers.FrameStackObservation(plain(**task), 3, padding_type="zero")
        return wrappers.FlattenObservation(framed)

    played = []
    for make_env in (flat, vec_stacked):
        env = Recipe.of(make_env=make_env, **DAY).makers()[0]()
        first = play(env, lambda _: 2, 7)
        second = [env.reset()[0], *play(env, lambda _: 2)[0]]
        played.append(np.hstack([*first[0], first[1], *second, env.reset(seed=7)[0]]))
    np.testing.assert_allclose(*played, rtol=1e-6)


def test_a_run_resumes_to_the_same_model_and_not_with_another_env(tmp_path, monkeypatch):
    train(tmp_path / "whole", make_env=vec_normalised, **PPO_QUICK)

    def save_and_stop(*arguments):
        save_checkpoint(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("dvrp_agents.training.run.save_checkpoint", save_and_stop)
        train(tmp_path / "broken", make_env=vec_normalised, **PPO_QUICK)
    with pytest.raises(InputError, match=r"make_env: \w+ there"):
        train(tmp_path / "broken", make_env=vec_stacked, **PPO_QUICK)
    train(tmp_path / "broken", make_env=vec_normalised, **PPO_QUICK)
    reports = [(tmp_path / name / "validation.json").read_text() for name in ("whole", "broken")]
    assert reports[0] == reports[1] and len(json.loads(reports[0])["history"]) == 2


@pytest.mark.parametrize(
    "settings",
    [
        {"algo": "sac", "hyperparameters": OFF_POLICY | {"use_sde": True}},
        {"algo": "dqn", "hyperparameters": OFF_POLICY, "make_env": raw},
        {"hyperparameters": ON_POLICY | {"policy_kwargs": {"activation_fn": torch.nn.ELU}}},
    ],
)
def test_a_model_that_arrays_cannot_hold_is_kept_as_it_is(settings, tmp_path):
    entry = train(tmp_path, **SMALL, **settings)
    assert (tmp_path / "model.zip").exists() and not (tmp_path / "policy.npz").exists()
    assert np.mean(validation_days(entry)) == best_cost(tmp_path)


def one_for_all(made=[], **task):  # noqa: B006
    made.append(plain(**task))
    return made[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"make_env": lambda **task: plain(**task | {"sigma": 1})}, "sigma=1.0 where the task"),
        ({"make_env": lambda **task: wrappers.TimeLimit(plain(**task), 2)}, "stopped early"),
        (
            {"make_env": lambda **task: wrappers.NormalizeObservation(plain(**task))},
            "Leave that wrapper out",
        ),
        ({"make_env": lambda **task: VecFrameStack(vec_normalised(**task), 2)}, "outermost"),
        ({"make_env": lambda **task: gymnasium.make("CartPole-v1")}, "no dvrp-gym environment"),
        ({"make_env": lambda: plain()}, "must take"),
        ({"make_env": one_for_all}, "new environment"),
        ({"make_env": raw, "mix": [{}, {"customers": 9}]}, "observation_space differs"),
        ({"make_env": plain, "mix": [{}, {"priorities": (1, 5)}]}, "Only some instances"),
        ({"make_env": plain, "algo": "sac"}, "do not suit sac"),
        ({"make_env": plain, "delay_share": 0.5}, "replace the reward"),
        ({"make_env": plain, "env_id": "DVRPTW-Reassign-v1"}, "leave out `env_id`"),
        ({"make_env": "plain"}, "must be a function"),
    ],
)
def test_what_cannot_be_trained_or_scored_is_refused_before_training(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", **SMALL | {"hyperparameters": {"batch_size": 32}} | settings)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_the_flag_trains_on_two_cores_what_compare_then_plays(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gymnasium\n"
        "def make_env(**task):\n"
        "    env = gymnasium.make('DVRPTW-Tolerance-v1', **task)\n"
        "    return gymnasium.wrappers.FrameStackObservation(env, 2)\n"
    )
    day = "--make-env mine.py:make_env --instance random-rc --customers 12 --json"
    flags = "--steps 128 --envs 2 --validations 1 --validation-days 3 --jobs 2 --out run"
    run("train", *day.split(), *flags.split(), cwd=tmp_path)
    flags = "--policy run --seeds 3 --first-seed 1000000000 --jobs 1 --out compared"
    run("compare", *day.split(), *flags.split(), cwd=tmp_path)
    rows = read_episodes(tmp_path / "compared")
    assert np.mean([row["cost"] for row in rows]) == pytest.approx(best_cost(tmp_path / "run"))
