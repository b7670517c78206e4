"""What training adds to the environment's reward. Workers import this, so it is free of torch."""

import copy
import math
from typing import Any

import gymnasium

from dvrp_gym.envs import RoutingEnv


class TrainingReward(gymnasium.Wrapper):
    """A charge on each reassignment, in ticks, and a discount by the clock.

    The charge makes waiting win where gains are lost in noise. ``info["discount"]`` falls by a
    factor e over each ``credit_horizon``, a share of the day.
    """

    def __init__(
        self, env: RoutingEnv, credit_horizon: float | None, reassignment_cost: float
    ) -> None:
        super().__init__(env)
        self._routing, self._credit_horizon = env, credit_horizon or math.inf
        self._reassignment_cost = reassignment_cost

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day = self._routing.simulation
        began, moved = day.now, day.reassignments
        observation, reward, terminated, truncated, _ = self._routing.step(action)
        discount = math.exp((began - day.now) / day.instance.horizon / self._credit_horizon)
        reward -= self._reassignment_cost * (day.reassignments - moved)
        return observation, reward, terminated, truncated, {"discount": discount}


def training_env(
    pattern: RoutingEnv, credit_horizon: float | None, reassignment_cost: float = 0.0
) -> TrainingReward:
    return TrainingReward(copy.deepcopy(pattern), credit_horizon, reassignment_cost)
