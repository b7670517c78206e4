"""What a reader understood of a file."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.units import clock_text

STOP_LIST = "stop list"


@dataclass(frozen=True)
class Reading:
    format: str
    path: str | None = None
    """The file's path, or None if the instance is not from a user's file."""
    unit: str | None = None
    """The time unit, which is a key of ``units.MINUTES_IN``, or None if it is unknown."""
    clock: bool = False
    """Whether times count from midnight."""
    used: dict[str, str] = field(default_factory=dict)
    """The column or section that each field was read from."""
    ignored: tuple[str, ...] = ()
    depot_assumed: bool = False
    """Whether the first row was taken for the depot because nothing marks one."""
    checked: bool = False
    """Whether the plausibility checks have run, so that copies need not repeat them."""
    confirmed: Confirmed = field(default_factory=Confirmed)
    states_capacity: bool = False
    """Whether the user has stated a capacity. Generators and published formats only suggest one."""
    unread_numbers: str = ""
    """The title of an unread column that numbers the stops, but not as their rows do."""
    load_fault: str = ""
    """Why the file's demands or capacity were left unread. It matters only if they are wanted."""
    scaled_by: float = 1.0
    """The factor by which the travel times were multiplied to fit a log of trips."""
    titles: tuple[tuple[str, str], ...] = ()
    """A stop list's column titles, each with its role or "". A state's new jobs have them too."""
    service_unit: str | None = None
    due_is_finish: bool = False
    new_jobs: tuple[dict[str, Any], ...] = ()
    """The items of a state's 'new' that have become the last rows."""
    recipe: Any = field(default=None, compare=False, repr=False)
    """For a generated instance, the ``Recipe`` from which more customers can be drawn."""

    def moment(self, time: float) -> str:
        """Format a time as it is typed: as a clock time that counts on past 24:00, or a number."""
        return clock_text(time, self.unit) if self.clock else f"{time:.12g}"


class TripLog(NamedTuple):
    """How long each trip of a log was planned to take, and how long it took."""

    planned: np.ndarray
    actual: np.ndarray
    reading: Reading
