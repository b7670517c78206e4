"""Simple rules. They run the simulation directly, so any tolerance is exact."""

import math
import re
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.task import Task
from dvrp_agents.policies.trace import rule_observer
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from dvrp_gym.fleet.cells.durations import read_duration
from dvrp_gym.instances import instance_for
from dvrp_gym.instances.units import convert

PAPER_POLICIES = tuple(f"fixed:{t:g}{'unit' if 0 < t < math.inf else ''}" for t in PAPER_TOLERANCES)
RULES = {
    "fixed": "a tolerance of 0 or more: fixed:10, fixed:15min, fixed:2unit or fixed:inf",
    "estimate": "a time of 0 or more: estimate:10, estimate:15min or estimate:2unit",
    "slack": "a share of 0 or more: slack:0.5",
}
"""Each kind of rule, and what its name needs after the colon."""


@dataclass(frozen=True, kw_only=True)
class Rule(Player):
    """Sets a tolerance at each missed arrival. docs/experiments.md explains the three kinds."""

    kind: str
    amount: float
    in_units: bool = False
    in_minutes: bool = False

    def time(self, instance: Instance, settings: Settings) -> float:
        """Return the amount in the instance's time unit."""
        if self.in_units:
            return self.amount * settings.unit(instance)
        if not self.in_minutes:
            return self.amount
        if instance.reading.unit is None:
            raise PolicyError(
                f"{self.name} needs the time unit of {instance.name}, which is not known. Give a "
                "plain number in that unit, as in fixed:15, or name a file's unit with `time_unit`."
            )
        return float(convert(self.amount, "minutes", instance.reading.unit))

    def play(self, task: Task, seed: int) -> Simulation:
        day = task.begin(seed)
        tolerance = time = self.time(day.instance, day.settings)
        while (k := day.advance()) is not None:
            if self.kind == "slack":
                tolerance = self.amount * max(day.dispatcher.route_slack(k), 0.0)
            elif self.kind == "estimate":
                estimate = day.dispatcher.vehicles[k].estimate or 0.0
                tolerance = 0.0 if estimate - day.now > time else math.inf
            with task.trace.of_a_rule(day, k, tolerance) if task.trace else nullcontext():
                day.tolerate(k, tolerance)
        return day

    def check(self, task: Task) -> None:
        if self.kind == "estimate" and not task.settings.has_estimates:
            raise PolicyError(
                f"{self.name} needs an estimate of each late vehicle's arrival. Give `tracking`, "
                '`expect_delays=True` or `scenario="field"`.'
            )
        self.time(instance_for(task.source, 0), task.settings)

    def feature_names(self, task: Task) -> tuple[str, ...]:
        return rule_observer(task.source, task.settings).names

    def describe(self) -> dict[str, Any]:
        key = {"fixed": "tolerance", "estimate": "threshold", "slack": "share"}[self.kind]
        return {key: self.amount, "in_units": self.in_units, "in_minutes": self.in_minutes}


def parse_rule(name: str) -> Rule:
    """Return the rule that a name such as ``fixed:2unit`` stands for."""
    kind, _, text = name.partition(":")
    amount, in_units, in_minutes = math.nan, False, False
    with suppress(ValueError):
        if units := re.fullmatch(r"(.*?)(?:sigma|units?)", text):
            amount, in_units = float(units[1] or 1), True
        else:
            try:
                amount = float(text)
            except ValueError:
                amount, in_minutes = read_duration(text), True
    is_a_time = in_units or in_minutes or amount == math.inf
    if not amount >= 0 or (kind == "slack" and is_a_time):
        raise PolicyError(f"{name!r} needs {RULES[kind]}.")
    return Rule(name=name, kind=kind, amount=amount, in_units=in_units, in_minutes=in_minutes)
