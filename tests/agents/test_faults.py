"""Workers that die, and files that are damaged."""

import errno
import multiprocessing
import os
import shutil
import signal
from functools import partial

import gymnasium
import pytest

from dvrp_agents import PolicyError, benchmark, compare, read_episodes, train
from dvrp_agents.plumbing.files import FolderError, write_atomically
from dvrp_gym import BundledVectorEnv
from tests.helpers import run

MAKE = partial(gymnasium.make, "DVRPTW-Tolerance-v1", customers=6)
RUN = {
    "customers": 6,
    "steps": 128,
    "envs": 2,
    "validations": 2,
    "validation_days": 2,
    "hyperparameters": {"n_steps": 32, "batch_size": 64},
}
FATAL = """
import os, pathlib, signal

class Always:
    env_id = "DVRPTW-Tolerance-v1"
    def __init__(self, env):
        if env.unwrapped.simulation.seed % 1000 == {seed} and self.is_due():
            {ending}

    def is_due(self):
        return True

    def predict(self, observation):
        return 0, None

class Once(Always):
    def is_due(self):
        mark = pathlib.Path(__file__).with_name("struck")
        return not mark.exists() and not mark.touch()
"""


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(multiprocessing.active_children())
    yield lambda: set(multiprocessing.active_children()) <= before


def kill(process):
    os.kill(process.pid, signal.SIGKILL)
    process.join()


def test_a_bundle_says_that_a_worker_was_killed(no_process_is_left):
    envs = BundledVectorEnv([MAKE] * 2, 2)
    envs.reset(seed=0)
    kill(envs._workers.processes[1])
    with pytest.raises(ChildProcessError):
        envs.step([0, 0])
    assert no_process_is_left()
    envs.close()


def test_a_worker_may_die_while_it_starts_or_before_the_close(no_process_is_left):
    with pytest.raises(ChildProcessError):
        BundledVectorEnv([MAKE, partial(os._exit, 4)], 2)
    envs = BundledVectorEnv([MAKE] * 2, 2)
    kill(envs._workers.processes[0])
    envs.close()
    assert no_process_is_left()


@pytest.mark.slow
def test_the_workers_end_with_the_call(no_process_is_left):
    compare(policies=["fixed:0", "fixed:inf"], customers=6, seeds=2, jobs=2)
    assert no_process_is_left()


@pytest.mark.slow
def test_the_policy_and_the_day_that_end_a_process_are_named(tmp_path, no_process_is_left):
    (tmp_path / "fatal.py").write_text(FATAL.format(seed=3, ending="os._exit(0)"))
    policies = {"innocent": "fixed:inf", "guilty": f"{tmp_path}/fatal.py:Always"}
    for _ in range(2):  # the second time, only that day is left
        with pytest.raises(PolicyError, match=r"policy guilty ended .* seed 3,") as raised:
            compare(policies=policies, customers=6, seeds=4, jobs=2, out=tmp_path / "out")
        assert "jobs" not in str(raised.value) and no_process_is_left()
        kept = {row["seed"] for row in read_episodes(tmp_path / "out") if row["policy"] == "guilty"}
        assert kept == {0, 1, 2}


@pytest.mark.slow
def test_the_benchmarks_first_look_at_a_policy_is_on_a_worker(tmp_path, data):
    ending = f"assert os.getpid() != {os.getpid()}, 'it would end the tests'; os._exit(0)"
    (tmp_path / "fatal.py").write_text(FATAL.format(seed=0, ending=ending))
    with pytest.raises(PolicyError, match="ended its own process"):
        benchmark(f"{tmp_path}/fatal.py:Always", tasks="live-RC2", days=1, jobs=2)


@pytest.mark.slow
def test_a_policy_is_not_blamed_for_a_kill(tmp_path, no_process_is_left):
    ending = "os.kill(os.getpid(), signal.SIGKILL)"
    (tmp_path / "fatal.py").write_text(FATAL.format(seed=1, ending=ending))
    play = partial(compare, None, f"{tmp_path}/fatal.py:Once", customers=6, out=tmp_path / "out")
    with pytest.raises(ChildProcessError, match=r"killed.*resume"):
        play(jobs=2)
    assert no_process_is_left()
    assert len(play(jobs=1).rows) == 20


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    train(folder, jobs=1, **RUN)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.mark.slow
def test_training_resumes_after_a_kill(tmp_path, trained, monkeypatch, no_process_is_left):
    from dvrp_agents.training.checkpoint import save_checkpoint

    def save_and_kill(*arguments):
        save_checkpoint(*arguments)
        kill(next(one for one in multiprocessing.active_children() if "Worker" in one.name))

    with monkeypatch.context() as patch, pytest.raises(ChildProcessError):
        patch.setattr("dvrp_agents.training.run.save_checkpoint", save_and_kill)
        train(tmp_path, jobs=2, **RUN)
    assert no_process_is_left()
    train(tmp_path, jobs=1, **RUN)
    assert contents(tmp_path)["validation.json"] == contents(trained)["validation.json"]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("checkpoint.zip", "Restore checkpoint.zip"),
        ("baselines.json", "Delete"),
        ("settings.json", "Restore it"),
    ],
)
def test_a_damaged_file_is_named_and_nothing_else_is_touched(tmp_path, trained, name, advice):
    folder = shutil.copytree(trained, tmp_path / "run")
    whole = (folder / name).read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:half], whole[:half] + b"\0" * 9 + whole[half + 9 :], b"{}"):
        (folder / name).write_bytes(damaged)
        with pytest.raises(FolderError, match=f"{name} is damaged.* {advice}"):
            train(folder, jobs=1, **RUN)
        assert contents(folder) == contents(trained) | {name: damaged}


def test_the_baselines_and_the_report_are_made_again_as_they_were(tmp_path, trained):
    folder = shutil.copytree(trained, tmp_path / "run")
    (folder / "baselines.json").unlink()
    os.truncate(folder / "validation.json", 50)
    train(folder, jobs=1, **RUN)
    assert contents(folder) == contents(trained)


@pytest.mark.slow
def test_the_command_ends_in_a_sentence(tmp_path):
    """Its library ends without a word on a broken pipe, and says "Aborted" on an EOFError."""
    maker = """
import gymnasium, multiprocessing, os
def make_env(**task):
    if multiprocessing.parent_process():
        os._exit(5)
    return gymnasium.make("DVRPTW-Reassign-v1", **task)
"""
    (tmp_path / "maker.py").write_text(maker)
    flags = "train --customers 6 --envs 2 --jobs 2 --make-env maker.py:make_env --out run"
    said = run(*flags.split(), ok=False, cwd=tmp_path).stderr
    assert "Error: A worker" in said


def test_a_full_disk_names_the_file_and_keeps_the_old_one(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "kept.txt", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*kept\.txt"):
        write_atomically(tmp_path / "kept.txt", "new")
    assert contents(tmp_path) == {"kept.txt": b"old"}
