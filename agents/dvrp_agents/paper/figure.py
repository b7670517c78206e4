"""Our normalised costs beside the paper's, as a figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dvrp_agents.analysis.plots import save_figure
from dvrp_agents.paper.published import TOLERANCE_LABELS
from dvrp_gym.rendering.palette import BLUE, VERMILION


def plot_reproduction(
    tables: Mapping[str, Sequence[np.ndarray]], sigmas: list[float], folder: Path
) -> None:
    """Plot each class's ``Normalised`` costs beside the paper's, with a panel for each sigma."""
    size = (1 + 3 * len(sigmas), 0.8 + 2.4 * len(tables))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(tables), len(sigmas), sharex=True, squeeze=False)
    places = range(len(TOLERANCE_LABELS))
    for row, (name, table) in zip(panels, tables.items(), strict=True):
        for axes, sigma, ours, low, high, theirs in zip(row, sigmas, *table, strict=True):
            axes.plot(places, ours, "o-", color=BLUE, markersize=4, label="dvrp-gym")
            axes.fill_between(
                places, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval"
            )
            axes.plot(places, theirs, "s--", color=VERMILION, markersize=4, label="paper")
            axes.set(title=f"{name}, sigma = {sigma:g}", ylim=(0, None))
            axes.set_xticks(places, TOLERANCE_LABELS)
    figure.supxlabel("tolerance t_f, in sigmas")
    figure.supylabel("cost divided by the class's lowest cost")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save_figure(figure, folder / "reproduction")
