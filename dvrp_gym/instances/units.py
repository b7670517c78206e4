"""The units of time and of loads, and the words for them."""

from typing import Any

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
MEASURES = {
    **dict.fromkeys(("kg", "kgs", "kilo", "kilos", "kilograms"), "kg"),
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), "tonnes"),
    **dict.fromkeys(("lb", "lbs", "pounds"), "lb"),
    **dict.fromkeys(("l", "litre", "litres", "liter", "liters"), "litres"),
    **dict.fromkeys(("m3", "cbm"), "m3"),
    **dict.fromkeys(("pallet", "pallets"), "pallets"),
    **dict.fromkeys(("parcel", "parcels", "packages"), "parcels"),
}
"""What demands are counted in. They are compared, and never converted."""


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
