"""What stays fixed during a day, laid out for the kernels."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvrp_gym.instances import Instance
from dvrp_gym.traffic import Forecast

READY, DUE, SERVICE, GATE, LATENESS_WEIGHT = range(5)


class Clock(NamedTuple):
    """The forecast as a map between time and *progress*.

    Progress is the distance that a vehicle driving without a stop would have covered by a time.
    A leg adds its distance to the progress, whichever boundaries it crosses. Both directions are
    a line plus a hinge at each boundary, which needs no branch.
    """

    factor: float
    speed: float
    boundaries: tuple[float, ...]
    marks: tuple[float, ...]
    """The progress at each boundary."""
    factor_steps: tuple[float, ...]
    speed_steps: tuple[float, ...]


class Problem(NamedTuple):
    distance: np.ndarray
    """(places, places)"""
    sites: np.ndarray
    """(places, 5). GATE is the progress before which a leg there does not end, because the
    vehicle puts off leaving: always for the depot, and for customers when just in time."""
    clock: Clock
    travel_weight: float
    pad: float
    """The delay that planning expects on every future leg."""
    max_segment: int
    day_span: float
    """Roughly the progress that a day holds. It sizes the grids of the bounds."""


def make_problem(
    instance: Instance,
    forecast: Forecast,
    *,
    weights: tuple[float, float, float] = (1.0, 1.0, 1.0),
    pad: float = 0.0,
    just_in_time: bool = False,
    max_segment: int | None = 3,
) -> Problem:
    """``weights`` are those of travel time, customer lateness and depot lateness."""
    clock = _make_clock(forecast)
    sites = np.empty((len(instance.ready), 5))
    sites[:, READY], sites[:, DUE] = instance.ready, instance.due
    sites[:, SERVICE], sites[:, LATENESS_WEIGHT] = instance.service, weights[1]
    sites[0, READY], sites[0, LATENESS_WEIGHT] = instance.due[0], weights[2]
    opening = sites[:, READY] - pad
    sites[:, GATE] = opening * clock.speed
    for boundary, step in zip(clock.boundaries, clock.speed_steps, strict=True):
        sites[:, GATE] += step * np.maximum(opening - boundary, 0.0)
    if not just_in_time:
        sites[1:, GATE] = -np.inf
    longest = min(max_segment or len(sites), len(sites))
    span = instance.horizon * sum(1 / f for f in forecast.factors) / len(forecast.factors)
    return Problem(
        instance.travel_times, sites, clock, float(weights[0]), float(pad), longest, span
    )


def _make_clock(forecast: Forecast) -> Clock:
    # The tuples' length is part of the compiled type, so up to three periods share one.
    spare = max(0, 3 - len(forecast.factors))
    factors = forecast.factors[:1] * spare + forecast.factors
    boundaries = (forecast.boundaries or (0.0,))[:1] * spare + forecast.boundaries
    marks = [boundaries[0] / factors[0]]
    for (opens, closes), factor in zip(pairwise(boundaries), factors[1:], strict=False):
        marks.append(marks[-1] + (closes - opens) / factor)
    return Clock(
        factor=factors[0],
        speed=1 / factors[0],
        boundaries=boundaries,
        marks=tuple(marks),
        factor_steps=tuple(after - before for before, after in pairwise(factors)),
        speed_steps=tuple(1 / after - 1 / before for before, after in pairwise(factors)),
    )
