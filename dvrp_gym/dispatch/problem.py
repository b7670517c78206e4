"""What stays fixed during a day, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.clock import STEADY, Clock, make_clock, progress_of
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.instances import Instance
from dvrp_gym.traffic import Forecast

READY, DUE, SERVICE, GATE, LATENESS_WEIGHT, RELEASE, DEMAND = range(7)


class Problem(NamedTuple):
    """The numbers that a ``Search`` works on. ``make_problem`` makes one from an instance."""

    distance: np.ndarray
    """(places, places)"""
    sites: np.ndarray
    """(places, 7). A leg to a place ends no sooner than the progress GATE, because the vehicle
    puts off leaving: always for the depot, and for customers with just-in-time departures. The
    vehicle waits until the progress RELEASE at most, which is finite only for going home early."""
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
    capacity: float = np.inf

    def of_places(self, places: np.ndarray) -> "Problem":
        """The problem of these places alone, numbered in this order. The depot comes first."""
        distance = self.distance[np.ix_(places, places)]
        return self._replace(
            distance=distance,
            sites=self.sites[places],
            max_segment=min(self.max_segment, len(places)),
            symmetric=np.array_equal(distance, distance.T),
        )


@inline
def as_steady(problem: Problem) -> Problem:
    """Mark a problem as having one factor all day, so that the compiler drops the hinges."""
    return _with_depth(problem, STEADY)


@inline
def as_changing(problem: Problem) -> Problem:
    """Mark any problem as not steady, so that the compiler drops that test. Times stay equal."""
    return _with_depth(problem, max(problem.clock.depth, 0))


@inline
def _with_depth(given: Problem, depth: int) -> Problem:
    """Return the problem with another clock depth. numba does not support ``_replace``."""
    progress, time, saving, most_saving, last_saving, _, cells = given.clock
    clock = Clock(progress, time, saving, most_saving, last_saving, depth, cells)
    return Problem(given.distance, given.sites, clock, *given[3:])


def make_problem(
    instance: Instance,
    forecast: Forecast,
    *,
    weights: tuple[float, float, float] = (1.0, 1.0, 1.0),
    pad: float = 0.0,
    just_in_time: bool = False,
    max_segment: int | None = 3,
    capacity: float | None = None,
    home_from: float | None = None,
) -> Problem:
    """Lay out an instance for a ``Search``. Times are in the instance's unit.

    Args:
        instance: The depot and the customers.
        forecast: The travel-time factors that plans use.
        weights: The cost of a time unit of travel, of customer lateness and of depot lateness.
        pad: The delay to expect on every leg.
        just_in_time: Vehicles put off leaving, so as to arrive when the next window opens.
        max_segment: The most customers in a row that one exchange moves; None for no limit.
        capacity: The most demand that a vehicle can carry; None for no limit.
        home_from: The time from which a vehicle with nothing planned heads home at once.

    Returns:
        The problem. It shares the instance's travel times.
    """
    sites = np.zeros((len(instance.ready), 7))
    sites[:, READY], sites[:, DUE] = instance.ready, instance.due
    sites[:, SERVICE], sites[:, LATENESS_WEIGHT] = instance.service, weights[1] * instance.priority
    sites[0, READY], sites[0, LATENESS_WEIGHT] = instance.due[0], weights[2]
    sites[:, GATE] = progress_of(forecast.factors, forecast.boundaries, sites[:, READY] - pad)
    if not just_in_time:
        sites[1:, GATE] = -np.inf
    if instance.demand is not None:
        sites[:, DEMAND] = instance.demand
    sites[:, RELEASE] = np.inf
    if home_from is not None:
        sites[:1, RELEASE] = progress_of(forecast.factors, forecast.boundaries, np.array(home_from))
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
        capacity=np.inf if capacity is None else float(capacity),
    )
