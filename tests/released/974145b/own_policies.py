"""The policies of own-results, whose digests depend on every byte of this file."""

import functools

import gymnasium
import numpy as np

from dvrp_agents import Entry


class Linear:
    env_id = "DVRPTW-Tolerance-v1"

    def __init__(self, env=None, shift=0):
        self.shift, self.weights = shift, np.arange(5.0)

    def predict(self, observation):
        return int(self.shift + np.ravel(observation)[:5] @ self.weights) % 8, None


def stacked(**task):
    return gymnasium.wrappers.FrameStackObservation(gymnasium.make(Linear.env_id, **task), 2)


POLICIES = {
    "object": Linear(),
    "factory": functools.partial(Linear, shift=3),
    "file": "own_policies.py:Linear",
    "wrapped": Entry(Linear, stacked),
    "zip": Entry("model.zip", tolerance_unit=4),
    "informed": Entry("informed", review_interval=1),
    "hindsight": "hindsight",
}
