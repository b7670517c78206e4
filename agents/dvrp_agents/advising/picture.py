"""The picture that ``Advice.plot`` saves. Importing this module loads matplotlib."""

import textwrap
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from dvrp_agents.advising.outcome import Change
from dvrp_agents.advising.schedule import Visit
from dvrp_agents.advising.words import Words
from dvrp_gym import Simulation
from dvrp_gym.rendering.figures import map_beside_a_chart, save_picture
from dvrp_gym.rendering.palette import BLUE, GREEN, LEGEND_BELOW, ORANGE, VERMILION
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.rendering.times import label_time
from dvrp_gym.simulation.state import State

_MOST_LABELS = 40
"""With more customers than this, only the moved and the late customers are labelled."""
_RING: dict[str, Any] = {"ls": "", "marker": "D", "ms": 11, "mfc": "none", "mec": GREEN, "mew": 1.5}


def draw(
    day: Simulation,
    before: State,
    visits: list[Visit],
    changes: list[Change],
    title: str,
    path: str | PathLike[str],
) -> None:
    """Save the map and the schedule of ``day``, in which the advice has been carried out."""
    moved = {change["customer"] for change in changes}
    named = {
        visit["customer"] for visit in visits if visit["lateness"] or len(visits) <= _MOST_LABELS
    }
    height = float(np.clip(2 + 0.6 * len(day.vehicle_ids), 5.6, 16))
    figure, route_map, schedule = map_beside_a_chart(Scene(day), height, side=min(height, 10))
    if route_map is not None and (coords := day.instance.coords) is not None:
        for row, name in enumerate(day.instance.ids):
            if name in moved:
                route_map.plot(*coords[row], **_RING)
                _label(route_map, name, *coords[row])
    _draw_schedule(schedule, day, before, visits, moved, named | moved)
    figure.suptitle(textwrap.fill(Words(day).heading(title), 140), fontsize=11, parse_math=False)
    save_picture(figure, path)


def _draw_schedule(
    axes: Axes,
    day: Simulation,
    before: State,
    visits: list[Visit],
    moved: set[str],
    named: set[str],
) -> None:
    """Draw a row for each vehicle, with its present leg and its arrival at each customer."""
    rows = {vehicle: row for row, vehicle in enumerate(day.vehicle_ids)}
    for row, entry in enumerate(before.vehicles):
        vehicle = entry.vehicle
        if vehicle.on_the_road:
            end = max(vehicle.estimate or vehicle.planned_arrival, day.now)
            if day.dispatcher.vehicles[row].turning_back and not vehicle.turning_back:
                end = day.now
            planned = min(vehicle.planned_arrival, end)
            axes.barh(row, planned - vehicle.departed, 0.12, vehicle.departed, color=BLUE)
            axes.barh(row, end - planned, 0.18, planned, color=ORANGE)
    for visit in visits:
        name, arrival, row = visit["customer"], visit["arrival"], rows[visit["vehicle"]]
        if visit["lateness"]:
            axes.plot([visit["due"], arrival], [row + 0.14] * 2, color=VERMILION, lw=1)
            axes.plot(arrival, row, "^", color=VERMILION)
        else:
            axes.plot(arrival, row, "o", color="0.3", ms=4)
        if name in moved:
            axes.plot(arrival, row, **_RING)
        if name in named:
            _label(axes, name, arrival, row, rotation=40)

    handles = [
        Patch(color=BLUE, label="present leg"),
        Patch(color=ORANGE, label="delay, up to the estimate"),
        *axes.plot([], [], "o", color="0.3", ms=4, label="arrival on time"),
        *axes.plot([], [], "^-", color=VERMILION, lw=1, label="late arrival and its lateness"),
        *axes.plot([], [], **_RING, label="customer new to this vehicle"),
        axes.axvline(day.now, color="0.3", ls=":", label="now"),
    ]
    axes.use_sticky_edges = False
    axes.margins(x=0.07)
    axes.set_yticks(range(len(rows)), list(rows), parse_math=False)
    axes.set_ylim(len(rows) - 0.5, -0.8)
    label_time(axes, day.instance)
    axes.tick_params(labelsize=8)
    axes.legend(handles=handles, **LEGEND_BELOW)


def _label(axes: Axes, name: str, x: float, y: float, rotation: float = 0) -> None:
    axes.annotate(
        name,
        (x, y),
        xytext=(2, 8),
        textcoords="offset points",
        rotation=rotation,
        fontsize=7,
        parse_math=False,
    )
