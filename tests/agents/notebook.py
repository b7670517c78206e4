"""Run by test_users_process.py as ``__main__``, as a notebook's code is: prints pairs of results.

Each pair is what was measured and what is true. Nothing imports torch before the first sampler.
"""

import functools
import json
import os
import sys

import gymnasium
import numpy as np

from dvrp_agents import Entry, compare, train

TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
ACTION = 0


def cost(policy, jobs=1):
    task = {"scenario": "live", "customers": 20, "seeds": 4, "jobs": jobs}
    return compare(policies={"mine": policy}, **task).costs("mine").tolist()


def make_env(**task):
    return gymnasium.make(TOLERANCE, **task)


class ReadsAGlobal:
    def predict(self, observation):
        return ACTION, None


@functools.cache
def load():
    return int(np.load("weights.npy"))


class ReadsItsSurroundings:
    env_id = TOLERANCE

    @functools.cached_property
    def action(self):
        return min(load(), int(os.environ["LONGEST"]), ACTION)

    def predict(self, observation):
        return self.action, None


class Sampler:
    env_id = REASSIGN

    def predict(self, observation):
        import torch

        return int(torch.rand(()) < 0.3), None


if __name__ == "__main__":
    at_once, never, pairs = cost("fixed:0"), cost("fixed:inf"), {}
    assert at_once != never
    for ACTION, true in ((0, at_once), (7, never)):
        pairs[f"a global is {ACTION}"] = cost(Entry(ReadsAGlobal(), make_env)), true
        os.mkdir(f"folder {ACTION}")
        os.chdir(f"folder {ACTION}")
        np.save("weights.npy", ACTION)
        os.environ["LONGEST"] = str(ACTION)
        load.cache_clear()
        pairs[f"a worker's surroundings say {ACTION}"] = cost(ReadsItsSurroundings, jobs=2), true
    pairs["the class is left alone"] = ReadsAGlobal.predict.__globals__ is globals(), True

    assert "torch" not in sys.modules
    pairs["torch is first imported by the policy"] = cost(Sampler), cost(Sampler)
    pairs["torch is new to the workers"] = cost(Sampler, jobs=2), cost(Sampler)

    from stable_baselines3 import PPO
    from stable_baselines3.common.torch_layers import FlattenExtractor

    class Extractor(FlattenExtractor):
        def forward(self, observations):
            return ACTION * super().forward(observations)

    options = {"features_extractor_class": Extractor}
    model = PPO("MlpPolicy", make_env(scenario="live"), policy_kwargs=options)
    model.save("model.zip")
    pairs["a zip with a class"] = cost(Entry("model.zip", make_env)), cost(Entry(model, make_env))
    run = {"customers": 8, "steps": 32, "envs": 2, "validations": 1, "validation_days": 2}
    quick = {"n_steps": 16, "batch_size": 32, "policy_kwargs": options}
    for _ in range(2):  # the second loads the checkpoint
        train("run", hyperparameters=quick, jobs=1, **run)
    pairs["its class is left alone"] = Extractor.forward.__globals__ is globals(), True
    print(json.dumps(pairs))
