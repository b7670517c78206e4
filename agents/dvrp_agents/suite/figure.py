"""The benchmark in one figure."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dvrp_agents.analysis.plots import mark_runs, on_runs, save_figure, wrapped
from dvrp_agents.analysis.standings import Standing
from dvrp_gym.rendering.palette import vehicle_colour

_WORST_SHOWN = -15
_MARKERS = "osD^vP"


def plot_savings(
    standings: Mapping[str, Mapping[str, Standing]], policies: list[str], folder: Path
) -> None:
    """Plot each policy's saving on each task. A loss that is off the scale is drawn as an arrow.

    ``standings`` is keyed by task and then by label.
    """
    labels = [wrapped(shown).replace("$", r"\$").lstrip("_") for shown in policies]
    columns = 4 if max(map(len, labels)) <= 20 else 2
    legend = 0.2 * (max(label.count("\n") for label in labels) + 1) * (len(labels) // columns + 1)
    height = 1.2 + legend + max(0.55, 0.12 * len(policies)) * len(standings)
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = figure.subplots()
    for index, policy in enumerate(policies):
        colour, offset = vehicle_colour(index), 0.7 * ((index + 0.5) / len(policies) - 0.5)
        shape = _MARKERS[(index + index // 6) % 6]  # a colour comes again with another shape
        axes.plot([], [], shape, color=colour, label=labels[index])
        for row, own in enumerate(task[policy] for task in standings.values()):
            saving, *ends = own.saving()
            marker = "<" if saving < _WORST_SHOWN else shape
            axes.plot(max(saving, _WORST_SHOWN), row + offset, marker, color=colour, ms=5)
            axes.hlines(row + offset, *np.maximum(ends, _WORST_SHOWN), color=colour)
            runs = [max(gain, _WORST_SHOWN) for gain in own.shown_run_gains()]
            mark_runs(axes, runs, row + offset, colour)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.set_yticks(range(len(standings)), list(standings))
    axes.invert_yaxis()
    saving_words = "The saving against the best fixed tolerance, in percent, with its 95% interval."
    axes.set_xlabel(saving_words + on_runs(next(iter(standings.values())).values()))
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside upper center", ncols=columns, frameon=False)
    save_figure(figure, folder / "savings")
