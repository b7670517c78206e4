"""Every setting, declared once with its default, its check and its help."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dvrp_gym.errors import (
    SettingsError,
    check_choice,
    check_flag,
    check_list,
    check_number,
    shown,
)
from dvrp_gym.instances.instance import LARGEST_VALUE, MAX_VEHICLES
from dvrp_gym.simulation.crew import check_crew
from dvrp_gym.simulation.declaration import (
    Topic,
    count,
    declarations,
    number,
    off_is,
    one_of,
    optional,
    setting,
)
from dvrp_gym.traffic import (
    CityDelays,
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    NormalDelays,
    ProportionalDelays,
)

DELAY_MODELS: dict[str, Callable[["SettingFields"], DelayModel]] = {
    "normal": lambda given: NormalDelays(given.sigma),
    "incidents": lambda given: IncidentDelays(
        given.sigma, given.incident_probability, given.incident_scale
    ),
    "heavy-tailed": lambda given: HeavyTailedDelays(),
    "proportional": lambda given: ProportionalDelays(),
    "city": lambda given: CityDelays(),
}
"""For each name of a delay model, the function that makes the model from the settings."""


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
        f"{name} must be {', '.join(DELAY_MODELS)} or a DelayModel object, not {shown(model)}."
    )


def _check_capacity(name: str, capacity: Any) -> float | str:
    if not isinstance(capacity, str):
        return check_number(name, capacity, positive=True, most=LARGEST_VALUE)
    if capacity not in ("file", "ignore"):
        raise SettingsError(
            f"{name} must be a number above 0, 'file' or 'ignore', not {capacity!r}."
        )
    return capacity


def _check_min_saving(name: str, saving: Any) -> float | str:
    if not isinstance(saving, str):
        return check_number(name, saving, most=LARGEST_VALUE)
    if saving != "auto":
        raise SettingsError(f"{name} must be a number of 0 or more, or 'auto', not {saving!r}.")
    return saving


def _check_optimiser(name: str, optimiser: Any) -> Any:
    if isinstance(optimiser, type):
        raise SettingsError(f"{name} must be an object, not a class: pass {optimiser.__name__}().")
    if not callable(getattr(optimiser, "improve", None)):
        raise SettingsError(f"{name} must be an object with improve(plan), not {shown(optimiser)}.")
    return optimiser


@dataclass(frozen=True)
class SettingFields:
    """The fields of ``Settings``. Declare a new one at the end."""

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
        "This has no effect without `tracking` or `expect_delays`.",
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
    expect_delays: bool = setting(
        False,
        check_flag,
        Topic.DISPATCHER,
        "Where an overdue vehicle has no estimate, take the delay model's mean arrival for one.",
    )
    service_spread: float = setting(
        0.0,
        number(most=10),
        Topic.DAY,
        "Services end early or overrun. The value is the standard deviation of "
        "log(true service time / planned service time).",
    )
    withdrawn_share: float = setting(
        0.0,
        number(most=1),
        Topic.DAY,
        "Each customer withdraws with this probability, before their window opens.",
    )
    breakdown_share: float = setting(
        0.0, number(most=1), Topic.DAY, "Each vehicle breaks down with this probability."
    )
    min_saving: float | str = setting(
        0.0,
        _check_min_saving,
        Topic.DISPATCHER,
        "After the first plan, a search moves customers between vehicles only to save more than "
        "this cost. 'auto' is horizon/100.",
    )
    crew: Any = setting(
        None,
        optional(check_crew),
        Topic.DAY,
        "Name each vehicle, and list its skills. A customer with a skill goes only to a vehicle "
        "that has it, or that has it as its name.",
    )


DECLARED = declarations(SettingFields)
DISPATCHER_KEYWORDS = (
    "dispatcher",
    *(name for name, declared in DECLARED.items() if declared.topic is Topic.DISPATCHER),
)
"""The keywords that only choose the dispatcher."""
