"""Clock times and durations, in minutes."""

import re
from datetime import datetime, timedelta

from dvrp_gym.instances.readers.numbers import tidy

_CLOCK = re.compile(
    r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_DATED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")


def is_clock(cell: str) -> bool:
    text = tidy(cell)
    return ":" in text or bool((match := _CLOCK.fullmatch(text)) and match[4])


def read_clock(cell: str, opening: str = "") -> float:
    """Minutes since midnight. An ISO date counts from the date in ``opening``, the depot's."""
    text, opening = tidy(cell), tidy(opening)
    if _DATED.match(text) or _DATED.match(opening):
        try:
            midnight = datetime.fromisoformat(opening).replace(hour=0, minute=0, second=0)
            return (datetime.fromisoformat(text) - midnight) / timedelta(minutes=1)
        except (ValueError, TypeError):
            raise ValueError(
                f"is {cell!r}, and the depot opens at {opening!r}. "
                "Give every time an ISO date, or none"
            ) from None
    match = _CLOCK.fullmatch(text) if is_clock(text) else None
    if match is None or int(match[1]) > (12 if match[4] else 47):
        shown = repr(cell[:40]) if cell else "empty"
        raise ValueError(
            f"is {shown}, not a clock time like the others (8:30, 08:30:00 or 2:15 PM)"
        )
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return 60 * hours + int(match[2] or 0) + float((match[3] or "0").replace(",", ".")) / 60


def read_duration(cell: str) -> float:
    """``0:10:00`` and ``0:10`` are ten minutes. ``10:00`` is refused: it may be ten hours."""
    minutes = read_clock(cell)
    if cell.count(":") == 0 or (cell.count(":") == 1 and minutes >= 120):
        raise ValueError(f"is {cell!r}, which may be hours or minutes. Write minutes, or h:mm:ss")
    return minutes
