"""What the dispatcher knows about a vehicle."""

import math
from dataclasses import dataclass
from enum import IntEnum


class Status(IntEnum):
    STOPPED = 0
    """Waiting or serving at ``place``, and not committed to a next stop."""
    DRIVING = 1
    OVERDUE = 2
    """Driving, and past the planned arrival."""
    DONE = 3


@dataclass
class Vehicle:
    status: Status = Status.STOPPED
    place: int = 0
    """Where it stands, or the destination that it is committed to."""
    origin: int = 0
    departed: float = 0.0
    planned_arrival: float = 0.0
    serving: bool = False
    """It is driving to a customer who is still its own."""
    tolerance: float = math.inf
    """t_f for the current leg."""
    timetable: tuple[tuple[int, float], ...] = ()
    """While overdue: its customers, with the arrivals that the cascade counts from."""
    depot_lateness: float = 0.0

    @property
    def on_the_road(self) -> bool:
        return Status.STOPPED < self.status < Status.DONE
