"""Models that Stable-Baselines3 saved are played as they were trained."""

import gymnasium
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from dvrp_agents import PolicyError, compare
from dvrp_gym import ENV_IDS, InputError
from tests.helpers import play

TOLERANCE, CONTINUOUS, REASSIGN = ENV_IDS[:3]
SMALL = {"customers": 20, "sigma": 32}


def played(path, **keywords):
    keywords.setdefault("env_id", TOLERANCE)
    return [r["cost"] for r in compare(policies=path, seeds=3, jobs=1, **SMALL, **keywords).rows]


def true_costs(model, env, see=lambda observation: observation):
    def act(seen):
        return model.predict(see(seen[-1]), deterministic=True)[0]

    return [play(env, act, seed)[2]["cost"] for seed in range(3)]


def normalised(algo=PPO, callback=None, observation="features", **options):
    env = gymnasium.make(TOLERANCE, observation=observation, **SMALL)
    envs = VecNormalize(DummyVecEnv([lambda: env]), **options)
    quick = {"n_steps": 64} if algo is PPO else {"buffer_size": 99}
    kind = "MlpPolicy" if observation == "features" else "MultiInputPolicy"
    return algo(kind, envs, seed=0, **quick).learn(64, callback), envs, env


@pytest.mark.parametrize(
    ("algo", "observation"), [(PPO, "features"), (DQN, "features"), (PPO, "raw")]
)
def test_a_normalised_model_gets_its_statistics_or_is_refused(algo, observation, tmp_path):
    model, envs, env = normalised(algo, observation=observation)
    model.save(path := tmp_path / "model.zip")
    expected = true_costs(model, env, envs.normalize_obs)
    assert expected != true_costs(model, env)
    for keywords in ({}, {"vecnormalize": "none"}):
        with pytest.raises(PolicyError, match=r"VecNormalize|normalised"):
            played(path, **keywords)
    envs.save(statistics := tmp_path / "other.pkl")
    assert played(path, vecnormalize=statistics) == expected


def test_one_file_of_statistics_is_not_for_several_checkpoints(tmp_path):
    callback = CheckpointCallback(32, tmp_path, save_vecnormalize=True)
    normalised(callback=callback)
    with pytest.raises(InputError, match="for one model"):
        played(sorted(tmp_path.glob("*.zip")), vecnormalize=next(tmp_path.glob("*.pkl")))
    with pytest.raises(InputError, match="normalised or otherwise changed"):
        played(sorted(tmp_path.glob("*.zip")), vecnormalize="none")


def test_scaled_rewards_alone_need_no_statistics(tmp_path):
    model, envs, env = normalised(norm_obs=False)
    model.save(path := tmp_path / "model.zip")
    envs.save(statistics := tmp_path / "statistics.pkl")
    for named in ("none", statistics):
        assert played(path, vecnormalize=named) == true_costs(model, env)


@pytest.mark.parametrize("algo", [PPO, DQN])
def test_a_model_without_statistics_plays_and_takes_none(algo, tmp_path):
    quick = {"n_steps": 64} if algo is PPO else {"buffer_size": 99}
    model = algo("MlpPolicy", env := gymnasium.make(TOLERANCE, **SMALL), **quick).learn(64)
    model.save(path := tmp_path / "model.zip")
    assert played(path) == true_costs(model, env)
    normalised()[1].save(tmp_path / "other.pkl")
    with pytest.raises(PolicyError, match="not from the training"):
        played(path, vecnormalize=tmp_path / "other.pkl")


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [(TOLERANCE, {"tolerances": (0.5, 3)}), (REASSIGN, {"review_interval": 0.2})],
)
def test_two_actions_are_read_as_trained_and_never_guessed(env_id, keywords, tmp_path):
    env = gymnasium.make(env_id, preview=True, **keywords, **SMALL)
    model = PPO("MlpPolicy", env, seed=1)
    model.save(path := tmp_path / "model.zip")
    expected, other = true_costs(model, env), ({TOLERANCE, REASSIGN} - {env_id}).pop()
    assert played(path, env_id=env_id) == expected
    with pytest.raises(PolicyError, match=r"is for a (Tolerance|Reassign)Env|does not fit"):
        played(path, env_id=other)

    del model.action_space.dvrp_gym  # as older models are
    model.save(path)
    with pytest.raises(PolicyError, match="which environment"):
        played(path, env_id=None)
    assert played(path, env_id=env_id, preview=True, **keywords) == expected


def test_a_model_for_another_environment_is_refused(tmp_path):
    DQN("MlpPolicy", "MountainCar-v0", buffer_size=10).learn(2).save(tmp_path / "other")
    with pytest.raises(PolicyError, match="does not fit"):
        played(tmp_path / "other.zip")
