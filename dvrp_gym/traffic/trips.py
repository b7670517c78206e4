"""Delays that are drawn from a log of real trips (rule 22)."""

import copy
import dataclasses
import hashlib
import os
from collections.abc import Sequence
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from dvrp_gym.errors import SettingsError
from dvrp_gym.instances import Instance
from dvrp_gym.instances.distances import typical_legs
from dvrp_gym.instances.reading import TripLog
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.traffic.delay_model import DelayModel, Leg
from dvrp_gym.traffic.delays import usual_legs
from dvrp_gym.traffic.tails import Tail, tail_of

_MOST_GROUPS, _USUAL_GROUP, _SMALLEST_GROUP = 20, 100, 50
_SCALED: WeakKeyDictionary[Instance, Instance] = WeakKeyDictionary()
"""Each instance's latest scaled copy. It is kept apart from the model, which gets pickled."""


class TripDelays(DelayModel, built_in=True):
    """A leg gets the delay of a trip of similar planned duration. An early trip is on time.

    The log's planned times are first multiplied by ``scale``, which puts the median trip on time.
    A leg that is shorter or longer than any trip gets a delay in proportion.
    ``Settings.of(trips=path)`` makes one.

    Args:
        log: The trips, as ``read_trips`` returns them.

    Attributes:
        scale: The median ratio of actual to planned time.
        planned, delays: Each trip's scaled planned time and its delay, in the log's unit.
    """

    def __init__(self, log: TripLog) -> None:
        self.reading, self.scale = log.reading, float(np.median(log.actual / log.planned))
        order = np.argsort(log.planned, kind="stable")
        self.planned = self.scale * log.planned[order]
        self.delays = log.actual[order] - self.planned
        self.delays[self.delays < 1e-9 * self.planned] = 0.0
        self._edges = _group_edges(self.planned)
        self._groups = [
            np.sort(g) for g in np.split(self.delays, self.planned.searchsorted(self._edges[1:]))
        ]
        self._per_unit, self._mean = 1.0, float(self.delays.mean())

    def for_day(self, instance: Instance, known: Sequence[int]) -> Self:
        """Return a copy in the instance's unit, with the mean delay among the known customers."""
        day = copy.copy(self)
        day._per_unit = convert(1.0, self.reading.unit, instance.reading.unit)
        if known:
            legs = usual_legs(instance, known)
            day._mean = float(
                np.mean([factor * group.mean() for group, factor in map(day._similar, legs)])
            )
        else:
            day._mean *= day._per_unit
        return day

    def scaled(self, instance: Instance) -> Instance:
        """Return the instance with its travel times multiplied by ``scale``, at most once."""
        if instance.reading.scaled_by == self.scale:
            return instance
        if instance not in _SCALED or _SCALED[instance].reading.scaled_by != self.scale:
            factor = self.scale / instance.reading.scaled_by
            reading = dataclasses.replace(instance.reading, scaled_by=self.scale)
            if instance.timed:
                scaled = instance.replace(timed=instance.timed.scaled(factor), reading=reading)
            else:
                times = factor * instance.travel_times
                scaled = instance.replace(travel_times=times, reading=reading)
            _SCALED[instance] = scaled
        return _SCALED[instance]

    def check(self, instance: Instance) -> None:
        """Refuse a log that may be in another unit than the instance."""
        unit, own = self.reading.unit, instance.reading.unit
        if unit is None and own not in (None, "minutes"):
            raise SettingsError(
                f"{self.reading.path}: the log names no unit, and {instance.name} is in {own}. "
                "Name the log's unit with `trips_unit`."
            )
        leg = float(np.median(typical_legs(instance.travel_times)))
        trip = float(np.median(self.planned))
        if not (unit and own) and not trip / 15 <= leg <= trip * 4:
            self.reading.confirmed.require(
                "other-legs",
                self.reading.path,
                f"a typical trip takes {plain_number(trip, 4)}, but a typical leg of "
                f"{instance.name} takes {plain_number(leg, 4)}. If their units differ, name them "
                "with `trips_unit` and `time_unit`.",
            )

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        group, factor = self._similar(leg.planned_arrival - leg.departure)
        return factor * group.item(rng.integers(len(group)))

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        group, factor = self._similar(leg.planned_arrival - leg.departure)
        first = int(np.searchsorted(factor * group, waited, "right"))
        return (
            factor * group.item(rng.integers(first, len(group))) if first < len(group) else waited
        )

    def tail(self, leg: Leg, waited: float) -> Tail:
        group, factor = self._similar(leg.planned_arrival - leg.departure)
        longer = factor * group[factor * group > waited]
        return tail_of(longer, len(longer) / len(group), waited)

    def mean(self, horizon: float) -> float:
        return self._mean

    def tolerance_unit(self, horizon: float) -> float:
        return horizon / 60

    def describe(self) -> dict[str, Any]:
        digest = hashlib.sha256(self.planned.tobytes() + self.delays.tobytes()).hexdigest()[:16]
        return {"trips": len(self.planned), "unit": self.reading.unit, "log": digest}

    def _summary(self) -> str:
        name = os.path.basename(self.reading.path or "a log")
        return f"delays of {name}, planned times x{self.scale:.3g}"

    def _similar(self, duration: float) -> tuple[np.ndarray, float]:
        """Return the sorted delays of trips of similar duration, and a factor to scale them."""
        duration /= self._per_unit
        nearest = min(max(duration, self.planned.item(0)), self.planned.item(-1))
        group = int(self._edges.searchsorted(nearest, "right")) - 1
        return self._groups[group], self._per_unit * duration / nearest


def _group_edges(planned: np.ndarray) -> np.ndarray:
    """Return the shortest planned time of each group of trips. ``planned`` is sorted.

    Equal times stay together, which can leave few trips before them. Those join the next group.
    """
    groups = min(max(len(planned) // _USUAL_GROUP, 1), _MOST_GROUPS)
    edges = [planned[0]]
    for edge in planned[len(planned) * np.arange(1, groups) // groups]:
        if planned.searchsorted(edge) - planned.searchsorted(edges[-1]) >= _SMALLEST_GROUP:
            edges.append(edge)
    return np.array(edges)
