"""A comparison's figures. Names run across the page, so many and long ones stay readable."""

import io
import math
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.rows import one_line
from dvrp_agents.analysis.standings import Standing, marked_label
from dvrp_agents.plumbing.files import write_atomically
from dvrp_gym.rendering.palette import BLUE, VERMILION

_LINE, _MOST_LINES = 34, 4
_PANELS_A_ROW = 3
_RUN_MARKS: dict[str, Any] = {"marker": "o", "linestyle": "", "fillstyle": "none", "markersize": 8}


def plot_comparison(
    group: list[Standing], outline: Outline, criterion: Criterion, folder: Path
) -> None:
    """Plot each policy's measure, and beside it the paired gain."""
    fixed = sorted(outline.tolerances(), key=lambda label: outline.entrant(label).wait())
    names = list(dict.fromkeys([*fixed, *(one.label for one in outline.entrants)]))
    lines = max(_label(standing).count("\n") + 1 for standing in group)
    figure = Figure(figsize=(11, 1.6 + len(names) * (0.1 + 0.17 * lines)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    standings = sorted(group, key=lambda standing: names.index(standing.policy))
    scale = 100 if criterion.is_a_share else 1
    values = [[s.ranked_value, s.ranked_low, s.ranked_high] for s in standings]
    _plot_intervals(left, scale * np.array(values), len(fixed))
    _plot_intervals(right, np.array([s.shown_gain() for s in standings]), len(fixed))
    for place, s in enumerate(standings):
        runs = [scale * (s.ranked_value - criterion.sign * (one - s.gain)) for one in s.run_gains]
        mark_runs(left, runs, place, VERMILION)
        mark_runs(right, s.shown_run_gains(), place, VERMILION)
    title = f"The days have {one_line(outline.delays)}. The bars are 95% intervals."
    left.set_title(textwrap.fill(title, 55), fontsize=10, parse_math=False)
    measure = criterion.words() + (", in percent" if criterion.is_a_share else "")
    left.set_xlabel(textwrap.fill(measure, 48), parse_math=False)
    left.set_yticks(range(len(names)), list(map(_label, standings)), parse_math=False)
    left.set_ylim(len(names) - 0.5, -0.5)
    right.axvline(0, color="0.4", linewidth=0.8)
    right.set_title(f"The days are paired. Positive is better.{on_runs(group)}", fontsize=10)
    against = f"{textwrap.fill(criterion.gain_words(), 48)}\nagainst {wrapped(group[0].baseline)}"
    right.set_xlabel(against, parse_math=False)
    save_figure(figure, folder / "cost_by_tolerance")


def plot_sweep(groups: list[list[Standing]], criterion: Criterion, folder: Path) -> None:
    """Plot a panel for each policy, with its gain at each point of the sweep."""
    panels: dict[str, dict[int, Standing]] = {}
    for place, group in enumerate(groups):
        for standing in group:
            panels.setdefault(_label(standing), {})[place] = standing
    baselines = {group[0].baseline for group in groups}
    against = baselines.pop() if len(baselines) == 1 else "each point's own baseline"
    if len(panels) > 1:
        panels.pop(wrapped(against), None)  # its panel would be all 0
    points = [group[0].swept for group in groups]
    ticks = ["\n".join(map(sweeps.value_text, point.values())) for point in points]
    columns = min(len(panels), _PANELS_A_ROW)
    rows, width = math.ceil(len(panels) / columns), max(3.8, 0.5 * len(groups))
    figure = Figure(figsize=(max(width * columns, 7), 1 + 2.7 * rows), layout="constrained")
    for number, (label, own) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.axhline(0, color="0.4", linewidth=0.8)
        gains, lows, highs = np.array([standing.shown_gain() for standing in own.values()]).T
        axes.plot(list(own), gains, "o-", color=BLUE)
        axes.vlines(list(own), lows, highs, color=BLUE)
        for place, standing in own.items():
            if standing.runs > 1:
                runs = standing.shown_run_gains()
                axes.plot([place] * len(runs), runs, color=BLUE, **_RUN_MARKS)
        axes.set_title(label, fontsize=10, parse_math=False)
        axes.set_xticks(range(len(groups)), ticks)
        axes.set_xlabel(", ".join(points[0]))
        axes.grid(axis="y", alpha=0.3)
    title = (
        f"Each panel has {criterion.gain_words()}, against {against}, with 95% intervals. "
        f"Positive is better.{on_runs(standing for group in groups for standing in group)}"
    )
    figure.suptitle(textwrap.fill(title, 75), fontsize=11, parse_math=False)
    save_figure(figure, folder / "sweep")


def mark_runs(axes: Axes, values: list[float], place: float, colour: str) -> None:
    """Mark each of a label's training runs on its row, if it has several."""
    if len(values) > 1:
        axes.plot(values, [place] * len(values), color=colour, **_RUN_MARKS)


def on_runs(standings: Iterable[Standing]) -> str:
    return "\nEach ring is one training run." if any(s.runs > 1 for s in standings) else ""


def _plot_intervals(axes: Axes, values: np.ndarray, fixed: int) -> None:
    """Plot rows of (mean, low, high), and join the first ``fixed`` rows with a line."""
    places = np.arange(len(values))
    for part, style, colour in ((slice(fixed), "o:", BLUE), (slice(fixed, None), "D", VERMILION)):
        axes.plot(values[part, 0], places[part], style, color=colour)
        axes.hlines(places[part], values[part, 1], values[part, 2], color=colour)
    axes.locator_params(axis="x", nbins=6)
    axes.grid(alpha=0.3)


def _label(standing: Standing) -> str:
    return wrapped(marked_label(standing))


def wrapped(name: str) -> str:
    """Break a name into lines. Paths may differ anywhere, so only a very long name is cut."""
    lines = [""]
    for piece in re.findall(rf"[^/ ]{{1,{_LINE - 1}}}[/ ]?|[/ ]", name):  # a word, or a folder
        if len(lines[-1]) + len(piece) > _LINE:
            lines.append("")
        lines[-1] += piece
    if len(lines) > _MOST_LINES:
        lines = [lines[0], f"{lines[1][: _LINE - 3]}...", *lines[-2:]]
    return "\n".join(lines)


def save_figure(figure: Figure, stem: Path) -> None:
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=110, metadata=metadata)
        write_atomically(stem.with_suffix(f".{kind}"), picture.getvalue())
