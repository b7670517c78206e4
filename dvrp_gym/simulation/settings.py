"""A day's settings, and what they mean for an instance."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

from dvrp_gym.errors import (
    SettingsError,
    check_choice,
    check_number,
    suggest,
)
from dvrp_gym.instances import Generated, Instance, Source
from dvrp_gym.instances.files import read_trips
from dvrp_gym.instances.instance import MAX_VEHICLES
from dvrp_gym.instances.options import TRIP_KEYWORDS
from dvrp_gym.instances.plausibility import check_delays
from dvrp_gym.simulation.crew import unfit_vehicles
from dvrp_gym.simulation.declaration import as_args
from dvrp_gym.simulation.scenarios import DISPATCHERS, SCENARIOS, lacks_delays, name_of_dispatcher
from dvrp_gym.simulation.setting_fields import DECLARED, DELAY_MODELS, SettingFields
from dvrp_gym.traffic import (
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    NormalDelays,
)
from dvrp_gym.traffic.mean import estimate_mean
from dvrp_gym.traffic.trips import TripDelays

_SMALL_BIAS = 0.05
"""The share by which a log's median trip may be off its plan without a question (rule 38)."""


@dataclass(frozen=True)
class Settings(SettingFields):
    """Every constant of the model. Times are in the instance's unit.

    Make one with ``Settings.of``, which also takes a scenario, a dispatcher and a log of trips.
    docs/environment.md has a table of the arguments, with their defaults.

    Examples:
        >>> settings = Settings.of("spare-fleet", dispatcher="careful", sigma=8)
        >>> settings.spare_vehicles, settings.departure, settings.delays()
        (2, 'just-in-time', NormalDelays(sigma=8.0))
    """

    @classmethod
    def of(cls, scenario: str = "paper", dispatcher: str | None = None, **overrides: Any) -> Self:
        """Make the settings of a scenario and a dispatcher, with some fields overridden.

        Args:
            scenario: paper, spare-fleet, incidents, live, field, city or fleet.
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
            if "delay_model" in overrides:
                raise SettingsError("Give `trips` or a `delay_model`, not both.")
            overrides["delay_model"] = delays = TripDelays(read_trips(log))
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
    def has_estimates(self) -> bool:
        """Whether an overdue vehicle's arrival is estimated, by rule 18 or 31."""
        return self.tracking is not None or self.expect_delays

    @property
    def uses_estimates(self) -> bool:
        """Whether there are estimates, and plans use them (rule 27)."""
        return self.plan_on_estimate and (self.tracking is not None or self.expect_delays)

    @property
    def rule_measures(self) -> tuple[str, ...]:
        """The keys that a day's summary has because of rules 29, 33 and 34."""
        in_use = {
            "fees": self.subcontract_fee is not None or self.reassignment_fee is not None,
            "subcontracted": self.subcontract_fee is not None,
            "withdrawn": self.withdrawn_share,
            "breakdowns": self.breakdown_share,
        }
        return tuple(name for name, used in in_use.items() if used)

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
        if vehicles is None and self.crew:
            return len(self.crew)
        if vehicles is None:
            raise SettingsError(
                f"{instance.name} does not say how many vehicles there are. "
                "Give the fleet with `vehicles=N`."
            )
        fleet = self._with_spares(vehicles)
        if self.crew and len(self.crew) != fleet:
            raise SettingsError(
                f"The `crew` has {len(self.crew):,} names, but the fleet on {instance.name} has "
                f"{fleet:,} vehicles. Name each of them, or give `vehicles={len(self.crew)}`."
            )
        return fleet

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
            has_a_fleet = self.vehicles or instance.vehicles or self.crew
            fleet = self.fleet(instance) if has_a_fleet else 1
            return estimate_mean(model, instance, everyone if known is None else known, fleet)

    def check(self, source: Source) -> None:
        """Refuse settings that cannot be played on an instance, or that are in doubt.

        A generator is judged by its first instance.
        """
        model = self.delays()
        if isinstance(source, Generated):
            if isinstance(model, TripDelays):
                self.check(source.instance(seed=0))
            elif self.crew:
                self.fleet(source.instance(seed=0))
            return
        if self.crew or source.skill:
            unfit_vehicles(self.crew, source, self.fleet(source) if self.crew else 0)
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

    def least_saving(self, instance: Instance) -> float:
        """The ``min_saving`` on this instance, as a cost."""
        return instance.horizon / 100 if isinstance(self.min_saving, str) else self.min_saving

    def unit(self, instance: Instance) -> float:
        """The time that one unit of tolerance stands for."""
        unit = self.tolerance_unit or self.delays().tolerance_unit(instance.horizon)
        return check_number("tolerance_unit", unit, positive=True)


Settings.__doc__ = f"{inspect.getdoc(Settings)}\n\nArgs:\n{as_args(DECLARED)}"


def _check_bias(delays: TripDelays) -> None:
    if abs(delays.scale - 1) > _SMALL_BIAS:
        raise SettingsError(
            f"In {delays.reading.path}, the median trip took {delays.scale:.3g} times its planned "
            "time. If your travel times come from the same planner, give `scale_to_trips=True` to "
            "multiply them by that factor. If they are already right, give `scale_to_trips=False`."
        )
