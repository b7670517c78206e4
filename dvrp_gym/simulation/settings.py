"""The constants of the model, and the named scenarios."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, Self

from dvrp_gym.errors import (
    SettingsError,
    check_choice,
    check_count,
    check_flag,
    check_number,
    suggest,
)
from dvrp_gym.instances import Instance
from dvrp_gym.instances.instance import LARGEST_VALUE, MAX_VEHICLES
from dvrp_gym.instances.readers import ReadOptions
from dvrp_gym.instances.readers.trips import read_trips
from dvrp_gym.instances.reading import doubt
from dvrp_gym.traffic import DelayModel, HeavyTailedDelays, IncidentDelays, NormalDelays
from dvrp_gym.traffic.trips import TripDelays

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
}
_PAPER = {
    "departure": "immediate",
    "plan_for_delay": False,
    "replan_on_arrival": False,
    "delay_padding": 1.0,
    "first_iterations": 0,
    "later_iterations": 0,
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
}
TRIP_KEYWORDS = ("trips", "trips_unit", "trips_columns", "trips_options")
_DELAY_MODELS = ("normal", "incidents", "heavy-tailed")


@dataclass(frozen=True)
class Settings:
    """Every constant of the model. Times are in the instance's unit; see docs/environment.md."""

    sigma: float = 16.0
    vehicles: int | None = None
    spare_vehicles: int = 0
    delay_model: str | DelayModel = "normal"
    incident_probability: float = 0.03
    incident_scale: float = 0.125
    tolerance_unit: float | None = None
    dynamic_share: float = 0.5
    factors: Sequence[float] = (1.25, 0.5, 1.25)
    short_term_spread: float = 0.1
    travel_weight: float = 1.0
    customer_lateness_weight: float = 1.0
    depot_lateness_weight: float = 1.0
    max_segment: int | None = 3
    departure: str = "immediate"
    plan_for_delay: bool = False
    replan_on_arrival: bool = False
    cascade: str = "pinned"
    hand_back: bool = False
    delay_padding: float = 1.0
    first_iterations: int = 0
    later_iterations: int = 0
    diversion: bool = False
    turn_back: float = 0.5
    tracking: float | None = None

    @classmethod
    def of(cls, scenario: str = "paper", dispatcher: str | None = None, **overrides: Any) -> Self:
        """A scenario's and a dispatcher's settings, with some overridden.

        ``vehicles`` gives the whole fleet."""
        preset = dict(SCENARIOS[check_choice("scenario", scenario, SCENARIOS)])
        usual = preset.pop("dispatcher", "paper")
        preset |= DISPATCHERS[
            check_choice("dispatcher", usual if dispatcher is None else dispatcher, DISPATCHERS)
        ]
        if log := {
            name: overrides.pop(name) for name in TRIP_KEYWORDS if overrides.get(name) is not None
        }:
            overrides["delay_model"] = _trip_delays(log, overrides)
        overrides = {name: value for name, value in overrides.items() if name not in TRIP_KEYWORDS}
        known = [field.name for field in fields(cls)]
        for name in overrides:
            if name not in known:
                raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")
        if overrides.get("vehicles") is not None:
            preset.pop("spare_vehicles", None)
        settings = cls(**(preset | overrides))
        if (log or settings.delay_model == "heavy-tailed") and overrides.get(
            "sigma", cls.sigma
        ) != cls.sigma:
            warnings.warn(
                "sigma has no effect on heavy-tailed delays or a log of trips.", stacklevel=2
            )
        return settings

    def __post_init__(self) -> None:
        def put(name: str, check: Any, **limits: Any) -> None:
            object.__setattr__(self, name, check(name, getattr(self, name), **limits))

        for name in ("sigma", "travel_weight", "customer_lateness_weight", "depot_lateness_weight"):
            put(name, check_number, most=LARGEST_VALUE)
        for name in ("dynamic_share", "incident_probability"):
            put(name, check_number, most=1)
        for name in ("plan_for_delay", "replan_on_arrival", "hand_back", "diversion"):
            put(name, check_flag)
        for name in ("delay_padding", "turn_back"):
            put(name, check_number, most=1000)
        for name in ("first_iterations", "later_iterations"):
            put(name, check_count, least=0, most=10_000_000)
        put("incident_scale", check_number, positive=True, most=1000)
        put("spare_vehicles", check_count, least=0, most=MAX_VEHICLES)
        put("departure", check_choice, choices=("immediate", "just-in-time"))
        for name, off in (("cascade", "off"), ("tracking", None)):
            if getattr(self, name) is False:  # as YAML reads "off"
                object.__setattr__(self, name, off)
        put("cascade", check_choice, choices=("pinned", "unpinned", "off"))
        put("factors", _check_factors)
        put("short_term_spread", check_number)
        if self.short_term_spread >= min(self.factors):
            raise SettingsError(
                f"short_term_spread ({self.short_term_spread:g}) must be below the smallest of "
                f"the factors ({min(self.factors):g}), or a leg could take no time."
            )
        if self.tracking is not None:
            put("tracking", check_number, most=10)
        if self.vehicles is not None:
            put("vehicles", check_count, most=MAX_VEHICLES)
        if self.max_segment is not None:
            put("max_segment", check_count)
        if self.tolerance_unit is not None:
            put("tolerance_unit", check_number, positive=True, most=LARGEST_VALUE)
        if not isinstance(self.delay_model, DelayModel | str):
            raise SettingsError(
                f"delay_model must be {', '.join(_DELAY_MODELS)} or a DelayModel object, "
                f"not {self.delay_model!r}."
            )
        if isinstance(self.delay_model, str):
            put("delay_model", check_choice, choices=_DELAY_MODELS)

    def dispatcher_name(self) -> str:
        """The nearest of ``DISPATCHERS``, and what differs from it."""
        differences = {
            name: [
                f"{key}={getattr(self, key)}" for key in preset if getattr(self, key) != preset[key]
            ]
            for name, preset in DISPATCHERS.items()
        }
        name = min(differences, key=lambda name: len(differences[name]))
        return f"{name} ({', '.join(differences[name])})" if differences[name] else name

    def delays(self) -> DelayModel:
        if isinstance(self.delay_model, DelayModel):
            return self.delay_model
        if self.delay_model == "incidents":
            return IncidentDelays(self.sigma, self.incident_probability, self.incident_scale)
        return (
            HeavyTailedDelays() if self.delay_model == "heavy-tailed" else NormalDelays(self.sigma)
        )

    def fleet(self, instance: Instance) -> int:
        vehicles = self.vehicles or instance.vehicles
        if vehicles is None:
            raise SettingsError(
                f"{instance.name} does not say how many vehicles there are. "
                "Give the fleet with --vehicles N, or vehicles=N in Python."
            )
        return vehicles + self.spare_vehicles

    def mean_delay(self, instance: Instance, known: Sequence[int] = ()) -> float:
        """0 for a user's delay model that does not know its mean."""
        try:
            return self.delays().for_day(instance, known).mean(instance.horizon)
        except SettingsError:
            return 0.0

    def check(self, instance: Instance) -> None:
        """Warn of settings that do not suit the instance."""
        if instance.timed and tuple(self.factors) not in (Settings.factors, (1,)):
            doubt(
                instance.name,
                "it has its own travel times by time of day, so factors has no effect.",
            )
        if isinstance(self.delay_model, TripDelays):
            self.delay_model.check(instance)

    def unit(self, instance: Instance) -> float:
        """The time that one unit of tolerance stands for."""
        unit = self.tolerance_unit or self.delays().tolerance_unit(instance.horizon)
        return check_number("tolerance_unit", unit, positive=True)


def _trip_delays(log: dict[str, Any], others: dict[str, Any]) -> TripDelays:
    if not isinstance(log.get("trips"), str | PathLike):
        raise SettingsError(f"trips must be the path of a log, not {log.get('trips')!r}.")
    if "delay_model" in others:
        raise SettingsError("Give trips or a delay_model, not both.")
    reading = log.get("trips_options", {})
    if isinstance(reading, str):
        reading = dict(pair.partition("=")[::2] for pair in re.split(r",(?=\w+=)", reading))
    for name in reading:
        check_choice(
            "an option in trips_options", name, ("encoding", "decimal", "date_order", "sheet")
        )
    path = Path(log["trips"]).expanduser()
    return TripDelays(
        read_trips(path, log.get("trips_unit"), log.get("trips_columns"), ReadOptions(**reading))
    )


def _check_factors(name: str, factors: Any) -> tuple[float, ...]:
    if isinstance(factors, str) or not hasattr(factors, "__len__") or not 1 <= len(factors) <= 96:
        raise SettingsError(f"{name} must be a list of 1 to 96 numbers, not {factors!r}.")
    return tuple(check_number(f"each of the {name}", f, least=1e-4, most=1e4) for f in factors)
