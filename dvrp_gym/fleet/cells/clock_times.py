"""Clock times and dates, in minutes."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo

from dvrp_gym.instances.formats.numbers import tidy
from dvrp_gym.instances.units import CLOCK, read_clock

_DAY_AND_MONTH = re.compile(
    r"(?<![\d:])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?![\d:])"
    r"|^(\d{1,2})([./-])(\d{1,2})\.?(?= +\d\d?:)"
)
_DATED = re.compile(
    r"\d{1,4}([./-])\d{1,2}\1\d{1,4}|^\d{1,2}[./-]\d{1,2}\.? +\d\d?:"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r" ?\(?(?<![a-z])(?!oct|sept)(?:[a-z]{1,4}t|utc|z) ?([+-])(\d\d?):?(\d\d)?\)?(?: \([\w ]+\))?$",
    re.IGNORECASE,
)
_ZONES = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"EET": 2, "EEST": 3, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6},
    **{"MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
"""Hours east of Greenwich. They are listed here, so that the machine's own zone plays no part."""
_MIDNIGHT = re.compile(r"(?<=[T ])24:00(:00(\.0+)?)?(?![\d:]|\.\d)|(?<=-\d\d[T ])24$")
_ALL_DAY = ("", "any", "anytime", "any time", "all day", "none")
_DASH = re.compile(r"\s+(?:-|to|until|bis)\s+|\s*(?:[\u2013\u2014~]|\.\.)\s*", re.IGNORECASE)


def is_clock(cell: str) -> bool:
    text = tidy(cell)
    return ":" in text or bool((match := CLOCK.fullmatch(text)) and (match[2] or match[4]))


def split_zone(cell: str) -> tuple[str, tzinfo | None]:
    """Split a cell into its clock time and the time zone that follows it, if any."""
    if found := re.fullmatch(r"(.*?) ?\(?([A-Z]{1,4}T|UTC|Z)\)?", tidy(cell)):
        return found[1], _zone(found[2], None)
    return tidy(cell), None


def read_zoned_clock(cell: str, days_zone: tzinfo | None = None) -> float:
    """Parse a clock time as minutes since midnight in ``days_zone``."""
    text, zone = split_zone(cell)
    minutes = read_clock(text)
    if zone and days_zone:
        minutes += _between(*(datetime(2001, 1, 1, tzinfo=one) for one in (days_zone, zone)))
    return minutes


def split_window(cell: str) -> tuple[str, str]:
    """Split ``9:00-11:00``, ``9 to 11 am``, ``[50, 120]`` or the like into its two ends."""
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
                start = same if read_zoned_clock(same) <= read_zoned_clock(end) else f"{start} am"
            return start, end
    raise ValueError(f"is {cell[:40]!r}, not one window such as 9:00-11:00")


def is_dated(cell: str) -> bool:
    return _DATED.search(tidy(cell)) is not None


def date_orders(cells: Iterable[str]) -> list[str]:
    """Return the orders of day and month that the cells allow, or [] if no cell needs one."""
    dates = [_parts(match) for cell in set(cells) if (match := _DAY_AND_MONTH.search(tidy(cell)))]
    if not dates:
        return []
    if any(mark == "." or int(first) > 12 for first, mark, _, _ in dates):
        return ["dmy"]
    return ["mdy"] if any(int(second) > 12 for _, _, second, _ in dates) else ["dmy", "mdy"]


class Calendar:
    """Reads dates with times, as minutes since the midnight before the ``opening``."""

    def __init__(self, opening: str, order: str | None, cells: Iterable[str]) -> None:
        """The ``cells`` tell whether dates without a year are in a leap year."""
        leap = re.search(
            r"^(29[./-]0?2|0?2[./-]29)\b|feb\w* 29|29 feb", "\n".join(cells), re.I | re.M
        )
        self._order, self._year = order, 2000 if leap else 2001
        self._midnight = self._read(opening).replace(hour=0, minute=0, second=0, microsecond=0)

    def minutes(self, cell: str) -> float:
        return _between(self._midnight, self._read(cell))

    def _read(self, cell: str) -> datetime:
        text, days = _MIDNIGHT.subn("00:00", _ZONE.sub(_offset, tidy(cell)))
        if is_dated(text) and re.search(r"\d:\d\d|\d ?[ap]\.?m\b|[T ]\d\d$", text, re.IGNORECASE):
            with suppress(ValueError, OverflowError):
                return datetime.fromisoformat(text) + timedelta(days)
            from dateutil import parser  # slow to import

            with suppress(ValueError, OverflowError):
                text = _DAY_AND_MONTH.sub(self._year_first, text)
                default = datetime(self._year, 1, 1)
                return parser.parse(text, default=default, tzinfos=_zone) + timedelta(days)
        raise ValueError(
            f"is {cell[:40]!r}, not a date with a time like the others. Give every time a date, "
            "or none of them"
        )

    def _year_first(self, match: re.Match[str]) -> str:
        first, _, second, year = _parts(match)
        day, month = (second, first) if self._order == "mdy" else (first, second)
        if int(month) > 12:
            raise ValueError
        return f"{'20' + year if len(year) == 2 else year or self._year}-{month}-{day}"


def _parts(date: re.Match[str]) -> tuple[str, ...]:
    """Return a date's first number, its separator, its second number, and its year or ""."""
    return date.group(1, 2, 3, 4) if date[1] else (*date.group(5, 6, 7), "")


def _offset(zone: re.Match[str]) -> str:
    """``GMT+2`` is two hours east, as people mean it. dateutil would take it for west."""
    return f" {zone[1]}{int(zone[2]):02}:{zone[3] or '00'}"


def _zone(name: str | None, seconds: int | None) -> tzinfo | None:
    """Return a time zone. An unknown name gets a ``?``, and works only if all times share it."""
    if seconds is not None:
        return timezone(timedelta(seconds=seconds))
    if name is None:
        return None
    return timezone(timedelta(hours=_ZONES.get(name, 0)), name if name in _ZONES else f"?{name}")


def _between(start: datetime, end: datetime) -> float:
    if (start.tzinfo is None) != (end.tzinfo is None):
        raise ValueError(f"is {end}, but only some of the times have a time zone")
    names = {start.tzname() or "", end.tzname() or ""}
    if len(names) > 1 and (unknown := [name[1:] for name in sorted(names) if name[:1] == "?"]):
        raise ValueError(
            f"is in another time zone, and the zone {unknown[0]} is unknown. Write it as an "
            "offset, such as +02:00"
        )
    return (end - start) / timedelta(minutes=1)
