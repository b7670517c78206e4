import json
import signal
import warnings
from contextlib import closing

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import update_learning_rate

from dvrp_agents import Network, NetworkAgent, compare, make_sb3_vec_env, train
from dvrp_agents.agents.masks import within_mask
from dvrp_agents.cli.train import _outcome
from dvrp_agents.training.curve import learning_curve
from dvrp_agents.training.discounting import RecordDiscounts
from dvrp_agents.training.export import export
from dvrp_agents.training.recipe import Recipe
from dvrp_agents.training.run import Run
from dvrp_agents.training.vec_env import BundledVecEnv
from dvrp_gym import ENV_IDS, DelayModel, InputError, Instance, Simulation
from tests.helpers import STEADY, interrupt, play, run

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
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(192, RecordDiscounts())
    normaliser, env = model.get_vec_normalize_env(), recipe.env
    (tmp_path / "policy.npz").write_bytes(export(model, normaliser, recipe).to_bytes())
    env.action_space.seed(0)
    days = [play(env, lambda _: env.action_space.sample(), seed)[0] for seed in range(20)]
    observations = np.concatenate([day[:-1] for day in days])  # nobody acts on the last
    network = Network.load(tmp_path)
    is_familiar = np.isclose(observations, network.mean, atol=1e-4) | np.isfinite(network.std)
    observations = observations[is_familiar.all(axis=1)]
    expected, _ = model.predict(normaliser.normalize_obs(observations), deterministic=True)
    assert len(np.unique(expected)) > 1
    # After so few steps a constant feature is not yet normalised to exactly 0, as it is exported.
    np.testing.assert_allclose(network(observations), expected, atol=1e-4)
    answers, _ = NetworkAgent(env, tmp_path).predict(observations)
    np.testing.assert_allclose(answers, within_mask(env, observations, expected), atol=1e-4)


def test_a_feature_that_was_constant_in_training_is_ignored(tmp_path):
    recipe = Recipe.of(algo="sac", hyperparameters=QUICK["sac"], **SMALL)
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(400)
    network = export(model, model.get_vec_normalize_env(), recipe)
    observations = np.stack([recipe.env.reset(seed=0)[0]] * 2)
    observations[1, network.features.index("tolerance_unit")] *= 1.04  # a slightly shorter day
    assert network(observations[:1]) == network(observations[1:])


def test_relative_rewards_count_a_percent_alike_on_cheap_and_dear_instances():
    """Each day costs its round trip, and the delay of 200 on the way out."""
    instances = [
        Instance(coords=[(0, 0), (far, 0)], ready=[0, 0], due=[900, 900], vehicles=1)
        for far in (10, 120)
    ]
    day = {"instance": instances, "delay_model": FirstLegsStall(), **STEADY}
    env, totals = Recipe.of(relative=True, **day).makers()[0](), {}
    for seed in range(8):
        rewards = play(env, lambda _: 0, seed)[1]
        totals[env.unwrapped.simulation.summary()["cost"]] = sum(rewards)
    assert totals == pytest.approx({220: -30 * 200 / 220, 440: -30 * 200 / 440})


def test_by_default_training_has_the_reward_of_the_v1_ids():
    v1 = gymnasium.make("DVRPTW-Reassign-v1", customers=20)
    own = Recipe.of(instance="random-rc", customers=20).makers()[0]()
    ours, theirs = (np.cumsum(play(env, lambda _: 0, 3)[1]).round(6) for env in (own, v1))
    assert set(ours) <= set(theirs)  # a step without a choice counts with the one before it
    assert ours[-1] == theirs[-1]


@pytest.mark.parametrize("share", [1, 0.3])
def test_training_rewards_differ_from_the_cost_by_a_constant_and_time_sets_the_discount(share):
    shaping = {"credit_horizon": 0.5, "reassignment_cost": 0.2, "delay_share": share}
    env, constants = Recipe.of(customers=30, **shaping).makers()[0](), []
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


@pytest.mark.parametrize("paired", [None, 0.02])
@pytest.mark.parametrize("env_id", ["DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"])
def test_training_is_shown_only_the_steps_that_offer_a_choice(env_id, paired):
    day = {"scenario": "field", "customers": 40}
    plain = gymnasium.make(env_id, **day).unwrapped
    skipping = Recipe.of(env_id=env_id, paired=paired, **day).makers()[0]()
    plain.reset(seed=1)
    choices, steps, over = [], 0, False
    while not over:
        observation, _, over, _, info = plain.step(1)
        steps += 1
        if over or info["action_mask"].sum() > 1:
            choices.append(observation)
    shown, _, _ = play(skipping, lambda _: 1, seed=1)
    assert len(choices) < steps
    np.testing.assert_equal(shown[1:], choices)
    assert skipping.unwrapped.simulation.events == plain.simulation.events


@pytest.mark.parametrize("sharpness", [0, 1e6])
def test_the_workers_draw_their_actions_from_the_policy(sharpness, tmp_path):
    recipe = Recipe.of(hyperparameters={"n_steps": 400, "batch_size": 800}, **SMALL)
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(1, RecordDiscounts())
        last = model.policy.action_net
        last.weight.data = sharpness * (last.weight.data - last.weight.data.mean(1, keepdim=True))
        last.bias.data[:] = torch.tensor([0.8, 0.2]).log()
        buffer = model.learn(1, RecordDiscounts(), reset_num_timesteps=False).rollout_buffer
    if sharpness:  # each stored action is then the one that torch gives for the stored observation
        assert 0 < buffer.actions.mean() < 1
        assert np.mean(buffer.log_probs > -0.01) > 0.99
    else:
        assert buffer.actions.mean() == pytest.approx(0.2, abs=0.05)
    assert len(model.ep_info_buffer) > 10


def test_returns_use_each_steps_own_discount(tmp_path):
    recipe = Recipe.of(hyperparameters=QUICK["ppo"] | {"gae_lambda": 1}, **SMALL)
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs).learn(64, RecordDiscounts())
    buffer = model.rollout_buffer
    returns, discounts = buffer.returns.reshape(2, 32).T, 1 - buffer.stops
    assert {0, 1} < set(discounts.flat)
    expected = buffer.rewards[:-1] + discounts[:-1] * returns[1:]
    np.testing.assert_allclose(returns[:-1], expected, atol=1e-4)


@pytest.mark.slow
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
        ({"algo": "a2c"}, "algo must"),
        ({"hyperparameters": {"gama": 1}}, "do not suit ppo"),
        ({"paired": 0.02, "env_id": ENV_IDS[1]}, "`paired` needs discrete actions"),
        ({"mix": {"scenario": "live"}}, "dicts"),
        ({"mix": [{"scenaro": "live"}]}, "cannot set 'scenaro'.*scenario"),
        ({"mix": [{}, {"scenario": "live"}]}, "Only some parts .* estimated_time_left"),
        ({"mix": [{}, {}, {}], "envs": 2}, "`envs` must be at least 3"),
        ({"stepz": 1}, "Unknown keyword"),
    ],
)
def test_bad_settings_leave_no_folder(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", jobs=1, **settings)
    assert not (tmp_path / "run").exists()


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setattr("dvrp_agents.plumbing.extras.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[train\]"):
        train(tmp_path)


@pytest.mark.parametrize("algo", QUICK)
@pytest.mark.slow
def test_one_learning_rate_schedule_spans_the_stretches(algo, tmp_path, monkeypatch):
    rates = []
    monkeypatch.setattr(
        "stable_baselines3.common.base_class.update_learning_rate",
        lambda optimiser, rate: (rates.append(rate), update_learning_rate(optimiser, rate)),
    )
    options = QUICK[algo] | {"learning_rate": 0.01}
    settings = SMALL | {"algo": algo, "steps": 256, "validations": 4, "hyperparameters": options}
    recipe = Recipe.of(**settings)
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs)
    before = export(model, model.get_vec_normalize_env(), recipe).weights[0]
    assert np.abs(train(tmp_path, jobs=1, **settings).weights[0] - before).max() > 1e-3
    assert rates == sorted(rates, reverse=True) and rates[0] > 0.009 and 0 < rates[-1] <= 0.0025
    assert algo != "ppo" or rates == pytest.approx([0.01, 0.0075, 0.005, 0.0025])


class FirstLegsStall(DelayModel):
    def sample(self, rng, leg):
        return 200.0 * (leg.departure == 0)


@pytest.mark.parametrize("algo", QUICK)
@pytest.mark.slow
def test_each_algorithm_learns_an_obvious_day(algo, tmp_path):
    """A vehicle stalls for 200, and the idle one could be at its customer in 10."""
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[600, 21], vehicles=2)
    day = {"instance": instance, "delay_model": FirstLegsStall(), **STEADY}
    env_id = ENV_IDS[algo == "sac"]
    options = QUICK[algo] | {"learning_rate": 0.01}
    settings = {"steps": 768, "envs": 4, "validations": 1, "validation_days": 1}
    train(tmp_path, algo=algo, env_id=env_id, jobs=1, hyperparameters=options, **settings, **day)
    rows = compare(policies=[tmp_path, "fixed:0", "fixed:0.5sigma"], seeds=1, **day).rows
    assert rows[1]["cost"] <= rows[0]["cost"] < rows[2]["cost"]


@pytest.mark.parametrize(
    "options", [{"use_sde": True}, {"use_sde": True, "policy_kwargs": {"squash_output": True}}]
)
def test_ppo_with_state_dependent_noise_exports_its_own_actions(options, tmp_path):
    recipe = Recipe.of(env_id=ENV_IDS[1], hyperparameters=QUICK["ppo"] | options, **SMALL)
    with closing(BundledVecEnv(recipe.makers(), 1)) as envs:
        model = Run(tmp_path, recipe, 1)._new_model(envs)
    model.policy.action_net.bias.data += 0.8
    observation = recipe.env.reset(seed=0)[0][None]
    expected, _ = model.predict(observation, deterministic=True)
    network = export(model, model.get_vec_normalize_env(), recipe)
    assert network(observation) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("how", ["argument", "method", "model"])
def test_training_seeds_share_no_day_with_each_other_or_with_evaluation(how):
    def days(seed):
        given = seed if how == "argument" else None
        with closing(make_sb3_vec_env(ENV_IDS[2], 4, given, jobs=1, customers=5)) as envs:
            if how == "method":
                envs.seed(seed)
            if how == "model":
                PPO("MlpPolicy", envs, seed=seed)
            seen = []
            for _ in range(2):
                envs.reset()
                seen += [info["seed"] for info in envs.reset_infos]
        return seen

    first, second = days(0), days(1)
    assert first == days(0)
    assert len({*first, *second}) == 16 and min(first + second) >= 2**32


def test_runs_of_train_share_no_day(tmp_path, monkeypatch):
    begin, seeds = Simulation.__init__, []

    def noting(day, instance, settings, seed):
        seeds[-1].add(seed)
        begin(day, instance, settings, seed)

    monkeypatch.setattr(Simulation, "__init__", noting)
    for seed in (0, 1):
        seeds.append(set())
        settings = SMALL | {"steps": 128, "hyperparameters": QUICK["ppo"]}
        train(tmp_path / str(seed), jobs=1, seed=seed, **settings)
    compiling_and_validation = {0, 1_000_000_000, 1_000_000_001}
    assert seeds[0] & seeds[1] == compiling_and_validation
    trained_on = (seeds[0] | seeds[1]) - compiling_and_validation
    assert len(trained_on) > 8 and min(trained_on) > 2**31


@pytest.mark.parametrize(("tolerance", "saved"), [(0, 189), (1, 170), (7, 0)])
def test_a_paired_reward_is_what_the_day_saves_against_waiting(tolerance, saved):
    """The first vehicle stalls for 200 on its way to a customer who is due at 21."""
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[600, 21], vehicles=2)
    day = {"instance": instance, "delay_model": FirstLegsStall(), "tolerance_unit": 80, **STEADY}
    env = Recipe.of(paired=1, reassignment_cost=0.5, **day).makers()[0]()
    costs, rewards = [], []
    for action in (7, tolerance):
        env.reset(seed=0)
        _, reward, over, _, info = env.step(action)
        assert over and info["discount"] == 0
        costs.append(env.unwrapped.simulation.summary()["cost"])
        rewards.append(reward)
    driven_twice, charge = (20, 0.5) if saved else (0, 0)
    assert costs[0] - costs[1] == saved - driven_twice
    assert rewards == pytest.approx([0, (costs[0] - costs[1]) / 20 - charge])


def test_a_paired_tolerance_is_set_against_the_longest_finite_one():
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[600, 21], vehicles=2)
    day = {"instance": instance, "delay_model": FirstLegsStall(), "tolerance_unit": 20, **STEADY}
    env, costs, rewards = Recipe.of(paired=1, **day).makers()[0](), [], []
    for action in range(8):
        env.reset(seed=0)
        rewards.append(env.step(action)[1])
        costs.append(env.unwrapped.simulation.summary()["cost"])
    assert costs[0] < costs[6] < costs[7]
    assert rewards == pytest.approx((costs[6] - np.array(costs)) / 20)


def test_a_paired_reassignment_is_set_against_what_ifs_next_look():
    """Waiting only puts the reassignment off by half a unit, which makes the customer 40 later."""
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[600, 20], vehicles=2)
    day = {"instance": instance, "delay_model": FirstLegsStall(), "tolerance_unit": 80, **STEADY}
    env = Recipe.of(env_id="DVRPTW-Reassign-v1", paired=1, tracking=0, **day).makers()[0]()
    rewards = []
    for action in (0, 1):
        env.reset(seed=0)
        rewards.append(env.step(action)[1])
    assert rewards == pytest.approx([0, 40 / 20])


@pytest.mark.parametrize(
    ("scenario", "kind"),
    [("spare-fleet", "Tolerance"), ("live", "Tolerance"), ("field", "Reassign")],
)
def test_paired_rewards_leave_the_day_as_it_is(scenario, kind):
    day = {"scenario": scenario, "customers": 20, "env_id": f"DVRPTW-{kind}-v1"}
    paired, plain = (Recipe.of(paired=share, **day).makers()[0]() for share in (0.02, None))
    played = [
        play(env, lambda seen: len(seen) % plain.action_space.n, 5) for env in (paired, plain)
    ]
    np.testing.assert_equal(played[0][0], played[1][0])
    assert paired.unwrapped.simulation.events == plain.unwrapped.simulation.events
    assert 0 < np.count_nonzero(played[0][1]) < len(played[0][1])


def test_the_learning_curve_has_room_for_the_baselines_of_a_large_mix():
    history = [{"step": 1, "cost": 10.0, "difference": -1.0, "half_width": 1.0}]
    report = {"best_fixed": ", ".join(["fixed:0.25sigma"] * 12), "best_fixed_cost": 11.0}
    with warnings.catch_warnings(action="error"):  # matplotlib warns when the axes collapse
        picture = learning_curve(report | {"history": history})
    assert picture.startswith(b"\x89PNG")


def test_the_outcome_names_the_baseline():
    point = {"step": 512, "cost": 2400.0, "difference": -100.0, "half_width": 40.0}
    report = {"history": [point], "best_fixed": "fixed:4unit", "best_fixed_cost": 2500.0}
    expected = "its cost is 2,400, against 2,500 for the best fixed tolerance (fixed:4unit)."
    assert expected in _outcome(report)


def test_the_outcome_of_a_mix_says_what_its_baselines_are_and_writes_large_costs_whole():
    point = {"step": 512, "cost": 240_000.0, "difference": 20_000.0, "half_width": 14_670.0}
    report = {"best_fixed": "fixed:4unit, fixed:inf", "best_fixed_cost": 220_000.0}
    outcome = _outcome(report | {"history": [point | {"parts": [point, point]}]})
    assert "its cost is 240,000, against 220,000 for" in outcome
    assert "tolerance of each part of the mix (fixed:4unit, fixed:inf)." in outcome
    assert "The policy's gain is -20,000 +/- 14,670," in outcome
