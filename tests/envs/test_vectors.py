from contextlib import closing
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

from dvrp_gym import ENV_IDS, BundledVectorEnv
from tests.helpers import play


def trajectory(envs):
    with closing(envs):
        envs.action_space.seed(0)
        steps = [envs.reset(seed=3), *(envs.step(envs.action_space.sample()) for _ in range(25))]
    assert any("summary" in step[-1] for step in steps)
    return steps


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("context", [None, "spawn"])
def test_async_equals_sync(env_id, context):
    make = partial(gymnasium.make_vec, f"dvrp_gym:{env_id}", 2, customers=10)
    np.testing.assert_equal(
        trajectory(make("sync")), trajectory(make("async", {"context": context}))
    )


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_bundles_equal_sync(env_id):
    makers = [partial(gymnasium.make, env_id, customers=10)] * 6
    sync = gymnasium.vector.SyncVectorEnv(makers)
    np.testing.assert_equal(trajectory(sync), trajectory(BundledVectorEnv(makers, workers=2)))


def test_gymnasiums_wrappers():
    env = wrappers.RecordEpisodeStatistics(gymnasium.make(ENV_IDS[1], customers=20))
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(wrappers.ClipAction(env)))
    env = wrappers.FlattenObservation(
        wrappers.FrameStackObservation(wrappers.TimeLimit(env, 999), 3)
    )
    observations, _, info = play(env, lambda _: np.array([7.0], np.float32), 0)
    assert info["episode"]["r"] == pytest.approx(-info["summary"]["cost"])
    assert observations[0].shape == (3 * len(env.unwrapped.feature_names),)


def test_stable_baselines_vector_envs():
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

    envs = make_vec_env(
        f"dvrp_gym:{ENV_IDS[0]}", 2, 0, env_kwargs={"customers": 10}, vec_env_cls=SubprocVecEnv
    )
    with closing(VecNormalize(envs)) as normalised:
        model = PPO("MlpPolicy", normalised, n_steps=32, seed=0).learn(64)
    assert model.ep_info_buffer and all(episode["r"] < 0 for episode in model.ep_info_buffer)
