import json
import signal
from contextlib import closing

import numpy as np
import pytest

from dvrp_agents import Network, NetworkAgent, PolicyError, compare, train
from dvrp_agents.training.discounting import RecordDiscounts
from dvrp_agents.training.export import export
from dvrp_agents.training.recipe import Recipe
from dvrp_agents.training.rewards import training_env
from dvrp_agents.training.run import Run
from dvrp_agents.training.vec_env import TrainingVecEnv
from dvrp_gym import ENV_IDS, InputError
from tests.helpers import interrupt, play, run

SMALL = {"customers": 12, "envs": 2, "validations": 2, "validation_days": 2}
QUICK = {
    "ppo": {"n_steps": 32, "batch_size": 32},
    "dqn": {"learning_starts": 20, "batch_size": 16, "buffer_size": 500},
    "sac": {"learning_starts": 20, "batch_size": 16, "buffer_size": 500},
}


@pytest.mark.parametrize(
    ("algo", "env_id"), [*(("ppo", env_id) for env_id in ENV_IDS), ("dqn", None), ("sac", None)]
)
def test_the_exported_policy_acts_as_the_trained_one(algo, env_id, tmp_path):
    recipe = Recipe.of(algo=algo, env_id=env_id, hyperparameters=QUICK[algo], **SMALL)
    with closing(TrainingVecEnv(recipe, 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(192, RecordDiscounts())
    normaliser, env = model.get_vec_normalize_env(), recipe.env
    (tmp_path / "policy.npz").write_bytes(export(model, normaliser, recipe).to_bytes())
    env.action_space.seed(0)
    days = [play(env, lambda _: env.action_space.sample(), seed)[0] for seed in range(20)]
    observations = np.concatenate([day[:-1] for day in days])  # nobody acts on the last
    expected, _ = model.predict(normaliser.normalize_obs(observations), deterministic=True)
    assert len(np.unique(expected)) > 1
    # After so few steps a constant feature is not yet normalised to exactly 0, as it is exported.
    np.testing.assert_allclose(
        NetworkAgent(env, tmp_path).predict(observations)[0], expected, atol=1e-4
    )


def test_a_feature_that_was_constant_in_training_is_ignored(tmp_path):
    recipe = Recipe.of(algo="sac", hyperparameters=QUICK["sac"], **SMALL)
    with closing(TrainingVecEnv(recipe, 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(400)
    network = export(model, model.get_vec_normalize_env(), recipe)
    observations = np.stack([recipe.env.reset(seed=0)[0]] * 2)
    observations[1, network.features.index("tolerance_unit")] *= 1.04  # a slightly shorter day
    assert network(observations[:1]) == network(observations[1:])


def test_training_rewards_differ_from_the_cost_by_a_constant_and_time_sets_the_discount():
    env, constants = training_env(Recipe.of(customers=30).env, 0.5, 0.2), []
    for action in (0, 1):
        env.reset(seed=0)
        day, total, discount, over = env.unwrapped.simulation, 0, 1, False
        began = day.now
        while not over:
            _, reward, over, _, info = env.step(action)
            total, discount = total + reward, discount * info["discount"]
        assert discount == pytest.approx(np.exp((began - day.now) / 500))
        constants.append((total + 0.2 * day.reassignments) * 1000 / 30 + day.summary()["cost"])
    assert constants[0] == pytest.approx(constants[1])


def test_returns_use_each_steps_own_discount(tmp_path):
    recipe = Recipe.of(hyperparameters=QUICK["ppo"] | {"gae_lambda": 1}, **SMALL)
    with closing(TrainingVecEnv(recipe, 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(64, RecordDiscounts())
    buffer = model.rollout_buffer
    returns, discounts = buffer.returns.reshape(2, 32).T, 1 - buffer.stops
    assert {0, 1} < set(discounts.flat)
    expected = buffer.rewards[:-1] + discounts[:-1] * returns[1:]
    np.testing.assert_allclose(returns[:-1], expected, atol=1e-4)


@pytest.mark.parametrize(("algo", "how"), [("ppo", signal.SIGINT), ("dqn", signal.SIGKILL)])
def test_an_interrupted_run_resumes_to_the_same_policy(algo, how, tmp_path):
    settings = SMALL | {"algo": algo, "steps": 1024, "validations": 4}
    flags = ["train", "--out", tmp_path / "broken"]
    flags += [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    flags += [f"--hyperparameter={name}={value}" for name, value in QUICK[algo].items()]
    said, status = interrupt(flags, (tmp_path / "broken/checkpoint.zip").exists, how)
    assert status != 0 and "Traceback" not in said, said
    resumed = json.loads(run(*flags, "--json", "--jobs=1").stdout)

    whole = train(tmp_path / "whole", jobs=1, hyperparameters=QUICK[algo], **settings)
    assert resumed == json.loads((tmp_path / "whole/validation.json").read_text())
    np.testing.assert_equal(Network.load(tmp_path / "broken").weights, whole.weights)
    assert whole.origin["step"] == min(resumed["history"], key=lambda point: point["cost"])["step"]
    assert (tmp_path / "whole/learning_curve.png").exists()
    assert list((tmp_path / "whole/tensorboard").glob("events.*"))
    assert len(compare(policies=tmp_path / "whole", customers=12, seeds=2, jobs=1).rows) == 2
    with pytest.raises(InputError, match="seed: 0 there, 1 now"):
        train(tmp_path / "whole", jobs=1, seed=1, hyperparameters=QUICK[algo], **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algo": "dqn", "env_id": ENV_IDS[1]}, "needs discrete actions"),
        ({"algo": "a2c"}, "algo must be one of"),
        ({"hyperparameters": {"gama": 1}}, "do not suit ppo"),
        ({"stepz": 1}, "Unknown keyword"),
    ],
)
def test_bad_settings_leave_no_folder(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", jobs=1, **settings)
    assert not (tmp_path / "run").exists()


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setattr("dvrp_agents.extras.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[train\]"):
        train(tmp_path)


def test_a_saved_stable_baselines_model_is_a_policy(tmp_path):
    import gymnasium
    from stable_baselines3 import DQN

    env = gymnasium.make(ENV_IDS[2], customers=20)
    model = DQN("MlpPolicy", env, buffer_size=10, seed=0)
    model.save(tmp_path / "model")
    info = play(env, lambda seen: model.predict(seen[-1], deterministic=True)[0], 0)[2]
    (row,) = compare(policies=tmp_path / "model.zip", customers=20, seeds=1).rows
    assert row["cost"] == info["summary"]["cost"]

    DQN("MlpPolicy", "CartPole-v1", buffer_size=10).save(tmp_path / "other")
    with pytest.raises(PolicyError, match="does not fit"):
        compare(policies=tmp_path / "other.zip", seeds=1)
