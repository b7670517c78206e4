"""The record of a task: for dispatchers, resumed folders, captions and sweeps."""

from pathlib import Path

import pytest
import torch

from dvrp_agents import Entry, compare, reproduce
from dvrp_gym import DelayModel, HeavyTailedDelays, InputError, NormalDelays

SMALL = {"customers": 10, "seeds": 2, "jobs": 1}


class Holding:
    def __init__(self, part):
        self.parts = {"deep": [part]}

    def improve(self, plan):
        return plan.routes


def network(seed):
    torch.manual_seed(seed)
    return torch.nn.Linear(2, 2)


@pytest.mark.parametrize(
    "parts",
    [(False, True, False), (len, lambda: 0, len), (network(0), network(1), network(0))],
    ids=["values", "functions", "weights"],
)
def test_two_optimisers_of_one_class_are_two_dispatchers(parts):
    usual, other, alike = map(Holding, parts)
    policies = {
        "task": "fixed:0",
        "other": Entry("fixed:inf", optimiser=other),
        "alike": Entry("fixed:1", optimiser=alike, tolerance_unit=3),
    }
    result = compare(policies=policies, optimiser=usual, **SMALL)
    name = "paper (optimiser=Holding)"
    dispatchers = {one.policy: one.dispatcher for one in result.standings()}
    assert dispatchers == {"task": name, "other": f"{name} #2", "alike": name}
    assert result.standings()[0].baseline != "other"
    with pytest.raises(InputError, match="differ in their dispatcher"):
        compare(policies={"runs": list(policies.values())}, optimiser=usual, **SMALL)


def test_a_folder_is_not_resumed_with_another_time_unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stops = "".join(f"{i * 5},{i * 7 % 20},{20 * i},{20 * i + 30}\n" for i in range(1, 12))
    Path("stops.csv").write_text(f"x,y,ready,due\n0,0,0,400\n{stops}")
    task = {"vehicles": 3, "sigma": 40, "seeds": 3, "jobs": 1, "out": "run"}
    rows = compare("stops.csv", "fixed:1min", time_unit="minutes", **task).rows
    with pytest.raises(InputError, match="minutes there, seconds now"):
        compare("stops.csv", "fixed:1min", time_unit="seconds", **task)
    assert compare("stops.csv", "fixed:1min", time_unit="minutes", **task).rows == rows


class Exponential(DelayModel):
    def __init__(self, scale):
        self.scale = scale

    def sample(self, rng, leg):
        return rng.exponential(self.scale)


@pytest.mark.parametrize(
    ("task", "named"),
    [
        ({}, "scenario live, heavy-tailed delays, customers 10, dispatcher careful"),
        ({"vehicles": 6, "customer_lateness_weight": 5}, "vehicles 6, customer lateness weight 5,"),
        ({"priorities": (1, 4), "tracking": None}, "priorities 1 / 4, no tracking"),
        (
            {"factors": 1, "hand_back": True, "diversion": False},
            "factors 1, hand back, no diversion",
        ),
        ({"max_segment": None, "min_saving": 2.0}, "careful (no max segment, min saving 2)"),
        ({"delay_model": Exponential(3)}, "delay scale 3"),
        ({"delay_model": HeavyTailedDelays(share=0.9)}, "delay share 0.9"),
    ],
)
def test_a_caption_names_what_is_not_the_scenarios(task, named):
    result = compare(policies="fixed:inf", scenario="live", **SMALL, **task)
    assert named in result.tables()[0].title


def test_the_papers_tables_name_it_too(data):
    result = reproduce(instance="C2", sigma=1, seeds=1, jobs=1, cascade="off")
    assert all("cascade off, dispatcher paper" in table.title for table in result.tables())


@pytest.mark.parametrize("model", [Exponential(5), NormalDelays(4), "heavy-tailed"])
def test_a_sigma_that_has_no_effect_is_refused(model):
    with pytest.raises(InputError, match="`sigma` has no effect"):
        compare(policies="fixed:inf", delay_model=model, sigma=[4, 32], **SMALL)


def test_a_scenarios_own_sigma_is_no_sweep():
    task = {"scenario": "spare-fleet", "delay_model": Exponential(5)}
    assert compare(policies="fixed:inf", **task, **SMALL).rows[0]["sigma"] == 32
