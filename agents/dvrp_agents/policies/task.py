"""The task that a policy is set, and the checks that a played day belongs to that task."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.task_record import describe_source, differing
from dvrp_agents.policies.trace import Trace
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.errors import check_choice
from dvrp_gym.instances import Source, instance_for
from dvrp_gym.simulation.settings import DISPATCHER_KEYWORDS, DISPATCHERS


@dataclass(frozen=True)
class World:
    """Everything that determines a day, except the seed."""

    source: Source
    settings: Settings
    scenario: str = "paper"
    watch: Callable[[Simulation], None] = lambda day: None
    """A function that is called with each day once the day has begun."""
    report: Callable[[str], None] = lambda finding: None
    """A function that is called with each key of ``FINDINGS`` that shows while an agent plays."""
    make_day: Callable[[Instance, Settings, int], Simulation] = Simulation
    """The function that makes a day. ``advise`` passes one that begins at the fleet's state."""
    trace: Trace | None = None
    """The trace that records each decision, if one is wanted."""

    def begin(self, seed: int) -> Simulation:
        day = self.make_day(instance_for(self.source, seed), self.settings, seed)
        self.watch(day)
        return day

    def task(self) -> dict[str, Any]:
        """Return the keywords that make this world, which a user's ``make_env`` is called with.

        Settings that the scenario implies are left out, so that they cannot collide with the
        keywords that the user adds.
        """
        settings = self.settings
        task = {"instance": self.source, "scenario": self.scenario, "sigma": settings.sigma}
        if settings.vehicles is not None:  # which also takes the scenario's spares away
            task["vehicles"] = settings.vehicles
        implied = Settings.usual(self.scenario, vehicles=settings.vehicles)
        return task | {name: vars(settings)[name] for name in differing(settings, implied)}

    def choosing(self, choices: Mapping[str, Any]) -> Self:
        """Return the same world with an entry's own dispatcher or tolerance unit."""
        return replace(self, settings=chosen_settings(self.settings, choices))


def chosen_settings(settings: Settings, choices: Mapping[str, Any]) -> Settings:
    changes = dict(choices)
    if (name := changes.pop("dispatcher", None)) is not None:
        changes = DISPATCHERS[check_choice("dispatcher", name, DISPATCHERS)] | changes
    return replace(settings, **changes) if changes else settings


def check_start(day: Simulation, world: World, seed: int) -> None:
    """Refuse a day that is not the one that ``world`` and ``seed`` stand for."""
    settings = world.settings
    if day.seed != seed:
        raise PolicyError(
            f"the day was played with the seed {day.seed}, not {seed}. A wrapper probably drops or "
            "changes the seed of reset(), or resets again without the seed."
        )
    if changed := [name for name in differing(day.settings, settings) if name != "tolerance_unit"]:
        listed = ", ".join(
            f"{name}={vars(day.settings)[name]!r} where the task has {vars(settings)[name]!r}"
            for name in changed
        )
        advice = "A policy may not change the customers, the fleet, the delays or the cost."
        if set(changed) <= set(DISPATCHER_KEYWORDS):
            advice = (
                "In compare(), give a policy its dispatcher with Entry(policy, dispatcher=...)."
            )
        raise PolicyError(
            f"the day was played with {listed}. Either make_env does not pass on all of **task, or "
            f"make_env, env_keywords or a wrapper changes the setting. {advice}"
        )
    wanted = settings.prepare(instance_for(world.source, seed))
    if day.instance is wanted:
        return
    played, record = describe_source(day.instance, settings), describe_source(wanted, settings)
    if changed := [name for name in record if played[name] != record[name]]:
        part = "its data" if changed[0] == "digest" else changed[0]
        raise PolicyError(
            f"the day was played on another instance, {day.instance.name}, which differs in "
            f"{part}. make_env must pass on all of **task, and no wrapper may pick an instance."
        )


def check_day(day: Simulation, world: World, seed: int) -> None:
    """Refuse a day that is unfinished or is not the task's. Every scored day is checked here."""
    if not isinstance(day, Simulation):
        raise PolicyError(f"play() must return the finished Simulation, not {day!r}.")
    check_start(day, world, seed)
    if not day.finished:
        raise PolicyError(
            f"the day stopped early, with {len(day.served)} of {day.instance.customers} customers "
            "served. A wrapper such as TimeLimit probably cut the day short, or the agent reset "
            "the environment."
        )
