"""A summary of what was read from a user's files, so that the user can check it."""

import numpy as np

from dvrp_agents.analysis.rows import one_line
from dvrp_agents.plumbing.wording import worded
from dvrp_gym import Instance, Settings
from dvrp_gym.instances import Source
from dvrp_gym.instances.distances import typical_legs
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.traffic.trips import TripDelays


def facts(instance: Instance, settings: Settings) -> dict[str, str]:
    """Return the main facts about the instance as it is played, each under its title."""
    instance = settings.prepare(instance)
    reading, widths = instance.reading, (instance.due - instance.ready)[1:]
    depot = repr(instance.ids[0])
    if reading.depot_assumed:
        depot += " (the first row, since no row is marked as the depot)"
    has_a_fleet = settings.vehicles or instance.vehicles or settings.crew
    leg = float(np.median(typical_legs(instance.travel_times)))
    known = {
        "depot": depot,
        "day": (
            f"{instance.time_text(instance.ready[0])} to {instance.time_text(instance.due[0])}, "
            f"which is {instance.horizon:,.10g}"
        ),
        "time unit": reading.unit or "the file's own, which it does not name",
        "customers": f"{instance.customers}; {_calling(instance, settings)}",
        "fleet": f"{settings.fleet(instance)}" if has_a_fleet else "not given; `vehicles` sets it",
        "demands": _demands(instance),
        "capacity": _capacity(instance, settings),
        "typical leg": f"{plain_number(leg)}, between near stops",
        "typical window": plain_number(np.median(widths)),
        "typical service": plain_number(np.median(instance.service[1:])),
        "delays": _delays(instance, settings, leg),
        "rush hours": _rush_hours(instance, settings),
    }
    if instance.skill:
        needs = ", ".join(sorted({one_line(need) for own in instance.skill for need in own}))
        remark = "" if settings.crew else "; `crew` must say who has them"
        known["skills"] = f"{sum(map(bool, instance.skill))} customers need some of {needs}{remark}"
    return {name: worded(text) for name, text in known.items()}


def summarise_files(sources: list[Source], settings: Settings, calling: str = "") -> list[str]:
    """Return a few lines on each of the first three instances that come from the user's files.

    ``calling`` says who calls during the day, where the settings do not decide that.
    """
    lines = []
    for source in [s for s in sources if isinstance(s, Instance) and s.reading.path][:3]:
        known = facts(source, settings)
        lines.append(
            f"{source.reading.path} has {source.customers} customers, and "
            f"{calling or _calling(source, settings)}. The depot is {known['depot']}. The day "
            f"runs from {known['day']} {source.reading.unit or 'time units'}. The number of "
            f"vehicles is {known['fleet']}."
        )
        if source.reading.format == STOP_LIST and "matrix" in source.reading.used:
            lines.append(f"  Travel times: {source.reading.used['matrix']}.")
        if source.reading.format == STOP_LIST and source.reading.ignored:
            lines.append(f"  Columns that were not read: {', '.join(source.reading.ignored)}.")
        if settings.uses_capacity or source.capacity is not None:
            lines.append(f"  Demands: {known['demands']}. Capacity: {known['capacity']}.")
        lines.append(f"  Delays: {known['delays']}.")
        lines.append(f"  Rush hours: {known['rush hours']}. dvrp-gym inspect shows more.")
    if not lines and isinstance(model := settings.delays(), TripDelays):
        lines.append(worded(f"Delays: {_trips(model, settings)}."))
    return lines


def _calling(instance: Instance, settings: Settings) -> str:
    if instance.call_times is None and not settings.dynamic_share:
        return "all are known at the start"
    if instance.call_times is None:
        return f"a random {settings.dynamic_share:.0%} call in during the day"
    return f"{(instance.call_times[1:] > instance.ready[0]).sum()} call in at their own times"


def _demands(instance: Instance) -> str:
    if instance.demand is None:
        return _unread(instance) or "none"
    total, largest = instance.demand.sum(), instance.demand.max()
    column = instance.reading.used.get("demand") if instance.reading.format == STOP_LIST else None
    source = f", from {column}" if column else ""
    return f"{total:,.10g} in all, and at most {largest:,.10g} at one stop{source}"


def _capacity(instance: Instance, settings: Settings) -> str:
    capacity = settings.capacity_of(instance)
    if capacity is not None and instance.demand is not None:
        loads = instance.demand.sum() / capacity
        return f"{capacity:,.10g} a vehicle, so the demands fill {loads:,.1f} vehicles"
    if instance.capacity is not None:
        return f"{instance.capacity:,.10g} a vehicle, which is not in use"
    if instance.demand is None:
        return "none"
    return _unread(instance) or "none; `capacity` sets one"


def _unread(instance: Instance) -> str | None:
    fault = instance.reading.load_fault
    return f"not read. {fault.removesuffix('.')}" if fault else None


def _delays(instance: Instance, settings: Settings, leg: float) -> str:
    model = settings.delays()
    if isinstance(model, TripDelays):
        return _trips(model, settings)
    if settings.delay_model not in ("normal", "incidents"):
        mean = plain_number(settings.mean_delay(instance))
        return (
            f"{model.caption().removesuffix(' delays')}, {mean} a leg on average, "
            f"against a typical leg of {plain_number(leg)}"
        )
    if settings.delay_model == "normal" and not settings.sigma:
        return "none; `trips`, `sigma` or `delay_model` gives some"
    if not leg:
        return model.caption()
    return (
        f"{model.caption()}, which is {plain_number(settings.sigma / leg, 2)} times the typical "
        f"leg of {plain_number(leg)}"
    )


def _trips(model: TripDelays, settings: Settings) -> str:
    scaled = "The instance's travel times are not scaled; `scale_to_trips=True` does that"
    if settings.scale_to_trips:
        scaled = f"The instance's travel times are multiplied by {model.scale:.3g} too"
    return (
        f"from the {len(model.planned):,} trips of {model.reading.path}, whose planned times are "
        f"multiplied by {model.scale:.3g} to put the median trip on time. {scaled}"
    )


def _rush_hours(instance: Instance, settings: Settings) -> str:
    if fit := instance.fit:
        return (
            f"the file's own. Plans use {len(fit.profile)} factors from {min(fit.profile):.2f} to "
            f"{max(fit.profile):.2f}, and are off by {fit.error:.1%} of a leg"
        )
    if set(settings.factors) == {1}:
        return "none"
    change = 1 / np.mean(np.reciprocal(settings.factors)) - 1
    listed = ", ".join(f"{factor:g}" for factor in settings.factors)
    return (
        f"the travel times are multiplied by {listed} through the day, "
        f"which changes them by {change:+.0%} for a vehicle that drives all day. Set `factors` to "
        "1 to turn that off"
    )
