from contextlib import closing
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

from dvrp_agents import make_sb3_vec_env
from dvrp_gym import ENV_IDS, BundledVectorEnv
from dvrp_gym.envs.registration import ENV_CLASSES
from tests.helpers import play


def trajectory(envs):
    with closing(envs):
        envs.action_space.seed(0)
        steps = [envs.reset(seed=3), *(envs.step(envs.action_space.sample()) for _ in range(25))]
    assert any(step[2].any() for step in steps[1:])
    return steps


@pytest.mark.parametrize(
    ("env_id", "context"),
    [
        *((env_id, None) for env_id in ENV_IDS),
        pytest.param(ENV_IDS[2], "spawn", marks=pytest.mark.slow),
    ],
)
def test_async_equals_sync(env_id, context):
    make = partial(gymnasium.make_vec, f"dvrp_gym:{env_id}", 2, customers=10)
    np.testing.assert_equal(
        trajectory(make("sync")), trajectory(make("async", {"context": context}))
    )


@pytest.mark.parametrize("env_id", ENV_CLASSES)
def test_bundles_equal_sync(env_id):
    makers = [partial(gymnasium.make, env_id, customers=10)] * 6
    sync = gymnasium.vector.SyncVectorEnv(makers)
    np.testing.assert_equal(trajectory(sync), trajectory(BundledVectorEnv(makers, workers=2)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("observation", ["features", "raw"])
def test_bundles_do_all_that_sync_does(mode, observation):
    keywords = {"customers": 6, "observation": observation, "render_mode": "ansi"}
    makers = [partial(gymnasium.make, "DVRPTW-Reassign-v1", **keywords)] * 5

    def use(envs, refusal):
        seen = [envs.reset(seed=[9, 8, 7, 6, 5]), envs.np_random_seed, envs.metadata]
        envs.set_attr("sigma", [1, 2, 30, 40, 50])
        with pytest.raises(ValueError, match="sigma must be"):
            envs.set_attr("sigma", -1)
        for wrong in (range(4), range(6)):
            with pytest.raises(refusal, match="5") as raised:
                envs.reset(seed=list(wrong))
            assert envs is sync or f"{len(wrong)} seeds" in str(raised.value)
        seen += [envs.reset(seed=1, options={"reset_mask": np.arange(5) == 3})]
        for step in range(30):
            seen += [outcome := envs.step(np.arange(step, step + 5) % 2)]
            if mode == "Disabled" and outcome[2].any():
                seen += [envs.reset(options={"reset_mask": outcome[2]})]
        seen += [envs.get_attr("sigma"), envs.call("action_masks"), envs.render()]
        envs.close()
        return unpacked(seen)

    sync = gymnasium.vector.SyncVectorEnv(makers, autoreset_mode=mode)
    expected = use(sync, (ValueError, AssertionError))  # Gymnasium 1.1 asserts
    np.testing.assert_equal(use(BundledVectorEnv(makers, 2, mode), ValueError), expected)


def unpacked(value):
    if isinstance(value, dict):
        return {key: unpacked(item) for key, item in value.items()}
    nested = isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object)
    return [unpacked(item) for item in value] if nested else value


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_sb3_vector_env_equals_the_librarys_own(jobs):
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecEnv

    def use(envs):
        seen = [envs.reset(), list(envs.reset_infos)]
        for step in range(25):
            seen.append(envs.step(np.arange(step, step + 3) % 2))
            for info in seen[-1][3]:
                info.setdefault("TimeLimit.truncated", False)
                if "episode" in info:
                    info["episode"] = round(info["episode"]["r"], 6), info["episode"]["l"]
        seen += [envs.env_method("action_masks", indices=[2, 0]), envs.get_attr("sigma", 1)]
        return seen

    theirs = make_vec_env(partial(gymnasium.make, "DVRPTW-Reassign-v1", customers=6), 3, seed=4)
    with closing(make_sb3_vec_env(n_envs=3, seed=4, jobs=jobs, customers=6)) as ours:
        VecEnv.seed(ours, 4)  # seed + i, as theirs has
        np.testing.assert_equal(use(ours), use(theirs))
        ours.set_attr("sigma", 64, indices=2)
        assert ours.get_attr("sigma") == [16, 16, 64] and not ours.has_attr("sigam")


def test_make_vec_takes_wrappers_and_its_own_seeds():
    envs = gymnasium.make_vec(
        "DVRPTW-Tolerance-v1", 2, wrappers=[wrappers.RecordEpisodeStatistics], customers=9
    )
    observations, info = envs.reset()
    np.testing.assert_equal(envs.reset(seed=info["seed"]), (observations, info))


def test_gymnasiums_wrappers():
    env = wrappers.RecordEpisodeStatistics(gymnasium.make(ENV_IDS[1], customers=20, reward="cost"))
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(wrappers.ClipAction(env)))
    env = wrappers.FlattenObservation(
        wrappers.FrameStackObservation(wrappers.TimeLimit(env, 999), 3)
    )
    observations, _, info = play(env, lambda _: np.array([7.0], np.float32), 0)
    assert info["episode"]["r"] == pytest.approx(-info["cost"])
    assert observations[0].shape == (3 * len(env.unwrapped.feature_names),)


@pytest.mark.slow
def test_stable_baselines_vector_envs():
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

    envs = make_vec_env(
        f"dvrp_gym:{ENV_IDS[0]}",
        2,
        0,
        env_kwargs={"customers": 10, "reward": "cost"},
        vec_env_cls=SubprocVecEnv,
    )
    with closing(VecNormalize(envs)) as normalised:
        model = PPO("MlpPolicy", normalised, n_steps=32, seed=0).learn(64)
    assert model.ep_info_buffer and all(episode["r"] < 0 for episode in model.ep_info_buffer)
