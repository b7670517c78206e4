"""The policy that is named is the policy that is played."""

import importlib
import json
import py_compile
import sys
from pathlib import Path

import numpy as np
import pytest

from dvrp_agents import compare
from dvrp_gym import InputError
from tests.helpers import run

SMALL = {"customers": 15, "seeds": 3, "sigma": 32}
AGENT = """
class Agent:
    env_id = "DVRPTW-Tolerance-v1"
    def __init__(self, env):
        self.action = {}
    def predict(self, observation, **_):
        return self.action, None
"""
DELAYS = """
import dvrp_gym
class Delays(dvrp_gym.DelayModel):
    def sample(self, rng, leg):
        from helper import ACTION
        return float(ACTION)
"""


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    return write


def costs(policies, **keywords):
    return [row["cost"] for row in compare(policies=policies, **SMALL | keywords).rows]


@pytest.mark.parametrize(
    ("top", "action", "jobs"),
    [
        ("ACTION = {}", "ACTION", 1),
        ("from helper import ACTION", "ACTION", 1),
        ("from parts.helper import ACTION", "ACTION", 1),
        ("from parts.helper import ACTION", "ACTION", 2),
        ("import importlib", "importlib.import_module('helper').ACTION", 1),
        ("import importlib", "importlib.import_module('helper').ACTION", 2),
    ],
)
def test_two_files_of_one_name_each_with_its_own_neighbours(top, action, jobs, write):
    for folder, chosen in (("v1", 0), ("v2", 7)):
        write(f"{folder}/policy.py", top.format(chosen) + AGENT.format(action))
        write(f"{folder}/helper.py", f"ACTION = {chosen}")
        write(f"{folder}/parts/helper.py", f"ACTION = {chosen}")
    expected = costs(["fixed:0", "fixed:inf"], jobs=1)
    assert expected[:3] != expected[3:]
    assert costs(["v1/policy.py:Agent", "v2/policy.py:Agent"], jobs=jobs) == expected
    with pytest.raises(InputError, match=r"no file .*v3.policy\.py"):
        costs(["v1/policy.py:Agent", "v3/policy.py:Agent"])
    assert not {"policy", "helper", "parts"} & set(sys.modules)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_neighbour_is_not_taken_for_the_users_own_module_of_that_name(jobs, write, monkeypatch):
    write("shared_name.py", "ACTION = 0")
    write("v1/shared_name.py", "ACTION = 7")
    write("v1/policy.py", "import shared_name" + AGENT.format("shared_name.ACTION"))
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "shared_name", raising=False)
    own = importlib.import_module("shared_name")
    assert costs("v1/policy.py:Agent", jobs=jobs) == costs("fixed:inf", jobs=1)
    assert sys.modules.pop("shared_name") is own


@pytest.mark.slow
def test_a_file_may_have_any_name(write):
    files = [f"mine/{name}.py" for name in ("test", "random", "numpy", "my-policy.v2")]
    for file in files:
        write(file, "import random, numpy" + AGENT.format("numpy.int8(random.random())"))
    assert costs([f"{file}:Agent" for file in files], jobs=2) == costs("fixed:0") * len(files)


def test_an_edited_file_is_loaded_anew(write):
    for action, fixed in ((0, "fixed:0"), (7, "fixed:inf")):
        write("policy.py", AGENT.format(action))
        assert costs("policy.py:Agent") == costs(fixed)


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_delay_model_is_loaded_by_its_path_too(jobs, write):
    write("a/test.py", DELAYS)
    write("a/helper.py", "ACTION = 7")
    write("b/test.py", "from helper import ACTION" + AGENT.format("ACTION"))
    write("b/helper.py", "ACTION = 0")
    flags = "compare --customers 15 --seeds 2 --json --delay-model a/test.py:Delays"
    flags += f" --policy b/test.py:Agent --policy fixed:0 --jobs {jobs}"
    one, other = json.loads(run(*flags.split()).stdout)
    assert one["cost"] == other["cost"] and one["reassignments"] > 0


@pytest.mark.slow
def test_a_delay_model_and_an_optimiser_may_share_a_file_name(write):
    write("a/mine.py", DELAYS)
    write("a/helper.py", "ACTION = 7")
    write("b/mine.py", "class Search:\n def improve(self, plan):\n  return plan.descent()")
    flags = "compare --customers 15 --seeds 2 --json --policy fixed:0 --jobs 2"
    flags += " --delay-model a/mine.py:Delays"
    (usual,) = json.loads(run(*flags.split()).stdout)
    (own,) = json.loads(run(*flags.split(), "--optimiser", "b/mine.py:Search").stdout)
    assert own["cost"] == usual["cost"]


def test_a_resume_notices_other_weights(write):
    write("policy.py", "import numpy" + AGENT.format("numpy.load('weights.npy')"))
    np.save("weights.npy", 0)
    first = costs("policy.py:Agent", out="run", jobs=1)
    assert costs("policy.py:Agent", out="run", jobs=1) == first
    np.save("weights.npy", 7)
    with pytest.raises(
        InputError, match=r"policy\.py:Agent on instance random-rc, seed \d.*has changed"
    ):
        costs("policy.py:Agent", out="run", jobs=1)
    np.save("weights.npy", 0)
    assert costs("policy.py:Agent", out="run", jobs=1) == first


@pytest.mark.slow
def test_a_change_in_memory_is_noticed_on_resume_and_on_workers(write, tmp_path, monkeypatch):
    write("in_memory.py", "TABLE = {'action': 0}" + AGENT.format("TABLE['action']"))
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("in_memory")
    costs(module.Agent, out="run", jobs=1)
    module.TABLE["action"] = 7
    with pytest.raises(InputError, match="has changed"):
        costs(module.Agent, out="run", jobs=1)
    with pytest.raises(InputError, match="Workers import"):
        costs(module.Agent, jobs=2)


@pytest.mark.parametrize("jobs", [1, 2])
def test_names_in_the_working_folder_share_their_module_and_may_be_mended(write, jobs):
    maker = """
import dvrp_gym.envs
class Env(dvrp_gym.envs.ToleranceEnv):
    pass
def make_env(**task):
    return Env(**task)
"""
    write("together.py", "mistake(")
    with pytest.raises(InputError, match="SyntaxError"):
        costs("together:Agent")
    write("together.py", maker + AGENT.format("7 if isinstance(env, Env) else 0"))
    assert costs("together:Agent", make_env="together:make_env", jobs=jobs) == costs("fixed:inf")
    assert "together" not in sys.modules


@pytest.mark.slow
def test_a_module_without_source_in_the_working_folder_reaches_the_workers(write):
    write("built.py", AGENT.format(7))
    py_compile.compile("built.py", "built.pyc")
    Path("built.py").unlink()
    assert costs("built:Agent", jobs=2) == costs("fixed:inf")


def test_an_edit_in_the_working_folder_is_played_by_the_next_call(write):
    """The module is not left in ``sys.modules``, so the user has no way to reload it."""
    write("edited.py", "import chosen" + AGENT.format("chosen.ACTION"))
    for action, same_as in [(7, "fixed:inf"), (0, "fixed:0")]:
        write("chosen.py", f"ACTION = {action}")
        assert costs("edited:Agent") == costs(same_as)
