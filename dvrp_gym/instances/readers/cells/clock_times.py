"""Clock times and dates, in minutes."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from dvrp_gym.instances.readers.cells.numbers import tidy

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?|uhr|hrs|h)?",
    re.IGNORECASE | re.ASCII,
)
_YEAR_LAST = re.compile(r"(?<![\d:])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?![\d:])")
_DATED = re.compile(
    r"\d{1,4}([./-])\d{1,2}\1\d{1,4}|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r" ?\(?(?<![a-z])(?!oct|sept)(?:[a-z]{1,4}t|utc|z) ?([+-])(\d\d?):?(\d\d)?\)?(?: \([\w ]+\))?$",
    re.IGNORECASE,
)
_ALL_DAY = ("", "any", "anytime", "any time", "all day", "none")
_DASH = re.compile(r"\s+(?:-|to|until|bis)\s+|\s*(?:[\u2013\u2014~]|\.\.)\s*", re.IGNORECASE)


def is_clock(cell: str) -> bool:
    text = tidy(cell)
    return ":" in text or bool((match := _CLOCK.fullmatch(text)) and (match[2] or match[4]))


def read_clock(cell: str) -> float:
    """Minutes since midnight."""
    match = _CLOCK.fullmatch(tidy(cell)) if is_clock(cell) else None
    if match is None or int(match[1]) > (12 if match[4] else 47):
        shown = repr(cell[:40]) if cell else "empty"
        raise ValueError(
            f"is {shown}, not a clock time like the others (8:30, 08:30:00 or 2:15 PM)"
        )
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return 60 * hours + int(match[2] or 0) + float((match[3] or "0").replace(",", ".")) / 60


def split_window(cell: str) -> tuple[str, str]:
    """The two ends of ``9:00-11:00``, ``9 to 11 am``, ``[50, 120]`` and the like."""
    text = tidy(cell).strip("[]()")
    if text.lower() in _ALL_DAY:
        return "", ""
    if deadline := re.fullmatch(r"(?:before|by|until|bis|<=?) ?(\d.*)", text, re.IGNORECASE):
        return "", deadline[1]
    for parts in (_DASH.split(text), *(text.split(mark) for mark in "-/;,")):
        if len(parts) == 2 and not any(
            _DASH.search(part) or (re.search(r":\d\d-\d?\d:", part) and not is_dated(part))
            for part in parts
        ):
            start, end = (part.strip() for part in parts)
            if (half := re.search(r"[ap]\.?m\.?$", end, re.IGNORECASE)) and start[-1:].isdigit():
                same = f"{start} {half[0]}"
                start = same if read_clock(same) <= read_clock(end) else f"{start} am"
            return start, end
    raise ValueError(f"is {cell[:40]!r}, not one window such as 9:00-11:00")


def is_dated(cell: str) -> bool:
    return _DATED.search(tidy(cell)) is not None


def date_orders(cells: Iterable[str]) -> list[str]:
    """The readings of day and month that the cells allow. With dots the day comes first."""
    dates = [match for cell in set(cells) if (match := _YEAR_LAST.search(tidy(cell)))]
    month_first = dates and all(match[2] != "." and int(match[1]) <= 12 for match in dates)
    day_first = all(int(match[3]) <= 12 for match in dates) or not month_first
    if day_first and month_first:
        return ["dmy", "mdy"]
    return ["dmy"] if day_first else ["mdy"]


def read_date(cell: str, order: str) -> datetime:
    def year_first(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        if int(month) > 12:
            raise ValueError
        return f"{match[4] if len(match[4]) == 4 else '20' + match[4]}-{month}-{day}"

    text = _ZONE.sub(_offset, tidy(cell))
    if is_dated(text) and re.search(r"\d:\d\d|\d ?[ap]\.?m\b|[T ]\d\d$", text, re.IGNORECASE):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        from dateutil import parser  # slow to import

        with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):
            return parser.parse(_YEAR_LAST.sub(year_first, text), default=datetime(2000, 1, 1))
    raise ValueError(
        f"is {cell[:40]!r}, not a date with a time like the others. Give all a date, or none, "
        "and write any zone as UTC or +02:00"
    )


def _offset(zone: re.Match[str]) -> str:
    """``GMT+2`` is two hours east, as people mean it. dateutil would take it for west."""
    return f" {zone[1]}{int(zone[2]):02}:{zone[3] or '00'}"


def minutes_between(start: datetime, end: datetime) -> float:
    if (start.tzinfo is None) != (end.tzinfo is None):
        raise ValueError(f"is {end}, and only some of the times have a time zone")
    return (end - start) / timedelta(minutes=1)
