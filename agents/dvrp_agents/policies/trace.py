"""The record of a day's decisions: what was known at each, and what was chosen."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, NamedTuple

from gymnasium.spaces import Discrete

from dvrp_gym import Simulation
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.actions import single_number
from dvrp_gym.envs.config import rules_in_use
from dvrp_gym.envs.observer import FeatureObserver
from dvrp_gym.envs.reassign import ReviewingEnv
from dvrp_gym.instances import Source
from dvrp_gym.simulation import Decision, Settings
from dvrp_gym.simulation.decision import DELAY


class Choice(NamedTuple):
    """A decision, and the answer that the policy gave."""

    time: float
    decision: Decision
    known: dict[str, Any]
    """What ``Trace.observe`` returned."""
    mask: list[bool] | None
    """The action mask, or None if any tolerance may be set."""
    action: float
    """The action that our environment received. For a simple rule, the tolerance in its units."""
    answer: str
    """One of tolerate, wait, reassign, subcontract, accept and assign."""
    tolerance: float | None
    """The tolerance in the instance's time unit, if the answer is to tolerate."""
    to_vehicle: int | None
    events_before: int
    """The length of the event log before the answer was applied."""


class Trace:
    """Records the choices on one day. Recording does not change the day."""

    def __init__(self) -> None:
        self.choices: list[Choice] = []
        self._day: Simulation | None = None

    def observe(
        self, day: Simulation, decision: Decision, observer: FeatureObserver
    ) -> dict[str, Any]:
        """Return the features of the decision, by name."""
        return dict(zip(observer.names, observer.observe(day, decision), strict=True))

    def of_a_step(
        self, env: RoutingEnv, decision: Decision, action: Any
    ) -> AbstractContextManager[None]:
        """Return a context that records the action which its block applies."""
        mask = env.action_masks().tolist() if hasattr(env, "action_masks") else None
        number = single_number(action)
        assert number is not None
        if isinstance(env.action_space, Discrete):
            number = int(number)
        tolerates, observer = not isinstance(env, ReviewingEnv), env.feature_observer()
        return self._recording(env.simulation, decision, observer, mask, number, tolerates)

    def of_a_rule(self, day: Simulation, k: int, tolerance: float) -> AbstractContextManager[None]:
        """Return a context that records the tolerance which its block sets."""
        decision, observer = day.decision_on(k, 1), rule_observer(day.instance, day.settings)
        return self._recording(day, decision, observer, None, tolerance / day.tolerance_unit, True)

    @contextmanager
    def _recording(
        self,
        day: Simulation,
        decision: Decision,
        observer: FeatureObserver,
        mask: list[bool] | None,
        action: float,
        tolerates: bool,
    ) -> Iterator[None]:
        if day is not self._day:  # a factory may have tried the environment out on another
            self._day, self.choices = day, []
        known, before = self.observe(day, decision, observer), len(day.events)
        yield
        answer, taker, tolerance = "wait" if decision.kind == DELAY else "accept", None, None
        if tolerates and decision.vehicle is not None:
            answer, tolerance = "tolerate", day.dispatcher.vehicles[decision.vehicle].tolerance
        for event in day.events[before:]:
            if event.kind in ("reassign", "subcontract", "assign"):
                answer = event.kind
            if event.kind in ("reassign", "request"):
                taker = event.other_vehicle if event.kind == "reassign" else event.vehicle
        self.choices.append(
            Choice(day.now, decision, known, mask, action, answer, tolerance, taker, before)
        )


def rule_observer(source: Source, settings: Settings) -> FeatureObserver:
    """Return the Tolerance id's observer, to trace a simple rule, which has no observation."""
    return _observer_for(rules_in_use([source], settings))


@cache
def _observer_for(rules: tuple[str, ...]) -> FeatureObserver:
    return FeatureObserver(preview=True, rules=rules)
