"""Plain Stable-Baselines3, with no tuning:  python scripts/sb3_example.py [STEPS]"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import dvrp_agents

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
envs = make_vec_env("dvrp_gym:DVRPTW-Tolerance-v0", 4, env_kwargs={"scenario": "spare-fleet"})
envs = VecNormalize(envs, norm_obs=False)  # then the saved model needs no statistics beside it
model = PPO("MlpPolicy", envs, n_steps=128, gamma=0.9, seed=0).learn(steps)
model.save("ppo.zip")

result = dvrp_agents.compare(
    policies=["ppo.zip", "fixed:1sigma"], scenario="spare-fleet", seeds=10, jobs=1
)
result.tables()[0].print()
