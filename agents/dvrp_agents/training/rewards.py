"""The wrappers that shape the training reward. Workers import this module, so it avoids torch."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium

from dvrp_gym import Simulation
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.situation import price_in_ticks
from dvrp_gym.instances import instance_for

_PILOT_SEEDS = range(2**40, 2**40 + 32)  # far from those of any comparison


class OnlyChoices(gymnasium.Wrapper):
    """Takes each step that offers no choice itself, since there is nothing to learn from it."""

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        total = 0.0
        while True:
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            allowed = info["action_mask"].tolist() if "action_mask" in info else []
            if terminated or sum(allowed) != 1:
                return observation, total, terminated, truncated, info
            action = allowed.index(1)


class PricedReward(gymnasium.Wrapper):
    """Gives the reward in ticks, with plans priced at ``delay_share`` of the mean delay."""

    def __init__(self, env: RoutingEnv, delay_share: float) -> None:
        super().__init__(OnlyChoices(env))
        self._routing, self._delay_share, self._price = env, delay_share, 0.0

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._price = price_in_ticks(self._routing.simulation, self._delay_share)
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        before = self._price
        self._price = price_in_ticks(self._routing.simulation, self._delay_share)
        return observation, before - self._price, terminated, truncated, info


class TrainingReward(gymnasium.Wrapper):
    """Adds a charge on each reassignment, a weight for each instance and a discount by the clock.

    Args:
        env: Any environment around ``routing``.
        credit_horizon: The share of the day over which ``info["discount"]`` falls by a factor e.
            With 0, a step gets credit for its own reward alone.
        charge: The charge on a reassignment, which makes waiting win where gains are lost in noise.
        weights: The factor on a day's rewards for each source, or an empty list for no factors.
    """

    def __init__(
        self,
        env: gymnasium.Env,
        routing: RoutingEnv,
        credit_horizon: float,
        charge: float,
        weights: Sequence[float],
    ) -> None:
        super().__init__(env)
        self._routing, self._credit_horizon = routing, credit_horizon
        self._charge, self._weights = charge, weights

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day = self._routing.simulation
        began, moved = day.now, day.reassignments
        weight = self._weights[self._routing.source_index] if self._weights else 1.0
        observation, reward, terminated, truncated, _ = self.env.step(action)
        discount = 0.0
        if self._credit_horizon:
            discount = math.exp((began - day.now) / day.instance.horizon / self._credit_horizon)
        reward = float(reward) - self._charge * (day.reassignments - moved)
        return observation, weight * reward, terminated, truncated, {"discount": discount}


def relative_weights(env: RoutingEnv) -> list[float]:
    """Return one over each instance's typical cost, so that a percent saved counts alike on all."""
    weights = []
    for source in env.sources:
        days = (Simulation(instance_for(source, s), env.settings, s) for s in _PILOT_SEEDS)
        horizons = sum(day.run()["cost"] / day.instance.horizon for day in days)
        weights.append(len(_PILOT_SEEDS) / horizons if horizons else 1.0)
    return weights
