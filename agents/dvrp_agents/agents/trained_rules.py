"""Comparing the rules that a network was trained under with the rules that it is played under.

A rule matters here if it changes what an action does, what a feature means, or what a delay costs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from dvrp_gym import Settings
from dvrp_gym.simulation.setting_fields import DELAY_MODELS

_DEFAULT_RULES = vars(Settings())
"""A rule that a network's file does not record was at its default in training."""


def training_rules(origin: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the settings of each kind of training day, or [] if the file does not record them."""
    recorded = origin.get("settings", {})
    parts = recorded["mix"].values() if "mix" in recorded else [recorded]
    return [
        {name: part.get(name, default) for name, default in _DEFAULT_RULES.items()}
        for part in parts
        if "delay_model" in part
    ]


def unfamiliar_rules(
    trained: Sequence[Mapping[str, Any]], settings: Settings, subcontracts: bool = False
) -> list[str]:
    """Return a clause for each rule that matters and whose value lies outside those of training."""
    if not trained:
        return []
    known, clauses = [_what_matters(part) for part in trained], []
    for rule, value in _what_matters(vars(settings)).items():
        if rule == "`subcontract_fee`" and not subcontracts:
            continue
        seen = list(dict.fromkeys(part[rule] for part in known))
        numbers = [one for one in seen if isinstance(one, float)]
        in_range = isinstance(value, float) and numbers and min(numbers) <= value <= max(numbers)
        if value not in seen and not in_range:
            clauses.append(f"{rule} is {_listed([value])}, and in training it was {_listed(seen)}")
    return clauses


def _what_matters(settings: Mapping[str, Any]) -> dict[str, float | str]:
    tracking, driving = settings["tracking"], settings["travel_weight"]
    has_estimates = tracking is not None or settings["expect_delays"]
    fee = settings["subcontract_fee"]
    lateness = settings["customer_lateness_weight"] / driving if driving else math.inf
    return {
        "`tracking`": "off" if tracking is None else float(tracking),
        "`diversion`": _on_or_off(settings["diversion"]),
        "`plan_on_estimate`": _on_or_off(settings["plan_on_estimate"] and has_estimates),
        "`expect_delays`": _on_or_off(settings["expect_delays"]),
        "`service_spread`": float(settings["service_spread"]),
        "`withdrawn_share`": float(settings["withdrawn_share"]),
        "`breakdown_share`": float(settings["breakdown_share"]),
        "`min_saving`": _on_or_off(bool(settings["min_saving"])),
        "`capacity`": _on_or_off(settings["capacity"] not in (None, "ignore")),
        "`cascade`": settings["cascade"],
        "`hand_back`": _on_or_off(settings["hand_back"]),
        "`reassignment_fee`": float(settings["reassignment_fee"] or 0),
        "`subcontract_fee`": "off" if fee is None else float(fee),
        "the weight of lateness against driving": float(lateness),
        "the delay model": _class_name(settings["delay_model"]),
    }


def _class_name(delay_model: Any) -> str:
    """Return the class name of a delay model, given its name, the object, or its stored record."""
    if isinstance(delay_model, dict):
        return str(delay_model.get("class"))
    if isinstance(delay_model, str):
        if delay_model not in DELAY_MODELS:
            return delay_model
        delay_model = DELAY_MODELS[delay_model](Settings())
    return type(delay_model).__qualname__


def _on_or_off(flag: bool) -> str:
    return "on" if flag else "off"


def _listed(values: Sequence[float | str]) -> str:
    words = [value for value in values if isinstance(value, str)]
    if numbers := [value for value in values if isinstance(value, float)]:
        ends = dict.fromkeys([min(numbers), max(numbers)])
        words.append(" to ".join(f"{end:g}" for end in ends))
    return " or ".join(words)
