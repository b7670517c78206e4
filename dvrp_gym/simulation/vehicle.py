"""What the dispatcher knows about a vehicle."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np

from dvrp_gym.traffic import Leg


class Status(IntEnum):
    """What a vehicle is doing: stopped, driving, overdue, or done for the day."""

    STOPPED = 0
    """Waiting or serving at ``place``, and not committed to a next stop."""
    DRIVING = 1
    OVERDUE = 2
    """Driving, and past the planned arrival."""
    DONE = 3


STOPPED, DRIVING, OVERDUE, DONE = Status  # quicker to look up than the class's attributes
ON_THE_ROAD = (DRIVING, OVERDUE)


@dataclass(eq=False, slots=True)
class Vehicle:
    """One vehicle, as in ``day.dispatcher.vehicles``. Times are in the instance's unit.

    Args:
        status: What it is doing.
        place: The row of the instance where it stands, or that it is driving to.
        origin: Where its latest leg began.
        departed: When that leg began.
        planned_arrival: When that leg should end.
        serving: It is driving to a customer who is still its own.
        tolerance: t_f for the current leg.
        timetable: While overdue, the planned arrivals, by customer, that the cascade counts from.
            They date from the missed arrival, or from the search's last change to the route.
        depot_lateness: That of its return, once it is done.
        estimate: While overdue, with tracking, when it is thought to arrive (rule 18).
        turning_back: It is driving back to the stop that it left (rule 17).
        load: With a capacity, the demand served since it left the depot (rule 23).
        overload: The demand that it has carried in excess, over all its trips.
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

    @property
    def on_the_road(self) -> bool:
        return self.status in ON_THE_ROAD

    def leg(self, horizon: float) -> Leg:
        return Leg(self.origin, self.place, self.departed, self.planned_arrival, horizon)

    def copy(self) -> Self:
        """A preview copies the whole fleet, and naming each field is the quickest way."""
        return type(self)(
            self.status,
            self.place,
            self.origin,
            self.departed,
            self.planned_arrival,
            self.serving,
            self.tolerance,
            self.timetable,
            self.depot_lateness,
            self.estimate,
            self.turning_back,
            self.load,
            self.overload,
        )


def vehicle_name(label: str) -> str:
    """How a sentence names it: ``van 2`` as it is, and ``2`` as ``vehicle 2``."""
    return label if label[:1].isalpha() else f"vehicle {label}"
