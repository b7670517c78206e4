"""Simple rules. They run the simulation directly, so any tolerance is exact."""

import math
import re
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.task import World
from dvrp_agents.policies.trace import rule_observer
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.instances import instance_for
from dvrp_gym.instances.readers.cells.durations import read_duration
from dvrp_gym.instances.units import convert

_EXAMPLES = {
    "fixed": "a tolerance of 0 or more: fixed:10, fixed:15min, fixed:2unit or fixed:inf",
    "estimate": "a time of 0 or more: estimate:10, estimate:15min or estimate:2unit",
    "slack": "a share of 0 or more: slack:0.5",
}


@dataclass(frozen=True)
class Rule(Policy):
    """A policy that sets a tolerance at each missed arrival."""

    named_by_us: bool = field(default=False, kw_only=True, repr=False, compare=False)
    """Whether we chose the name. Only such a name is respelled by ``Grid.shown_labels``."""

    @abstractmethod
    def tolerances_on(self, day: Simulation) -> Callable[[int], float]:
        """Return a function from an overdue vehicle to its tolerance, in the time unit."""

    def play(self, world: World, seed: int) -> Simulation:
        day = world.begin(seed)
        tolerance_for = self.tolerances_on(day)
        while (k := day.advance()) is not None:
            tolerance = tolerance_for(k)
            if world.trace is None:
                day.tolerate(k, tolerance)
            else:
                with world.trace.of_a_rule(day, k, tolerance):
                    day.tolerate(k, tolerance)
        return day

    def feature_names(self, world: World) -> tuple[str, ...]:
        return rule_observer(world.source, world.settings).names


@dataclass(frozen=True)
class FixedPolicy(Rule):
    """The paper's policy: one t_f, in tolerance units, minutes, or the instance's time unit."""

    tolerance: float
    in_units: bool
    in_minutes: bool = False

    def time(self, instance: Instance, settings: Settings) -> float:
        """Return t_f in the instance's time unit."""
        return _time(self, self.tolerance, instance, settings)

    def tolerances_on(self, day: Simulation) -> Callable[[int], float]:
        tolerance = self.time(day.instance, day.settings)
        return lambda k: tolerance

    def check(self, world: World) -> None:
        self.time(instance_for(world.source, 0), world.settings)

    def describe(self) -> dict[str, Any]:
        return {"tolerance": self.tolerance, **_describe_unit(self)}


@dataclass(frozen=True)
class EstimatePolicy(Rule):
    """A rule that reassigns at once if the estimated arrival is more than ``threshold`` away."""

    threshold: float
    in_units: bool
    in_minutes: bool = False

    def tolerances_on(self, day: Simulation) -> Callable[[int], float]:
        threshold = _time(self, self.threshold, day.instance, day.settings)

        def tolerance_for(k: int) -> float:
            estimate = day.dispatcher.vehicles[k].estimate or 0.0
            return 0.0 if estimate - day.now > threshold else math.inf

        return tolerance_for

    def check(self, world: World) -> None:
        if world.settings.tracking is None:
            raise PolicyError(
                f"{self.name} needs an estimate of each late vehicle's arrival. Give `tracking`, "
                'or `scenario="live"`.'
            )
        _time(self, self.threshold, instance_for(world.source, 0), world.settings)

    def describe(self) -> dict[str, Any]:
        return {"threshold": self.threshold, **_describe_unit(self)}


@dataclass(frozen=True)
class SlackPolicy(Rule):
    """The paper's closing suggestion: t_f is a share of the route's slack at the missed arrival."""

    share: float

    def tolerances_on(self, day: Simulation) -> Callable[[int], float]:
        return lambda k: self.share * max(day.dispatcher.route_slack(k), 0.0)

    def describe(self) -> dict[str, Any]:
        return {"share": self.share}


def parse_rule(name: str) -> Rule | None:
    """Return the rule that a name such as ``fixed:2unit`` stands for, or None if it names none."""
    kind, colon, amount = name.partition(":")
    if not colon or kind not in _EXAMPLES:
        return None
    rule = FixedPolicy if kind == "fixed" else EstimatePolicy
    with suppress(ValueError):
        if kind == "slack":
            if 0 <= float(amount) < math.inf:
                return SlackPolicy(name, float(amount))
        elif units := re.fullmatch(r"(.*?)(?:sigma|units?)", amount):
            if (number := float(units[1] or 1)) >= 0:
                return rule(name, number, in_units=True)
        elif not _is_number(amount):
            if (minutes := read_duration(amount)) >= 0:
                return rule(name, minutes, in_units=False, in_minutes=True)
        elif (number := float(amount)) >= 0:
            return rule(name, number, in_units=number in (0, math.inf))
    raise PolicyError(f"{name!r} needs {_EXAMPLES[kind]}.")


def our_policy(name: str) -> Policy | str:
    """Return the spec of a policy that we add to a line-up. A rule is marked as named by us."""
    rule = parse_rule(name)
    return name if rule is None else replace(rule, named_by_us=True)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _time(
    rule: FixedPolicy | EstimatePolicy, amount: float, instance: Instance, settings: Settings
) -> float:
    if rule.in_units:
        return amount * settings.unit(instance)
    if not rule.in_minutes:
        return amount
    if instance.reading.unit is None:
        raise PolicyError(
            f"{rule.name} needs the time unit of {instance.name}, which is not known. Give a "
            "plain number in that unit, as in fixed:15, or name a file's unit with `time_unit`."
        )
    return float(convert(amount, "minutes", instance.reading.unit))


def _describe_unit(rule: FixedPolicy | EstimatePolicy) -> dict[str, bool]:
    return {"in_minutes": True} if rule.in_minutes else {"in_units": rule.in_units}
