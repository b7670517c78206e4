"""Match a router's reply to the stops, and doubt it where the router moved or guessed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.instances.distances import great_circle_km
from dvrp_gym.instances.formats.input_file import InputFile

_SAME_KM, _FAR_KM = 0.1, 1.0
_NEAREST_ROAD_KM = 0.3
"""How far a stop may be from its waypoint, in a reply that does not tell how far it moved them."""
_NOWHERE_KM = 1e5


def match_places(
    file: InputFile, reply: dict[str, Any], ids: Sequence[str], degrees: np.ndarray | None
) -> tuple[list[int], list[int]] | None:
    """Return each stop's row and column in the reply, or None if they cannot be matched.

    The router moves each point that it is asked for to a road, and reports where and how far.
    """
    if guessed := reply.get("fallback_speed_cells"):
        count = len(guessed) if isinstance(guessed, list) else "some"
        file.doubt(
            "guessed-legs",
            f"the router found no road for {count} of the legs, and guessed their times.",
        )
    listed = (_waypoints(reply.get(key)) for key in ("sources", "destinations", "targets"))
    sides = [side for side in listed if side is not None]
    if not sides or min(map(len, sides)) < len(ids):
        return None
    if degrees is None:
        if len(sides[0]) == len(ids):
            _check_moves(file, ids, sides[0][:, 2])
        return None
    return _matched(file, sides[0], ids, degrees), _matched(file, sides[-1], ids, degrees)


def _matched(
    file: InputFile, waypoints: np.ndarray, ids: Sequence[str], degrees: np.ndarray
) -> list[int]:
    """Return each stop's waypoint, after checking that the router was asked for that stop."""
    places, misses = _match(waypoints, degrees)
    moved, worst = waypoints[places, 2], int(misses.argmax())
    if misses[worst] >= _NOWHERE_KM:
        raise file.error(None, f"the reply has no place for stop {ids[worst]!r}. Ask again.")
    if misses[worst] > (_SAME_KM if moved.any() else _NEAREST_ROAD_KM):
        file.doubt(
            "other-places",
            f"stop {ids[worst]!r} would get the travel times of a place {misses[worst]:,.2f} km "
            "away. Check that this reply is for these stops, and that the request did not put "
            "latitude before longitude. If a stop is new or has moved, ask the router again.",
        )
    _check_moves(file, ids, moved)
    return places


def _waypoints(listed: Any) -> np.ndarray | None:
    """Return each waypoint's longitude, latitude, and the km by which the router moved it."""
    try:
        if isinstance(listed[0], list):  # as older versions of Valhalla nest them
            listed = listed[0]
        points = np.array([_waypoint(point) for point in listed], float)
    except (TypeError, AttributeError, LookupError, ValueError, OverflowError):
        return None
    usable = points.shape[1:] == (3,) and not np.isinf(points).any()
    return points / (1, 1, 1000) if usable else None


def _waypoint(point: dict[str, Any] | None) -> list[float]:
    if point is None:  # the router found no road near it
        return [np.nan, np.nan, 0]
    if "location" not in point:
        return [point["lon"], point["lat"], 0]
    return [*point["location"][:2], point.get("distance", point.get("snapped_distance", 0))]


def _match(waypoints: np.ndarray, degrees: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return each stop's waypoint, and its distance in km from the point that was asked for."""
    misses = np.abs(great_circle_km(degrees, waypoints[:, :2]) - waypoints[:, 2])
    misses[np.isnan(misses)] = _NOWHERE_KM
    in_order = misses.diagonal()
    if len(waypoints) > len(degrees) or in_order.max() > _SAME_KM:
        from scipy.optimize import linear_sum_assignment  # slow to import

        stops, best = linear_sum_assignment(misses)
        if len(waypoints) > len(degrees) or misses[stops, best].sum() < in_order.sum() / 2:
            return best.tolist(), misses[stops, best]
    return list(range(len(degrees))), in_order


def _check_moves(file: InputFile, ids: Sequence[str], moved: np.ndarray) -> None:
    if count := int((moved > _FAR_KM).sum()):
        worst = ids[int(moved.argmax())]
        others = f", and {count - 1} more stops by over {_FAR_KM:g} km" if count > 1 else ""
        file.doubt(
            "moved-stops",
            f"to reach a road, the router moved stop {worst!r} by {moved.max():,.0f} km{others}. "
            "The travel times are from that road. Check that the router's map covers the stops.",
        )
