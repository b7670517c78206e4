"""The base class of all policies. A policy is a named way to play a day."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.task import World, check_day
from dvrp_gym import Simulation


@dataclass(frozen=True)
class Policy(ABC):
    name: str
    """The policy's name in the result rows: what the user typed, or its label."""
    run_of: str = field(default="", kw_only=True)
    """The label, if the policy is one of several training runs that share a row of standings."""
    choices: dict[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    """The dispatcher's keywords and the tolerance unit that this policy sets for itself."""
    reads_the_future: ClassVar[bool] = False

    @property
    def label(self) -> str:
        return self.run_of or self.name

    @abstractmethod
    def play(self, world: World, seed: int) -> Simulation:
        """Play a day and return it. The result depends on the arguments, not on earlier days."""

    def check(self, world: World) -> None:  # noqa: B027
        """Raise an ``InputError`` if the policy cannot play in this world."""

    def check_training(self, world: World) -> None:  # noqa: B027
        """Raise an ``InputError`` if the policy may not meet the environment of its training."""

    def feature_names(self, world: World) -> tuple[str, ...]:
        """Return the names of the features that ``world.trace`` records for this policy."""
        raise PolicyError(f"The decisions of the policy {self.name} cannot be traced.")

    def cautions(self, world: World) -> list[str]:
        """Return the warnings about a policy whose figures are right, but may disappoint."""
        return []

    def record(self, world: World) -> dict[str, dict[str, Any]]:
        """Return how the policy was understood: the ``value`` and ``origin`` of each field."""
        return {name: {"value": one, "origin": "given"} for name, one in self.describe().items()}

    def played_with(self, world: World) -> str:
        """Return a sentence on how the policy was played, or "" if its name says enough."""
        unit = self.choices.get("tolerance_unit")
        return f"{self.name} has tolerance_unit={unit}." if unit else ""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the values that distinguish this policy from another of the same name."""


def play_day(policy: Policy, world: World, seed: int) -> Simulation:
    """Play a day, and check that it had the task's instance, settings and seed."""
    world = world.choosing(policy.choices)
    day = policy.play(world, seed)
    check_day(day, world, seed)
    return day
