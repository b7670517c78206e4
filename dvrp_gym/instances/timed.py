"""Travel times for each leg and time of day, and the matrix and profile that are fitted to them."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvrp_gym.errors import InstanceError

MAX_CELLS = 50_000_000
"""The limit on periods times places squared, which takes 400 MB."""
_MOST_PERIODS, _SAMPLES = 96, 96
_NEARLY = 1.2
"""The search is twice as quick on three periods, so they serve if their error is at most this
many times that of more."""


def check_cells(periods: int, places: int) -> None:
    if periods * places**2 > MAX_CELLS:
        raise InstanceError(
            f"{periods} periods of {places:,} stops make {periods * places**2:,} travel times, "
            f"and the limit is {MAX_CELLS:,}. Use fewer periods or stops."
        )


class Fit(NamedTuple):
    """The long-term forecast that is nearest to the data (rule 21)."""

    matrix: np.ndarray
    profile: tuple[float, ...]
    """The factors of equal periods of the day. Their mean is 1."""
    error: float
    """The mean error of a leg, as a share of the mean leg."""
    detail: tuple[float, ...] = ()
    """The profile over more periods, if ``profile`` was reduced to three."""


class TimedTravel(ABC):
    """Travel times that depend on the time of departure.

    Leaving later never means arriving earlier. Before and after the data, the nearest travel time
    applies.
    """

    places: int

    def __init__(self) -> None:
        self._fits: dict[tuple[float, float], Fit] = {}

    @abstractmethod
    def arrival(self, origin: int, destination: int, departure: float) -> float: ...

    @abstractmethod
    def arrays(self) -> Iterator[np.ndarray]:
        """Yield all the arrays that define the travel times, for a digest."""

    @abstractmethod
    def scaled(self, factor: float) -> "TimedTravel":
        """Return a copy with every travel time multiplied. The times of day do not change."""

    @abstractmethod
    def _durations(self, origin: int, departures: np.ndarray) -> np.ndarray:
        """Return the travel times from ``origin``, with the shape (departures, places)."""

    def _periods(self, start: float, end: float) -> int:
        """Return the number of periods in the fitted profile."""
        return 24

    def fit(self, start: float, end: float) -> Fit:
        if (start, end) not in self._fits:
            fine = self._fit(start, end, self._periods(start, end))
            coarse = self._fit(start, end, 3) if len(fine.profile) > 3 else fine
            if coarse is not fine:
                coarse = coarse._replace(detail=fine.profile)
            self._fits[start, end] = coarse if coarse.error <= _NEARLY * fine.error else fine
        return self._fits[start, end]

    def _fit(self, start: float, end: float, periods: int) -> Fit:
        """Fit the profile to the mean leg, and then each leg's travel time at factor 1."""
        samples = periods * max(_SAMPLES // periods // (1 + self.places // 300), 1)
        departures = start + (np.arange(samples) + 0.5) * (end - start) / samples
        totals = sum(self._durations(origin, departures) for origin in range(self.places))
        profile = np.reshape(totals, (periods, -1)).mean(axis=1)
        profile = np.clip(profile / profile.mean(), 1e-3, None) if profile.any() else profile + 1
        # The last factor goes on past the end, as in the forecast.
        times = np.append(np.linspace(start, end, periods + 1), end + 1e4 * (end - start))
        progress = np.append(0, np.cumsum(np.diff(times) / np.append(profile, profile[-1])))
        before, leave = np.interp(departures, times, progress)[:, None], departures[:, None]
        matrix, error = np.empty((self.places, self.places)), 0.0
        for origin in range(self.places):
            arrivals = leave + self._durations(origin, departures)
            matrix[origin] = (np.interp(arrivals, times, progress) - before).mean(axis=0)
            error += np.abs(np.interp(before + matrix[origin], progress, times) - arrivals).sum()
        return Fit(matrix, tuple(profile.tolist()), float(error / (np.sum(totals) or 1)))


class StepTravel(TimedTravel):
    """A matrix for each period. A leg arrives no later than if it had waited for a later period."""

    def __init__(self, starts: list[float], matrices: np.ndarray) -> None:
        super().__init__()
        self.starts, self.matrices, self.places = starts, matrices, matrices.shape[1]
        if len(starts) != len(matrices):
            raise InstanceError(
                f"There are {len(starts)} period starts for {len(matrices)} matrices."
            )
        for earlier, later in pairwise(starts):
            if not earlier < later:
                raise InstanceError(
                    f"The periods from {earlier:g} and {later:g} overlap, or are out of order."
                )

    def arrival(self, origin: int, destination: int, departure: float) -> float:
        period = max(bisect_right(self.starts, departure) - 1, 0)
        arrival = departure + self.matrices.item(period, origin, destination)
        for later in range(period + 1, len(self.starts)):
            if self.starts[later] >= arrival:
                break
            arrival = min(
                arrival, self.starts[later] + self.matrices.item(later, origin, destination)
            )
        return arrival

    def arrays(self) -> Iterator[np.ndarray]:
        yield from (np.array(self.starts), self.matrices)

    def scaled(self, factor: float) -> "StepTravel":
        return StepTravel(self.starts, factor * self.matrices)

    def _durations(self, origin: int, departures: np.ndarray) -> np.ndarray:
        times, starts = self.matrices[:, origin], np.array(self.starts)
        period = np.maximum(np.searchsorted(starts, departures, "right") - 1, 0)
        at_starts = np.vstack([starts[1:, None] + times[1:], np.full(self.places, np.inf)])
        by_waiting = np.minimum.accumulate(at_starts[::-1])[::-1]
        return np.minimum(times[period], by_waiting[period] - departures[:, None])

    def _periods(self, start: float, end: float) -> int:
        """Return the fewest equal periods whose boundaries include those of the data."""
        shares = np.array(
            [(time - start) / (end - start) for time in self.starts if start < time < end]
        )
        for count in range(1, _MOST_PERIODS + 1):
            if np.allclose(shares * count, (shares * count).round(), atol=1e-6, rtol=0):
                return count
        return _MOST_PERIODS // 2


class CurveTravel(TimedTravel):
    """A piecewise linear arrival function for each leg. At a jump, the earlier arrival applies."""

    def __init__(
        self, places: int, offsets: np.ndarray, departures: np.ndarray, arrivals: np.ndarray
    ) -> None:
        """Leg ``origin * places + destination`` has the points from its offset to the next."""
        super().__init__()
        self.places, self._offsets = places, offsets
        self._departures, self._times = departures, arrivals - departures

    def arrival(self, origin: int, destination: int, departure: float) -> float:
        if origin == destination:
            return departure
        departures, times = self._curve(origin, destination)
        # Rounding must not carry a departure over a jump.
        after = int(departures.searchsorted(departure - 1e-13 * abs(departure)))
        if after in (0, len(times)) or departures.item(after) <= departure:
            return departure + times.item(min(after, len(times) - 1))
        left, right = departures.item(after - 1), departures.item(after)
        rise = (times.item(after) - times.item(after - 1)) * (departure - left) / (right - left)
        return departure + times.item(after - 1) + rise

    def arrays(self) -> Iterator[np.ndarray]:
        yield from (self._offsets, self._departures, self._times)

    def scaled(self, factor: float) -> "CurveTravel":
        arrivals = self._departures + factor * self._times
        for first, end in pairwise(self._offsets):  # leaving later must still not arrive earlier
            arrivals[first:end] = np.minimum.accumulate(arrivals[first:end][::-1])[::-1]
        return CurveTravel(self.places, self._offsets, self._departures, arrivals)

    def _curve(self, origin: int, destination: int) -> tuple[np.ndarray, np.ndarray]:
        leg = origin * self.places + destination
        points = slice(self._offsets.item(leg), self._offsets.item(leg + 1))
        return self._departures[points], self._times[points]

    def _durations(self, origin: int, departures: np.ndarray) -> np.ndarray:
        durations = np.zeros((len(departures), self.places))
        for destination in set(range(self.places)) - {origin}:
            durations[:, destination] = np.interp(departures, *self._curve(origin, destination))
        return durations
