"""What a policy is understood to be: each field's origin, the warnings and the refusals."""

import json
import pickle
import warnings

import gymnasium
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from dvrp_agents import Entry, PolicyError, compare
from dvrp_agents.policies import AgentPolicy
from dvrp_gym import InputError, generate_instance
from tests.helpers import play

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
TASK = {"scenario": "spare-fleet", "customers": 20}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result_of(policy, **keywords):
    return compare(policies={"mine": policy}, **TASK | {"seeds": 3, "jobs": 1} | keywords)


def played(policy, **keywords):
    return result_of(policy, **keywords).costs("mine").tolist()


def plain(**task):
    return gymnasium.make(TOLERANCE, **task)


def normalised(**task):
    return VecNormalize(DummyVecEnv([lambda: plain(**task)]))


def trained(env):
    return PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(64)


def by_hand(model, see=lambda seen: seen):
    def act(seen):
        return model.predict(see(seen[-1]), deterministic=True)[0]

    return [play(plain(**TASK), act, seed)[2]["cost"] for seed in range(3)]


class Silent:
    def predict(self, observation):
        return 0, None


class Declaring(Silent):
    env_id = REASSIGN


def test_the_record_is_stored_with_the_origin_of_each_field():
    trained(envs := normalised(**TASK)).save("model.zip")
    envs.save("model_vecnormalize.pkl")
    policies = ["fixed:2", "what-if", Entry("model.zip", tolerances=range(8)), Silent]
    with pytest.warns(UserWarning, match="assumed"):
        compare(policies=policies, seeds=1, jobs=1, out="run", **TASK)
    with open("run/settings.json") as file:
        records = json.load(file)["records"]
    assert {name: tuple(one.values()) for name, one in records["model.zip"].items()} == {
        "acts": ("model.zip", "given"),
        "env_id": (TOLERANCE, "recorded"),
        "make_env": (None, "assumed"),
        "vecnormalize": ("the statistics in model_vecnormalize.pkl", "recorded"),
        "tolerances": (list(range(8)), "given"),
        "preview": (True, "recorded"),
    }
    assert records["Silent"]["env_id"] == {"value": "DVRPTW-Tolerance-v0", "origin": "assumed"}
    assert records["fixed:2"]["tolerance"] == {"value": 2, "origin": "given"}


def test_a_folder_is_resumed_once_an_assumption_is_confirmed():
    with pytest.warns(UserWarning, match="does not say which id it acts in"):
        first = played(Silent(), out="run")
    assert played(Entry(Silent(), env_id="DVRPTW-Tolerance-v0"), out="run") == first


def test_a_policy_that_states_everything_gets_no_warning():
    model = trained(plain(**TASK))
    model.save("model.zip")
    DQN("MlpPolicy", plain(**TASK), buffer_size=99).learn(8).save("dqn.zip")
    with_spaces = Declaring()
    env = gymnasium.make(REASSIGN, **TASK)
    with_spaces.observation_space, with_spaces.action_space = (
        env.observation_space,
        env.action_space,
    )
    policies = {
        "with spaces": with_spaces,
        "class": Declaring,
        "object": Declaring(),
        "entry": Entry(Silent, env_id=REASSIGN, review_interval=1),
        "own env": Entry(Silent, plain),
        "model": Entry(model, plain),
        "normalised": Entry(trained(normalised(**TASK)), normalised),
        "zip": Entry("model.zip", env_id=TOLERANCE),
        "off-policy": Entry("dqn.zip", plain),
        "network": Entry(model.policy, plain, vecnormalize="none"),
        "by hand": AgentPolicy("by hand", lambda env, seed: Silent(), REASSIGN),
    }
    with warnings.catch_warnings(action="error"):
        result = compare(policies=[policies, "random", "pretrained"], seeds=1, jobs=1, **TASK)
    assert len(result.rows) == 13


def test_a_model_without_its_environment_is_a_warning():
    model = trained(plain(**TASK))
    model.save("model.zip")
    for policy in (model, "model.zip"):
        with pytest.warns(UserWarning, match="assumed to have been trained .* with no wrapper"):
            result = result_of(policy)
        assert result.costs("mine").tolist() == by_hand(model)
        assert "with no wrapper" in result.tables()[0].note


@pytest.mark.parametrize("stated", [{"env_id": TOLERANCE}, {"make_env": plain}])
def test_a_models_network_alone_is_a_warning(stated):
    model = trained(envs := normalised(**TASK))
    with pytest.warns(UserWarning, match="assumed to need no statistics"):
        played(Entry(model.policy, **stated))
    envs.save("statistics.pkl")
    true = by_hand(model, envs.normalize_obs)
    assert played(Entry(model.policy, vecnormalize="statistics.pkl", **stated)) == true


@pytest.mark.parametrize(
    ("policy", "keyword"),
    [
        ("fixed:0", {"env_id": REASSIGN}),
        ("fixed:0", {"vecnormalize": "none"}),
        ("slack:1", {"review_interval": 2}),
        ("what-if", {"tolerances": (0, 1)}),
        ("informed", {"tolerances": (0, 1)}),
        ("pretrained", {"vecnormalize": "statistics.pkl"}),
        ("random", {"review_interval": 2}),
        (Declaring, {"tolerances": (0, 1)}),
    ],
)
def test_a_keyword_that_cannot_be_honoured_is_refused(policy, keyword):
    with pytest.raises(InputError, match=f"cannot take `{next(iter(keyword))}`"):
        played(Entry(policy, **keyword))


@pytest.mark.parametrize(
    ("keyword", "cause"),
    [({"env_id": TOLERANCE}, "needs DVRPTW-Reassign"), ({"preview": False}, "needs the feature")],
)
def test_a_built_in_agent_does_not_overrule_its_entry(keyword, cause):
    with pytest.raises(PolicyError, match=cause):
        played(Entry("what-if", **keyword))


def test_a_keyword_of_the_comparison_that_no_policy_takes_is_a_warning():
    with pytest.warns(UserWarning, match="`review_interval` has no effect"):
        played("pretrained", review_interval=2)
    assert played("what-if", review_interval=2) == played(Entry("what-if", review_interval=2))


def test_a_factory_gets_the_statistics_that_are_named_and_its_model_is_checked():
    model = trained(envs := normalised(**TASK))
    model.save("model.zip")
    envs.save("statistics.pkl")

    def factory(env):
        return PPO.load("model.zip")

    entry = Entry(factory, env_id=TOLERANCE, vecnormalize="statistics.pkl")
    assert played(entry) == by_hand(model, envs.normalize_obs) != by_hand(model)
    with pytest.raises(PolicyError, match=r"absent\.pkl is not a saved VecNormalize"):
        played(Entry(factory, env_id=TOLERANCE, vecnormalize="absent.pkl"))
    with pytest.raises(PolicyError, match="normalised or otherwise changed"):
        played(Entry(factory, env_id=TOLERANCE))


def test_a_model_that_was_loaded_onto_other_statistics():
    model = trained(envs := normalised(**TASK))
    model.save("model.zip")
    loaded = PPO.load("model.zip", env=normalised(**TASK))
    for make_env in (normalised, plain):
        with pytest.raises(PolicyError, match="the VecNormalize that the model holds is new"):
            played(Entry(loaded, make_env))

    def with_the_old_ones(**task):
        env = normalised(**task)
        env.obs_rms = pickle.loads(pickle.dumps(envs.obs_rms))
        return env

    assert played(Entry(loaded, with_the_old_ones)) == by_hand(model, envs.normalize_obs)
    loaded.env.reset()
    for _ in range(20):
        loaded.env.step([0])
    with pytest.warns(UserWarning, match="not saved at the same step"):
        played(Entry(loaded, normalised))


def test_a_model_may_be_saved_under_a_name_with_a_dot():
    model = trained(envs := normalised(**TASK))
    model.save("ppo_lr0.001")
    envs.save("ppo_lr0.001_vecnormalize.pkl")
    assert played(Entry("ppo_lr0.001", plain)) == by_hand(model, envs.normalize_obs)


@pytest.mark.extra
@pytest.mark.parametrize("algorithm", ["ARS", "QRDQN", "TRPO", "TQC", "CrossQ"])
def test_every_algorithm_is_played_from_its_zip(algorithm):
    import sb3_contrib

    continuous = algorithm in ("TQC", "CrossQ")
    env_id = "DVRPTW-ToleranceContinuous-v1" if continuous else TOLERANCE
    options = {"ARS": {"zero_policy": False}, "TRPO": {}}.get(algorithm, {"buffer_size": 9})
    env = gymnasium.make(env_id, **TASK)
    model = getattr(sb3_contrib, algorithm)("MlpPolicy", env, seed=0, **options)
    model.save("model.zip")
    assert played("model.zip", env_id=env_id) == played(model, env_id=env_id)


@pytest.mark.parametrize("stated", ["make_env", "env_id"])
def test_a_raw_model_plays_the_instances_that_it_was_built_on(stated):
    def raw(**task):
        return plain(observation="raw", **task)

    sizes = {"long": (9, 2), "wide": (6, 4), "small": (5, 1)}
    instances = [
        generate_instance(customers=customers, seed=0).replace(name=name, vehicles=vehicles)
        for name, (customers, vehicles) in sizes.items()
    ]
    model = PPO("MultiInputPolicy", env := raw(instance=instances), seed=0)
    entry = Entry(model, **{stated: raw if stated == "make_env" else TOLERANCE})
    rows = compare(instances, entry, seeds=1, jobs=1).rows
    for name, row in zip(sizes, rows, strict=True):
        (seen, _), over = env.reset(seed=0, options={"instance": name}), False
        while not over:
            seen, _, over, _, info = env.step(model.predict(seen, deterministic=True)[0])
        assert row["cost"] == info["cost"]
    with pytest.raises(PolicyError, match="does not fit"):
        compare(instances[1:], entry, seeds=1, jobs=1)
