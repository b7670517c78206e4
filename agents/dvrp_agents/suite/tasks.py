"""The benchmarks' tasks. Nothing here may change: other tasks or days are a new version."""

from dataclasses import dataclass
from typing import Any

from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import PAPER_POLICIES
from dvrp_agents.policies.lineup import Policies
from dvrp_gym.instances import Generated, Instance, Spec, instance_for, lyon, resolve
from dvrp_gym.instances.generator import most_vehicles
from dvrp_gym.simulation.settings import default_instance

_FIRST_SEED = 2_000_000_000
"""The benchmark's seeds lie above those of comparisons and validation, and below training's."""
HINDSIGHT_DAYS = 16
"""``hindsight`` takes seconds a day, so only a task's first days are stored for it."""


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

    @property
    def name(self) -> str:
        if self.dispatcher == "careful" and self.scenario != "live":
            return f"{self.scenario}-careful-{self.instances}"
        return f"{self.scenario}-{self.instances}"

    def baselines(self) -> list[str]:
        """Return the names of the policies for which all of the task's days are stored."""
        names = list(PAPER_POLICIES)
        if self.scenario == "live":
            thresholds = (0.5, 1, 2, 3, 4) if self.version == 1 else (1, 2, 4)
            names += [f"estimate:{units}sigma" for units in thresholds]
        if self.scenario == "field":
            names += [f"estimate:{units}sigma" for units in (2, 4, 6)]
        if self.version == 1:
            names += ["slack:1", "pretrained-tolerance:0.2"]
        if self.version == 1 and self.scenario == "live":  # the others have not changed
            names += ["pretrained:0.2"]
        return [*names, "what-if", "pretrained", "pretrained-tolerance", "informed"]

    @property
    def hindsight_days(self) -> int:
        """How many ``hindsight`` days are stored. With 400 customers a day takes too long."""
        return 0 if self.instances.isdigit() or self.version == 3 else HINDSIGHT_DAYS

    def grid(self, policies: Policies, days: int | None = None, **keywords: Any) -> Grid:
        """Return the task's grid of days. ``keywords`` are those of the agents' environments."""
        if self.instances == "Lyon":
            keywords = keywords | {"vehicles": 3}
        return Grid.of(
            self._source(),
            policies,
            days or self.days,
            _FIRST_SEED + 1_000_000 * self.number,
            scenario=self.scenario,
            dispatcher=self.dispatcher,
            **keywords,
        )

    def _source(self) -> Generated:
        if self.instances.isdigit():
            return Generated(default_instance(self.scenario), int(self.instances))
        spec: Spec = self.instances
        if self.instances == "Lyon":
            spec = [lyon.locate(name) for name in lyon.NAMES]
        instances = tuple(instance_for(source, 0) for source in resolve(spec))
        return Rotation(self.instances, instances[0].customers, instances=instances)


@dataclass(frozen=True)
class Suite:
    version: int
    days: int
    tasks: dict[str, Task]


def _suite(version: int, first_number: int, days: int, tasks: list[tuple[str, str, str]]) -> Suite:
    made = [
        Task(version, number, *task, days) for number, task in enumerate(tasks, start=first_number)
    ]
    return Suite(version, days, {task.name: task for task in made})


_STANDARD = [
    (instances, scenario, dispatcher)
    for instances in ("RC2", "C2")
    for scenario, dispatcher in (
        ("paper", "paper"),
        ("spare-fleet", "paper"),
        ("incidents", "paper"),
        ("live", "careful"),
        ("paper", "careful"),
    )
]
_TRANSFER = [
    ("C1", "live", "careful"),
    ("400", "live", "careful"),
    ("Lyon", "live", "careful"),
    ("RC2", "incidents", "careful"),
]
_FIELD = [(instances, "field", "responsive") for instances in ("30", "100", "400", "R1", "Lyon")]
SUITES = {
    "standard": _suite(1, first_number=0, days=600, tasks=_STANDARD),
    "transfer": _suite(2, first_number=10, days=144, tasks=_TRANSFER),
    "field": _suite(3, first_number=14, days=240, tasks=_FIELD),
}
