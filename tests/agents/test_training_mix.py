import json

import numpy as np
import pytest

from dvrp_agents import NetworkAgent, compare, train
from dvrp_agents.cli.train import _part
from dvrp_agents.training.recipe import Recipe
from dvrp_agents.training.validation import Baseline
from dvrp_gym import InputError, load_instance
from dvrp_gym.envs import ReassignEnv

QUICK = {"steps": 64, "envs": 4, "validations": 1, "validation_days": 4, "jobs": 1}
QUICK["hyperparameters"] = {"n_steps": 16, "batch_size": 32}
MIX = [
    {"scenario": "incidents", "dispatcher": "careful", "vehicles": 4},
    {"instance": "random-city", "customers": 8, "sigma": [2, 5]},
]


def test_the_environments_take_the_parts_in_turn_and_within_one_its_sigmas():
    seen = []
    for make in Recipe.of(instance="random-c", customers=12, mix=MIX, envs=4).makers():
        (env := make()).reset(seed=0)
        day = env.unwrapped.simulation
        rules = day.settings.sigma, day.settings.dispatcher_name(), day.settings.vehicles
        seen.append((day.instance.name, day.instance.customers, *rules))
    first = ("random-c", 12, 1, "careful", 4)
    assert seen == [
        first,
        ("random-city", 8, 2, "paper", None),
        first,
        (*seen[1][:2], 5, *seen[1][3:]),
    ]


def test_a_mix_is_validated_on_each_parts_own_days_and_must_be_repeated_to_resume(tmp_path):
    day = {"instance": "random-c", "customers": 12}
    network = train(tmp_path, mix=MIX, **day, **QUICK)
    (point,) = json.loads((tmp_path / "validation.json").read_text())["history"]

    def cost(seed, **own):
        result = compare(policies=network, seeds=1, first_seed=10**9 + seed, jobs=1, **day | own)
        return result.rows[0]["cost"]

    first = [cost(seed, **MIX[0]) for seed in (0, 2)]
    second = [cost(seed, **MIX[1] | {"sigma": sigma}) for seed, sigma in ((1, 2), (3, 5))]
    assert [part["cost"] for part in point["parts"]] == [np.mean(first), np.mean(second)]
    with pytest.raises(InputError, match="mix part 1 vehicles: 4 there, 3 now"):
        train(tmp_path, mix=[MIX[0] | {"vehicles": 3}, MIX[1]], **day, **QUICK)


def test_each_part_has_its_own_best_fixed_tolerance():
    baseline = Baseline.best_of({"a": {"cost": [1, 90, 3, 90]}, "b": {"cost": [5, 10, 5, 20]}}, 2)
    assert (baseline.names, baseline.days["cost"]) == (["a", "b"], [1, 10, 3, 20])


@pytest.mark.parametrize("as_parts", [False, True])
def test_a_mix_with_and_without_priorities_trains_and_plays_both(as_parts, tmp_path):
    plain, urgent = (load_instance("random-r", customers=12, priorities=p) for p in (None, (1, 5)))
    days = {"instance": [plain, urgent]}
    if as_parts:
        days = {"mix": [{"instance": plain}, {"instance": urgent}]}
    network = train(tmp_path, tracking=0.5, **days, **QUICK)
    assert network.features[-2] == "customer_priority"
    result = compare([plain, urgent], tmp_path, seeds=1, jobs=1, tracking=0.5)
    assert len(result.rows) == 2

    both, alone = ReassignEnv([plain, urgent], tracking=0.5), ReassignEnv(plain, tracking=0.5)
    full, _ = both.reset(seed=0, options={"instance": plain})
    trained_on = Recipe.of(tracking=0.5, **days).makers()[0]()
    np.testing.assert_equal(trained_on.reset(seed=0, options={"instance": plain})[0], full)
    agent = NetworkAgent(alone, network)
    agent.network = lambda inputs: inputs
    np.testing.assert_equal(agent.predict(alone.reset(seed=0)[0])[0], full)


def test_a_day_without_overruns_has_nobody_at_work(tmp_path):
    day, mix = {"customers": 12}, [{"scenario": "field"}, {"scenario": "city"}]
    network = train(tmp_path, mix=mix, **day, **QUICK)
    field = ReassignEnv(scenario="field", **day)
    seen, _ = field.reset(seed=0)
    widened = np.insert(seen, network.features.index("at_work"), 0)
    np.testing.assert_equal(Recipe.of(mix=mix, **day).makers()[0]().reset(seed=0)[0], widened)
    assert field.action_masks().all()
    agent = NetworkAgent(field, network)
    agent.network = lambda inputs: inputs
    np.testing.assert_equal(agent.predict(seen)[0], widened)


@pytest.mark.parametrize(
    ("mix", "named"),
    [
        ([{"tracking": 0.5}, {}], "estimated_time_left"),
        ([{"service_spread": 1}, {"breakdown_share": 0.1}], "others_broken_down"),
    ],
)
def test_parts_whose_features_cannot_be_filled_in_are_refused(mix, named):
    with pytest.raises(InputError, match=named):
        Recipe.of(mix=mix)


def test_the_flag_reads_each_value_as_its_own_flag_would():
    text = "instance=R2 instance='my stops.csv' sigma=4 factors=1,2 diversion delay_share=0.5"
    assert _part(text) == {
        "instance": ["R2", "my stops.csv"],
        "sigma": [4],
        "factors": (1, 2),
        "diversion": True,
        "delay_share": 0.5,
    }
    assert _part(r"instance=C:\days\one.csv") == {"instance": [r"C:\days\one.csv"]}
    with pytest.raises(InputError, match="does not close"):
        _part("instance='one")
