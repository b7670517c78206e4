"""Agents that try a reassignment before they make it. All are for the Reassign id."""

import gymnasium
import numpy as np

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_agents.agents.baselines import own_generator
from dvrp_gym import Settings, Simulation
from dvrp_gym.envs import ReassignEnv
from dvrp_gym.envs.situation import TICKS_A_DAY, Situation
from dvrp_gym.errors import check_count, check_number

ROUNDING = 1e-6


def gain_feature(settings: Settings) -> str:
    """Return the name of the feature that ``what-if`` decides by."""
    return "preview_gain_at_estimate" if settings.has_estimates else "preview_gain"


def what_if(day: Simulation, k: int, arrival: float | None = None) -> bool:
    """Return whether the ``WhatIf`` agent would reassign the next customer of vehicle ``k``."""
    gain = what_if_gain(day, k, arrival)
    return gain is not None and gain > ROUNDING * (day.instance.horizon / TICKS_A_DAY)


def what_if_gain(day: Simulation, k: int, arrival: float | None = None) -> float | None:
    """Return what reassigning saves, if it is possible. ``arrival`` defaults to the estimate."""
    if day.dispatcher.alternative(k) is None:
        return None
    situation = Situation(day, k, day.dispatcher.next_customer(k), preview=True, estimate=arrival)
    return situation.figure("preview_gain_at_estimate")


class Planner(Agent):
    env: ReassignEnv

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        if not isinstance(self.env, ReassignEnv):
            raise PolicyError(f"{type(self).__name__} needs DVRPTW-Reassign-v1.")


class WhatIf(Planner):
    """Reassigns if the plan gets cheaper, re-optimisation included, and otherwise waits.

    Where there are estimates, the late vehicle is taken to arrive at its estimate.

    Args:
        env: An environment of the Reassign id, with the preview features.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self._gain = self.feature(gain_feature(self.env.settings))

    def act(self, observations: np.ndarray) -> np.ndarray:
        return (observations[:, self._gain] > ROUNDING).astype(np.int64)


class ExpectingWhatIf(Planner):
    """Decides as ``WhatIf`` does, with the median arrival that the delay model gives (rule 31)."""

    def act(self, observations: np.ndarray) -> np.ndarray:
        day, k = self.env.simulation, self.env.vehicle
        if k is None or day.dispatcher.alternative(k) is None:
            return np.array([0])
        return np.array([what_if(day, k, day.median_arrival(k))], int)


class Rollout(Planner):
    """Plays both actions on the same sampled futures, and takes the cheaper on average.

    After the action nobody is reassigned. A future is cut off after ``lookahead``, a share of the
    horizon, and scored by its realised plus planned cost. The futures are forks, so they know who
    is still to call, though not when. Their delays agree with any estimate.
    The agent reads the day inside ``env``, so it cannot act on a batch.

    Args:
        env: An environment of the Reassign id.
        seed: The seed of the sampled futures.
        samples: How many futures are played for each decision.
        lookahead: How far each future is played, as a share of the horizon.
    """

    def __init__(
        self, env: gymnasium.Env, seed: int = 0, samples: int = 8, lookahead: float = 0.1
    ) -> None:
        super().__init__(env)
        self.samples = check_count("samples", samples)
        self.lookahead = check_number("lookahead", lookahead, positive=True)
        self._rng = own_generator(seed)

    def act(self, observations: np.ndarray) -> np.ndarray:
        if len(observations) > 1:
            raise PolicyError("Rollout cannot act on a batch. Make one agent for each environment.")
        day, k = self.env.simulation, self.env.vehicle
        if k is None or day.dispatcher.alternative(k) is None:
            return np.array([0])
        gain = 0.0
        for seed in self._rng.integers(2**63, size=self.samples).tolist():
            waiting, moving = day.fork(seed), day.fork(seed)
            moving.reassign(k)
            gain += self._play(waiting) - self._play(moving)
        return np.array([int(gain > ROUNDING * day.instance.horizon)])

    def _play(self, fork: Simulation) -> float:
        until = fork.now + self.lookahead * fork.instance.horizon
        while fork.advance(until) is not None:
            pass
        return fork.dispatcher.projected_cost()
