"""Simple rules. They run the simulation directly, so any tolerance is exact."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.policy import Policy, World
from dvrp_gym import Simulation


@dataclass(frozen=True)
class FixedPolicy(Policy):
    """The paper's policy."""

    tolerance: float
    in_units: bool

    def play(self, world: World, seed: int) -> Simulation:
        day = world.begin(seed)
        day.run(self.tolerance * (day.tolerance_unit if self.in_units else 1))
        return day

    def describe(self) -> dict[str, Any]:
        return {"tolerance": self.tolerance, "in_units": self.in_units}


@dataclass(frozen=True)
class EstimatePolicy(Policy):
    """Reacts at once if the estimated arrival is further away than ``threshold``; else waits."""

    threshold: float
    in_units: bool

    def play(self, world: World, seed: int) -> Simulation:
        day = world.begin(seed)
        threshold = self.threshold * (day.tolerance_unit if self.in_units else 1)
        while (k := day.advance()) is not None:
            estimate = day.dispatcher.vehicles[k].estimate or 0.0
            day.tolerate(k, 0.0 if estimate - day.now > threshold else math.inf)
        return day

    def check(self, world: World) -> None:
        if world.settings.tracking is None:
            raise PolicyError(
                f"{self.name} needs an estimate: give --tracking, or --scenario live."
            )

    def describe(self) -> dict[str, Any]:
        return {"threshold": self.threshold, "in_units": self.in_units}


@dataclass(frozen=True)
class SlackPolicy(Policy):
    """The paper's closing suggestion: t_f is a share of the route's slack at the missed arrival."""

    share: float

    def play(self, world: World, seed: int) -> Simulation:
        day = world.begin(seed)
        while (k := day.advance()) is not None:
            day.tolerate(k, self.share * max(day.dispatcher.route_slack(k), 0.0))
        return day

    def describe(self) -> dict[str, Any]:
        return {"share": self.share}


def parse_rule(name: str) -> Policy | None:
    """None if the name is of another kind."""
    kind, colon, amount = name.partition(":")
    if not colon or kind not in _EXAMPLES:
        return None
    in_units = amount.endswith("sigma") and kind != "slack"
    with suppress(ValueError):
        number = float(amount.removesuffix("sigma") or "1") if in_units else float(amount)
        if kind == "slack" and 0 <= number < math.inf:
            return SlackPolicy(name, number)
        if kind != "slack" and number >= 0:
            rule = FixedPolicy if kind == "fixed" else EstimatePolicy
            return rule(name, number, in_units or number in (0, math.inf))
    raise PolicyError(f"{name!r} needs {_EXAMPLES[kind]}.")


_EXAMPLES = {
    "fixed": "a tolerance of 0 or more: fixed:10, fixed:2sigma or fixed:inf",
    "estimate": "a time of 0 or more: estimate:10 or estimate:2sigma",
    "slack": "a share of 0 or more: slack:0.5",
}
