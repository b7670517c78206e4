"""How an agent is asked for its actions, and what shows of it while it plays."""

import copy
import functools
import json
import pickle
import threading
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from dvrp_agents import Entry, WhatIf, benchmark, compare
from dvrp_gym import InputError
from dvrp_gym.envs import ReassignEnv
from tests.helpers import play, run

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
TASK = {"scenario": "live", "customers": 20}


def result_of(policies, **keywords):
    return compare(policies=policies, **TASK | {"seeds": 3, "jobs": 1} | keywords)


def played(policy):
    return [row["cost"] for row in result_of({"mine": policy}).rows]


def plain(**task):
    return gymnasium.make(TOLERANCE, **task)


class Constant:
    env_id = TOLERANCE

    def __init__(self, action):
        self.action = action

    def predict(self, observation):
        return self.action, None


def test_an_entry_holds_its_agent_as_it_was():
    agent, runs = Constant(0), []
    for agent.action in (0, 7):
        runs.append(Entry(agent))
    assert played(runs) == played("fixed:0") + played("fixed:inf")
    with pytest.raises(InputError, match="same policy"):
        played([agent, agent])


def test_an_entry_holds_a_models_weights_as_they_were():
    model, runs = PPO("MlpPolicy", plain(**TASK), seed=0), []
    for action in (0, 7):
        model.policy.action_net.bias.data[:] = 100 * torch.eye(8)[action]
        runs.append(Entry(model, plain))
    assert played(runs) == played("fixed:0") + played("fixed:inf")


def test_an_agent_that_cannot_be_copied_is_refused():
    (agent := Constant(7)).lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied"):
        played(agent)
    assert played(Entry(lambda: agent, env_id=TOLERANCE)) == played("fixed:inf")


class Holder:
    def __init__(self, call):
        self.parts = {"actor": [call]}

    def predict(self, observation):
        return int(self.parts["actor"][0](torch.as_tensor(observation)).argmax()), None


class Exploring(torch.nn.Sequential):
    def predict(self, observation):
        if self.training:
            return 0, None
        return int(self.forward(torch.as_tensor(observation)).argmax()), None


@pytest.mark.parametrize(
    "hand_over",
    [
        lambda network: network,
        Holder,
        lambda network: Holder(lambda seen: network(seen)),
        lambda network: lambda env: Holder(network),
    ],
    ids=["itself", "deep in an object", "in a closure", "from a factory"],
)
def test_a_network_is_played_in_evaluation_mode_and_left_in_its_own(hand_over):
    torch.manual_seed(0)
    env = plain(**TASK)
    size = env.observation_space.shape[0]
    network = Exploring(torch.nn.Linear(size, 16), torch.nn.Dropout(0.9), torch.nn.Linear(16, 8))
    network[0].eval()
    costs = played(Entry(hand_over(network), plain))
    assert [layer.training for layer in network.modules()] == [True, False, True, True]
    assert not torch.nn.modules.module._global_forward_pre_hooks
    network.eval()
    true = [play(env, lambda seen: network.predict(seen[-1])[0], s)[2]["cost"] for s in range(3)]
    assert costs == true


def test_a_compiled_network_is_not_compiled_again_at_each_step():
    compiled = []
    network = torch.nn.Linear(plain(**TASK).observation_space.shape[0], 8)
    fast = torch.compile(network, backend=lambda graph, _: compiled.append(graph) or graph)
    with warnings.catch_warnings(action="ignore"):  # torch warns of the hook
        costs = played(Entry(lambda env: Holder(fast), plain))
    assert costs == played(Entry(Holder(network), plain)) and not compiled


def test_a_cached_loader_does_not_shift_the_draws_of_its_first_day():
    class Sampling(torch.nn.Linear):
        def predict(self, observation):
            return int(torch.randint(8, ())), None

    load = functools.cache(lambda: Sampling(4, 4))
    entry = Entry(lambda env: load(), plain)
    assert played(entry) == played(entry)


def test_the_action_space_under_a_wrapper_is_seeded_too():
    class Sampling:
        def __init__(self, env):
            self.space = env.unwrapped.action_space

        def predict(self, observation):
            return self.space.sample(), None

    def make_env(**task):
        space = gymnasium.spaces.Discrete(9)
        return gymnasium.wrappers.TransformAction(plain(**task), lambda action: action, space)

    assert played(Entry(Sampling, make_env)) == played(Entry(Sampling, make_env))


def test_a_generator_that_we_cannot_seed_is_noticed():
    class Unseeded:
        env_id = TOLERANCE

        def predict(self, observation):
            return np.random.default_rng().integers(8), None

    with pytest.raises(InputError, match="random numbers"):
        result_of(Unseeded, customers=60)


def test_a_plain_function_acts_on_what_the_users_wrappers_give_it():
    def make_env(**task):
        return gymnasium.wrappers.FrameStackObservation(plain(**task), 2)

    def act(seen):
        return int(abs(seen.sum()) * 7) % 8

    true = [play(make_env(**TASK), lambda seen: act(seen[-1]), s)[2]["cost"] for s in range(3)]
    assert played(Entry(act=act, make_env=make_env)) == true
    with pytest.raises(InputError, match=r"write Entry\(act=function"):
        played(Entry(act, make_env))
    with pytest.raises(InputError, match=r"act must.*state"):
        played(Entry(act=lambda seen: (0, 1), make_env=make_env))
    with pytest.raises(InputError, match="either a policy or `act`"):
        Entry("what-if", act=act)


@pytest.mark.parametrize("change", ["another model", "other weights"])
def test_a_function_whose_model_has_changed_is_refused(change):
    network = torch.nn.Linear(1, 8)
    entry = Entry(act=lambda seen: int(network.bias.argmax()), env_id=TOLERANCE)
    assert len(played(entry)) == 3
    if change == "another model":
        network = torch.nn.Linear(1, 8)
    else:
        network.bias.data += 1
    with pytest.raises(InputError, match="'network'"):
        played(entry)


def test_a_function_may_count_its_own_calls():
    calls = 0

    def act(seen):
        nonlocal calls
        calls += 1
        return 7

    entry = Entry(act=act, env_id=TOLERANCE)
    assert played(entry) == played(entry) == played("fixed:inf") and calls


def test_a_partial_holds_its_model_as_it_was(tmp_path):
    def act(model, seen):
        return model.predict(seen, deterministic=True)[0]

    model = PPO("MlpPolicy", plain(**TASK), n_steps=64, seed=0, tensorboard_log=str(tmp_path))
    runs = []
    for action in (0, 7):
        model.learn(64).policy.action_net.bias.data[:] = 100 * torch.eye(8)[action]
        runs.append(Entry(act=functools.partial(act, model), make_env=plain))
    assert played(runs) == played("fixed:0") + played("fixed:inf")


def test_a_model_may_sample_its_actions(tmp_path):
    model = PPO("MlpPolicy", plain(**TASK), seed=0)
    model.policy.action_net.bias.data[:] = torch.tensor([9.0, 0, 0, 0, 0, 0, 0, 9.1])
    model.save(path := tmp_path / "model.zip")
    sampled = played(Entry(model, plain, deterministic=False))
    assert sampled == played(Entry(path, plain, deterministic=False))
    assert played("fixed:0") != sampled != played(Entry(model, plain)) == played("fixed:inf")
    DQN("MlpPolicy", plain(**TASK), buffer_size=9).save(path)
    for policy in (Constant(0), "fixed:0", "pretrained", path):
        stated = {"make_env": plain} if policy is path else {}
        with pytest.raises(InputError, match="deterministic"):
            played(Entry(policy, deterministic=False, **stated))


def test_an_entry_holds_its_files_as_they_were(tmp_path):
    file, entries = tmp_path / "mine.py", []
    for action in (0, 7):
        file.write_text(f"def act(seen):\n    return {action}")
        entries.append(Entry(act=f"{file}:act", env_id=TOLERANCE))
    file.unlink()
    rows = result_of({"mine": entries}, jobs=2).rows
    assert [row["cost"] for row in rows] == played("fixed:0") + played("fixed:inf")


class Reversed(ReassignEnv):
    def step(self, action):
        seen, *rest = super().step(1 - action)
        return -seen, *rest


def blurred(**task):
    env = gymnasium.wrappers.TransformAction(
        gymnasium.make(REASSIGN, **task), lambda a: 1 - a, None
    )
    return DummyVecEnv([lambda: gymnasium.wrappers.FrameStackObservation(env, 2)])


@pytest.mark.parametrize("make_env", [Reversed, blurred])
@pytest.mark.parametrize(
    ("policy", "name"),
    [
        ("what-if", "what-if"),
        ("pretrained", "pretrained"),
        (lambda env: WhatIf(env.envs[0] if hasattr(env, "envs") else env), "what-if"),
    ],
)
def test_our_agents_see_our_own_observation(policy, name, make_env):
    assert played(Entry(policy, make_env)) == played(name)


@pytest.mark.parametrize(
    "predict",
    [
        lambda self, seen: (7, True),
        lambda self, state: (7, True),
        lambda self, seen, hidden=None: (7, True),
        lambda self, seen, hidden=None, **_: (7, True),
    ],
)
def test_a_state_that_cannot_be_handed_back_is_refused(predict):
    with pytest.raises(InputError, match=r"parameter.*state"):
        played(Entry(type("Recurrent", (), {"predict": predict}), plain))


def test_a_state_is_handed_back_by_its_name():
    class Named:
        def predict(self, observation, state=None):
            return (7 if state else 0), True

    class Forwarding:
        def predict(self, observation, **keywords):
            return Named().predict(observation, keywords["state"])

    assert played(Entry(Named, plain)) == played(Entry(Forwarding, plain)) != played("fixed:0")


class OnlyAtOnce(VecMonitor):
    def env_method(self, name, *arguments, **keywords):
        return [np.arange(8) == 0]


class OnlyNever(VecMonitor):
    def action_masks(self):
        return [np.arange(8) == 7]


@pytest.mark.parametrize(
    ("inner", "outer", "rule"),
    [
        (OnlyAtOnce, VecMonitor, "fixed:0"),
        (OnlyNever, OnlyAtOnce, "fixed:0"),
        (OnlyAtOnce, OnlyNever, "fixed:inf"),
    ],
)
def test_masks_come_from_the_outermost_layer(inner, outer, rule):
    class Middling:
        def predict(self, observation, action_masks):
            return (3 if action_masks[0, 3] else action_masks.argmax()), None

    def make_env(**task):
        return outer(inner(DummyVecEnv([lambda: plain(**task)])))

    assert played(Entry(Middling, make_env)) == played(rule)


class Planner:
    env_id = REASSIGN

    def __init__(self, env):
        self.env = env

    def trial(self):
        return copy.deepcopy(self.env)

    def predict(self, observation):
        self.trial().step(0)
        return 0, None


def standing_of(result):
    return next(one for one in result.standings() if one.policy == "mine")


@pytest.mark.parametrize(
    "trial",
    [
        Planner.trial,
        lambda self: pickle.loads(pickle.dumps(self.env)),
        lambda self: copy.deepcopy(copy.deepcopy(self.env)),
    ],
)
def test_an_agent_that_plays_copies_is_a_reference(trial):
    planner = type("Own", (Planner,), {"trial": trial})
    with pytest.warns(UserWarning, match=r"mine played copies.*fork\(seed, callers"):
        result = result_of({"mine": planner, "rule": "what-if"})
    assert standing_of(result).verdict == "reads the future"
    assert standing_of(result).baseline == "rule" and "mine" not in result.advice()
    assert [row[0] for row in result.tables()[0].rows] == ["rule", "mine"]


def test_a_wrapper_that_plays_copies_makes_a_reference_too():
    class Peeking(gymnasium.ObservationWrapper):
        def observation(self, observation):
            self.unwrapped.simulation.copy().run()
            return observation

    with pytest.warns(UserWarning, match="played copies"):
        result = result_of({"mine": Entry(Constant(7), lambda **task: Peeking(plain(**task)))})
    assert standing_of(result).verdict == "reads the future"


def test_reading_a_true_arrival_makes_a_reference():
    class Peeking(gymnasium.ObservationWrapper):
        def observation(self, observation):
            self.unwrapped.simulation.true_arrival(0)
            return observation

    with pytest.warns(UserWarning, match="true arrival"):
        result = result_of({"mine": Entry(Constant(7), lambda **task: Peeking(plain(**task)))})
    assert standing_of(result).verdict == "reads the future"


PEEKS_ONCE = f"""
class Agent:
    env_id = {REASSIGN!r}
    def __init__(self, env):
        if env.simulation.seed == 13:
            env.simulation.copy().run()
    def predict(self, observation):
        return 0, None
"""


def test_one_day_of_copies_counts_on_workers_and_after_a_resume(tmp_path):
    """That day is not among those that a resume plays again."""
    (tmp_path / "peeks.py").write_text(PEEKS_ONCE)
    policies = ["fixed:inf", {"mine": [f"{tmp_path}/peeks.py:Agent", "what-if"]}]
    out = tmp_path / "run"
    for jobs in (2, 1):
        with pytest.warns(UserWarning, match="mine #1 played copies"):
            result = result_of(policies, seeds=40, customers=8, jobs=jobs, out=out)
        assert standing_of(result).verdict == "reads the future"
    findings = json.loads((out / "settings.json").read_text())["findings"]
    assert findings == [["mine #1", "played copies"]]


def test_the_benchmark_gives_it_no_score(data):
    with pytest.warns(UserWarning, match="played copies"):
        result = benchmark({"mine": Planner}, tasks="live-RC2", days=1, jobs=1)
    assert "mine" not in result.scores()


def test_simulate_says_so_too(tmp_path):
    (tmp_path / "peeks.py").write_text(PEEKS_ONCE)
    done = run("simulate", "--customers=8", "--seed=13", "--policy=peeks.py:Agent", cwd=tmp_path)
    assert "a reference: it reads the future" in done.stdout
    assert done.stderr.count("fork(seed,") == 1


@pytest.mark.parametrize(
    "trial", [lambda self: self.env.fork(1), lambda self: copy.deepcopy(self.env.fork(1))]
)
def test_an_agent_whose_forks_know_who_will_call_is_a_reference(trial):
    policies = ["fixed:0", {"mine": type("Own", (Planner,), {"trial": trial})}]
    with pytest.warns(UserWarning, match="mine planned on forks"):
        assert standing_of(result_of(policies)).verdict == "reads the future"
    assert not result_of(policies, dynamic_share=0).outline.references()


def test_forks_with_new_callers_are_no_foresight_but_rollout_is_a_reference():
    planner = type("Own", (Planner,), {"trial": lambda self: self.env.fork(1, callers="new")})
    assert result_of(["rollout", {"mine": planner}], seeds=1).outline.references() == {"rollout"}


def test_a_copy_that_is_only_kept_or_plays_other_days_is_no_foresight():
    class Practising(Planner):
        def trial(self):
            env = super().trial()
            env.reset(seed=1000)
            return env

    result = result_of(["fixed:0", "what-if", {"mine": Practising}])
    assert not result.outline.references()
