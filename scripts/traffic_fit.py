"""What planning on the fit costs, against a plain planner that uses the exact times.

python scripts/traffic_fit.py lyon-10/Rifki-1.vrp.json [--vehicles 2] [--seeds 40]
"""

import argparse
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import dvrp_gym
from dvrp_agents.analysis.statistics import interval

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--vehicles", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=40)
    given = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1]))
    instance = dvrp_gym.load_instance(given.file, vehicles=given.vehicles)
    settings = dvrp_gym.Settings(sigma=0)
    exact = import_module("tests.plain_search").plain_search(instance, settings, exact=True)
    fitted, planned_exactly = (
        np.array(
            [
                dvrp_gym.Simulation(instance, settings, seed, **how).run()["cost"]
                for seed in range(given.seeds)
            ]
        )
        for how in ({}, {"search": exact})
    )
    percent = 100 * (fitted - planned_exactly) / planned_exactly.mean()
    (low,), (high,) = interval(percent[:, None])
    print(f"{instance.name}: the fit costs {percent.mean():+.1f}% ({low:+.1f}, {high:+.1f})")
