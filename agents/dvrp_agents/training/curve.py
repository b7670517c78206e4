"""The learning curve."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dvrp_gym.rendering.palette import BLUE, VERMILION


def learning_curve(history: list[dict[str, Any]], baseline: str, baseline_cost: float) -> bytes:
    """A PNG of the validation cost against the best fixed tolerance."""
    steps, costs, widths = (
        np.array([point[name] for point in history]) for name in ("step", "cost", "half_width")
    )
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    label = textwrap.fill(f"best fixed: {baseline}", 60)  # a mix names one for each part
    axes.axhline(baseline_cost, color=VERMILION, linestyle="--", label=label)
    axes.plot(steps, costs, "o-", color=BLUE, label="learned policy")
    axes.fill_between(
        steps,
        costs - widths,
        costs + widths,
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label="95% interval of the paired difference",
    )
    best = costs.argmin()
    axes.plot(steps[best], costs[best], "k*", markersize=13, label="kept")
    axes.set(xlabel="training steps", ylabel="mean cost on validation days", xlim=(0, None))
    axes.legend()
    picture = io.BytesIO()
    figure.savefig(picture, dpi=130)
    return picture.getvalue()
