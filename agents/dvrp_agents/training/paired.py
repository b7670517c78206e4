"""Rewarding a tolerance by what it saved against waiting, on the same day.

A step's usual reward is mostly luck: the length of the delay, new calls, and other vehicles'
delays. Two copies of the day share all that, so the difference of their costs is the decision's.
The copies make the reward alone. No observation or action depends on them.
"""

import math
from typing import Any

import gymnasium

from dvrp_gym import Simulation
from dvrp_gym.envs import ToleranceEnv
from dvrp_gym.envs.situation import price_in_ticks

_LOOKS_A_DAY = 200


class PairedReward(gymnasium.Wrapper):
    """The ticks that the tolerance saves against waiting, less ``charge`` for each reassignment.

    Both copies run until the late vehicle would arrive, and then for ``lookahead``, a share of the
    horizon. Meanwhile any other vehicle that becomes overdue is waited for. Their plans are then
    priced with ``delay_share`` of the mean delay.
    """

    def __init__(
        self, env: ToleranceEnv, lookahead: float, delay_share: float, charge: float
    ) -> None:
        super().__init__(env)
        self._routing, self._lookahead = env, lookahead
        self._delay_share, self._charge = delay_share, charge

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day, k = self._routing.simulation, self._routing.vehicle
        tolerance = self._routing.tolerances[int(action)] * day.tolerance_unit
        reward = 0.0 if k is None else self._saving(day, k, tolerance)
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, info

    def _saving(self, day: Simulation, k: int, tolerance: float) -> float:
        if tolerance == math.inf or not day.dispatcher.next_customer(k):
            return 0.0
        waiting = day.copy()
        arrival = _run_until_arrival(waiting, k)
        if arrival <= day.now + tolerance:
            return 0.0
        acting = day.copy()
        acting.tolerate(k, tolerance)
        end = max(arrival + self._lookahead * day.instance.horizon, waiting.now)
        _run_until(waiting, end)
        _run_until(acting, end)
        share = self._delay_share
        saving = price_in_ticks(waiting, share) - price_in_ticks(acting, share)
        return saving - self._charge * (acting.reassignments - waiting.reassignments)


def _run_until(day: Simulation, time: float) -> None:
    while day.advance(time) is not None:
        pass


def _run_until_arrival(day: Simulation, k: int) -> float:
    """When the vehicle arrives. The day may have run a little further."""
    while True:
        seen = len(day.events)
        _run_until(day, day.now + day.instance.horizon / _LOOKS_A_DAY)
        for event in day.events[seen:]:
            if event.kind == "arrive" and event.vehicle == k:
                return event.time
