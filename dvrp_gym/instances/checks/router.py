"""Match a router's reply to the stops, and warn where the router moved or guessed something."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.instances.distances import great_circle_km
from dvrp_gym.instances.reading import doubt

_SAME_KM, _FAR_KM = 0.1, 1.0


def match_places(
    source: object, reply: dict[str, Any], ids: Sequence[str], degrees: np.ndarray | None
) -> tuple[list[int], list[int]] | None:
    """Return each stop's row and column in the reply, or None if they cannot be matched.

    The router moves each point that it is asked for to a road, and reports where and how far.
    """
    if guessed := reply.get("fallback_speed_cells"):
        count = len(guessed) if isinstance(guessed, list) else "some"
        doubt(source, f"the router found no road for {count} of the legs, and guessed their times.")
    listed = (_waypoints(reply.get(key)) for key in ("sources", "destinations", "targets"))
    sides = [side for side in listed if side is not None]
    if not sides or min(map(len, sides)) < len(ids):
        return None
    if degrees is None:
        if len(sides[0]) == len(ids):
            _doubt_moves(source, ids, sides[0][:, 2])
        return None
    (rows, misses), (columns, _) = _match(sides[0], degrees), _match(sides[-1], degrees)
    if misses[worst := int(misses.argmax())] > _FAR_KM:
        doubt(
            source,
            f"the router was asked for a place at least {misses.max():,.0f} km from stop "
            f"{ids[worst]!r}. Check that this reply is for these stops, and that the request did "
            "not put latitude before longitude.",
        )
        return None
    moved = sides[0][rows, 2]
    if misses[worst] > _SAME_KM and moved.any():  # if it tells no moves, a miss may be one
        doubt(
            source,
            f"the router moved a point by {1000 * moved[worst]:,.0f} m to reach a road, and ended "
            f"{1000 * (misses[worst] + moved[worst]):,.0f} m from {ids[worst]!r}, the stop that "
            "gets this point's travel times. If the stop has moved, ask the router again.",
        )
    _doubt_moves(source, ids, moved)
    return rows, columns


def _waypoints(listed: Any) -> np.ndarray | None:
    """Return each waypoint's longitude, latitude, and the km by which the router moved it."""
    try:
        if isinstance(listed[0], list):  # as older versions of Valhalla nest them
            listed = listed[0]
        points = np.array([_waypoint(point) for point in listed], float)
    except (TypeError, AttributeError, LookupError, ValueError, OverflowError):
        return None
    usable = points.shape[1:] == (3,) and np.isfinite(points).all()
    return points / (1, 1, 1000) if usable else None


def _waypoint(point: dict[str, Any]) -> list[float]:
    if "location" not in point:
        return [point["lon"], point["lat"], 0]
    return [*point["location"][:2], point.get("distance", point.get("snapped_distance", 0))]


def _match(waypoints: np.ndarray, degrees: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return each stop's waypoint, and its distance in km from the point that was asked for."""
    misses = np.abs(great_circle_km(degrees, waypoints[:, :2]) - waypoints[:, 2])
    in_order = misses.diagonal()
    if len(waypoints) > len(degrees) or in_order.max() > _SAME_KM:
        from scipy.optimize import linear_sum_assignment  # slow to import

        stops, best = linear_sum_assignment(misses)
        if len(waypoints) > len(degrees) or misses[stops, best].sum() < in_order.sum() / 2:
            return best.tolist(), misses[stops, best]
    return list(range(len(degrees))), in_order


def _doubt_moves(source: object, ids: Sequence[str], moved: np.ndarray) -> None:
    if count := int((moved > _FAR_KM).sum()):
        worst = ids[int(moved.argmax())]
        others = f", and {count - 1} more stops by over {_FAR_KM:g} km" if count > 1 else ""
        doubt(
            source,
            f"to reach a road, the router moved stop {worst!r} by {moved.max():,.0f} km{others}. "
            "The travel times are from that road. Check that the router's map covers the stops.",
        )
