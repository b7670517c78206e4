"""The units of time, the words for them, and clock times."""

import re
from typing import Any

CLOCK = re.compile(
    r"(\d{1,2})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?|uhr|hrs|h)?",
    re.IGNORECASE | re.ASCII,
)
MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "minutes": 1.0,
    "hours": 60.0,
    "days": 1440.0,
}
UNIT_WORDS = {
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
}


def convert(values: Any, unit: str | None, into: str | None) -> Any:
    """Convert a number or an array between time units. If either is unknown, do nothing."""
    if unit is None or into is None or unit == into:
        return values
    if MINUTES_IN[unit] < MINUTES_IN[into]:
        return values / round(MINUTES_IN[into] / MINUTES_IN[unit])
    return values * round(MINUTES_IN[unit] / MINUTES_IN[into])


def clock_text(time: float, unit: str | None) -> str:
    """Format a time since midnight as ``8:05``. The next night counts on, as in ``25:30``."""
    hours, minutes = divmod(abs(round(convert(time, unit, "minutes"))), 60)
    return f"{'-' if time < 0 else ''}{hours}:{minutes:02}"


def time_of_day(time: float, unit: str | None) -> str:
    """Format a time since midnight as a clock shows it: ``1:30``, also in the next night."""
    return clock_text(round(convert(time, unit, "minutes")) % 1440, "minutes")


def read_clock(text: str) -> float:
    """Parse a clock time as minutes since midnight, or raise a ``ValueError``."""
    match = CLOCK.fullmatch(text)
    if match is None or not (match[2] or match[4]) or int(match[1]) > (12 if match[4] else 47):
        shown = repr(text[:40]) if text else "empty"
        raise ValueError(f"is {shown}, not a clock time such as 8:30, 08:30:00 or 2:15 PM")
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return 60 * hours + int(match[2] or 0) + float((match[3] or "0").replace(",", ".")) / 60
