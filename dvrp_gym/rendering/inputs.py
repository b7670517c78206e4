"""Pictures of what was read, before any day is played."""

from collections.abc import Mapping
from os import PathLike

import numpy as np
from matplotlib.figure import Figure

from dvrp_gym.instances import Instance
from dvrp_gym.rendering.figures import save_picture
from dvrp_gym.rendering.palette import BLUE, LEGEND_BELOW, VERMILION, vehicle_colour
from dvrp_gym.rendering.route_map import label_map
from dvrp_gym.rendering.times import label_time, with_unit

_MOST_LABELS = 40


def plot_stops(instance: Instance, path: str | PathLike[str]) -> None:
    """Save a picture of an instance: its map, its windows, and any daily traffic profile."""
    coords, fit = instance.coords, instance.fit
    count = 1 + (coords is not None) + (fit is not None)
    figure = Figure(figsize=(5.5 * count, 5.5), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    few = len(instance.ids) <= _MOST_LABELS
    if coords is not None:
        axes = panels.pop(0)
        axes.plot(*coords[1:].T, "o", color=BLUE, ms=5 if few else 3, label="customer")
        axes.plot(*coords[0], "ks", label="depot")
        for label, point in zip(instance.ids if few else (), coords, strict=False):
            axes.annotate(
                label[:20], point, (4, 4), textcoords="offset points", size=8, parse_math=False
            )
        label_map(axes, instance)
        axes.legend(**LEGEND_BELOW)
    axes, order = panels.pop(0), 1 + np.lexsort((instance.due[1:], instance.ready[1:]))
    axes.hlines(
        range(len(order)), instance.ready[order], instance.due[order], color=BLUE, label="window"
    )
    axes.axvspan(instance.ready[0], instance.due[0], color="0.92", zorder=0, label="working day")
    if instance.call_times is not None:
        axes.plot(instance.call_times[order], range(len(order)), "|", color=VERMILION, label="call")
    if few:
        axes.set_yticks(
            range(len(order)), [instance.ids[row][:20] for row in order], size=8, parse_math=False
        )
    axes.set_ylabel("customer")
    label_time(axes, instance, most_ticks=7)
    axes.legend(**LEGEND_BELOW)
    if fit is not None:
        for profile, colour, label in (
            (fit.detail, "0.6", "detailed profile"),
            (fit.profile, BLUE, "profile used in plans"),
        ):
            if profile:
                edges = np.linspace(instance.ready[0], instance.due[0], len(profile) + 1)
                panels[0].stairs(profile, edges, color=colour, baseline=None, lw=2, label=label)
        panels[0].legend(**LEGEND_BELOW)
        panels[0].set(
            ylabel="travel-time factor", title=f"the profile is off by {fit.error:.1%} of a leg"
        )
        label_time(panels[0], instance, most_ticks=7)
    figure.suptitle(instance.name, parse_math=False)
    save_picture(figure, path)


def plot_delays(
    samples: Mapping[str, np.ndarray],
    path: str | PathLike[str],
    title: str,
    unit: str | None = None,
) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes, longest = figure.subplots(), max(next(iter(samples.values())).max(), 1)
    levels = np.geomspace(longest / 5000, longest, 200)
    for index, (name, delays) in enumerate(samples.items()):
        later = 1 - np.sort(delays).searchsorted(levels, "right") / len(delays)
        axes.plot(
            levels, later, color=vehicle_colour(index), ls=("-", "--", ":")[index % 3], label=name
        )
    axes.set(
        xscale="log",
        ylim=(1e-4, 1),
        yscale="log",
        xlabel=with_unit("delay", unit),
        ylabel="share of trips with a longer delay",
    )
    axes.set_title(title, parse_math=False)
    axes.legend()
    save_picture(figure, path)
