"""What every policy is: a named way to play a day."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.task import World, check_day
from dvrp_gym import Simulation


@dataclass(frozen=True)
class Policy(ABC):
    name: str
    """Its name in the rows: as the user typed it, or its label."""
    run_of: str = field(default="", kw_only=True)
    """The label, if it is one of several training runs that share a row of the standings."""
    choices: dict[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    """The dispatcher's keywords and the tolerance unit, where it has its own."""
    reads_the_future: ClassVar[bool] = False

    @property
    def label(self) -> str:
        return self.run_of or self.name

    @abstractmethod
    def play(self, world: World, seed: int) -> Simulation:
        """The finished day. It depends on the arguments alone, not on earlier days."""

    def check(self, world: World) -> None:  # noqa: B027
        """Raise an ``InputError`` if it cannot play there."""

    def feature_names(self, world: World) -> tuple[str, ...]:
        """Those that ``world.trace`` is told of as it plays there."""
        raise PolicyError(f"The policy {self.name} does not tell its decisions to a trace.")

    def cautions(self, world: World) -> list[str]:
        """A warning's text for each thing that may make its figures wrong there."""
        return []

    def record(self, world: World) -> dict[str, dict[str, Any]]:
        """What we understood it to be: the ``value`` and the ``origin`` of each field."""
        return {name: {"value": one, "origin": "given"} for name, one in self.describe().items()}

    def played_with(self, world: World) -> str:
        """A sentence on what its name does not tell."""
        unit = self.choices.get("tolerance_unit")
        return f"{self.name} has tolerance_unit={unit}." if unit else ""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Enough to tell it from another policy of the same name."""


def play_day(policy: Policy, world: World, seed: int) -> Simulation:
    """Play a day, and prove that it was the task's."""
    world = world.choosing(policy.choices)
    day = policy.play(world, seed)
    check_day(day, world, seed)
    return day
