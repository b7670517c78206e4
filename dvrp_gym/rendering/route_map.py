"""The map of a day's customers, vehicles and routes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dvrp_gym.instances import Instance
from dvrp_gym.rendering.palette import GREEN, LEGEND_BELOW, PURPLE, VERMILION, vehicle_colour
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation.vehicle import vehicle_name

_FEW_VEHICLES = 6
_OVERDUE_RING: dict = {"marker": "o", "ls": "", "mfc": "none", "mec": VERMILION}


def draw_map(axes: Axes, scene: Scene, extent: np.ndarray | None = None) -> None:
    """Draw the scene's map. ``extent`` holds points to keep in view besides the known customers."""
    coords = scene.instance.coords
    assert coords is not None
    scale = float(np.clip(math.sqrt(150 / max(scene.known.sum(), 1)), 0.5, 1))
    waiting = scene.known & ~scene.served & ~scene.subcontracted & ~scene.withdrawn
    handles = [
        axes.plot(
            *coords[chosen].T,
            marker,
            ms=size * scale,
            mec=edge,
            mfc=face,
            mew=scale,
            ls="",
            label=label,
            zorder=3,
        )[0]
        for chosen, marker, size, edge, face, label in (
            (scene.served & ~scene.late, "o", 4, "0.3", "0.3", "served on time"),
            (scene.served & scene.late, "^", 7, VERMILION, VERMILION, "served late"),
            (waiting & ~scene.late, "o", 6, "0.2", "white", "waiting"),
            (waiting & scene.late, "^", 8, VERMILION, "white", "waiting, late"),
        )
    ]
    if not waiting.any():
        del handles[2:]
    if scene.subcontracted.any():
        passed_on = coords[scene.subcontracted].T
        handles += axes.plot(*passed_on, "P", color=PURPLE, ms=7 * scale, label="subcontracted")
    if scene.withdrawn.any():
        gone = coords[scene.withdrawn].T
        handles += axes.plot(*gone, "1", color="0.3", ms=9 * scale, label="withdrawn")
    if broken := [scene.position(k) for k in scene.in_use() if scene.is_broken(k)]:
        places = np.array(broken).T
        handles += axes.plot(
            *places, "x", color=VERMILION, ms=11, mew=2.5, label="broken down", zorder=6
        )
    if scene.calling:
        callers = coords[scene.calling].T
        handles += axes.plot(*callers, "*", color=GREEN, ms=12, label="calling", zorder=5)
    handles += axes.plot(*coords[0], "ks", ms=8, label="depot", zorder=4)
    for vehicle in scene.in_use():
        _draw_vehicle(axes, scene, vehicle, scale)
    handles.append(Line2D([], [], color="0.3", label="driven"))
    if any(trip.given_up for trips in scene.trips for trip in trips):
        handles.append(Line2D([], [], color="0.3", ls=":", marker="X", label="turned back"))
    if any(scene.plans):
        handles.append(Line2D([], [], color="0.3", ls="--", lw=1, label="planned"))
    if waiting.any():
        handles.append(Line2D([], [], ms=10, mew=2, label="overdue vehicle", **_OVERDUE_RING))
    elif len(scene.in_use()) <= _FEW_VEHICLES:
        handles += [
            Line2D([], [], color=vehicle_colour(k), label=vehicle_name(scene.vehicle_ids[k]))
            for k in scene.in_use()
        ]
    for label in axes.legend(handles=handles, **LEGEND_BELOW).get_texts():
        label.set_parse_math(False)
    if extent is not None:
        axes.update_datalim(extent)
    label_map(axes, scene.instance)


def label_map(axes: Axes, instance: Instance) -> None:
    stretch = 1.0
    axes.set(xlabel="x", ylabel="y")
    if instance.geographic and instance.coords is not None:
        axes.set(xlabel="longitude", ylabel="latitude")
        axes.ticklabel_format(useOffset=False)
        stretch /= max(math.cos(math.radians(instance.coords[0, 1])), 0.05)
    axes.set_aspect(stretch, adjustable="datalim")
    axes.tick_params(labelsize=8)


def _draw_vehicle(axes: Axes, scene: Scene, vehicle: int, scale: float) -> None:
    coords, trips = scene.instance.coords, scene.trips[vehicle]
    assert coords is not None
    colour, here = vehicle_colour(vehicle), scene.position(vehicle)
    driven = [
        scene.first_stops[vehicle],
        *(
            trip.destination
            for trip in trips
            if trip.arrival is not None and not (trip.given_up or trip.broken)
        ),
    ]
    for trip in trips:
        if trip.given_up:
            spur = np.array([coords[trip.origin], scene.turning_point(trip)])
            axes.plot(*spur.T, ":X", color=colour, lw=1.6 * scale, ms=7 * scale, markevery=[1])
    axes.plot(*np.vstack([coords[driven], here]).T, color=colour, lw=1.6 * scale, zorder=2)
    ahead = [trip.destination for trip in trips[-1:] if trip.arrival is None]
    if scene.plans[vehicle]:
        ahead += [*scene.plans[vehicle], 0]
    axes.plot(
        *np.vstack([here, coords[ahead]]).T, "--", color=colour, lw=scale, alpha=0.8, zorder=1
    )
    if scene.is_broken(vehicle) or (not ahead and driven[-1] == 0):
        return  # it has a mark of its own, or is at the depot
    if scene.is_overdue(vehicle):
        width = 3.5 if vehicle == scene.deciding else 2
        axes.plot(*here, ms=22, mew=width, zorder=6, **_OVERDUE_RING)
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "linewidth": 2}
    style = {"ha": "center", "va": "center", "fontsize": 8, "bbox": box, "zorder": 7}
    axes.text(here[0], here[1], scene.vehicle_ids[vehicle], style, parse_math=False)
