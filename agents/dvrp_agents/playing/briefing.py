"""What was understood of a user's files, in words."""

import numpy as np

from dvrp_gym import Instance, Settings
from dvrp_gym.instances import Source
from dvrp_gym.instances.sense import typical_legs
from dvrp_gym.instances.units import convert
from dvrp_gym.traffic.trips import TripDelays


def facts(instance: Instance, settings: Settings) -> dict[str, str]:
    reading, widths = instance.reading, (instance.due - instance.ready)[1:]
    calling = f"a random {settings.dynamic_share:.0%} call in during the day"
    if instance.call_times is not None:
        calling = (
            f"{(instance.call_times[1:] > instance.ready[0]).sum()} call in at their own times"
        )
    fleet = settings.vehicles or instance.vehicles
    leg = float(np.median(typical_legs(instance.travel_times)))
    return {
        "depot": repr(instance.ids[0])
        + ", the first row: nothing marks one" * reading.depot_assumed,
        "day": (
            f"{_moment(instance, instance.ready[0])} to {_moment(instance, instance.due[0])}, "
            f"which is {instance.horizon:,.10g}"
        ),
        "time unit": reading.unit or "the file's own; it names none",
        "customers": f"{instance.customers}; {calling}",
        "fleet": f"{fleet + settings.spare_vehicles}" if fleet else "not given: say --vehicles",
        "typical leg": f"{_amount(leg)}, between near stops",
        "typical window": _amount(np.median(widths)),
        "typical service": _amount(np.median(instance.service[1:])),
        "delays": _delays(instance, settings, leg),
        "rush hours": _rush_hours(instance, settings),
    }


def short_form(sources: list[Source], settings: list[Settings]) -> list[str]:
    """A few lines on each of the first files that are the user's own."""
    lines = []
    for source in [s for s in sources if isinstance(s, Instance) and s.reading.path][:3]:
        known = facts(source, settings[0])
        lines += [
            f"{source.reading.path}: depot {known['depot']}; day {known['day']} "
            f"{source.reading.unit or 'time units'}; "
            f"customers {known['customers']}; fleet {known['fleet']}.",
            *(f"  Delays: {facts(source, one)['delays']}." for one in settings),
            f"  Rush hours: {known['rush hours']}. dvrp-gym inspect shows more.",
        ]
    if not lines and isinstance(model := settings[0].delay_model, TripDelays):
        lines.append(f"Delays: {_trips(model)}.")
    return lines


def _delays(instance: Instance, settings: Settings, leg: float) -> str:
    model = settings.delay_model
    if isinstance(model, TripDelays):
        return _trips(model)
    if model not in ("normal", "incidents"):
        name = model if isinstance(model, str) else type(model).__name__
        return (
            f"{name}, {_amount(settings.mean_delay(instance))} a leg on average, "
            f"against a typical leg of {_amount(leg)}"
        )
    share = (
        f", which is {settings.sigma / leg:.2g} times the typical leg of {_amount(leg)}"
        if leg
        else ""
    )
    return f"sigma {settings.sigma:g}{share}" + ", and incidents" * (model == "incidents")


def _trips(model: TripDelays) -> str:
    return (
        f"from the {len(model.planned):,} trips of {model.reading.path}, "
        f"whose planned times are multiplied by {model.scale:.3g} to put the median trip on time. "
        "The instance's travel times are not scaled"
    )


def _rush_hours(instance: Instance, settings: Settings) -> str:
    if fit := instance.fit:
        return (
            f"the file's own. Plans use {len(fit.profile)} factors from {min(fit.profile):.2f} to "
            f"{max(fit.profile):.2f}, "
            f"and are off by {fit.error:.1%} of a leg"
        )
    if set(settings.factors) == {1}:
        return "none"
    change = 1 / np.mean(np.reciprocal(settings.factors)) - 1
    listed = ", ".join(f"{factor:g}" for factor in settings.factors)
    return (
        f"the travel times are multiplied by {listed} through the day, "
        f"which changes them by {change:+.0%} for a vehicle that drives all day. --factors 1 turns "
        "that off"
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _moment(instance: Instance, time: float) -> str:
    if not instance.reading.clock:
        return f"{time:.12g}"
    minutes = round(convert(time, instance.reading.unit, "minutes"))
    return f"{minutes // 60}:{minutes % 60:02}"
