"""The task that a policy is set, and the proof that a finished day was that task's."""

import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import cloudpickle
import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.errors import check_choice
from dvrp_gym.instances import Source, instance_for
from dvrp_gym.simulation.settings import DISPATCHER_KEYWORDS, DISPATCHERS

_INSTANCE_ARRAYS = ("ready", "due", "service", "priority", "travel_times", "call_times", "demand")


@dataclass(frozen=True)
class World:
    """All that makes a day, but for the seed."""

    source: Source
    settings: Settings
    scenario: str = "paper"
    watch: Callable[[Simulation], None] = lambda day: None
    """Is shown each day once it has begun."""

    def begin(self, seed: int) -> Simulation:
        day = Simulation(instance_for(self.source, seed), self.settings, seed)
        self.watch(day)
        return day

    def task(self) -> dict[str, Any]:
        """The keywords that make this world: all that a user's ``make_env`` is handed.

        Settings that the scenario implies are left out, so that they cannot collide with the
        keywords that the user adds.
        """
        task = {"instance": self.source, "scenario": self.scenario, "sigma": self.settings.sigma}
        if self.settings.vehicles is not None:  # which also takes the scenario's spares away
            task["vehicles"] = self.settings.vehicles
        implied = vars(Settings.of(self.scenario, vehicles=self.settings.vehicles))
        for name, value in vars(self.settings).items():
            if not _is_same(value, implied[name]):
                task[name] = value
        return task

    def choosing(self, choices: Mapping[str, Any]) -> Self:
        """The same customers and delays, with an entry's own dispatcher or tolerance unit."""
        if not choices:
            return self
        return replace(self, settings=chosen_settings(self.settings, choices))


def chosen_settings(settings: Settings, choices: Mapping[str, Any]) -> Settings:
    changes = dict(choices)
    if (name := changes.pop("dispatcher", None)) is not None:
        changes = DISPATCHERS[check_choice("dispatcher", name, DISPATCHERS)] | changes
    return replace(settings, **changes)


def check_start(day: Simulation, world: World, seed: int) -> None:
    """Refuse a day that is not the one that ``world`` and ``seed`` stand for."""
    if day.seed != seed:
        raise PolicyError(
            f"its day had the seed {day.seed}. A wrapper probably drops or changes the seed of "
            "reset(), or resets again without it."
        )
    _check_settings(day.settings, world.settings)
    wanted = world.settings.prepare(instance_for(world.source, seed))
    if day.instance is not wanted and (part := _difference(day.instance, wanted)):
        raise PolicyError(
            f"its day was on another instance ({day.instance.name}, which differs in {part}). "
            "make_env must pass on all of **task, and no wrapper may pick an instance of its own."
        )


def check_day(day: Simulation, world: World, seed: int) -> None:
    """Every day that is scored passes through here, whoever played it."""
    if not isinstance(day, Simulation):
        raise PolicyError(f"play() must return the finished Simulation, not {day!r}.")
    check_start(day, world, seed)
    if not day.finished:
        raise PolicyError(
            f"its day stopped early, with {len(day.served)} of {day.instance.customers} customers "
            "served. A wrapper such as TimeLimit probably cut it short, or the agent reset the "
            "environment."
        )


def _check_settings(played: Settings, wanted: Settings) -> None:
    if played is wanted:
        return
    changed = [
        name
        for name, value in vars(wanted).items()
        if name != "tolerance_unit" and not _is_same(getattr(played, name), value)
    ]
    if not changed:
        return
    listed = ", ".join(
        f"{name}={getattr(played, name)!r} where the task has {getattr(wanted, name)!r}"
        for name in changed
    )
    advice = "A policy may not change the customers, the fleet, the delays or the cost."
    if set(changed) <= set(DISPATCHER_KEYWORDS):
        advice = "In compare, choose a dispatcher openly, with Entry(policy, dispatcher=...)."
    raise PolicyError(
        f"its day was played with {listed}. Either make_env does not pass on all of **task, or "
        f"it, env_keywords or a wrapper sets that. {advice}"
    )


def _is_same(one: Any, other: Any) -> bool:
    """A user's delay model or optimiser seldom has ``==``, and may have been copied."""
    if one is other:
        return True
    with suppress(ValueError):  # a dataclass that holds arrays
        if one == other:
            return True
    if type(one) is not type(other):
        return False
    try:  # a round trip first, since a pickle also records which equal parts are shared
        copies = [pickle.loads(cloudpickle.dumps(value)) for value in (one, other)]
    except (pickle.PicklingError, TypeError):
        return False
    return bool(cloudpickle.dumps(copies[0]) == cloudpickle.dumps(copies[1]))


def _difference(played: Instance, wanted: Instance) -> str | None:
    """The first part in which two instances make other days."""
    for name in ("customers", "vehicles", "capacity"):
        if getattr(played, name) != getattr(wanted, name):
            return name
    for name in _INSTANCE_ARRAYS:
        if _content(getattr(played, name)) != _content(getattr(wanted, name)):
            return name
    if played.timed is not wanted.timed:
        timed = [one.timed.arrays() if one.timed else () for one in (played, wanted)]
        if list(map(_content, timed[0])) != list(map(_content, timed[1])):
            return "the travel times by time of day"
    return None


def _content(array: Any) -> bytes | None:
    return None if array is None else np.asarray(array).tobytes()
