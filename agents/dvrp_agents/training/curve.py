"""The learning curve."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.training.validation import merit, selected_figures
from dvrp_gym.rendering.palette import BLUE, VERMILION


def learning_curve(report: dict[str, Any], criterion: Criterion = COST) -> bytes:
    """Draw the history in ``validation.json`` against the best fixed tolerance, as a PNG."""
    history, baseline = report["history"], report["best_fixed"]
    steps = np.array([point["step"] for point in history])
    values, _, widths = np.array([selected_figures(point) for point in history]).T
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    label = textwrap.fill(f"best fixed: {baseline}", 60)  # a mix names one for each part
    fixed = report["best_fixed_cost" if criterion.is_cost else "best_fixed_value"]
    axes.axhline(fixed, color=VERMILION, linestyle="--", label=label)
    axes.plot(steps, values, "o-", color=BLUE, label="learned policy")
    axes.fill_between(
        steps,
        values - widths,
        values + widths,
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label="95% interval of the paired difference",
    )
    best = np.argmax([merit(point) for point in history])
    axes.plot(steps[best], values[best], "k*", markersize=13, label="kept policy")
    axes.set(xlabel="training steps", xlim=(0, None))
    axes.set_ylabel(textwrap.fill(f"{criterion.words()}, in validation", 45), parse_math=False)
    axes.legend()
    picture = io.BytesIO()
    figure.savefig(picture, dpi=130)
    return picture.getvalue()
