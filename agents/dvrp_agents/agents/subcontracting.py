"""Simple rules for a busy day, on which customers can be passed to another firm."""

import gymnasium
import numpy as np

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_agents.agents.planning import ROUNDING, gain_feature
from dvrp_gym.envs import DispatchEnv
from dvrp_gym.envs.dispatch import FIRST_CANDIDATE, LEAVE, SUBCONTRACT
from dvrp_gym.errors import check_flag, check_number


class Subcontracting(Agent):
    """Subcontracts a caller who makes the re-optimised plan dearer by more than the fee.

    At a delay it decides as ``WhatIf`` does.

    Args:
        env: An environment of the Dispatch id, with the preview features and a ``subcontract_fee``.
        caution: A crude look ahead, since serving a customer takes time that later callers may
            need. Subcontracting is credited with the customer's service time, multiplied by
            ``caution`` and by the share of the day that is left.
        at_delays: Whether to subcontract a late vehicle's next customer too, by the same
            reckoning, if that saves more than a reassignment.
    """

    def __init__(self, env: gymnasium.Env, caution: float = 1.0, at_delays: bool = False) -> None:
        super().__init__(env)
        if not isinstance(self.env, DispatchEnv):
            raise PolicyError("Subcontracting needs DVRPTW-Dispatch-v1.")
        if self.env.settings.subcontract_fee is None:
            raise PolicyError("A rule that subcontracts needs a `subcontract_fee`.")
        self.caution = check_number("caution", caution)
        self.at_delays = check_flag("at_delays", at_delays)
        self.feature("preview_subcontract_gain")

    def act(self, observations: np.ndarray) -> np.ndarray:
        def column(name: str) -> np.ndarray:
            return observations[:, self.feature(name)].astype(float)

        settings = self.env.settings
        day_left = np.maximum(1 - column("time_of_day"), 0)
        service = settings.travel_weight * np.sinh(column("customer_service"))
        time_freed = self.caution * service * day_left
        caller_gain = np.sinh(column("preview_subcontract_gain")) + time_freed
        at_request = np.where(caller_gain > ROUNDING, SUBCONTRACT, LEAVE)

        reassign_gain = np.sinh(column(gain_feature(settings)))
        at_delay = np.where(reassign_gain > ROUNDING, FIRST_CANDIDATE, LEAVE)
        if self.at_delays:
            subcontract_gain = np.sinh(column("subcontract_gain")) + time_freed
            at_delay[subcontract_gain > np.maximum(reassign_gain, ROUNDING)] = SUBCONTRACT
        return np.where(column("is_request") > 0.5, at_request, at_delay)
