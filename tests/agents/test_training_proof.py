"""A training run proves its pipeline, and says if it did not finish."""

import shutil
import zipfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import TransformAction, TransformObservation

from dvrp_agents import Entry, PolicyError, compare, train
from dvrp_agents.training.checkpoint import save_checkpoint
from dvrp_gym import DelayModel, generate_instance
from dvrp_gym.envs.observer import FeatureObserver

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RUN = {"steps": 64, "envs": 2, "validations": 1, "validation_days": 2, "jobs": 1}
RUN["hyperparameters"] = {"n_steps": 16, "batch_size": 32, "n_epochs": 1}
DAY = {"instance": "random-rc", "customers": 20}
OTHERWISE = "other observations"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def played(policy, **day):
    return [row["cost"] for row in compare(policies=policy, seeds=2, jobs=1, **DAY | day).rows]


def plain(**task):
    return gymnasium.make("DVRPTW-Tolerance-v1", **task)


class Repeat(gymnasium.Wrapper):
    def step(self, action):
        outcome = self.env.step(action)
        return outcome if outcome[2] else self.env.step(action)


def repeating(**task):
    return Repeat(plain(**task))


def reversed_actions(**task):
    return TransformAction(plain(**task), lambda action: 7 - action, None)


@pytest.mark.parametrize("make_env", [repeating, reversed_actions])
def test_a_missing_make_env_or_another_is_refused(make_env):
    entry = train("run", make_env=make_env, **DAY, **RUN)
    assert played(entry, customers=12, sigma=8) != played(entry)
    Path("elsewhere").mkdir()
    for name in ("model.zip", "model_vecnormalize.pkl"):
        shutil.copy(f"run/{name}", "elsewhere")
    for policy in ("run", "elsewhere", Entry("run", env_id="DVRPTW-Tolerance-v1")):
        with pytest.raises(PolicyError, match="`make_env`"):
            played(policy)
    with pytest.raises(PolicyError, match=OTHERWISE):
        played(Entry("run", plain))


def test_lost_or_other_statistics_are_noticed():
    train("run", make_env=plain, **DAY, **RUN)
    train("other", make_env=plain, seed=1, **DAY, **RUN)
    with pytest.raises(PolicyError, match=OTHERWISE):
        played(Entry("run", plain, vecnormalize="none"))
    shutil.copy("other/model_vecnormalize.pkl", "run")
    with pytest.raises(PolicyError, match=OTHERWISE):
        played(Entry("run", plain))


def test_the_keywords_of_training_are_handed_to_make_env_again():
    keywords = {"tolerances": (0, 1, np.inf), "tolerance_unit": 3}
    train("run", make_env=plain, **keywords, **DAY, **RUN)
    assert played(Entry("run", plain)) == played(Entry("run", plain, **keywords))


def test_a_network_plays_without_wrappers_and_notices_other_features(monkeypatch):
    train("run", env_id="DVRPTW-Tolerance-v1", **DAY, **RUN)
    assert played(Entry("run", repeating)) == played("run")
    observe = FeatureObserver.observe
    monkeypatch.setattr(FeatureObserver, "observe", lambda *arguments: 2 * observe(*arguments))
    with pytest.raises(PolicyError, match=OTHERWISE):
        played("run")


class OwnDelays(DelayModel):
    def sample(self, rng, leg):
        return rng.exponential(20)


def test_a_run_on_the_users_own_instance_and_delays_is_proved_without_them():
    def raw(**task):
        return Repeat(plain(observation="raw", **task))

    instance = generate_instance(customers=9, seed=0).replace(vehicles=7, priority=2)
    day = {"instance": instance, "customers": None, "delay_model": OwnDelays(), "capacity": 1e6}
    played(train("run", make_env=raw, **day, **RUN), **day)
    with pytest.raises(PolicyError, match=OTHERWISE):
        played("run", make_env=lambda **task: plain(observation="raw", **task), **day)


def test_an_environment_that_cannot_be_proved_still_trains():
    def noisy(**task):
        env, noise = plain(**task), np.random.default_rng().normal
        space = gymnasium.spaces.Box(-np.inf, np.inf, env.observation_space.shape)
        return TransformObservation(env, lambda seen: seen + noise(), space)

    with pytest.warns(UserWarning, match="known day"):
        train("run", make_env=noisy, **DAY, **RUN)
    assert (Path("run") / "model.zip").exists()


def test_a_run_without_a_proof_says_that_it_had_a_make_env():
    train("run", make_env=repeating, **DAY, **RUN)
    with zipfile.ZipFile("run/model.zip") as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "proof" not in name}
    with zipfile.ZipFile("run/model.zip", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with pytest.raises(PolicyError, match="was trained with a `make_env`"):
        played(Entry("run", env_id="DVRPTW-Tolerance-v1"))


def test_a_run_that_did_not_finish_says_so(monkeypatch):
    def save_and_stop(*arguments):
        save_checkpoint(*arguments)
        raise KeyboardInterrupt

    settings = DAY | RUN | {"validations": 2}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("dvrp_agents.training.run.save_checkpoint", save_and_stop)
        train("run", **settings)
    for policy in ("run", "run/policy.npz"):
        with pytest.warns(UserWarning, match="did not finish.* 32 of 64 steps"):
            played(policy)
    shutil.copytree("run", "early", ignore=shutil.ignore_patterns("policy.npz", "validation.json"))
    with pytest.raises(PolicyError, match=r"holds no policy\.npz.*did not finish"):
        played("early")
    train("run", **settings)
    assert len(played("run")) == 2
