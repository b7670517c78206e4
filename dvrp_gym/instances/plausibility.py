"""Check that a day's legs, windows, service times, delays and length fit each other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dvrp_gym.instances.distances import typical_legs
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number

if TYPE_CHECKING:
    from dvrp_gym.instances.instance import Instance

_SHOWN = 6
_ONE_UNIT = "All the times of an instance must be in one unit."
_UNITS_OF_A_FILE = (
    "Check `time_unit`, and `matrix_unit` or `speed`. Degrees must be read as latitude and "
    "longitude, and not as x and y: see `columns`."
)
_SHORTEST_TRIP = 1 / 400
"""A typical round trip below this share of the day is suspect. Solomon's shortest is 1 / 70."""


def doubts(day: Instance) -> Iterator[tuple[str, str]]:
    """Yield the word that confirms each doubt, and its message."""
    trips = (day.travel_times[0] + day.travel_times[:, 0])[1:]
    too_far = 1 + np.flatnonzero(trips > day.horizon)
    round_trip, length = plain_number(np.median(trips), 4), plain_number(day.horizon, 4)
    typical = f"a typical round trip takes {round_trip}, but the day lasts {length}"
    mend = _UNITS_OF_A_FILE if day.reading.path else _ONE_UNIT
    open_end = list(_open_end(day))
    if len(too_far) > day.customers / 2:
        yield "long-legs", f"{typical}. {mend}"
    elif 0 < np.median(trips) < _SHORTEST_TRIP * day.horizon and not open_end:
        yield "short-legs", f"{typical}. {mend}"
    else:
        yield from _unreachable(day, too_far, trips)
        yield from _closed_legs(day)
        if day.reading.path:
            yield from _missed_windows(day, too_far)
    longest_service = day.horizon if day.reading.unit else day.horizon / 3
    if np.median(day.service[1:]) > longest_service:
        message = (
            f"a typical service takes {plain_number(np.median(day.service[1:]), 4)}, but the day "
            f"lasts only {length}. If the service times are in another unit, name it with "
            "`service_unit`."
        )
        yield "long-service", message
    if day.reading.path:  # arrays give their windows and their depot with nothing to misread
        yield from _outside_the_day(day)
        yield from open_end
        yield from _copies_of_the_depot(day, trips)


def _unreachable(
    day: Instance, too_far: np.ndarray, trips: np.ndarray
) -> Iterator[tuple[str, str]]:
    if len(too_far):
        stop = too_far[trips[too_far - 1].argmax()]
        message = (
            f"the round trip to {_named(day, stop, too_far)} takes "
            f"{plain_number(trips[stop - 1], 6)}, but the day lasts only "
            f"{plain_number(day.horizon, 6)}. Check its coordinates, or its row and column of the "
            "matrix."
        )
        yield "far-stops", message


def _missed_windows(day: Instance, too_far: np.ndarray) -> Iterator[tuple[str, str]]:
    soonest = day.ready[0] + day.travel_times[0]
    hopeless = np.setdiff1d(np.flatnonzero(soonest > day.due + 0.002 * day.horizon), too_far)
    overdue = hopeless[day.due[hopeless] < min(day.ready[0], 0)]
    hopeless = np.setdiff1d(hopeless, overdue)
    if len(overdue):
        message = (
            f"{_named(day, overdue[0], overdue)} was due on an earlier date, so it is late by "
            f"{day.ready[0] - day.due[overdue[0]]:,.6g} as the day starts. Give it a new window, "
            'or leave it out with `stops_options="skip=TITLE=VALUE"`.'
        )
        yield "overdue-stops", message
    if len(hopeless) > day.customers / 2:  # a few are simply late, as their windows say
        stop = hopeless[0]
        message = (
            f"{_named(day, stop, hopeless)} is due at {day.due[stop]:.10g}, and cannot be reached "
            f"before {soonest[stop]:.10g}. Check its window, and `day`, `speed` or `matrix_unit`."
        )
        yield "tight-windows", message


def _closed_legs(day: Instance) -> Iterator[tuple[str, str]]:
    """A large number such as 999999 often stands for a leg that must not be driven."""
    legs, count = list[str](), 0
    for origin, times in enumerate(day.travel_times):
        by_the_depot = times[0] + day.travel_times[0]
        closed = np.flatnonzero((times > day.horizon / 4) & (times > 5 * by_the_depot))
        count += len(closed)
        for to in closed[: _SHOWN - len(legs)]:
            legs.append(f"{day.ids[origin]!r} to {day.ids[to]!r} ({times[to]:,.10g})")
    if count:
        others = f", and {count - _SHOWN:,} more" if count > _SHOWN else ""
        message = (
            "these legs take over five times as long as a detour through the depot: "
            f"{', '.join(legs)}{others}. A large time does not forbid a leg, so vehicles may "
            "drive them. Give their real travel times."
        )
        yield "slow-legs", message


def _open_end(day: Instance) -> Iterator[tuple[str, str]]:
    """Doubt a day that lasts far beyond the last window, which thins out the calls."""
    bounded = np.flatnonzero(day.due < day.due[0])
    if len(bounded) < day.customers / 2:
        return
    last = (day.due + day.service + day.travel_times[:, 0])[bounded].max()
    is_known = day.reading.unit is not None
    if is_known and convert(day.horizon, day.reading.unit, "hours") <= 24:
        return
    if day.horizon > (2 if is_known else 8) * (last - day.ready[0]) > 0:
        message = (
            f"the day lasts until {day.due[0]:,.10g}, far beyond the last window, which closes at "
            f"{day.due[bounded].max():,.10g}. Calls, rush hours and tolerances are spread over "
            "that whole day. Give the real working day with `day`."
        )
        yield "long-day", message


def _copies_of_the_depot(day: Instance, trips: np.ndarray) -> Iterator[tuple[str, str]]:
    """Doubt a customer that copies the depot, as many solvers want in the last row."""
    is_copy = (trips == 0) & (day.service[1:] == 0) & (day.demand is None or day.demand[1:] == 0)
    is_copy[:-1] &= day.due[1:-1] >= day.due[0]
    if len(copies := 1 + np.flatnonzero(is_copy)):
        message = (
            f"{_named(day, copies[0], copies)} is at the depot and has no service time or demand, "
            "but counts as a customer. If it is a copy of the depot, remove it, or in a stop list "
            'leave it out with `stops_options="skip=TITLE=VALUE"`.'
        )
        yield "depot-copy", message


def _outside_the_day(day: Instance) -> Iterator[tuple[str, str]]:
    assumed = day.reading.depot_assumed
    mend = "Give the working day with `day`"
    if assumed:
        taken = f"The first row, {day.ids[0]!r}, was taken for the depot."
        mend = f"{taken} {mend}, and name the depot with `depot`"
    after = np.flatnonzero(day.ready > day.due[0])
    outside = (day.ready < day.ready[0]) | (day.due > day.due[0])
    if len(after):
        stop = _named(day, after[0], after)
        yield "after-hours", f"{stop} opens after the depot closes. {mend}."
    elif assumed and outside.sum() > day.customers / 2:
        yield "wide-windows", f"most customers' windows reach outside the depot's window. {mend}."


def _named(day: Instance, stop: int, all_such: np.ndarray) -> str:
    others = f" (one of {len(all_such)})" if len(all_such) > 1 else ""
    return f"stop {day.ids[stop]!r}{others}"


def check_delays(instance: Instance, mean: float, caption: str) -> None:
    """Check a delay model that ignores a leg's length and has this ``mean``."""
    times, reading = instance.travel_times, instance.reading
    leg, unit = float(np.median(typical_legs(times))), reading.unit
    is_tiny = mean < leg / 100 or (unit is not None and convert(mean, unit, "seconds") < 15)
    if mean and (is_tiny or mean > 5 * leg > 0):
        reading.confirmed.require(
            "delays",
            reading.path or instance.name,
            f"with {caption}, the delays are {'tiny' if is_tiny else 'huge'} beside the legs: the "
            f"mean delay is {plain_number(mean)} {unit or 'time units'}, and a typical leg takes "
            f"{plain_number(leg, 4)}. Give `sigma` in that unit, or a log of `trips`.",
        )
    if not mean or reading.format != STOP_LIST:
        return
    repeats = np.flatnonzero((times == 0).argmax(axis=1) < np.arange(len(times)))
    if len(repeats) >= instance.customers / 20:
        twin = (times[repeats[0]] == 0).argmax()
        reading.confirmed.require(
            "same-place",
            reading.path,
            f"{len(repeats)} stops are at the same place as another stop, such as "
            f"{instance.ids[repeats[0]]!r} and {instance.ids[twin]!r}. With normal, incidents or "
            f"heavy-tailed delays, even a leg of length 0 is delayed, by {plain_number(mean)} on "
            'average. Merge such stops, or use `delay_model="proportional"` or a log of `trips`.',
        )
