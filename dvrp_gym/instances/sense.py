"""Does the day make sense? Each doubt names the stop, the likely cause, and what settles it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from dvrp_gym.instances.distances import great_circle_km
from dvrp_gym.instances.reading import Reading


class Day(Protocol):
    """What is looked at of an ``Instance``."""

    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray
    travel_times: np.ndarray
    coords: np.ndarray | None
    geographic: bool
    ids: tuple[str, ...]
    reading: Reading

    @property
    def horizon(self) -> float: ...

    @property
    def customers(self) -> int: ...


_NEAREST = 8
_SHORTEST_TRIP = 1 / 400
"""Of the day, for a typical round trip. Solomon's shortest is 1 / 70."""


def typical_legs(travel_times: np.ndarray, places: Sequence[int] | None = None) -> np.ndarray:
    """For up to 200 of the places: the times to the nearest of the others, as routes mostly go."""
    chosen = np.arange(len(travel_times)) if places is None else np.array(places)
    rows = np.sort(travel_times[np.ix_(chosen[:: 1 + len(chosen) // 200], chosen)], axis=1)
    return rows[:, 1 : 1 + _NEAREST].ravel()


def doubts(day: Day) -> Iterator[str]:
    trips = (day.travel_times[0] + day.travel_times[:, 0])[1:]
    too_far = 1 + np.flatnonzero(trips > day.horizon)
    typical = f"a typical round trip takes {np.median(trips):.4g}, and the day {day.horizon:.6g}"
    if len(too_far) > day.customers / 2:
        in_degrees = _why_far(day, 0) or _why_far(day, 1 + int(trips.argmax()))
        yield f"{typical}. {in_degrees or _why_long(day, float(np.median(trips)))}"
    elif 0 < np.median(trips) < _SHORTEST_TRIP * day.horizon:
        yield f"{typical}. {_why_short(day)}"
    else:
        yield from _unreachable(day, too_far, trips)
    if np.median(day.service[1:]) > day.horizon / 3:
        yield (
            f"a typical service takes {np.median(day.service[1:]):.4g}, and the day "
            f"{day.horizon:.6g}. If it is in another unit, name that with `service_unit`."
        )
    yield from _outside_the_day(day)


def _unreachable(day: Day, too_far: np.ndarray, trips: np.ndarray) -> Iterator[str]:
    if len(too_far):
        stop = too_far[trips[too_far - 1].argmax()]
        cause = _why_far(day, stop) or "Check its coordinates, or its row and column of the matrix."
        yield (
            f"the round trip to {_named(day, stop, too_far)} takes {trips[stop - 1]:,.6g}, "
            f"and the day {day.horizon:.6g}. {cause}"
        )
    soonest = day.ready[0] + day.travel_times[0]
    hopeless = np.setdiff1d(np.flatnonzero(soonest > day.due + 0.002 * day.horizon), too_far)
    for stop in hopeless[:1]:
        yield (
            f"{_named(day, stop, hopeless)} is due at {day.due[stop]:.10g}, and cannot be reached "
            f"before {soonest[stop]:.10g}. Check its window, and `day`, `speed` or `matrix_unit`."
        )


def _outside_the_day(day: Day) -> Iterator[str]:
    assumed = day.reading.depot_assumed
    mend = "Give the working day with `day`"
    if assumed:
        taken = f"The first row, {day.ids[0]!r}, was taken for the depot."
        mend = f"{taken} {mend}, and name the depot with `depot`"
    after = np.flatnonzero(day.ready > day.due[0])
    outside = (day.ready < day.ready[0]) | (day.due > day.due[0])
    if len(after):
        yield f"{_named(day, after[0], after)} opens after the depot closes. {mend}."
    elif assumed and outside.sum() > day.customers / 2:
        yield f"most windows reach outside the depot's. {mend}."


def _named(day: Day, stop: int, all_such: np.ndarray) -> str:
    others = f" (one of {len(all_such)})" if len(all_such) > 1 else ""
    return f"stop {day.ids[stop]!r}{others}"


def _why_far(day: Day, stop: int) -> str:
    """The cause, if it is in the stop's degrees."""
    if not day.geographic or day.coords is None or "matrix" in day.reading.used:
        return ""
    others = np.delete(day.coords, stop, axis=0)
    centre = day.coords[0] if stop else np.median(others, axis=0)
    as_given, swapped = great_circle_km(
        np.array([centre, day.coords[stop], day.coords[stop, ::-1]])
    )[0, 1:]
    if swapped < as_given / 5:
        return f"The latitude and longitude of {day.ids[stop]!r} look swapped."
    if not day.coords[stop].any():
        return f"{day.ids[stop]!r} is at 0, 0: was its address not found?"
    return ""


def _why_long(day: Day, trip: float) -> str:
    if "matrix" not in day.reading.used:
        return "Give the `speed` for these coordinates, or name the windows' unit with `time_unit`."
    likely = "milliseconds" if trip > 300 * day.horizon else "seconds"
    if day.reading.unit is None:
        return f"The matrix may be in {likely}. Name both units with `matrix_unit` and `time_unit`."
    return f'The matrix may be in {likely}. If so, say `matrix_unit="{likely}"`.'


def _why_short(day: Day) -> str:
    if "matrix" in day.reading.used:
        return "The matrix's unit may be the larger: see `matrix_unit` and `time_unit`."
    points = None if day.geographic else day.coords
    if points is not None and np.abs(points).max() <= 180 and np.ptp(points, axis=0).max() < 5:
        return 'x and y look like degrees: say `columns="longitude=x,latitude=y"`, and a `speed`.'
    return "The windows may be in seconds. Name their unit with `time_unit`, and check `speed`."
