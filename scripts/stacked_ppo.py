"""Train two seeds of stock PPO under frame stacking, and rank them beside what-if on RC2.

python scripts/stacked_ppo.py [STEPS] [SEEDS]
"""

import sys
from typing import Any

import gymnasium
from stable_baselines3 import PPO

from dvrp_agents import Entry, compare
from dvrp_agents.experiments import Comparison


def make_env(**task: Any) -> gymnasium.Env:
    """The same function serves training and evaluation."""
    env = gymnasium.make("dvrp_gym:DVRPTW-Reassign-v1", **task)
    return gymnasium.wrappers.FrameStackObservation(env, 4)


def main(steps: int = 100_000, seeds: int = 20) -> Comparison:
    runs = []
    for run in range(2):
        env = make_env(instance="random-rc", scenario="live")
        model = PPO("MlpPolicy", env, seed=2**31 + run, device="cpu").learn(steps)
        model.save(f"stacked-{run}.zip")
        runs.append(Entry(f"stacked-{run}.zip", make_env=make_env))
    rules = ["what-if", "fixed:3unit"]  # the best fixed tolerance there
    result = compare("RC2", [{"stacked PPO": runs}, *rules], scenario="live", seeds=seeds)
    result.tables()[0].print()
    return result


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
