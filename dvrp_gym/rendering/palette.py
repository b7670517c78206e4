"""Okabe and Ito's colours, which stay apart under the common kinds of colour blindness."""

BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW = "#56B4E9", "#D55E00", "#F0E442"


def vehicle_colour(vehicle: int) -> str:
    """Vermilion is kept for trouble. Large fleets repeat colours, and their numbers differ."""
    return (BLUE, ORANGE, GREEN, PURPLE, SKY, "#555555")[vehicle % 6]
