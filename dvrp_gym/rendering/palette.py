"""The pictures' style. The colours are Okabe and Ito's, which suit colour-blind readers."""

from typing import Any

BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION = "#56B4E9", "#D55E00"
LEGEND_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.09),
    "ncols": 4,
    "frameon": False,
    "fontsize": 8,
    "columnspacing": 1,
}


def vehicle_colour(vehicle: int) -> str:
    """Return a vehicle's colour. Large fleets repeat colours. Vermilion is kept for lateness."""
    return (BLUE, ORANGE, GREEN, PURPLE, SKY, "#555555")[vehicle % 6]
