"""The base class of the players. A player plays a task's days for one policy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from dvrp_agents.policies.task import Task
from dvrp_gym import Simulation


@dataclass(frozen=True, kw_only=True)
class Player(ABC):
    name: str
    """The policy's name in the rows: what the user typed, or its label."""
    run_of: str = ""
    """The label, if the policy is one of several training runs that share a row of standings."""
    choices: dict[str, Any] = field(default_factory=dict)
    """The dispatcher's keywords and the tolerance unit that the policy sets for itself."""
    is_reference: bool = False
    runs_users_code: bool = False

    @property
    def label(self) -> str:
        return self.run_of or self.name

    @abstractmethod
    def play(self, task: Task, seed: int) -> Simulation:
        """Play a day and return it. The result depends on the arguments, not on earlier days."""

    @abstractmethod
    def check(self, task: Task) -> None:
        """Raise an ``InputError`` if the policy cannot play this task."""

    @abstractmethod
    def feature_names(self, task: Task) -> tuple[str, ...]:
        """Return the names of the features that ``task.trace`` records for this policy."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the values that distinguish this policy from another of the same name."""
