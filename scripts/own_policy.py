"""Policies of your own. Run this file, or name one on the command line:

dvrp-gym compare --policy fixed:all --policy scripts/own_policy.py:TightRoutesFirst
"""

from typing import Any

import gymnasium
import numpy as np

import dvrp_agents


class TightRoutesFirst:
    """Tolerates one unit if the route has no slack and the move is cheap; otherwise waits."""

    env_id = "DVRPTW-Tolerance-v1"

    def __init__(self, env: gymnasium.Env) -> None:
        self.names = env.get_wrapper_attr("feature_names")
        self.tolerances = env.get_wrapper_attr("tolerances")

    def predict(self, observation: np.ndarray, **_: Any) -> tuple[int, None]:
        features = dict(zip(self.names, observation, strict=True))
        urgent = features["route_slack"] < 0 and features["reassignment_gain"] > -0.5
        return self.tolerances.index(1 if urgent else np.inf), None


class TwoThresholds:
    """At first it expects the vehicle any moment. Once that has failed, it expects a long delay."""

    env_id = "DVRPTW-Reassign-v1"

    def __init__(self, env: gymnasium.Env) -> None:
        self.names = env.get_wrapper_attr("feature_names")

    def predict(self, observation: np.ndarray, **_: Any) -> tuple[int, None]:
        plain = dict(zip(self.names, np.sinh(observation), strict=True))
        gain = plain["preview_gain_if_cancelled"]
        if plain["overdue"] > 0:
            gain = plain["preview_gain_1_later"] + plain["preview_gain_4_later"]
        return int(gain > 0.2), None


if __name__ == "__main__":
    result = dvrp_agents.compare(policies=["fixed:inf", TightRoutesFirst], scenario="spare-fleet")
    result.tables()[0].print()
