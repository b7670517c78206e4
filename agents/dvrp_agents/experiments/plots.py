"""Figures of cost against tolerance."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dvrp_agents.experiments.paper import TOLERANCE_LABELS
from dvrp_agents.experiments.standings import Standing
from dvrp_agents.files import write_atomically
from dvrp_agents.policies import FixedPolicy, Policy
from dvrp_gym.rendering.palette import BLUE, VERMILION

if TYPE_CHECKING:
    from dvrp_agents.experiments.reproduction import Normalised


def plot_comparison(
    groups: list[list[Standing]], policies: Mapping[str, Policy], folder: Path
) -> None:
    """For each sigma: the cost, and below it the paired difference, whose interval is narrower."""
    fixed = sorted(
        (policy for policy in policies.values() if isinstance(policy, FixedPolicy)),
        key=lambda p: (p.tolerance > 0, p.tolerance == np.inf, p.in_units, p.tolerance),
    )
    names = list(dict.fromkeys([*(policy.name for policy in fixed), *policies]))
    width = max(4.5, 1.2 + 0.38 * len(names))
    figure = Figure(figsize=(width * len(groups), 7), layout="constrained")
    panels = figure.subplots(2, len(groups), sharex=True, squeeze=False)
    for (top, bottom), group in zip(panels.T, groups, strict=True):
        standings = sorted(group, key=lambda standing: names.index(standing.policy))
        for axes, measure in ((top, "cost"), (bottom, "difference")):
            values = [
                [getattr(s, measure + end) for end in ("", "_low", "_high")] for s in standings
            ]
            _plot_intervals(axes, np.array(values), len(fixed))
        top.set(title=f"sigma = {group[0].sigma:g}", ylabel="mean cost, 95% interval")
        bottom.axhline(0, color="0.4", linewidth=0.8)
        bottom.set_ylabel(f"paired difference from\n{_short(group[0].baseline)}", parse_math=False)
        labels = [_short(name) for name in names]
        bottom.set_xticks(range(len(names)), labels, rotation=45, ha="right", parse_math=False)
    _save(figure, folder / "cost_by_tolerance")


def plot_reproduction(
    tables: Mapping[str, "Normalised"], sigmas: list[float], folder: Path
) -> None:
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
    figure.supylabel("cost over the class's lowest")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    _save(figure, folder / "reproduction")


def _plot_intervals(axes: Axes, values: np.ndarray, fixed: int) -> None:
    """Rows of (mean, low, high). The first ``fixed`` are joined by a line."""
    places = np.arange(len(values))
    for part, style, colour in ((slice(fixed), "o-", BLUE), (slice(fixed, None), "D", VERMILION)):
        axes.plot(places[part], values[part, 0], style, color=colour)
        axes.vlines(places[part], values[part, 1], values[part, 2], color=colour)
    axes.grid(axis="y", alpha=0.3)


def _short(name: str) -> str:
    return name if len(name) <= 28 else "..." + name[-25:]


def _save(figure: Figure, stem: Path) -> None:
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=110, metadata=metadata)
        write_atomically(stem.with_suffix(f".{kind}"), picture.getvalue())
