"""The constants of the model, and the named scenarios."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self, cast

from dvrp_gym.errors import (
    SettingsError,
    check_choice,
    check_flag,
    check_list,
    check_number,
    suggest,
)
from dvrp_gym.instances import Generated, Instance, Source
from dvrp_gym.instances.checks.delays import check_delays
from dvrp_gym.instances.instance import LARGEST_VALUE, MAX_VEHICLES
from dvrp_gym.instances.layout import TripsLayout
from dvrp_gym.instances.readers.fleet import read_trips
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.simulation.declaration import (
    Topic,
    as_args,
    count,
    declarations,
    number,
    off_is,
    one_of,
    optional,
    setting,
)
from dvrp_gym.traffic import (
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    NormalDelays,
    ProportionalDelays,
)
from dvrp_gym.traffic.mean import estimate_mean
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
    "field": {
        "dispatcher": "responsive",
        "tracking": 0.5,
        "delay_model": "proportional",
        "factors": (1.0,),
        "customer_lateness_weight": 5.0,
    },
    "fleet": {
        "dispatcher": "responsive",
        "sigma": 0.0,
        "factors": (1.0,),
        "short_term_spread": 0.0,
        "dynamic_share": 0.0,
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
TRIP_KEYWORDS = ("trips", "trips_unit", "trips_columns", "trips_options")
DELAY_MODELS: dict[str, Callable[["Settings"], DelayModel]] = {
    "normal": lambda given: NormalDelays(given.sigma),
    "incidents": lambda given: IncidentDelays(
        given.sigma, given.incident_probability, given.incident_scale
    ),
    "heavy-tailed": lambda given: HeavyTailedDelays(),
    "proportional": lambda given: ProportionalDelays(),
}
"""For each name of a delay model, the function that makes the model from the settings."""

_SMALL_BIAS = 0.05
"""The share by which a log's median trip may be off its plan without a question (rule 38)."""


def default_instance(scenario: str | None) -> str:
    """The generator that a scenario is played on where no instance is given."""
    return "random-field" if scenario == "field" else "random-rc"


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


def _check_factors(name: str, factors: Any) -> tuple[float, ...]:
    if isinstance(factors, int | float):
        factors = [factors]
    factors = check_list(name, factors, most=96)
    return tuple(check_number(f"each of the `{name}`", f, least=1e-4, most=1e4) for f in factors)


def _check_delay_model(name: str, model: Any) -> str | DelayModel:
    if isinstance(model, DelayModel):
        return model
    if isinstance(model, str):
        return check_choice(name, model, DELAY_MODELS)
    raise SettingsError(
        f"{name} must be {', '.join(DELAY_MODELS)} or a DelayModel object, not {model!r}."
    )


def _check_capacity(name: str, capacity: Any) -> float | str:
    if not isinstance(capacity, str):
        return check_number(name, capacity, positive=True, most=LARGEST_VALUE)
    if capacity not in ("file", "ignore"):
        raise SettingsError(
            f"{name} must be a number above 0, 'file' or 'ignore', not {capacity!r}."
        )
    return capacity


def _check_optimiser(name: str, optimiser: Any) -> Any:
    if isinstance(optimiser, type):
        raise SettingsError(f"{name} must be an object, not a class: pass {optimiser.__name__}().")
    if not callable(getattr(optimiser, "improve", None)):
        raise SettingsError(f"{name} must be an object with improve(plan), not {optimiser!r}.")
    return optimiser


@dataclass(frozen=True)
class Settings:
    """Every constant of the model. Times are in the instance's unit.

    Make one with ``Settings.of``, which also takes a scenario, a dispatcher and a log of trips.
    docs/environment.md has a table of the arguments, with their defaults.

    Examples:
        >>> settings = Settings.of("spare-fleet", dispatcher="careful", sigma=8)
        >>> settings.spare_vehicles, settings.departure, settings.delays()
        (2, 'just-in-time', NormalDelays(sigma=8.0))
    """

    sigma: float = setting(
        16.0,
        number(most=LARGEST_VALUE),
        Topic.TRAFFIC,
        "Normal delays are max(0, N(0, sigma)), in the instance's time unit.",
    )
    vehicles: int | None = setting(
        None,
        optional(count(most=MAX_VEHICLES)),
        Topic.DAY,
        "Set the fleet's size. The default is the instance's fleet plus the scenario's spares.",
    )
    spare_vehicles: int = setting(
        0, count(least=0, most=MAX_VEHICLES), Topic.DAY, "Add this many vehicles to the fleet."
    )
    delay_model: str | DelayModel = setting(
        "normal",
        _check_delay_model,
        Topic.TRAFFIC,
        f"Choose the delay model: {', '.join(DELAY_MODELS)}, or your own DelayModel.",
    )
    incident_probability: float = setting(
        0.03,
        number(most=1),
        Topic.TRAFFIC,
        "With incident delays, this share of legs has an incident.",
    )
    incident_scale: float = setting(
        0.125,
        number(positive=True, most=1000),
        Topic.TRAFFIC,
        "An average incident lasts this share of the horizon.",
    )
    tolerance_unit: float | None = setting(
        None,
        optional(number(positive=True, most=LARGEST_VALUE)),
        Topic.LATE,
        "One unit of tolerance lasts this long. The default is sigma for normal delays, "
        "horizon/30 for incidents, and horizon/60 for the other built-in delay models.",
    )
    dynamic_share: float = setting(
        0.5, number(most=1), Topic.DAY, "This share of the customers calls during the day."
    )
    factors: Sequence[float] = setting(
        (1.25, 0.5, 1.25),
        _check_factors,
        Topic.TRAFFIC,
        "These rush-hour factors multiply the travel times, in up to 96 equal periods of the day.",
    )
    short_term_spread: float = setting(
        0.1,
        number(),
        Topic.TRAFFIC,
        "A leg's factor, known at departure, differs from its period's factor by up to this much.",
    )
    travel_weight: float = setting(
        1.0, number(most=LARGEST_VALUE), Topic.DAY, "Each time unit of driving costs this much."
    )
    customer_lateness_weight: float = setting(
        1.0,
        number(most=LARGEST_VALUE),
        Topic.DAY,
        "Each time unit of lateness at a customer costs this much.",
    )
    depot_lateness_weight: float = setting(
        1.0,
        number(most=LARGEST_VALUE),
        Topic.DAY,
        "Each time unit of lateness at the depot costs this much.",
    )
    max_segment: int | None = setting(
        3,
        optional(count()),
        Topic.DISPATCHER,
        "A move between routes takes at most this many consecutive customers; none means no limit.",
    )
    departure: str = setting(
        "immediate",
        one_of("immediate", "just-in-time"),
        Topic.DISPATCHER,
        "Departure from a stop is immediate, or just-in-time for the next window.",
    )
    plan_for_delay: bool = setting(
        False, check_flag, Topic.DISPATCHER, "Plan with the mean delay on every future leg."
    )
    replan_on_arrival: bool = setting(
        False, check_flag, Topic.DISPATCHER, "Re-optimise after each late arrival."
    )
    cascade: str = setting(
        "pinned",
        off_is("off", one_of("pinned", "unpinned", "off")),
        Topic.LATE,
        "Choose how a late vehicle loses further customers (rule 13): pinned, unpinned or off.",
    )
    hand_back: bool = setting(
        False,
        check_flag,
        Topic.LATE,
        "Let a reassigned customer return to the late vehicle, which rule 14 otherwise forbids.",
    )
    delay_padding: float = setting(
        1.0,
        number(most=1000),
        Topic.DISPATCHER,
        "`plan_for_delay` adds this many mean delays to each leg.",
    )
    first_iterations: int = setting(
        0,
        count(least=0, most=10_000_000),
        Topic.DISPATCHER,
        "The first plan gets this many rounds of ruin and recreate.",
    )
    later_iterations: int = setting(
        0,
        count(least=0, most=10_000_000),
        Topic.DISPATCHER,
        "Each re-optimisation gets this many rounds of ruin and recreate.",
    )
    diversion: bool = setting(
        False, check_flag, Topic.LATE, "A late vehicle that loses its customer turns back."
    )
    turn_back: float = setting(
        0.5,
        number(most=1000),
        Topic.LATE,
        "Turning back takes this multiple of the leg's planned duration.",
    )
    tracking: float | None = setting(
        None,
        off_is(None, optional(number(most=10))),
        Topic.LATE,
        "Estimate each late arrival. The value is the standard deviation of "
        "log(estimated delay / true delay).",
    )
    capacity: float | str | None = setting(
        None,
        off_is("ignore", optional(_check_capacity)),
        Topic.DAY,
        "Limit each vehicle's load: give a number, 'file' for the instance's capacity, or "
        "'ignore'. By default, only a capacity that you state in a stop list or in arrays applies.",
    )
    go_home_after: float | None = setting(
        None,
        off_is(None, optional(number(most=1))),
        Topic.DISPATCHER,
        "After this share of the horizon, a vehicle with nothing planned heads home at once.",
    )
    optimiser: Any = setting(
        None,
        optional(_check_optimiser),
        Topic.DISPATCHER,
        "Replace the built-in search with your own object, which must have improve(plan).",
    )
    scale_to_trips: bool = setting(
        False,
        check_flag,
        Topic.TRAFFIC,
        "Multiply the instance's travel times by the median ratio of actual to planned time "
        "in `trips`.",
    )
    plan_on_estimate: bool = setting(
        False,
        check_flag,
        Topic.DISPATCHER,
        "Plan with a late vehicle's estimated arrival, and re-optimise when the estimate comes in. "
        "This has no effect without `tracking`.",
    )
    reassignment_fee: float | None = setting(
        None,
        off_is(None, optional(number(most=LARGEST_VALUE))),
        Topic.LATE,
        "Each reassignment costs this much.",
    )
    subcontract_fee: float | None = setting(
        None,
        off_is(None, optional(number(most=LARGEST_VALUE))),
        Topic.DAY,
        "Subcontracting a customer costs this much. Without a fee, nobody can be subcontracted.",
    )

    @classmethod
    def of(cls, scenario: str = "paper", dispatcher: str | None = None, **overrides: Any) -> Self:
        """Make the settings of a scenario and a dispatcher, with some fields overridden.

        Args:
            scenario: paper, spare-fleet, incidents, live, field or fleet.
            dispatcher: paper, careful, responsive or thorough. Default: the scenario's.
            overrides: Any field, or ``trips`` and its options. ``vehicles`` gives the whole
                fleet, and so drops the scenario's spares.

        Returns:
            The checked settings.
        """
        log = {name: overrides[name] for name in TRIP_KEYWORDS if overrides.get(name) is not None}
        overrides = {name: value for name, value in overrides.items() if name not in TRIP_KEYWORDS}
        for name in overrides:
            if name not in DECLARED:
                raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, DECLARED)}")
        if log:
            overrides["delay_model"] = delays = _trip_delays(log, overrides)
            if scenario == "fleet" and "scale_to_trips" not in overrides:
                _check_bias(delays)
        usual = cls.usual(scenario, dispatcher, overrides.get("vehicles"))
        if lacks_delays(scenario, overrides):
            raise SettingsError(
                "The scenario fleet plays your day as it is written, and has no delays of its own. "
                "Give a log of past `trips`, a `sigma` in the instance's time unit, or a model "
                'such as `delay_model="proportional"`. For no delays at all, give `sigma=0`.'
            )
        settings = replace(usual, **overrides)
        if settings.sigma != usual.sigma:
            settings.check_sigma()
        return settings

    @classmethod
    def usual(
        cls, scenario: str, dispatcher: str | None = None, vehicles: int | None = None
    ) -> Self:
        """Return a scenario's own settings. A whole fleet of ``vehicles`` replaces its spares."""
        preset = dict(SCENARIOS[check_choice("scenario", scenario, SCENARIOS)])
        default_dispatcher = preset.pop("dispatcher", "paper")
        if dispatcher is None:
            dispatcher = default_dispatcher
        preset |= DISPATCHERS[check_choice("dispatcher", dispatcher, DISPATCHERS)]
        if vehicles is not None:
            preset |= {"vehicles": vehicles, "spare_vehicles": 0}
        return cls(**preset)

    def __post_init__(self) -> None:
        for name, declared in DECLARED.items():
            object.__setattr__(self, name, declared.check(name, getattr(self, name)))
        self._with_spares(self.vehicles or 1)
        if self.short_term_spread >= min(self.factors):
            raise SettingsError(
                f"`short_term_spread` ({self.short_term_spread:g}) must be below the smallest of "
                f"the `factors` ({min(self.factors):g}), or a leg could take no time."
            )
        if self.scale_to_trips and not isinstance(self.delay_model, TripDelays):
            raise SettingsError("`scale_to_trips` needs a log of trips: give `trips`.")

    @property
    def uses_sigma(self) -> bool:
        """Whether the delay model has this sigma. A model object has a sigma of its own."""
        return getattr(self.delays(), "sigma", None) == self.sigma

    @property
    def uses_capacity(self) -> bool:
        """Whether vehicles have a capacity. Ask the settings that ``for_sources`` returns."""
        return self.capacity not in (None, "ignore")

    @property
    def uses_estimates(self) -> bool:
        """Whether plans use estimates (rule 27), which needs ``plan_on_estimate`` and tracking."""
        return self.plan_on_estimate and self.tracking is not None

    @property
    def fee_measures(self) -> tuple[str, ...]:
        """The keys that a day's summary has because of the fees in use (rule 29)."""
        if self.subcontract_fee is not None:
            return ("fees", "subcontracted")
        return () if self.reassignment_fee is None else ("fees",)

    def dispatcher_name(self) -> str:
        """Name the nearest of the ``DISPATCHERS``, with the settings that differ from it."""
        optimiser = None if self.optimiser is None else type(self.optimiser).__name__
        return name_of_dispatcher(vars(self) | {"optimiser": optimiser})

    def check_sigma(self) -> None:
        """Refuse a sigma that was given to a delay model which has none."""
        if not self.uses_sigma:
            raise SettingsError(
                f"`sigma` has no effect on the delay model in use ({self.delays().caption()}). "
                'Leave it out, or choose `delay_model="normal"`.'
            )

    def for_sources(self, sources: Sequence[Source]) -> Self:
        """Return the settings with the capacity turned on, if the instances state one."""
        stating = [s for s in sources if isinstance(s, Instance) and s.reading.states_capacity]
        if self.capacity is not None or not stating:
            return self
        if len(stating) < len(sources):
            raise SettingsError(
                f"{stating[0].name} states a capacity, but not all the instances do. Give one "
                '`capacity` for them all, or `capacity="ignore"`.'
            )
        return replace(self, capacity="file")

    def capacity_of(self, instance: Instance) -> float | None:
        """What a vehicle can carry on this instance, or None if there is no limit."""
        if not self.for_sources([instance]).uses_capacity:
            return None
        fault, without = instance.reading.load_fault, 'play without it, with `capacity="ignore"`.'
        if instance.demand is None:
            raise SettingsError(
                f"{instance.name} has no demands, so a capacity cannot apply. {fault}".strip()
                + f" Give the demands, or {without}"
            )
        capacity = self.capacity if isinstance(self.capacity, float) else instance.capacity
        if capacity is None:
            raise SettingsError(
                f"{instance.name} does not say what a vehicle can carry. {fault}".strip()
                + f" Give `capacity` as a number, or {without}"
            )
        largest = int(instance.demand.argmax())
        if instance.demand[largest] > capacity:
            raise SettingsError(
                f"In {instance.name}, customer {instance.ids[largest]!r} has a demand of "
                f"{instance.demand[largest]:.12g}, but the `capacity` is only {capacity:.12g}."
            )
        return float(capacity)

    def prepare(self, instance: Instance) -> Instance:
        """Return the instance to play, with scaled travel times if ``scale_to_trips`` is set."""
        if not self.scale_to_trips:
            return instance
        return cast(TripDelays, self.delay_model).scaled(instance)

    def delays(self) -> DelayModel:
        """The delay model as an object, however it was given."""
        if isinstance(self.delay_model, str):
            return DELAY_MODELS[self.delay_model](self)
        return self.delay_model

    def users_objects(self) -> list[Any]:
        """List the delay model and the optimiser, if they are the user's own objects."""
        objects = [] if self.delays().built_in else [self.delay_model]
        if self.optimiser is not None:
            objects.append(self.optimiser)
        return objects

    def fleet(self, instance: Instance) -> int:
        """The number of vehicles on this instance, spares included."""
        vehicles = self.vehicles or instance.vehicles
        if vehicles is None:
            raise SettingsError(
                f"{instance.name} does not say how many vehicles there are. "
                "Give the fleet with `vehicles=N`."
            )
        return self._with_spares(vehicles)

    def _with_spares(self, vehicles: int) -> int:
        fleet = vehicles + self.spare_vehicles
        if fleet > MAX_VEHICLES:
            raise SettingsError(
                f"With `spare_vehicles={self.spare_vehicles}`, a fleet of {vehicles:,} grows to "
                f"{fleet:,} `vehicles`, but the limit is {MAX_VEHICLES:,}."
            )
        return fleet

    def mean_delay(self, instance: Instance, known: Sequence[int] | None = None) -> float:
        """The mean delay of a leg, in the instance's unit: the model's own, or an estimate.

        ``known`` holds the rows of the customers who have called. Outside a day, leave it out.
        """
        model = self.delays().for_day(instance, () if known is None else known)
        try:
            return model.mean(instance.horizon)
        except SettingsError:  # the model does not define its mean
            everyone = range(1, instance.customers + 1)
            return estimate_mean(model, instance, everyone if known is None else known)

    def check(self, source: Source) -> None:
        """Refuse settings that cannot be played on an instance, or that are in doubt.

        A generator is judged by its first instance.
        """
        model = self.delays()
        if isinstance(source, Generated):
            if isinstance(model, TripDelays):
                self.check(source.instance(seed=0))
            return
        self.capacity_of(source)
        if source.timed and tuple(self.factors) not in (Settings.factors, (1,)):
            raise SettingsError(
                f"{source.name} has its own travel times by time of day, so `factors` has no "
                "effect. Leave it out."
            )
        if isinstance(model, TripDelays):
            model.check(source)
        is_users = source.reading.path or source.reading.format == "arrays"
        if is_users and type(model) in (NormalDelays, IncidentDelays, HeavyTailedDelays):
            check_delays(source, model.mean(source.horizon), model.caption())

    def unit(self, instance: Instance) -> float:
        """The time that one unit of tolerance stands for."""
        unit = self.tolerance_unit or self.delays().tolerance_unit(instance.horizon)
        return check_number("tolerance_unit", unit, positive=True)


DECLARED = declarations(Settings)
Settings.__doc__ = f"{inspect.getdoc(Settings)}\n\nArgs:\n{as_args(DECLARED)}"
DISPATCHER_KEYWORDS = (
    "dispatcher",
    *(name for name, declared in DECLARED.items() if declared.topic is Topic.DISPATCHER),
)
"""The keywords that only choose the dispatcher."""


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


def _trip_delays(log: dict[str, Any], others: dict[str, Any]) -> TripDelays:
    if not isinstance(log.get("trips"), str | PathLike):
        raise SettingsError(f"trips must be the path of a log of trips, not {log.get('trips')!r}.")
    if "delay_model" in others:
        raise SettingsError("Give `trips` or a `delay_model`, not both.")
    return TripDelays(read_trips(Path(log["trips"]).expanduser(), TripsLayout.of(log)))


def _check_bias(delays: TripDelays) -> None:
    if abs(delays.scale - 1) > _SMALL_BIAS:
        raise SettingsError(
            f"In {delays.reading.path}, the median trip took {delays.scale:.3g} times its planned "
            "time. If your travel times come from the same planner, give `scale_to_trips=True` to "
            "multiply them by that factor. If they are already right, give `scale_to_trips=False`."
        )
