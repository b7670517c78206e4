"""Rewarding an action by what it saved against waiting, on the same day.

A step's usual reward is mostly luck: the length of the delay, new calls, and other vehicles'
delays. Two copies of the day share that luck, so their costs differ by the decision's effect alone.
The copies are used only for the reward. No observation or action depends on them.
"""

import math
from typing import Any

import gymnasium

from dvrp_agents.agents.planning import what_if
from dvrp_agents.training.rewards import OnlyChoices
from dvrp_gym import Simulation
from dvrp_gym.envs import ReassignEnv, ToleranceEnv
from dvrp_gym.envs.reassign import look
from dvrp_gym.envs.situation import price_in_ticks


class PairedReward(gymnasium.Wrapper):
    """Rewards the ticks that an action saves against waiting, less ``charge`` a reassignment.

    One copy of the day acts and one waits. Both run until the late vehicle would arrive, and then
    for ``lookahead``, a share of the horizon. Any other overdue vehicle is waited for. Both plans
    are then priced with ``delay_share`` of the mean delay. On the Tolerance id, to wait is to set
    the longest finite tolerance. On the Reassign id, waiting only puts a decision off, so the later
    decisions on the late vehicle are ``what-if``'s, or without estimates ``what-if:expected``'s.
    """

    def __init__(
        self, env: ToleranceEnv | ReassignEnv, lookahead: float, delay_share: float, charge: float
    ) -> None:
        super().__init__(OnlyChoices(env))
        self._routing, self._lookahead = env, lookahead
        self._delay_share, self._charge = delay_share, charge

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        env, reward = self._routing, 0.0
        day, k = env.simulation, env.vehicle
        if k is not None and isinstance(env, ToleranceEnv):
            reward = self._tolerance_gain(day, k, env.tolerances[int(action)] * day.tolerance_unit)
        elif k is not None and int(action) == 1:
            reward = self._reassignment_gain(day, k)
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, info

    def _tolerance_gain(self, day: Simulation, k: int, tolerance: float) -> float:
        usual = self._usual_tolerance() * day.tolerance_unit
        arrives_in_time = day.true_arrival(k) <= day.now + min(tolerance, usual)
        if arrives_in_time or tolerance == usual or not day.dispatcher.next_customer(k):
            return 0.0
        waiting, acting = day.copy(), day.copy()
        waiting.tolerate(k, usual)
        acting.tolerate(k, tolerance)
        return self._saving(waiting, acting, k)

    def _usual_tolerance(self) -> float:
        """Against never reassigning, a rare long delay would swamp every other reward."""
        return max((t for t in self._routing.tolerances if t < math.inf), default=math.inf)

    def _reassignment_gain(self, day: Simulation, k: int) -> float:
        if day.dispatcher.alternative(k) is None:
            return 0.0
        waiting, acting = day.copy(), day.copy()
        look(waiting, k, False, self._routing.review_interval)
        look(acting, k, True, self._routing.review_interval)
        return self._saving(waiting, acting, k)

    def _saving(self, waiting: Simulation, acting: Simulation, k: int) -> float:
        end = waiting.true_arrival(k) + self._lookahead * waiting.instance.horizon
        for day in (waiting, acting):
            while (overdue := day.advance(end)) is not None:
                if overdue == k and isinstance(self._routing, ReassignEnv):
                    arrival = None if day.settings.has_estimates else day.median_arrival(k)
                    look(day, k, what_if(day, k, arrival), self._routing.review_interval)
        share = self._delay_share
        saving = price_in_ticks(waiting, share) - price_in_ticks(acting, share)
        return saving - self._charge * (acting.reassignments - waiting.reassignments)
