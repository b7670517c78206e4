"""The references, which read the future to show how much could be saved. Neither is a bound."""

import numpy as np

from dvrp_agents.agents.planning import ROUNDING, Planner
from dvrp_gym import Simulation
from dvrp_gym.envs.reassign import look
from dvrp_gym.envs.situation import TICKS_A_DAY, DelayFigures, Preview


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


def what_if(day: Simulation, k: int, arrival: float | None = None) -> bool:
    """Return whether the ``WhatIf`` agent would reassign the next customer of vehicle ``k``."""
    gain = what_if_gain(day, k, arrival)
    return gain is not None and gain > ROUNDING * (day.instance.horizon / TICKS_A_DAY)


def what_if_gain(day: Simulation, k: int, arrival: float | None = None) -> float | None:
    """Return what reassigning saves, if it is possible. ``arrival`` defaults to the estimate."""
    if arrival is None:
        arrival = day.dispatcher.vehicles[k].estimate
    after = day.dispatcher.after_reassignment(k)
    if after is None:
        return None
    situation = DelayFigures(day.dispatcher, k, day.tolerance_unit)
    arrival = day.now if arrival is None else max(arrival, day.now)
    return Preview(situation, after).gain_on_arrival(arrival)
