"""The task that a policy is set, and the checks that a played day belongs to that task."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.digests import content
from dvrp_agents.policies.trace import Trace
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.instances import Generated, Source, instance_for
from dvrp_gym.simulation.scenarios import with_dispatcher
from dvrp_gym.simulation.setting_fields import DISPATCHER_KEYWORDS


@dataclass(frozen=True)
class Task:
    """Everything that determines a day, except the seed."""

    source: Source
    settings: Settings
    scenario: str = "paper"
    make_day: Callable[[Instance, Settings, int], Simulation] = Simulation
    """The function that makes a day. ``advise`` passes one that begins at the fleet's state."""
    trace: Trace | None = None
    findings: set[str] = field(default_factory=set)
    """What the ``CopyDetector`` has seen an agent do on this task's days."""

    def begin(self, seed: int) -> Simulation:
        return self.make_day(instance_for(self.source, seed), self.settings, seed)

    def keywords(self) -> dict[str, Any]:
        """Return the keywords for ``make_env``, without those that the scenario implies."""
        settings = self.settings
        task = {"instance": self.source, "scenario": self.scenario, "sigma": settings.sigma}
        if settings.vehicles is not None:  # which also takes the scenario's spares away
            task["vehicles"] = settings.vehicles
        implied = Settings.usual(self.scenario, vehicles=settings.vehicles)
        return task | {name: vars(settings)[name] for name in _differing(settings, implied)}

    def check_start(self, day: Simulation, seed: int) -> None:
        """Refuse a day that is not the one that this task and ``seed`` stand for."""
        if day.seed != seed:
            raise PolicyError(
                f"the day was played with the seed {day.seed}, not {seed}. A wrapper probably "
                "drops or changes the seed of reset(), or resets again without the seed."
            )
        played, wanted = vars(day.settings), vars(self.settings)
        if changed := sorted(set(_differing(day.settings, self.settings)) - {"tolerance_unit"}):
            listed = ", ".join(
                f"{x}={played[x]!r} where the task has {wanted[x]!r}" for x in changed
            )
            advice = "A policy may not change the customers, the fleet, the delays or the cost."
            if set(changed) <= set(DISPATCHER_KEYWORDS):
                advice = "In compare(), give a policy its dispatcher with Entry(dispatcher=...)."
            raise PolicyError(
                f"the day was played with {listed}. Either make_env does not pass on all of "
                f"**task, or make_env, env_keywords or a wrapper changes the setting. {advice}"
            )
        instance = self.settings.prepare(instance_for(self.source, seed))
        if day.instance is instance:
            return
        played, wanted = (describe_source(one, self.settings) for one in (day.instance, instance))
        if changed := [name for name in wanted if played[name] != wanted[name]]:
            part = "its data" if changed[0] == "digest" else changed[0]
            raise PolicyError(
                f"the day was played on another instance, {day.instance.name}, which differs in "
                f"{part}. make_env must pass on all of **task, and no wrapper may pick an instance."
            )

    def check_day(self, day: Simulation, seed: int) -> None:
        """Refuse a day that is unfinished or is not the task's. Every scored day comes here."""
        self.check_start(day, seed)
        if not day.finished:
            raise PolicyError(
                f"the day stopped early, with {len(day.served)} of {day.instance.customers} "
                "customers served. A wrapper such as TimeLimit probably cut the day short, or the "
                "agent reset the environment."
            )


def with_choices(settings: Settings, choices: Mapping[str, Any]) -> Settings:
    """Return the settings with an entry's own dispatcher or tolerance unit."""
    changes = with_dispatcher(choices)
    return replace(settings, **changes) if changes else settings


def describe_settings(settings: Settings) -> dict[str, Any]:
    """Describe every setting. A user's delay model or optimiser goes by its content."""
    return {name: content(value) for name, value in vars(settings).items()}


def describe_source(source: Source, settings: Settings | None = None) -> dict[str, Any]:
    """Describe an instance or a generator. Demands and capacity count only if they are in use."""
    if isinstance(source, Generated):
        classes = {"priorities": source.priorities} if source.priorities else {}
        return {"generator": source.name, "customers": source.customers} | classes
    arrays = [source.ready, source.due, source.service, source.travel_times, source.call_times]
    arrays += source.timed.arrays() if source.timed else ()
    if source.has_priorities:
        arrays.append(source.priority)
    if source.skill:
        arrays.append(np.frombuffer(repr(source.skill).encode(), np.uint8))
    described: dict[str, Any] = {"customers": source.customers, "vehicles": source.vehicles}
    if settings is not None and settings.uses_capacity:
        described["capacity"] = settings.capacity_of(source)
        arrays.append(source.demand)
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(() if array is None else array).data)
    return described | {"digest": digest.hexdigest()[:16]}


def _differing(one: Settings, other: Settings) -> list[str]:
    pairs = {name: (value, vars(other)[name]) for name, value in vars(one).items()}
    return [name for name, (a, b) in pairs.items() if a is not b and content(a) != content(b)]
