"""The references, which read the future to show how much room a task has. Neither is a bound.

They are policies and not agents, so no code of a user's is ever handed what they see.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from dvrp_agents.agents.planning import ROUNDING
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.world import World
from dvrp_gym import Simulation
from dvrp_gym.envs.situation import Preview, Situation


@dataclass(frozen=True)
class _Reference(Policy):
    review_interval: float = 0.5
    """In tolerance units, as on the Reassign id."""
    reads_the_future: ClassVar[bool] = True

    def describe(self) -> dict[str, Any]:
        return {"reference": type(self).__name__, "review_interval": self.review_interval}

    def _finish(self, day: Simulation, decide: Callable[[Simulation, int], bool]) -> Simulation:
        while (k := day.advance()) is not None:
            look(day, k, decide(day, k), self.review_interval)
        return day


@dataclass(frozen=True)
class Informed(_Reference):
    """``what-if``, told the true arrival of the late vehicle."""

    def play(self, world: World, seed: int) -> Simulation:
        def decide(day: Simulation, k: int) -> bool:
            return _pays(day, k, arrival=day._future.arrivals[k])

        return self._finish(world.begin(seed), decide)


@dataclass(frozen=True)
class Hindsight(_Reference):
    """Plays both actions to the day's end on the real future, and takes the cheaper.

    After the action, ``what-if`` decides. So the cost of what-if's own action is known from the
    decision before, and only the other action has to be played.
    """

    def play(self, world: World, seed: int) -> Simulation:
        day = world.begin(seed)
        best = self._finish(day.copy(), what_if).summary()["cost"]
        while (k := day.advance()) is not None:
            reassign = what_if(day, k)
            if day.dispatcher.alternative(k) is not None:
                other = day.copy()
                look(other, k, not reassign, self.review_interval)
                cost = self._finish(other, what_if).summary()["cost"]
                if cost < best:
                    best, reassign = cost, not reassign
            look(day, k, reassign, self.review_interval)
        return day


def look(day: Simulation, k: int, reassign: bool, review_interval: float) -> None:
    """A step of the Reassign id. The interval is in tolerance units."""
    if not (reassign and day.reassign(k)):
        day.review_after(k, review_interval * day.tolerance_unit)
    elif not day.settings.diversion:
        day.review_after(k, 0.0)


def what_if(day: Simulation, k: int) -> bool:
    """The decision of the ``WhatIf`` agent, without the work of a whole observation."""
    estimate = day.dispatcher.vehicles[k].estimate
    return _pays(day, k, arrival=day.now if estimate is None else estimate)


def _pays(day: Simulation, k: int, arrival: float) -> bool:
    after = day.dispatcher.after_reassignment(k)
    if after is None:
        return False
    situation = Situation(day.dispatcher, k, day.tolerance_unit)
    gain = Preview(situation, after).gain_on_arrival(max(arrival, day.now))
    return gain > ROUNDING * situation.tick


REFERENCES: dict[str, type[Informed | Hindsight]] = {"informed": Informed, "hindsight": Hindsight}
