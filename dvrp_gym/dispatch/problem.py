"""What stays fixed during a day, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.clock import Clock, make_clock, progress_of
from dvrp_gym.instances import Instance
from dvrp_gym.traffic import Forecast

READY, DUE, SERVICE, GATE, LATENESS_WEIGHT = range(5)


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
    least_rate: float
    """The least that a unit of distance can cost."""
    symmetric: bool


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
    sites = np.empty((len(instance.ready), 5))
    sites[:, READY], sites[:, DUE] = instance.ready, instance.due
    sites[:, SERVICE], sites[:, LATENESS_WEIGHT] = instance.service, weights[1] * instance.priority
    sites[0, READY], sites[0, LATENESS_WEIGHT] = instance.due[0], weights[2]
    sites[:, GATE] = progress_of(forecast.factors, forecast.boundaries, sites[:, READY] - pad)
    if not just_in_time:
        sites[1:, GATE] = -np.inf
    longest = min(max_segment or len(sites), len(sites))
    span = instance.horizon * sum(1 / f for f in forecast.factors) / len(forecast.factors)
    return Problem(
        distance=instance.travel_times,
        sites=sites,
        clock=make_clock(forecast.factors, forecast.boundaries),
        travel_weight=float(weights[0]),
        pad=float(pad),
        max_segment=longest,
        day_span=span,
        least_rate=float(weights[0] * min(forecast.factors)),
        symmetric=np.array_equal(instance.travel_times, instance.travel_times.T),
    )
