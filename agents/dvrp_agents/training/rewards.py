"""The reward that training uses. Workers import this, so it stays free of torch."""

import copy
import math
from typing import Any

import gymnasium

from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.situation import TICKS_A_DAY


class TrainingReward(gymnasium.Wrapper):
    """The environment's reward in ticks, less the first plan's cost, which no action affects.

    Plans are also priced with the mean delay on every future leg, so that a decision is charged
    at once for the slack that it gives up. A day's rewards still differ from minus its cost only
    by a constant. ``info["discount"]`` falls by a factor e over each ``credit_horizon``, a share
    of the day. A ``reassignment_cost``, in ticks, makes waiting win where gains are lost in noise.
    """

    def __init__(self, env: RoutingEnv, credit_horizon: float, reassignment_cost: float) -> None:
        super().__init__(env)
        self._routing = env
        self._cost, self._credit_horizon = 0.0, credit_horizon
        self._reassignment_cost = reassignment_cost

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, _ = self.env.reset(seed=seed, options=options)
        self._cost = self._expected_cost()
        return observation, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day = self._routing.simulation
        began, moved = day.now, day.reassignments
        observation, _, terminated, truncated, _ = self.env.step(action)
        discount = math.exp((began - day.now) / (self._credit_horizon * day.instance.horizon))
        before, self._cost = self._cost, self._expected_cost()
        reward = before - self._cost - self._reassignment_cost * (day.reassignments - moved)
        return observation, reward, terminated, truncated, {"discount": discount}

    def _expected_cost(self) -> float:
        day = self._routing.simulation
        dispatcher, horizon = day.dispatcher, day.instance.horizon
        return dispatcher.expected_cost(day.mean_delay) * TICKS_A_DAY / horizon


def training_env(
    pattern: RoutingEnv, credit_horizon: float, reassignment_cost: float = 0.0
) -> TrainingReward:
    return TrainingReward(copy.deepcopy(pattern), credit_horizon, reassignment_cost)
