"""What a policy is understood to be: each field's origin, the warnings and the refusals."""

import json
import pickle
from pathlib import Path

import gymnasium
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from dvrp_agents import Entry, PolicyError, compare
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
    stated = {"env_id": TOLERANCE, "vecnormalize": "model_vecnormalize.pkl"}
    policies = ["fixed:2", "what-if", Entry("model.zip", tolerances=range(8), **stated)]
    compare(policies=policies, seeds=1, jobs=1, out="run", **TASK)
    with open("run/settings.json") as file:
        records = json.load(file)["records"]
    assert {name: tuple(one.values()) for name, one in records["model.zip"].items()} == {
        "acts": ("model.zip", "given"),
        "env_id": (TOLERANCE, "given"),
        "make_env": (None, "recorded"),
        "vecnormalize": ("the statistics in model_vecnormalize.pkl", "given"),
        "tolerances": (list(range(8)), "given"),
        "preview": (True, "recorded"),
    }


def test_an_agent_without_an_id_is_refused():
    with pytest.raises(PolicyError, match="env_id"):
        played(Silent())
    assert len(played(Entry(Silent(), env_id=TOLERANCE))) == 3


def test_a_model_without_its_environment_is_refused():
    model = trained(plain(**TASK))
    model.save("model.zip")
    for policy in (model, "model.zip"):
        with pytest.raises(PolicyError, match=rf'Entry\(policy, env_id="{TOLERANCE}"\)'):
            played(policy)
        assert played(policy, env_id=TOLERANCE) == by_hand(model)


@pytest.mark.parametrize("stated", [{"env_id": TOLERANCE}, {"make_env": plain}])
def test_a_models_network_alone_needs_its_statistics_named(stated):
    model = trained(envs := normalised(**TASK))
    with pytest.raises(PolicyError, match="needs the statistics"):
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
        ("pretrained", {"vecnormalize": "none"}),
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


def test_a_keyword_of_the_comparison_that_no_policy_takes_is_refused():
    with pytest.raises(InputError, match="takes `review_interval`"):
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
    with pytest.raises(PolicyError, match=r"absent\.pkl .*VecNormalize"):
        played(Entry(factory, env_id=TOLERANCE, vecnormalize="absent.pkl"))
    with pytest.raises(PolicyError, match="needs the statistics"):
        played(Entry(factory, env_id=TOLERANCE))


def test_a_model_that_was_loaded_onto_other_statistics():
    model = trained(envs := normalised(**TASK))
    model.save("model.zip")
    loaded = PPO.load("model.zip", env=normalised(**TASK))
    for make_env, cause in ((normalised, "start from nothing"), (plain, "needs the statistics")):
        with pytest.raises(PolicyError, match=cause):
            played(Entry(loaded, make_env))

    def with_the_old_ones(**task):
        env = normalised(**task)
        env.obs_rms = pickle.loads(pickle.dumps(envs.obs_rms))
        return env

    assert played(Entry(loaded, with_the_old_ones)) == by_hand(model, envs.normalize_obs)


def test_no_pickle_is_loaded_that_the_user_did_not_name():
    class Marking:
        def __reduce__(self):
            return Path("unpickled").touch, ()

    model = trained(envs := normalised(**TASK))
    model.save("model.zip")
    for name in ("vecnormalize.pkl", "model_vecnormalize.pkl"):
        Path(name).write_bytes(pickle.dumps(Marking()))
    model.mark = Marking()
    Path("run").mkdir()
    for name in ("run/policy.npz", "ppo_lr0.001", "other.npz.zip"):
        model.save(name)
    for name in ("model.zip", "run", "run/policy.npz", "ppo_lr0.001", "other.npz"):
        with pytest.raises(PolicyError):
            played(Entry(name, plain))
        assert not Path("unpickled").exists()
    envs.save("named.pkl")
    assert played(Entry("other.npz.zip", plain, vecnormalize="named.pkl"))
    assert Path("unpickled").exists()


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
    entry = Entry(model, pad_to=(9, 4), **{stated: raw if stated == "make_env" else TOLERANCE})
    rows = compare(instances, entry, seeds=1, jobs=1).rows
    for name, row in zip(sizes, rows, strict=True):
        (seen, _), over = env.reset(seed=0, options={"instance": name}), False
        while not over:
            seen, _, over, _, info = env.step(model.predict(seen, deterministic=True)[0])
        assert row["cost"] == info["cost"]
    with pytest.raises(PolicyError, match="does not fit"):
        compare(instances, Entry(model, raw), seeds=1, jobs=1)
