"""The named sets of settings: scenarios and dispatchers."""

from collections.abc import Mapping, Sequence
from typing import Any

from dvrp_gym.errors import SettingsError, check_choice
from dvrp_gym.instances import Instance, Source
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.simulation.declaration import Topic
from dvrp_gym.simulation.setting_fields import DECLARED

_FIELD = {
    "dispatcher": "responsive",
    "tracking": 0.5,
    "delay_model": "proportional",
    "factors": (1.0,),
    "customer_lateness_weight": 5.0,
}
SCENARIOS: dict[str, dict[str, Any]] = {
    "paper": {},
    "spare-fleet": {"sigma": 32.0, "spare_vehicles": 2},
    "incidents": {"sigma": 1.0, "delay_model": "incidents"},
    "live": {
        "dispatcher": "careful",
        "diversion": True,
        "tracking": 0.5,
        "delay_model": "heavy-tailed",
    },
    "field": _FIELD,
    "city": _FIELD | {"delay_model": "city", "service_spread": 0.7},
    "fleet": {
        "dispatcher": "responsive",
        "sigma": 0.0,
        "factors": (1.0,),
        "short_term_spread": 0.0,
        "dynamic_share": 0.0,
        "expect_delays": True,
        "min_saving": "auto",
    },
}
_PAPER = {
    "departure": "immediate",
    "plan_for_delay": False,
    "replan_on_arrival": False,
    "delay_padding": 1.0,
    "first_iterations": 0,
    "later_iterations": 0,
    "plan_on_estimate": False,
}
_CAREFUL = _PAPER | {
    "departure": "just-in-time",
    "plan_for_delay": True,
    "replan_on_arrival": True,
    "delay_padding": 1.5,
}
DISPATCHERS: dict[str, dict[str, Any]] = {
    "paper": _PAPER,
    "careful": _CAREFUL,
    "thorough": _CAREFUL | {"first_iterations": 200, "later_iterations": 20},
    "responsive": _CAREFUL | {"plan_on_estimate": True},
}


def default_instance(scenario: str | None) -> str:
    """The generator that a scenario is played on where no instance is given."""
    return "random-field" if scenario in ("field", "city") else "random-rc"


def default_scenario(sources: Sequence[Source]) -> str:
    """The scenario that instances are played in where none is given."""
    stop_lists = [s for s in sources if isinstance(s, Instance) and s.reading.format == STOP_LIST]
    if stop_lists and len(stop_lists) < len(sources):
        raise SettingsError(
            f"The stop list {stop_lists[0].name} is played in the scenario fleet by default, and "
            "the other instances in the scenario paper. Name one `scenario` for them all."
        )
    return "fleet" if stop_lists else "paper"


def lacks_delays(scenario: str, keywords: Mapping[str, Any]) -> bool:
    """Whether neither the scenario nor the keywords say what the delays are (rule 38)."""
    if scenario != "fleet" or "sigma" in keywords or keywords.get("trips") is not None:
        return False
    return keywords.get("delay_model", "normal") in ("normal", "incidents")


def with_dispatcher(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Replace the name of a dispatcher with the settings that it stands for."""
    others = dict(keywords)
    if (name := others.pop("dispatcher", None)) is None:
        return others
    return DISPATCHERS[check_choice("dispatcher", name, DISPATCHERS)] | others


def name_of_dispatcher(settings: dict[str, Any]) -> str:
    """Name the dispatcher of the settings' values, in which an optimiser is given by its name."""
    differences = {}
    for dispatcher, preset in DISPATCHERS.items():
        differences[dispatcher] = [
            f"{name}={settings[name]}"
            for name, one in DECLARED.items()
            if one.topic is Topic.DISPATCHER and settings[name] != preset.get(name, one.default)
        ]
    nearest = min(differences, key=lambda dispatcher: len(differences[dispatcher]))
    return f"{nearest} ({', '.join(differences[nearest])})" if differences[nearest] else nearest
