"""``decisions.csv`` holds what each policy was shown and chose, and changes no day."""

import copy
import csv

import gymnasium
import numpy as np
import pytest

from dvrp_agents import Entry, WhatIf, compare
from dvrp_gym import ENV_IDS, InputError, generate_instance, simulate
from dvrp_gym.envs import ToleranceEnv
from tests.helpers import Shuffler

DAYS = {"scenario": "field", "customers": 20, "seeds": 3, "jobs": 1}
TOLERANCE = "dvrp_gym:DVRPTW-Tolerance-v1"


def traced(folder, policies, **keywords):
    result = compare(policies=policies, out=folder, trace=True, **DAYS | keywords)
    with (folder / "decisions.csv").open(newline="", encoding="utf-8") as file:
        return result, list(csv.DictReader(file))


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_lines_are_the_environments_steps(env_id, tmp_path):
    _, lines = traced(tmp_path, "random", env_id=env_id, seeds=1, subcontract_fee=50)
    env = gymnasium.make(env_id, scenario="field", customers=20, subcontract_fee=50).unwrapped
    observation, _ = env.reset(seed=0)
    for line in lines:
        day, k = env.simulation, env.vehicle
        assert np.array_equal(np.float32([line[name] for name in env.feature_names]), observation)
        customer = env.decision.customer if k is None else day.dispatcher.next_customer(k)
        assert (float(line["time"]), int(line["customer"])) == (day.now, customer)
        assert line["vehicle"] == ("" if k is None else str(k))
        mask = env.action_masks() if hasattr(env, "action_masks") else []
        assert line["mask"].split() == [str(int(allowed)) for allowed in mask]
        observation, _, over, _, _ = env.step(float(line["action"]))
    assert over and len(lines) > 5
    if not lines[0]["tolerance"]:
        moves = [(e.kind, e.customer) for e in day.events if e.kind in ("reassign", "subcontract")]
        answers = [(line["answer"], int(line["customer"])) for line in lines]
        assert moves == [one for one in answers if one[0] in ("reassign", "subcontract")] != []
        takers = [str(e.other_vehicle) for e in day.events if e.kind == "reassign"]
        assert takers == [line["to_vehicle"] for line in lines if line["answer"] == "reassign"]


def test_a_simple_rule_has_a_line_for_each_delay_and_users_ids_stay_text(tmp_path):
    ids = [f'=a,"{row}"\nb' for row in range(21)]
    instance = generate_instance("random-field", customers=20, seed=0).replace(ids=ids, name="+x")
    days = {"instance": instance, "customers": None, "seeds": 2}
    _, lines = traced(tmp_path, {"@rule": "fixed:2unit"}, **days)
    events = simulate(instance, 20, seed=1, scenario="field").events
    assert [
        (float(line["time"]), int(line["vehicle"])) for line in lines if line["seed"] == "1"
    ] == [(event.time, event.vehicle) for event in events if event.kind == "delay"]
    first = lines[0]
    assert (first["instance"], first["policy"]) == ("'+x", "'@rule")
    assert first["customer_id"] == f'\'=a,"{first["customer"]}" b'
    assert [first[name] for name in ("action", "answer", "tolerance")] == [
        "2.0",
        "tolerate",
        "20.0",
    ]
    assert traced(tmp_path, {"@rule": "fixed:2unit"}, **days)[1] == lines


@pytest.mark.parametrize(
    "rules",
    [
        {"subcontract_fee": 60, "optimiser": Shuffler()},
        {"scenario": "live", "later_iterations": 3, "first_iterations": 3, "capacity": 300},
    ],
)
@pytest.mark.slow
def test_tracing_changes_no_day(rules, tmp_path):
    policies = ["fixed:0", "estimate:1unit", "slack:1", "what-if", "informed"]
    policies.append(Entry("random", env_id="DVRPTW-Dispatch-v1", observation="graph"))
    result, lines = traced(tmp_path, policies, **rules)
    assert result.rows == compare(policies=policies, **DAYS | rules).rows
    with_requests = {line["policy"] for line in lines if line["is_request"]}
    assert with_requests == {"random"} and len({line["policy"] for line in lines}) == 6


class Twice(gymnasium.Wrapper):
    """It answers the first decision as it resets, and gives each action twice, turned around."""

    def reset(self, **keywords):
        self.env.reset(**keywords)
        return self.env.step(0)[::4]

    def step(self, action):
        result = self.env.step(7 - action)
        return result if result[2] else self.env.step(7 - action)


class TriesThingsOut:
    def __init__(self, env):
        self.env = env
        env.step(1)

    def predict(self, observation):
        for other in (self.env.unwrapped.fork(0), copy.deepcopy(self.env.unwrapped)):
            other.step(3)
        return 0, None


def test_each_real_decision_is_traced_whatever_wrappers_and_planners_do(tmp_path):
    entry = Entry(TriesThingsOut, lambda **task: Twice(gymnasium.make(TOLERANCE, **task)))
    with pytest.warns(UserWarning, match="played copies"):
        result, lines = traced(tmp_path, entry, seeds=1, metrics={"delays": count_delays})
    assert [line["action"] for line in lines] == ["0"] + ["7"] * (len(lines) - 1)
    assert len(lines) == result.rows[0]["delays"]


def count_delays(day):
    return sum(event.kind == "delay" for event in day.events)


class StepsByItself(ToleranceEnv):
    def step(self, action):
        self.simulation.run()
        return self.observation_space.sample(), 0.0, True, False, {}


def test_an_environment_that_steps_past_the_trace_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be traced"):
        traced(tmp_path, Entry("random", StepsByItself), seeds=1)


@pytest.mark.parametrize("harm", ["traced later", "torn", "rows lost"])
def test_the_file_is_the_same_however_it_came_about(harm, tmp_path):
    policies, folder = ["fixed:0", "what-if"], tmp_path / "harmed"
    traced(tmp_path / "whole", policies)
    if harm == "traced later":
        compare(policies=policies, out=folder, **DAYS)
    else:
        traced(folder, policies)
        path = folder / ("decisions.csv" if harm == "torn" else "episodes.csv")
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    traced(folder, policies)
    for name in ("decisions.csv", "episodes.csv"):
        assert (folder / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_lines_are_on_disk_as_days_finish_and_are_not_kept(tmp_path):
    sizes = []

    def watching(env):
        sizes.append((tmp_path / "decisions.csv").stat().st_size)
        return WhatIf(env)

    result, _ = traced(tmp_path, Entry(watching, env_id="DVRPTW-Reassign-v1"))
    assert sizes[0] < sizes[1] < sizes[2]
    assert result.rows == compare(policies={"watching": "what-if"}, **DAYS).rows


def test_a_file_that_another_program_saved_is_left_alone(tmp_path):
    traced(tmp_path, "fixed:0")
    path = tmp_path / "decisions.csv"
    path.write_text(edited := path.read_text().replace(",", ";"))
    with pytest.raises(InputError, match="saved by another program"):
        traced(tmp_path, "fixed:0")
    (tmp_path / "episodes.csv").unlink()
    with pytest.raises(InputError, match="would lack the days"):
        compare(policies="fixed:0", out=tmp_path, **DAYS)
    assert path.read_text() == edited


@pytest.mark.parametrize("column", [4, 6])
def test_a_sorted_file_loses_no_row(column, tmp_path):
    traced(tmp_path, "fixed:0")
    path = tmp_path / "decisions.csv"
    header, *lines = path.read_text().splitlines(keepends=True)
    lines.sort(key=lambda line: float(line.split(",")[column]))
    path.write_text(edited := "".join([header, *lines]))
    with pytest.raises(InputError, match="sorted"):
        traced(tmp_path, "fixed:0")
    assert path.read_text() == edited
