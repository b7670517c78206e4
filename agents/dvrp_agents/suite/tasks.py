"""Version 1 of the benchmark. Nothing here may change: other tasks or days are a new version."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import PAPER_POLICIES, PolicySpec
from dvrp_gym.instances import Generated, Instance, instance_for, resolve

VERSION, DAYS = 1, 600
_FIRST_SEED = 2_000_000_000
"""Above the seeds of comparisons and validation, and below those that training draws."""


@dataclass(frozen=True)
class Rotation(Generated):
    """A class of instances that take turns, so that every day has a seed of its own."""

    instances: tuple[Instance, ...] = ()

    def instance(self, seed: int) -> Instance:
        return self.instances[seed % len(self.instances)]


@dataclass(frozen=True)
class Task:
    number: int
    instances: str
    scenario: str
    dispatcher: str

    @property
    def name(self) -> str:
        careful = self.dispatcher == "careful" and self.scenario != "live"
        return f"{self.scenario}{'-careful' * careful}-{self.instances}"

    def baselines(self) -> list[str]:
        estimates = [f"estimate:{units}sigma" for units in (0.5, 1, 2, 3, 4)]
        rules = [*estimates * (self.scenario == "live"), "slack:1", "what-if"]
        return [*PAPER_POLICIES, *rules, "pretrained", "pretrained-tolerance"]

    def grid(self, policies: Sequence[PolicySpec], days: int = DAYS, **keywords: Any) -> Grid:
        """``keywords`` are those of the agents' environments."""
        instances = tuple(instance_for(source, 0) for source in resolve(self.instances))
        return Grid.of(
            Rotation(self.instances, instances=instances),
            policies,
            days,
            _FIRST_SEED + 1_000_000 * self.number,
            scenario=self.scenario,
            dispatcher=self.dispatcher,
            **keywords,
        )


_SETTINGS = (
    ("paper", "paper"),
    ("spare-fleet", "paper"),
    ("incidents", "paper"),
    ("live", "careful"),
    ("paper", "careful"),
)
_ALL = [(instances, *setting) for instances in ("RC2", "C2") for setting in _SETTINGS]
TASKS = {task.name: task for task in (Task(number, *one) for number, one in enumerate(_ALL))}
