"""What the dispatcher knows about a vehicle."""

import math
from dataclasses import dataclass, field, fields
from enum import IntEnum
from operator import attrgetter
from typing import Self

import numpy as np

from dvrp_gym.traffic import Leg


class Status(IntEnum):
    """What a vehicle is doing: stopped, driving, overdue, or done for the day."""

    STOPPED = 0
    """Waiting or serving at ``place``, and not committed to a next stop."""
    DRIVING = 1
    OVERDUE = 2
    """Past the planned arrival, or still at work past the planned end of a service."""
    DONE = 3


STOPPED, DRIVING, OVERDUE, DONE = Status  # quicker to look up than the class's attributes
UNDER_WAY = (DRIVING, OVERDUE)


@dataclass(eq=False, slots=True)
class Vehicle:
    """One vehicle, as in ``day.dispatcher.vehicles``. Times are in the instance's unit.

    Args:
        status: What the vehicle is doing.
        place: The row of the stop where the vehicle stands, or that it is driving to.
        origin: The row of the stop where its latest leg began.
        departed: When that leg began.
        planned_arrival: When that leg should end. While it is ``working``, these three describe
            the service instead.
        serving: Whether the vehicle is driving to a customer whom it has not lost.
        tolerance: The tolerance for the current leg.
        timetable: While overdue, the planned arrivals, by customer, that the cascade counts from.
            They date from the missed arrival, or from the search's last change to the route.
        depot_lateness: How late the vehicle returned to the depot, once it is done.
        estimate: When an overdue vehicle is thought to arrive, or to finish (rules 18 and 31).
        turning_back: Whether the vehicle is driving back to the stop that it left (rule 17).
        load: With a capacity, the demand served since it left the depot (rule 23).
        overload: The demand that the vehicle has carried beyond its capacity, over all its trips.
        tracked: The estimate that tracking gave, even if rule 31 has replaced it.
        working: Whether the vehicle is at a service whose end is uncertain (rule 32).
        cascading: Whether it has lost a customer during that service.
        out_of_service: Whether it is known to have broken down (rule 34). It is then done.
        sound_until: With breakdowns, when its latest leg began that did not break down.
    """

    status: Status = Status.STOPPED
    place: int = 0
    origin: int = 0
    departed: float = 0.0
    planned_arrival: float = 0.0
    serving: bool = False
    tolerance: float = math.inf
    timetable: np.ndarray = field(default_factory=lambda: np.empty(0))
    depot_lateness: float = 0.0
    estimate: float | None = None
    turning_back: bool = False
    load: float = 0.0
    overload: float = 0.0
    tracked: float | None = None
    working: bool = False
    cascading: bool = False
    out_of_service: bool = False
    sound_until: float | None = None

    @property
    def on_the_road(self) -> bool:
        return self.status in UNDER_WAY and not self.working

    @property
    def is_on_first_limit(self) -> bool:
        """Whether its tolerance counts from its planned arrival or end, and not by rule 13."""
        return self.serving or (self.working and not self.cascading)

    def leg(self, k: int, horizon: float) -> Leg:
        return Leg(self.origin, self.place, self.departed, self.planned_arrival, horizon, k)

    def begin_work(self, planned_end: float, service: float) -> None:
        self.working, self.origin = True, self.place
        self.departed, self.planned_arrival = planned_end - service, planned_end

    def copy(self) -> Self:
        return type(self)(*_values_of(self))


_values_of = attrgetter(*(one.name for one in fields(Vehicle)))
_OF_THE_LEG = ("status", "place", "origin", "departed", "planned_arrival", "serving", "working")
_WHEN_LATE = ("tolerance", "timetable", "estimate", "tracked")
SAVED_BY_NAME = tuple(one for one in fields(Vehicle) if one.name not in _OF_THE_LEG + _WHEN_LATE)
"""The fields that a saved state holds under their own names, where they differ from the default."""


def vehicle_name(label: str) -> str:
    """Name a vehicle in a sentence: ``van 2`` stays as it is, and ``2`` becomes ``vehicle 2``."""
    return label if label[:1].isalpha() else f"vehicle {label}"
