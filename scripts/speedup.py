"""This checkout's speed as a ratio to a git revision's. scripts/benchmark.py calls it.

The two take turns, each in a process of its own, so a busy host slows both alike.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import dvrp_agents

ROOT = Path(__file__).parents[1]
PLAYER = """
import functools, json, sys, time, gymnasium, dvrp_gym

make = functools.cache(lambda id, text: gymnasium.make(id, **json.loads(text)))
for line in sys.stdin:
    id, keywords, action, seed = json.loads(line)
    env, over = make(id, json.dumps(keywords)), False
    began = time.process_time()
    env.reset(seed=seed)
    while not over:
        *_, over, _, info = env.step(action)
    seconds = time.process_time() - began
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10
    print(json.dumps([seconds, info["cost"], peak]), flush=True)
"""
COMMAND = [sys.executable, "-P", "-c", PLAYER]
TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
FIELD, LARGE = {"scenario": "field"}, {"scenario": "field", "customers": 1000}
CASES: dict[str, tuple[str, dict[str, Any], int, int]] = {
    "field, Tolerance id, 2 units": (TOLERANCE, FIELD, 4, 400),
    "field, Reassign id, always waiting": (REASSIGN, FIELD, 0, 200),
    "1,000 customers, Tolerance id": (TOLERANCE, LARGE, 4, 6),
    "1,000 customers, Reassign id": (REASSIGN, LARGE, 0, 4),
    "paper, RC2": (TOLERANCE, {"instance": "RC2"}, 7, 80),
    "paper, RC2, one factor": (TOLERANCE, {"instance": "RC2", "factors": [1]}, 7, 80),
}
TRAIN = "train --scenario field --env-id DVRPTW-Tolerance-v1 --jobs 2"
TEST_DAYS = 2000


def _variables(tree: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "agents")])}


def _play(player: "subprocess.Popen[str]", *day: Any) -> list[float]:
    """Return the seconds, the cost, and the process's peak memory in MB."""
    assert player.stdin and player.stdout
    print(json.dumps(day), file=player.stdin, flush=True)
    return json.loads(player.stdout.readline())


def _days(trees: list[Path]) -> None:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    for tree in trees:  # compiling would count toward the peak memory
        day = json.dumps([TOLERANCE, FIELD, 0, 0])
        subprocess.run(COMMAND, env=_variables(tree), input=day, text=True, capture_output=True)
    for name, (*case, days) in CASES.items():
        with ExitStack() as stack:
            players = []
            for tree in trees:
                variables = _variables(tree) | {"OMP_NUM_THREADS": "1"}
                players.append(
                    stack.enter_context(subprocess.Popen(COMMAND, env=variables, **pipes))
                )
            turns = [[_play(one, *case, seed) for one in players] for seed in (0, *range(days))]
        seconds, costs, peaks = np.array(turns[1:]).T  # the first day loads the kernels
        same = np.allclose(costs[0], costs[1], rtol=1e-9)
        then, now = 1000 * seconds.mean(axis=1)
        print(
            f"{name}: {then:.1f} ms then, {now:.1f} now, x{then / now:.2f}; {peaks[0, -1]:.0f} MB "
            f"then, {peaks[1, -1]:.0f} now; same costs: {same}"
        )


def _training(trees: list[Path], folder: Path, seeds: int) -> None:
    """Time the README's train from start to end, and play its policies on the same new days."""
    seconds = np.zeros((seeds, 2))
    runs: dict[str, list[Path]] = {"then": [], "now": []}
    for seed, side in np.ndindex(seconds.shape):
        out = folder / f"run-{seed}-{side}"
        runs[("then", "now")[side]].append(out)
        command = [sys.executable, "-P", "-m", "dvrp_agents", *TRAIN.split(), "--out", str(out)]
        began = time.perf_counter()
        subprocess.run([*command, "--seed", str(seed)], env=_variables(trees[side]), check=True)
        seconds[seed, side] = time.perf_counter() - began
    then, now = seconds.mean(axis=0)
    print(f"train: {then:.0f} s then, {now:.0f} now, x{then / now:.2f}")
    policies: list[Any] = ["fixed:4unit", runs]
    result = dvrp_agents.compare(policies=policies, scenario="field", seeds=TEST_DAYS)
    result.tables()[0].print()


def against(revision: str, training_seeds: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        _days([folder, ROOT])
        if training_seeds:
            _training([folder, ROOT], folder, training_seeds)
