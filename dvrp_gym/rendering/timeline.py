"""The timeline, with a row for each vehicle that shows what it did and when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.rendering.palette import BLUE, GREEN, LEGEND_BELOW, ORANGE, PURPLE, VERMILION
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.rendering.times import label_time

# The bars differ in height too, so that colour is never the only cue.
_ACTIVITIES = {
    "driving": (BLUE, 0.3),
    "delay": (ORANGE, 0.46),
    "turning back": (PURPLE, 0.38),
    "waiting": ("0.75", 0.08),
    "service": ("0.15", 0.18),
    "overrun": (VERMILION, 0.26),
}
_CHANGES = {"reassign": ("v", "reassignment"), "cancel": ("x", "cancellation")}
_DIVERSIONS = {"divert": ("<", "diversion")}
_MISHAPS = {"withdraw": ("1", "withdrawal"), "breakdown": ("X", "breakdown")}
_MOST_LABELS = 60


def draw_timeline(axes: Axes, scene: Scene, end: float | None = None) -> None:
    instance, vehicles = scene.instance, scene.in_use()
    rows: dict[int | None, int] = {vehicle: row for row, vehicle in enumerate(vehicles)}
    for row, vehicle in enumerate(vehicles):
        for name, spans in _spans(scene, vehicle).items():
            colour, height = _ACTIVITIES[name]
            axes.broken_barh(spans, (row - height / 2, height), facecolors=colour, linewidth=0)
    diverted = any(event.kind == "divert" for event in scene.events)
    is_shown = {"turning back": diverted, "overrun": scene.has_uncertain_services}
    handles: list = [
        Patch(color=colour, label=name)
        for name, (colour, _) in _ACTIVITIES.items()
        if is_shown.get(name, True)
    ]

    size = 6 if len(rows) <= 8 else 3.5
    late = [
        (event.time, rows[event.vehicle] + 0.34, event.time - instance.due[event.customer])
        for event in scene.events
        if event.kind == "arrive" and (event.served or not event.customer)
        if event.time > instance.due[event.customer]
    ]
    times, heights, amounts = np.reshape(late, (-1, 3)).T
    worst = amounts.max(initial=0)
    axes.scatter(
        times,
        heights,
        size**2 * (0.25 + 1.75 * amounts / (worst or 1)),
        color=VERMILION,
        marker="^",
        linewidths=0,
    )
    amount = f"{plain_number(worst, 4)} {instance.reading.unit or ''}".strip()
    label = f"late arrival (largest: {amount} late)" if worst else "late arrival"
    handles += axes.plot([], [], "^", color=VERMILION, label=label)
    kinds = {event.kind for event in scene.events}
    marks = {kind: mark for kind, mark in (_CHANGES | _MISHAPS).items() if kind in kinds}
    marks = (_DIVERSIONS if diverted else _CHANGES) | marks
    if diverted and not scene.has_uncertain_services:  # each reassignment is then a diversion
        marks.pop("reassign", None)
    for kind, (marker, label) in marks.items():
        points = [(e.time, rows[e.vehicle] - 0.34) for e in scene.events if e.kind == kind]
        handles += axes.plot(
            *np.reshape(points, (-1, 2)).T, marker, color="k", ms=0.8 * size, mew=0.9, label=label
        )
    passed_on = [
        (event.time, -0.48 if event.vehicle is None else rows[event.vehicle] - 0.34)
        for event in scene.events
        if event.kind == "subcontract"
    ]
    if passed_on:  # callers have no vehicle, so they stand above the first row
        points_by_axis = np.array(passed_on).T
        handles += axes.plot(
            *points_by_axis, "P", color=PURPLE, ms=size, label="subcontracted", clip_on=False
        )
    estimates = [
        (event.time, event.estimated_arrival, rows[event.vehicle] - 0.27)
        for event in scene.events
        if event.estimated_arrival is not None and event.kind != "expect"
    ]
    if estimates:
        missed, estimated, heights = np.array(estimates).T
        axes.hlines(heights, missed, estimated, color=GREEN, lw=1.2)
        handles += axes.plot(
            estimated, heights, "|", color=GREEN, ms=size, label="estimated arrival"
        )
    handles.append(axes.axvline(instance.due[0], color="0.3", ls=":", label="depot closes"))

    step = 1 + len(vehicles) // _MOST_LABELS
    labels = [scene.vehicle_ids[vehicle] for vehicle in vehicles[::step]]
    axes.set_yticks(range(0, len(vehicles), step), labels, parse_math=False)
    last = max(end or scene.time, instance.due[0]) + 0.01 * instance.horizon
    axes.set(xlim=(instance.ready[0], last), ylim=(len(vehicles) - 0.45, -0.55))
    axes.set_ylabel("vehicle")
    label_time(axes, instance)
    axes.tick_params(labelsize=8)
    axes.legend(handles=handles, **LEGEND_BELOW)


def _spans(scene: Scene, vehicle: int) -> dict[str, list[tuple[float, float]]]:
    """(start, length) of each stretch of each activity, up to the scene's time."""
    instance = scene.instance
    spans: dict[str, list[tuple[float, float]]] = {name: [] for name in _ACTIVITIES}
    trips = scene.trips[vehicle]
    clock = min([scene.began, *(trip.departure for trip in trips[:1])])

    def until(name: str, time: float) -> None:
        nonlocal clock
        if (time := min(time, scene.time)) > clock:
            spans[name].append((clock, time - clock))
            clock = time

    for trip in trips:
        until("waiting", trip.departure)
        end = scene.time if trip.arrival is None else trip.arrival
        until("turning back" if trip.back else "driving", min(trip.planned_arrival, end))
        until("delay", end)
        if trip.served:
            until("waiting", instance.ready[trip.destination])
            planned_end = end = clock + instance.service[trip.destination]
            if scene.has_uncertain_services:
                end = scene.time if trip.finished is None else trip.finished
            until("service", min(planned_end, end))
            until("overrun", end)
    if not trips or (trips[-1].destination and not trips[-1].broken):
        until("waiting", scene.time)
    return spans
