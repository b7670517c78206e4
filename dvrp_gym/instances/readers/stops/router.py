"""What a router's reply says of itself: which places it is for, and where it had to improvise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.instances.distances import great_circle_km
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.reading import doubt

_SAME_KM, _FAR_KM = 0.1, 1.0


def match_stops(
    file: TextFile, reply: dict[str, Any], ids: Sequence[str], degrees: np.ndarray | None
) -> tuple[list[int], list[int]] | None:
    """Each stop's row and column of the reply. None if the reply or the stops do not tell.

    The router moves each point that it is asked for to a road, and reports where and how far.
    """
    if guessed := reply.get("fallback_speed_cells"):
        count = len(guessed) if isinstance(guessed, list) else "some"
        doubt(file.path, f"the router found no road for {count} of the legs, and guessed them.")
    sources, destinations = (_waypoints(reply.get(key)) for key in ("sources", "destinations"))
    sides = [side for side in (sources, destinations) if side is not None]
    if not sides or min(map(len, sides)) < len(ids):
        return None
    if degrees is None:
        if len(sides[0]) == len(ids):
            _doubt_moves(file, ids, sides[0][:, 2])
        return None
    (rows, misses), (columns, _) = _match(sides[0], degrees), _match(sides[-1], degrees)
    if misses[worst := int(misses.argmax())] > _FAR_KM:
        doubt(
            file.path,
            f"the router was not asked for the place of {ids[worst]!r}, but for one at "
            f"least {misses.max():,.0f} km away. Is this the reply for other stops, or did it get "
            "latitude before longitude?",
        )
        return None
    _doubt_moves(file, ids, sides[0][rows, 2])
    return rows, columns


def _waypoints(listed: Any) -> np.ndarray | None:
    """Each one's longitude, latitude, and the km by which it was moved."""
    try:
        points = np.array(
            [
                [*point["location"][:2], point.get("distance", point.get("snapped_distance", 0))]
                for point in listed
            ],
            float,
        )
    except (TypeError, LookupError, ValueError, OverflowError):
        return None
    usable = points.shape[1:] == (3,) and np.isfinite(points).all()
    return points / (1, 1, 1000) if usable else None


def _match(waypoints: np.ndarray, degrees: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Each stop's waypoint, and the km by which the stop misses the point that was asked for."""
    misses = np.abs(great_circle_km(degrees, waypoints[:, :2]) - waypoints[:, 2])
    in_order = misses.diagonal()
    if len(waypoints) > len(degrees) or in_order.max() > _SAME_KM:
        from scipy.optimize import linear_sum_assignment  # slow to import

        stops, best = linear_sum_assignment(misses)
        if len(waypoints) > len(degrees) or misses[stops, best].sum() < in_order.sum() / 2:
            return best.tolist(), misses[stops, best]
    return list(range(len(degrees))), in_order


def _doubt_moves(file: TextFile, ids: Sequence[str], moved: np.ndarray) -> None:
    if count := int((moved > _FAR_KM).sum()):
        worst = ids[int(moved.argmax())]
        others = f", and {count - 1} more by over {_FAR_KM:g} km" if count > 1 else ""
        doubt(
            file.path,
            f"the router moved {worst!r} by {moved.max():,.0f} km to reach a road"
            f"{others}, as it does with a stop outside its map. Its times are from there.",
        )
