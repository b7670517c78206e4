"""What a reader understood of a file, and the warning for what may be wrong with it."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from dvrp_gym.instances.units import clock_text


class DoubtWarning(UserWarning):
    """The input can be played, but may not be the day that was meant.

    The message names the file, the likely cause, and the keyword that settles it. To make every
    doubt an error, call ``warnings.simplefilter("error", DoubtWarning)``.
    """


def doubt(source: object, message: str) -> None:
    warnings.warn(f"{source}: {message}", DoubtWarning, stacklevel=2)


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
    """Whether the plausibility checks have run, so that copies do not repeat their warnings."""
    load_fault: str = ""
    """Why the file's demands or capacity were left unread. It matters only if they are wanted."""
    scaled_by: float = 1.0
    """The factor by which the travel times were multiplied to fit a log of trips."""
    recipe: Any = field(default=None, compare=False, repr=False)
    """For a generated instance, the ``Recipe`` from which more customers can be drawn."""

    def moment(self, time: float, plain: str = ".12g") -> str:
        """Format a time as the file does: as a clock time, or a number in the format ``plain``."""
        return clock_text(time, self.unit) if self.clock else format(time, plain)
