"""The environment in which the agent also answers requests, and chooses the vehicle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from dvrp_gym.envs.actions import decode_choice
from dvrp_gym.envs.dispatch_features import DispatchObserver
from dvrp_gym.envs.keywords import also_takes_one_dict
from dvrp_gym.envs.observer import FeatureObserver
from dvrp_gym.envs.reassign import ReviewingEnv, look_again
from dvrp_gym.errors import SettingsError, check_count
from dvrp_gym.instances import Spec
from dvrp_gym.instances.instance import MAX_VEHICLES
from dvrp_gym.simulation import Decision
from dvrp_gym.simulation.decision import KINDS, check_kinds, may_subcontract

LEAVE, SUBCONTRACT, FIRST_CANDIDATE = range(3)
_CANDIDATES_FOR_ANY_FLEET = 10
"""Any fleet allows this many candidates, so that a trained network can play a smaller fleet."""


class DispatchEnv(ReviewingEnv):
    """``DVRPTW-Dispatch-v1``. A step is a customer's request, or a look at an overdue vehicle.

    The looks are timed as in ``ReassignEnv``. ``decision`` says what the next action is about.

    ## Action Space
    ``Discrete(2 + candidates)``. Action 0 leaves the decision to the dispatcher, which waits at a
    delay and inserts the customer at a request. Action 1 subcontracts the customer. Action 2 gives
    the customer to the first candidate, which is the cheapest, action 3 to the second, and so on.
    An action that ``action_masks`` rules out counts as 0.

    See ``RoutingEnv`` for the observations and rewards, and ``__init__`` for the arguments.

    Examples:
        >>> import gymnasium
        >>> env = gymnasium.make("dvrp_gym:DVRPTW-Dispatch-v1", customers=10, subcontract_fee=60)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:  # subcontract every caller
        ...     is_request = env.unwrapped.decision.kind == "request"
        ...     observation, reward, terminated, truncated, info = env.step(int(is_request))
        >>> info["subcontracted"], info["fees"]
        (5, 300.0)
    """

    action_keywords = ("decisions", "candidates", "review_interval")

    @also_takes_one_dict
    def __init__(
        self,
        instance: Spec | None = None,
        *,
        decisions: str | Sequence[str] = KINDS,
        candidates: int = 3,
        review_interval: float = 0.5,
        **keywords: Any,
    ) -> None:
        """Make the environment. Times are in the instance's unit.

        Args:
            decisions: What the agent is asked about: "delay", "request" or both. The dispatcher
                answers any other kind.
            candidates: How many vehicles to offer. The limit is the larger of 10 and the fleet.
            review_interval: The time between looks at an overdue vehicle, in tolerance units.
        """
        self._kinds = check_kinds("decisions", decisions)
        self._candidates = check_count("candidates", candidates, most=MAX_VEHICLES)
        self.action_space = Discrete(FIRST_CANDIDATE + self._candidates)
        super().__init__(instance, review_interval, **keywords)
        if self._candidates > (most := max(self._config.fleet, _CANDIDATES_FOR_ANY_FLEET)):
            raise SettingsError(
                f"`candidates={candidates}` is too many, since no day has more than "
                f"{self._config.fleet} vehicles. Ask for {most} at most."
            )

    @property
    def decision(self) -> Decision | None:
        """What the next action is about. It is None when the day is over."""
        return self._episode.decision

    @property
    def decisions(self) -> tuple[str, ...]:
        return self._kinds

    @decisions.setter
    def decisions(self, kinds: str | Sequence[str]) -> None:
        self._kinds = check_kinds("decisions", kinds)
        self._label_actions()

    @property
    def candidates(self) -> int:
        return self._candidates

    @candidates.setter
    def candidates(self, count: int) -> None:
        if count != self._candidates:
            raise SettingsError(
                "Changing `candidates` would change the action space. Make a new environment."
            )

    def action_masks(self) -> np.ndarray:
        """Mark the usable actions: 0, 1 if subcontracting is possible, and each candidate's."""
        mask = np.zeros(FIRST_CANDIDATE + self._candidates, bool)
        mask[LEAVE] = True
        if (decision := self._episode.decision) is not None:
            mask[SUBCONTRACT] = may_subcontract(decision, self.simulation.settings)
            mask[FIRST_CANDIDATE : FIRST_CANDIDATE + len(decision.candidates)] = True
        return mask

    def _feature_observer(self) -> FeatureObserver:
        config = self._config
        return DispatchObserver(config.keywords["preview"], config.rules, self._candidates)

    def _decode(self, action: Any) -> float:
        return decode_choice(action, FIRST_CANDIDATE + self._candidates)

    def _apply(self, decision: Decision, meaning: float) -> None:
        day, k, rank = self.simulation, decision.vehicle, int(meaning) - FIRST_CANDIDATE
        subcontracts = meaning == SUBCONTRACT and may_subcontract(decision, day.settings)
        taker = decision.candidates[rank].vehicle if 0 <= rank < len(decision.candidates) else None
        if k is not None:
            self._check_looks(k)
        if subcontracts:
            day.subcontract(k)
        elif k is None:
            day.accept(to=taker)
        elif taker is not None:
            day.reassign(k, to=taker)
        if k is not None:
            look_again(day, k, subcontracts or taker is not None, self.review_interval)
