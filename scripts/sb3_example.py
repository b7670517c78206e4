"""Stock Stable-Baselines3 PPO: default hyperparameters, and no wrapper.

python scripts/sb3_example.py [STEPS] [--id Tolerance] [--scenario live] [--seed 1]
"""

import argparse

import gymnasium
from stable_baselines3 import PPO

import dvrp_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("steps", type=int, nargs="?", default=150_000)
parser.add_argument("--id", default="Reassign")
parser.add_argument("--scenario", default="spare-fleet")
parser.add_argument("--seed", type=int, default=0)
given = parser.parse_args()

env_id = f"dvrp_gym:DVRPTW-{given.id}-v1"
env = gymnasium.make(env_id, scenario=given.scenario)
PPO("MlpPolicy", env, seed=given.seed, device="cpu").learn(given.steps).save("ppo.zip")

result = dvrp_agents.compare(
    policies=["ppo.zip", "fixed:1unit"], env_id=env_id, scenario=given.scenario, seeds=10, jobs=1
)
result.tables()[0].print()
