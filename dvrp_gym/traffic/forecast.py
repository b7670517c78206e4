"""Time-dependent travel times that keep first in, first out."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence


class Forecast:
    """The long-term forecast: equal periods from ``start`` to ``end``, a factor for each.

    A leg's *distance* is its travel time at factor 1. Speed changes at a boundary, even mid-leg,
    so leaving later never means arriving earlier. The last factor goes on past ``end``.

    Args:
        start: When the first period begins, in the instance's time unit.
        end: When the last one ends.
        factors: What travel times are multiplied by in each period.
    """

    def __init__(self, start: float, end: float, factors: Sequence[float]) -> None:
        self.factors = tuple(float(factor) for factor in factors)
        periods = len(self.factors)
        self.boundaries = tuple(start + (end - start) * k / periods for k in range(1, periods))

    def arrival(self, departure: float, distance: float, bias: float = 0.0) -> float:
        """Return when a leg ends. ``bias``, the short-term forecast, is added to every factor."""
        if not self.boundaries:
            return departure + distance * (self.factors[0] + bias)
        time = departure
        for period in range(bisect_right(self.boundaries, time), len(self.boundaries)):
            factor, boundary = self.factors[period] + bias, self.boundaries[period]
            if time + distance * factor <= boundary:
                return time + distance * factor
            distance -= (boundary - time) / factor
            time = boundary
        return time + distance * (self.factors[-1] + bias)

    def departure(self, arrival: float, distance: float) -> float:
        """The last moment to leave and still arrive at ``arrival``."""
        if not self.boundaries:
            return arrival - distance * self.factors[0]
        time = arrival
        for period in range(bisect_left(self.boundaries, time), 0, -1):
            factor, boundary = self.factors[period], self.boundaries[period - 1]
            if time - distance * factor >= boundary:
                return time - distance * factor
            distance -= (time - boundary) / factor
            time = boundary
        return time - distance * self.factors[0]
