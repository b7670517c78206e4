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
    """None for what is not a user's file."""
    unit: str | None = None
    """One of ``units.MINUTES_IN``, where the source tells."""
    clock: bool = False
    """Times count from midnight."""
    used: dict[str, str] = field(default_factory=dict)
    """What each field was taken from."""
    ignored: tuple[str, ...] = ()
    depot_assumed: bool = False
    """Nothing marks the depot, so the first row was taken."""
    checked: bool = False
    """The day has been checked for sense, so its copies need not be."""
    load_fault: str = ""
    """Why the file's demands or capacity were left unread. It matters only if they are wanted."""
    scaled_by: float = 1.0
    """What the travel times have been multiplied by since, to fit a log of trips."""
    recipe: Any = field(default=None, compare=False, repr=False)
    """From a generator: the ``Recipe`` by which more such customers can be drawn."""

    def moment(self, time: float, plain: str = ".12g") -> str:
        """A time as the file has them: on the clock, or else a number in the format ``plain``."""
        return clock_text(time, self.unit) if self.clock else format(time, plain)
