"""What training adds to the environment's reward. Workers import this, so it is free of torch."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import gymnasium

from dvrp_gym import Simulation
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.situation import price_in_ticks
from dvrp_gym.instances import instance_for

_PILOT_SEEDS = range(2**40, 2**40 + 32)  # far from those of any comparison


class TrainingReward(gymnasium.Wrapper):
    """The reward in ticks, with a charge on each reassignment and a discount by the clock.

    The charge makes waiting win where gains are lost in noise. ``info["discount"]`` falls by a
    factor e over each ``credit_horizon``, a share of the day. Plans are priced with ``delay_share``
    of the mean delay, and a day's rewards are multiplied by the weight of its instance.
    """

    def __init__(
        self,
        env: RoutingEnv,
        credit_horizon: float | None,
        reassignment_cost: float = 0.0,
        delay_share: float = 1.0,
        weights: Sequence[float] = (),
    ) -> None:
        super().__init__(env)
        self._routing, self._credit_horizon = env, credit_horizon or math.inf
        self._reassignment_cost, self._delay_share = reassignment_cost, delay_share
        self._weights, self._weight, self._price = weights, 1.0, 0.0

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self._routing.reset(seed=seed, options=options)
        self._weight = self._weights[self._routing.source_index] if self._weights else 1.0
        self._price = price_in_ticks(self._routing.simulation, self._delay_share)
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day = self._routing.simulation
        began, moved = day.now, day.reassignments
        observation, _, terminated, truncated, _ = self._routing.step(action)
        discount = math.exp((began - day.now) / day.instance.horizon / self._credit_horizon)
        before, self._price = self._price, price_in_ticks(day, self._delay_share)
        reward = before - self._price - self._reassignment_cost * (day.reassignments - moved)
        return observation, self._weight * reward, terminated, truncated, {"discount": discount}


def relative_weights(env: RoutingEnv) -> list[float]:
    """For each instance, one over its typical cost, so that a percent saved counts alike on all."""
    weights = []
    for source in env.sources:
        days = (Simulation(instance_for(source, s), env.settings, s) for s in _PILOT_SEEDS)
        horizons = sum(day.run()["cost"] / day.instance.horizon for day in days)
        weights.append(len(_PILOT_SEEDS) / horizons if horizons else 1.0)
    return weights


def training_env(pattern: RoutingEnv, *shaping: Any) -> TrainingReward:
    return TrainingReward(copy.deepcopy(pattern), *shaping)
