"""Distances between coordinates, and their rounding."""

from collections.abc import Sequence

import numpy as np

from dvrp_gym.errors import check_choice

ROUNDINGS = ("none", "nearest", "floor", "ceil", "one-decimal")
"""``one-decimal`` truncates to 0.1, as the best-known solutions of Solomon's instances do."""

_EARTH_RADIUS_KM = 6371.0088
_NEAREST = 8
_ROWS = 128  # computed at a time, so that no second whole matrix is needed
_FUZZ = 1e-9  # 0.3 * 10 must not be floored to 2


def euclidean(coords: np.ndarray) -> np.ndarray:
    x, y = coords.T
    squares = np.subtract.outer(x, x)
    squares *= squares
    for first in range(0, len(y), _ROWS):
        squares[first : first + _ROWS] += np.subtract.outer(y[first : first + _ROWS], y) ** 2
    return np.sqrt(squares, out=squares)


def great_circle_km(coords: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """Return the km between ``coords`` and ``others`` (default: ``coords``). Longitude is first."""
    longitude, latitude = np.radians(coords).T
    to_longitude, to_latitude = np.radians(coords if others is None else others).T
    haversine = np.sin(np.subtract.outer(longitude, to_longitude) / 2) ** 2
    haversine *= np.outer(np.cos(latitude), np.cos(to_latitude))
    haversine += np.sin(np.subtract.outer(latitude, to_latitude) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def typical_legs(travel_times: np.ndarray, places: Sequence[int] | None = None) -> np.ndarray:
    """Return the travel times from a sample of the places to their nearest neighbours."""
    chosen = np.arange(len(travel_times)) if places is None else np.array(places)
    rows = np.sort(travel_times[np.ix_(chosen[:: 1 + len(chosen) // 200], chosen)], axis=1)
    return rows[:, 1 : 1 + _NEAREST].ravel()


def round_distances(distances: np.ndarray, rounding: str, scale: float = 1) -> np.ndarray:
    """Round to multiples of ``1 / scale``."""
    match check_choice("rounding", rounding, ROUNDINGS):
        case "nearest":
            return np.floor(distances * scale + 0.5) / scale
        case "floor":
            return np.floor(distances * scale + _FUZZ) / scale
        case "ceil":
            return np.abs(np.ceil(distances * scale - _FUZZ)) / scale
        case "one-decimal":
            return round_distances(distances, "floor", 10)
    return distances
