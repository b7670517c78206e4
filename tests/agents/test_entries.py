"""The user's own environment is played, and gives the costs of a hand-written loop."""

import functools
import json
import threading

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.spaces import Box, Discrete
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation, TransformObservation
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from dvrp_agents import (
    Entry,
    FixedTolerance,
    Network,
    PolicyError,
    compare,
    make_sb3_vec_env,
)
from dvrp_gym import InputError
from dvrp_gym.envs import ReassignEnv
from tests.helpers import run

TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
SMALL = {"customers": 25, "scenario": "spare-fleet"}
SEEDS = 3


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def played(policy, **keywords):
    rows = compare(policies=policy, **{"seeds": SEEDS, "jobs": 1} | SMALL | keywords).rows
    return [row["cost"] for row in rows]


def by_hand(env, model, see=lambda seen: seen, seeds=SEEDS):
    costs = []
    for seed in range(seeds):
        (seen, _), over, state, first = env.reset(seed=seed), False, None, True
        while not over:
            action, state = model.predict(see(seen), state, np.array([first]), True)
            (seen, _, over, _, info), first = env.step(action), False
        costs.append(info["cost"])
    return costs


def by_hand_in_vector(envs, model):
    costs = []
    for seed in range(SEEDS):
        envs.seed(seed)
        seen, over = envs.reset(), [False]
        while not over[0]:
            seen, _, over, infos = envs.step(model.predict(seen, deterministic=True)[0])
        costs.append(infos[0]["cost"])
    return costs


def trained(env, seed=0, algo=PPO):
    quick = {"n_steps": 32, "batch_size": 32, "n_epochs": 1} if algo is PPO else {"buffer_size": 99}
    return algo("MlpPolicy", env, seed=seed, **quick).learn(32)


def plain(**task):
    return gymnasium.make(TOLERANCE, **task)


def stacked(**task):
    return FrameStackObservation(plain(**task), 4)


class OwnEverything(ReassignEnv):
    """One more feature, a third action, and a reward of its own."""

    def __init__(self, **task):
        super().__init__(reward="ticks", **task)
        self.observation_space = Box(-np.inf, np.inf, (len(self.feature_names) + 1,))
        self.action_space = Discrete(3)

    def reset(self, **how):
        seen, info = super().reset(**how)
        return self.extended(seen), info

    def step(self, action):
        seen, reward, *rest = super().step(int(action) % 2)
        return self.extended(seen), np.tanh(reward), *rest

    def extended(self, seen):
        return np.append(np.float32(self.simulation.reassignments), seen)


@pytest.mark.parametrize("make_env", [stacked, OwnEverything])
def test_wrappers_and_subclasses_from_a_zip_and_from_memory(make_env):
    model = trained(make_env(**SMALL))
    model.save("model.zip")
    expected = by_hand(make_env(**SMALL), model)
    assert played(Entry("model.zip", make_env)) == played(Entry(model, make_env)) == expected
    assert played(model.policy, make_env=make_env, vecnormalize="none") == expected
    for policy in ("model.zip", model):
        with pytest.raises(PolicyError, match="make_env") as refusal:
            played(policy)
        assert "VecNormalize" not in str(refusal.value)


def normalised_then_stacked(**task):
    return VecFrameStack(VecNormalize(DummyVecEnv([lambda: plain(**task)])), 3)


def stacked_then_normalised(**task):
    return VecNormalize(VecFrameStack(DummyVecEnv([lambda: plain(**task)]), 3))


@pytest.mark.parametrize(
    ("make_env", "algo"),
    [
        (normalised_then_stacked, PPO),
        (stacked_then_normalised, PPO),
        (stacked_then_normalised, DQN),
    ],
)
def test_a_new_vec_normalize_gets_the_statistics_of_training_or_is_refused(make_env, algo):
    model = trained(envs := make_env(**SMALL), algo=algo)
    model.save("model.zip")
    for policy in ("model.zip", model):
        with pytest.raises(PolicyError, match="would start from nothing"):
            played(Entry(policy, make_env))
    model.get_vec_normalize_env().save("vecnormalize.pkl")
    from_memory = played(Entry(model, make_env, vecnormalize=model.get_vec_normalize_env()))
    model.get_vec_normalize_env().training = False
    named = Entry("model.zip", make_env, vecnormalize="vecnormalize.pkl")
    assert played(named) == from_memory == by_hand_in_vector(envs, model)


def test_statistics_that_make_env_loads_stand_still_and_are_left_as_they_were():
    model = trained(env := NormalizeObservation(plain(**SMALL)))
    moments, count = env.obs_rms, env.obs_rms.count

    def make_env(**task):
        env = NormalizeObservation(plain(**task))
        env.obs_rms = moments
        return env

    costs = played(Entry(model, make_env))
    assert moments.count == count
    env.update_running_mean = False
    assert costs == by_hand(env, model)
    with pytest.raises(PolicyError, match=r"new NormalizeObservation.*start from nothing"):
        played(Entry(model, lambda **task: NormalizeObservation(plain(**task))))


@pytest.mark.parametrize("algo", [PPO, DQN])
@pytest.mark.parametrize("same_space", [False, True])
def test_a_wrapper_is_not_blamed_on_vec_normalize(algo, same_space):
    env = NormalizeObservation(plain(**SMALL))
    if same_space:
        env = TransformObservation(plain(**SMALL), lambda seen: seen - 0.5, None)
    trained(env, algo=algo).save("wrapped.zip")
    with pytest.raises(PolicyError, match="make_env") as refusal:
        played("wrapped.zip")
    assert "VecNormalize" not in str(refusal.value)


def test_statistics_go_on_top_of_a_plain_make_env_unless_it_normalises():
    envs = VecNormalize(make_vec_env(stacked, 2, env_kwargs=SMALL))
    model = trained(envs)
    expected = by_hand(stacked(**SMALL), model, envs.normalize_obs)

    def by_itself(**task):
        return TransformObservation(stacked(**task), envs.normalize_obs, None)

    assert played(Entry(model, stacked, vecnormalize=envs)) == expected
    for make_env in (stacked, by_itself):
        with pytest.raises(PolicyError, match="needs the statistics"):
            played(Entry(model, make_env))
    assert played(Entry(model, by_itself, vecnormalize="none")) == expected


def test_two_models_never_share_one_file_of_statistics_unasked():
    expected = {}
    for name, sigma in (("a", 32), ("b", 1)):
        envs = VecNormalize(make_vec_env(TOLERANCE, 2, env_kwargs=SMALL | {"sigma": sigma}))
        (model := trained(envs)).save(name)
        envs.save("vecnormalize.pkl"), envs.save(f"{name}-spare-fleet.pkl")
        expected[name] = by_hand(plain(**SMALL), model, envs.normalize_obs)
    for name in ("a", "b"):
        with pytest.raises(PolicyError, match="`vecnormalize`"):
            played(f"{name}.zip", env_id=TOLERANCE)
        named = Entry(f"{name}.zip", env_id=TOLERANCE, vecnormalize=name + "-{scenario}.pkl")
        assert played(named) == expected[name]


def test_an_explicit_tolerance_unit_travels_with_the_model():
    model = trained(env := plain(tolerance_unit=2, **SMALL))
    model.save("unit.zip")
    on_its_id = functools.partial(played, env_id=TOLERANCE)
    assert on_its_id("unit.zip") == on_its_id(model) == by_hand(env, model)
    other = by_hand(plain(tolerance_unit=50, **SMALL), model)
    assert on_its_id(Entry("unit.zip", tolerance_unit=50)) == other != on_its_id("unit.zip")
    with pytest.raises(PolicyError, match="records tolerance_unit=2"):
        played(Entry("unit.zip", plain))


def test_only_a_models_own_entry_overrules_what_it_records():
    PPO("MlpPolicy", plain(**SMALL), seed=0).save("first.zip")
    changed = (8, 7, 6, 5, 4, 3, 2, 1)
    model = PPO.load("first.zip", env := plain(tolerances=changed, **SMALL))
    model.save("tuned.zip")
    expected = by_hand(env, model)
    on_its_id = functools.partial(played, env_id=TOLERANCE)
    for keywords in ({"env_id": TOLERANCE}, {"make_env": plain}):
        with pytest.raises(PolicyError, match="records tolerances"):
            played("tuned.zip", tolerances=changed, **keywords)
    assert on_its_id(Entry("tuned.zip", tolerances=changed)) == expected


class Always:
    env_id = REASSIGN

    def __init__(self, env=None, action=0):
        self.action = action

    def predict(self, observation, **_):
        return self.action, None


def test_an_agents_id_is_found_or_the_agent_is_refused():
    waiting = played("fixed:inf")
    assert played(functools.partial(Always, action=0)) == played(Always()) == waiting
    with pytest.raises(PolicyError, match="ReassignEnv"):
        played(lambda env: Always(env), env_id=TOLERANCE)
    assert played(Entry(lambda env: Always(env), env_id=REASSIGN)) == waiting
    with pytest.raises(PolicyError, match="env_id is DVRPTW-Reassign-v1, but make_env returned"):
        played(Entry(Always, plain))

    class Slow(Always):
        env_keywords = {"review_interval": 2}  # noqa: RUF012

    with pytest.raises(PolicyError, match="records review_interval=2"):
        played(lambda env: Slow(env), env_id=REASSIGN)


@pytest.mark.parametrize("steps", [0, 3])
@pytest.mark.parametrize("reset", [False, True])
def test_a_factory_may_try_the_environment_out(reset, steps):
    class Peeking(Always):
        def __init__(self, env):
            super().__init__(env)
            if reset:
                env.reset()
            for _ in range(steps):
                env.step(1)

    assert played(Peeking) == played("fixed:inf")


class Counting:
    """It remembers across days, if it is let."""

    env_id = REASSIGN
    steps = 0

    def predict(self, observation):
        self.steps += 1
        return int(self.steps % 5 == 0), None


def test_an_object_starts_each_day_as_it_was_handed_over():
    agent = Counting()
    assert played(agent) == played(lambda: Counting(), env_id=REASSIGN) and agent.steps == 0
    agent.lock = threading.Lock()  # so it cannot be copied
    with pytest.raises(PolicyError, match="one day into"):
        played(lambda: agent, env_id=REASSIGN)
    with pytest.raises(PolicyError, match="other processes"):
        played(lambda: agent, env_id=REASSIGN, jobs=2)


def test_a_wrapper_that_remembers_across_days_is_noticed():
    calls = []

    class Tiring(gymnasium.ActionWrapper):
        def action(self, action):
            calls.append(action)
            return 0 if len(calls) < 20 else 7

    with pytest.raises(PolicyError, match="one day into"):
        played(Entry("random", lambda **task: Tiring(plain(**task))))


def test_a_network_in_memory_plays_but_an_agent_with_its_own_environment_does_not():
    assert played(Network.pretrained("spare-fleet")) == played("pretrained")
    with pytest.raises(PolicyError, match="holds an environment"):
        played(FixedTolerance(plain(), 0.5))
    assert played(Entry(lambda env: FixedTolerance(env, 0.5), plain)) == played("fixed:0.5unit")


class TorchPolicy(torch.nn.Linear):
    def predict(self, observation):
        return int(self(torch.as_tensor(observation).flatten()).argmax()), None


def test_a_resume_notices_other_weights_and_another_environment():
    torch.manual_seed(0)
    network = TorchPolicy(4 * 35, 8)
    first = played(Entry(network, stacked), out="run")
    assert played(Entry(network, stacked), out="run") == first
    with pytest.raises(InputError, match=r"other settings.*make_env"):
        played(Entry(network, lambda **task: stacked(**task)), out="run")
    network.bias.data += 1e-3
    with pytest.raises(InputError, match=r"other settings.*digest"):
        played(Entry(network, stacked), out="run")


@pytest.mark.parametrize(
    "make_env",
    [
        lambda **task: gymnasium.make_vec(REASSIGN, 1, **task),
        lambda **task: make_sb3_vec_env(REASSIGN, 1, **task),
        lambda **task: gymnasium.wrappers.Autoreset(gymnasium.make(REASSIGN, **task)),
    ],
)
def test_environments_that_reset_themselves(make_env):
    assert played(Entry(Always, make_env)) == played("fixed:inf")
    assert played(Entry("what-if", make_env)) == played("what-if")


def test_built_in_policies_beside_a_make_env():
    names = ["fixed:1unit", "what-if", "pretrained"]
    assert played([*names, "random"], make_env=stacked)[: 3 * SEEDS] == played(names)
    for policies, keywords in ((names, {"make_env": stacked}), (Entry("fixed:0", stacked), {})):
        with pytest.raises(InputError, match="`make_env`"):
            played(policies, **keywords)
    assert played(Entry("pretrained-tolerance", stacked)) == played("pretrained-tolerance")
    with pytest.raises(PolicyError, match="records review_interval"):
        played(Entry("pretrained", functools.partial(gymnasium.make, REASSIGN, review_interval=2)))


OWN_FILE = """
import gymnasium
from stable_baselines3.common.torch_layers import FlattenExtractor
from stack_depth import DEPTH

class Extractor(FlattenExtractor):
    pass

def make_env(**task):
    env = gymnasium.make("dvrp_gym:DVRPTW-Tolerance-v1", **task)
    return gymnasium.wrappers.FrameStackObservation(env, DEPTH)
"""


@pytest.mark.slow
def test_the_flags_on_two_cores_and_in_simulate(tmp_path, monkeypatch):
    (own := tmp_path / "own").mkdir()
    (own / "own_pipeline.py").write_text(OWN_FILE)
    (own / "stack_depth.py").write_text("DEPTH = 4")
    monkeypatch.syspath_prepend(own)
    from own_pipeline import Extractor

    (tmp_path / "lr=1").mkdir()
    expected = []
    for seed in range(2):
        options = {"features_extractor_class": Extractor}
        model = PPO("MlpPolicy", stacked(**SMALL), seed=seed, policy_kwargs=options)
        model.save(f"lr=1/{seed}.zip")
        expected.append(by_hand(stacked(**SMALL), model))
    assert played(Entry(model, stacked), jobs=2) == expected[1]
    flags = "--customers 25 --scenario spare-fleet --make-env own/own_pipeline.py:make_env --json"
    policies = "--policy mine=lr=1/0.zip --policy what-if --policy mine=lr=1/1.zip"
    done = run("compare", *flags.split(), *policies.split(), "--seeds=3", "--jobs=2")
    (mine,) = [row for row in json.loads(done.stdout) if row["policy"] == "mine"]
    assert (mine["runs"], mine["cost"]) == (2, pytest.approx(np.mean(expected)))
    day = run("simulate", *flags.split(), "--policy", "lr=1/0.zip", "--seed=2").stdout
    assert json.loads(day)["cost"] == expected[0][2]


@pytest.mark.extra
@pytest.mark.parametrize("in_vector", [False, True])
def test_maskable_ppo_is_given_its_masks(in_vector):
    from sb3_contrib import MaskablePPO

    class NeverAtOnce(gymnasium.Wrapper):
        def action_masks(self):
            return np.arange(8) >= 3

    def make_env(**task):
        env = NeverAtOnce(plain(**task))
        return DummyVecEnv([lambda: env]) if in_vector else env

    model = MaskablePPO("MlpPolicy", make_env(**SMALL), seed=0)
    model.policy.action_net.bias.data[:] = -10 * torch.arange(8.0)  # the shortest that is allowed
    model.save("model.zip")
    assert played(Entry("model.zip", make_env)) == played("fixed:1unit") != played("fixed:0")


@pytest.mark.extra
def test_recurrent_ppo_is_given_its_state():
    from sb3_contrib import RecurrentPPO

    class Forgetful:
        def predict(self, observation, *_):
            return model.predict(observation, deterministic=True)

    model = RecurrentPPO("MlpLstmPolicy", env := plain(**SMALL), seed=0)
    model.save("model.zip")
    for policy in ("model.zip", model):
        assert played(policy, env_id=TOLERANCE) == by_hand(env, model) != by_hand(env, Forgetful())


@pytest.mark.slow
def test_each_run_under_a_label_equals_a_hand_written_loop(data):
    def make_env(**task):
        return FrameStackObservation(gymnasium.make(REASSIGN, **task), 4)

    files = ["stacked-0.zip", "stacked-1.zip"]
    for seed, file in enumerate(files):
        PPO("MlpPolicy", make_env(scenario="live"), seed=seed).save(file)
    runs = [Entry(file, make_env=make_env) for file in files]
    policies = [{"stacked": runs}, "what-if", "fixed:3unit"]
    result = compare("RC2", policies, scenario="live", seeds=1)
    counts = {standing.policy: standing.runs for standing in result.standings()}
    assert counts == {"stacked": 2, "what-if": 1, "fixed:3unit": 1}
    for number, file in enumerate(files, 1):
        model, expected = PPO.load(file), []
        for instance in range(201, 209):
            env = make_env(instance=f"RC{instance}", scenario="live")
            expected += by_hand(env, model, seeds=1)
        assert result.costs(f"stacked #{number}").tolist() == expected
    assert result.costs("stacked #1").tolist() != result.costs("stacked #2").tolist()
