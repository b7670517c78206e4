"""The references, which read the future to show how much could be saved. Neither is a bound."""

import numpy as np

from dvrp_agents.agents.planning import Planner, what_if
from dvrp_gym.envs.reassign import look


class Informed(Planner):
    """Decides as ``what-if`` does, but knows the true arrival of the late vehicle."""

    def act(self, observations: np.ndarray) -> np.ndarray:
        day, k = self.env.simulation, self.env.vehicle
        return np.array([k is not None and what_if(day, k, day.true_arrival(k))], int)


class Hindsight(Planner):
    """Plays both actions to the day's end on the real future, and takes the cheaper.

    After the action, ``what-if`` decides. So the cost of what-if's own action is known from the
    decision before, and only the other action has to be played.
    """

    _best: float | None = None

    def act(self, observations: np.ndarray) -> np.ndarray:
        day, k = self.env.simulation, self.env.vehicle
        if k is None or day.dispatcher.alternative(k) is None:
            return np.array([0])
        reassign = what_if(day, k)
        if self._best is None:
            self._best = self._cost_after(k, reassign)
        if (cost := self._cost_after(k, not reassign)) < self._best:
            self._best, reassign = cost, not reassign
        return np.array([reassign], int)

    def _cost_after(self, vehicle: int, reassign: bool) -> float:
        day, interval = self.env.simulation.copy(), self.env.review_interval
        look(day, vehicle, reassign, interval)
        while (k := day.advance()) is not None:
            look(day, k, what_if(day, k), interval)
        return float(day.summary()["cost"])
