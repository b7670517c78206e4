"""Figures of cost against tolerance."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.plumbing.files import write_atomically
from dvrp_agents.policies import FixedPolicy, Policy
from dvrp_gym.rendering.fonts import fonts_for
from dvrp_gym.rendering.palette import BLUE, VERMILION


def plot_comparison(
    groups: list[list[Standing]], policies: Mapping[str, Policy], folder: Path
) -> None:
    """For each sigma: the cost, and below it the paired difference, whose interval is narrower."""
    plain = [p for p in policies.values() if not p.run_of and not p.choices]
    fixed = sorted(
        (p for p in plain if isinstance(p, FixedPolicy)),
        key=lambda p: (p.tolerance > 0, p.tolerance == np.inf, p.in_units, p.tolerance),
    )
    names = list(dict.fromkeys(policy.label for policy in (*fixed, *policies.values())))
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
        bottom.set_ylabel(
            f"paired difference from\n{short_name(group[0].baseline)}", parse_math=False
        )
        labels = [
            short_name(s.policy) + (f" ({s.verdict})" if s.verdict == READS_THE_FUTURE else "")
            for s in standings
        ]
        bottom.set_xticks(range(len(names)), labels, rotation=45, ha="right", parse_math=False)
    save_figure(figure, folder / "cost_by_tolerance")


def _plot_intervals(axes: Axes, values: np.ndarray, fixed: int) -> None:
    """Rows of (mean, low, high). The first ``fixed`` are joined by a line."""
    places = np.arange(len(values))
    for part, style, colour in ((slice(fixed), "o-", BLUE), (slice(fixed, None), "D", VERMILION)):
        axes.plot(places[part], values[part, 0], style, color=colour)
        axes.vlines(places[part], values[part, 1], values[part, 2], color=colour)
    axes.grid(axis="y", alpha=0.3)


def short_name(name: str) -> str:
    return name if len(name) <= 28 else "..." + name[-25:]


def save_figure(figure: Figure, stem: Path) -> None:
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        picture = io.BytesIO()
        with fonts_for(figure):
            figure.savefig(picture, format=kind, dpi=110, metadata=metadata)
        write_atomically(stem.with_suffix(f".{kind}"), picture.getvalue())
