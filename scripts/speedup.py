"""This checkout's speed as a ratio to a git revision's. scripts/benchmark.py calls it.

The two take turns day by day, each in a process of its own, so a busy host slows both alike.
"""

import io
import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dvrp_gym

ROOT = Path(__file__).parents[1]
PLAYER = """
import functools, json, math, sys, time, gymnasium, dvrp_gym

class RareLongDelays(dvrp_gym.DelayModel):  # like those of field, which older revisions lack
    def sample(self, rng, leg):
        duration = (leg.planned_arrival - leg.departure) * (rng.random() < 0.5)
        return min(duration * rng.lognormal(math.log(0.34), 1.35), leg.horizon / 2)
    def mean(self, horizon):
        return horizon / 100
    def tolerance_unit(self, horizon):
        return horizon / 60

@functools.cache
def make(id, text):
    keywords = json.loads(text)
    if keywords.get("delay_model") == "rare and long":
        keywords["delay_model"] = RareLongDelays()
    return gymnasium.make(id, **keywords)

for line in sys.stdin:
    id, keywords, action, seed = json.loads(line)
    env, over = make(id, json.dumps(keywords)), False
    began = time.process_time()
    env.reset(seed=seed)
    while not over:
        *_, over, _, info = env.step(action)
    print(json.dumps([time.process_time() - began, info["projected_cost"]]), flush=True)
"""


def like_field() -> dict[str, Any]:
    """The scenario field with the careful dispatcher, in keywords that version 0.3.0 knows."""
    instances = []
    for seed in range(20):
        day = dvrp_gym.generate_instance("random-field", seed=seed)
        arrays = {
            name: getattr(day, name).tolist() for name in ("coords", "ready", "due", "service")
        }
        instances.append(arrays | {"vehicles": day.vehicles})
    rules = {"dispatcher": "careful", "factors": [1], "customer_lateness_weight": 5}
    return {"instance": instances, "delay_model": "rare and long", "tracking": 0.5, **rules}


OPTIONS = {"departure": "just-in-time", "plan_for_delay": True, "replan_on_arrival": True}
TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
RC2, NO_PREVIEW = {"instance": "RC2"}, {"preview": False}
CASES: dict[str, tuple[str, dict[str, Any], int, int]] = {
    "Tolerance on ten vehicles, 2 units": (TOLERANCE, like_field(), 4, 400),
    "Tolerance, t_f = inf": (TOLERANCE, RC2 | NO_PREVIEW, 7, 80),
    "Tolerance with the preview, spare-fleet, 1 sigma": (
        TOLERANCE,
        RC2 | {"scenario": "spare-fleet"},
        3,
        40,
    ),
    "Reassign, always waiting, three options": (REASSIGN, RC2 | OPTIONS, 0, 40),
    "1,000 generated customers": (TOLERANCE, {"customers": 1000} | NO_PREVIEW, 7, 6),
}


class Player:
    def __init__(self, tree: Path, stack: ExitStack) -> None:
        self._process = stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-c", PLAYER],
                cwd=tree,  # python -c imports from there first
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {"OMP_NUM_THREADS": "1"},
            )
        )
        self.play(TOLERANCE, {"customers": 5}, 0, 0)

    def play(self, *day: Any) -> tuple[float, float]:
        """The seconds and the cost."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps(day), file=self._process.stdin, flush=True)
        seconds, cost = json.loads(self._process.stdout.readline())
        return seconds, cost


def against(revision: str) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.check_output(["git", "archive", revision, "dvrp_gym"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        players = Player(folder, stack), Player(ROOT, stack)
        for name, (*case, days) in CASES.items():
            for player in players:  # the first day loads the kernels
                player.play(*case, 0)
            turns = [[player.play(*case, seed) for player in players] for seed in range(days)]
            then, now = (1000 * sum(turn[side][0] for turn in turns) / days for side in (0, 1))
            same = all(math.isclose(old[1], new[1], rel_tol=1e-9) for old, new in turns)
            print(
                f"{name}: {then:.1f} ms then, {now:.1f} now, x{then / now:.2f}, same costs: {same}"
            )

        hourly = RC2 | {"factors": [1 + 0.4 * math.cos(hour * math.pi / 6) for hour in range(24)]}
        turns = [
            [players[1].play(TOLERANCE, k, 7, seed) for k in (RC2, hourly)] for seed in range(80)
        ]
        three, many = (sum(turn[side][0] for turn in turns) for side in (0, 1))
        print(f"24 periods take {many / three:.2f} times as long as 3")
