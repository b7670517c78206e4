"""The benchmarks' tasks. Nothing here may change: other tasks or days are a new version."""

from dataclasses import dataclass, replace
from typing import Any

from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies.lineup import Policies
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym import Settings
from dvrp_gym.instances import Generated, Instance, Spec, instance_for, published, resolve
from dvrp_gym.instances.generator import most_vehicles
from dvrp_gym.simulation.scenarios import default_instance

_FIRST_SEED = 2_000_000_000
"""The benchmark's seeds lie above those of comparisons and validation, and below training's."""


@dataclass(frozen=True)
class Rotation(Generated):
    """A class of instances that take turns, so that every day has a seed of its own."""

    instances: tuple[Instance, ...] = ()

    def instance(self, seed: int) -> Instance:
        return self.instances[seed % len(self.instances)]

    def most_vehicles(self) -> int:
        """Return the fleet that a raw observation has room for: at least a generator's."""
        fleets = [instance.vehicles or 0 for instance in self.instances]
        return max(most_vehicles(self.customers), *fleets)


@dataclass(frozen=True)
class Task:
    version: int
    number: int
    """The number fixes the task's seeds. No two tasks of any version share a number."""
    instances: str
    """A class of Solomon's, ``Lyon``, or the number of generated customers."""
    scenario: str
    dispatcher: str
    days: int
    own_baselines: tuple[str, ...] = ()
    """The stored policies that not every task has."""
    hindsight_days: int = 0
    """``hindsight`` takes seconds a day, so at most a task's first days are stored for it."""

    @property
    def first_seed(self) -> int:
        return _FIRST_SEED + 1_000_000 * self.number

    @property
    def name(self) -> str:
        if self.dispatcher == "careful" and self.scenario != "live":
            return f"{self.scenario}-careful-{self.instances}"
        return f"{self.scenario}-{self.instances}"

    def baselines(self) -> list[str]:
        """Return the names of the policies for which all of the task's days are stored."""
        others = ["what-if", "pretrained", "pretrained-tolerance", "informed"]
        if Settings.usual(self.scenario).tracking is None:
            others.append("what-if:expected")
        return [*PAPER_POLICIES, *self.own_baselines, *others]

    def grid(self, policies: Policies, days: int | None = None, **keywords: Any) -> Grid:
        """Return the task's grid of days. ``keywords`` are those of the agents' environments."""
        if self.instances == "Lyon":
            keywords = keywords | {"vehicles": 3}
        return Grid.of(
            self._source(),
            policies,
            days or self.days,
            self.first_seed,
            scenario=self.scenario,
            dispatcher=self.dispatcher,
            **keywords,
        )

    def _source(self) -> Generated:
        if self.instances.isdigit():
            return Generated(default_instance(self.scenario), int(self.instances))
        spec: Spec = self.instances
        if self.instances == "Lyon":
            spec = [published.locate(name) for name in published.LYON]
        instances = tuple(instance_for(source, 0) for source in resolve(spec))
        return Rotation(self.instances, instances[0].customers, instances=instances)


@dataclass(frozen=True)
class Suite:
    version: int
    days: int
    tasks: dict[str, Task]
    references: tuple[str, ...] = ()
    """The references that the overview shows beside the scored policies."""


def _suite(version: int, first: int, days: int, tasks: list[tuple[Any, ...]]) -> Suite:
    made = [
        Task(version, number, instances, scenario, dispatcher, days, *stored)
        for number, (instances, scenario, dispatcher, *stored) in enumerate(tasks, start=first)
    ]
    return Suite(version, days, {task.name: task for task in made})


def _estimates(*thresholds: float) -> tuple[str, ...]:
    return tuple(f"estimate:{units}unit" for units in thresholds)


_OF_STANDARD = ("slack:1",)
_OF_STANDARD_LIVE = (*_estimates(0.5, 1, 2, 3, 4), *_OF_STANDARD)
_STANDARD = [
    (instances, *rules, 16)
    for instances in ("RC2", "C2")
    for rules in (
        ("paper", "paper", _OF_STANDARD),
        ("spare-fleet", "paper", _OF_STANDARD),
        ("incidents", "paper", _OF_STANDARD),
        ("live", "careful", _OF_STANDARD_LIVE),
        ("paper", "careful", _OF_STANDARD),
    )
]
_TRANSFER = [
    ("C1", "live", "careful", _estimates(1, 2, 4), 16),
    ("400", "live", "careful", _estimates(1, 2, 4), 0),
    ("Lyon", "live", "careful", _estimates(1, 2, 4), 16),
    ("RC2", "incidents", "careful", (), 16),
]
_FIELD = [
    (instances, "field", "responsive", _estimates(2, 4, 6), 0)
    for instances in ("30", "100", "400", "R1", "Lyon")
]
SUITES = {
    "standard": _suite(1, first=0, days=600, tasks=_STANDARD),
    "transfer": _suite(2, first=10, days=144, tasks=_TRANSFER),
    "field": replace(_suite(3, first=14, days=240, tasks=_FIELD), references=("informed",)),
}
