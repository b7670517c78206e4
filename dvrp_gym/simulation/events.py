"""The event log, and its stored form: one JSON object a line."""

import json
import math
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from dvrp_gym.outputs import check_replaceable
from dvrp_gym.text_file import TextFile

FORMAT_VERSION = 4
_FORMAT_OF_KIND = {
    **dict.fromkeys(("request", "depart", "arrive", "delay", "reassign", "cancel"), 1),
    "divert": 2,
    **dict.fromkeys(("assign", "subcontract"), 3),
    **dict.fromkeys(("expect", "overrun", "finish", "withdraw", "breakdown", "reinsert"), 4),
}
"""Format 2 also adds ``estimated_arrival``, and format 3 lines with no ``vehicle``. Each line is
written in the oldest format that can hold it."""
ENDS = ("arrive", "divert", "finish", "breakdown")
"""The kinds of event after which a vehicle is no longer overdue."""
_TIMES = ("time", "planned_arrival", "estimated_arrival")
_NUMBERS = ("vehicle", "customer", "other_vehicle")


class Event(NamedTuple):
    """One entry of a day's event log. These are the kinds of event:

    ``request``: the customer called, and was inserted on ``vehicle``.
    ``depart``: the vehicle set out. The event has ``planned_arrival``.
    ``delay``: the vehicle missed its planned arrival. It may have ``estimated_arrival``.
    ``arrive``: the vehicle reached the stop. The event has ``served``.
    ``reassign``: the late ``vehicle`` lost the customer, who was inserted on ``other_vehicle``.
    ``cancel``: the late ``vehicle`` got there first after all, and ``other_vehicle`` lost them.
    ``divert``: having lost its customer, the vehicle gave up its leg. The drive back follows.
    ``assign``: the ``vehicle`` of the preceding ``request`` was chosen by the agent (rule 30).
    ``subcontract``: the customer went to another firm, from the late ``vehicle`` or on calling.
    ``expect``: the office renewed its ``estimated_arrival`` from the delay model (rule 31).
    ``overrun``: like ``delay``, for a vehicle that is still at work at the planned end (rule 32).
    ``finish``: the service ended. Only a day with a ``service_spread`` has these.
    ``withdraw``: the vehicle's customer withdrew, and is not served even if it had arrived.
    ``breakdown``: the office learned that the vehicle broke down on its way to the stop.
    ``reinsert``: a customer of the broken vehicle was inserted on ``vehicle``.

    Args:
        time: The time of the event, in the instance's unit.
        kind: One of the kinds above.
        vehicle: The vehicle's number, from 0. It is None in the ``request`` and the
            ``subcontract`` of a customer who was subcontracted on calling.
        customer: The customer's row in the instance. Row 0 is the depot.
        planned_arrival: When the leg should end, by the short-term forecast.
        served: Whether the vehicle served the customer.
        other_vehicle: The vehicle that gained or lost the customer.
        estimated_arrival: When the office thinks that the leg or the service will end.
    """

    time: float
    kind: str
    vehicle: int | None
    customer: int
    planned_arrival: float | None = None
    served: bool | None = None
    other_vehicle: int | None = None
    estimated_arrival: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}


def write_events(events: Iterable[Event], path: str | PathLike[str]) -> None:
    """Store an event log, one JSON object a line.

    Every line carries the format's version, so a filtered log is still a log.

    Args:
        events: The events to store, such as ``day.events``.
        path: The file to write. It may exist only if it is an event log.
    """
    check_replaceable(path, "event log")
    lines = (json.dumps(event.as_dict() | {"format": _format(event)}) + "\n" for event in events)
    Path(path).write_text("".join(lines), encoding="utf-8")


def _format(event: Event) -> int:
    if event.vehicle is None:
        return 3
    return max(_FORMAT_OF_KIND.get(event.kind, 1), 1 if event.estimated_arrival is None else 2)


def read_events(path: str | PathLike[str]) -> list[Event]:
    """Read an event log that this or an earlier version stored.

    Args:
        path: A file from ``write_events`` or ``simulate --events``.

    Returns:
        The events, in the file's order.
    """
    file, events = TextFile.open(Path(path)), []
    for number, line in file.filled_lines():
        try:
            events.append(_parse(line))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
            cause = f"this line is not an event ({type(error).__name__}: {error})."
            raise file.error(number, cause) from None
    return events


def _parse(line: str) -> Event:
    record = {name: value for name, value in json.loads(line).items() if value is not None}
    if (version := record.pop("format")) not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"format {version} needs a newer dvrp-gym")
    if record["kind"] not in _FORMAT_OF_KIND:
        raise ValueError(f"the kind {record['kind']!r} is unknown")
    for name in (*_TIMES, *_NUMBERS):
        value = record.get(name, 0)
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ValueError(f"{name!r} must be a finite number, not {value!r}")
        if name in _NUMBERS and name in record:  # a table with gaps turns 7 into 7.0
            if value % 1:
                raise ValueError(f"{name!r} must be a whole number, not {value!r}")
            record[name] = int(value)
    if version >= 3 and record["kind"] in ("request", "subcontract"):
        record.setdefault("vehicle", None)
    return Event(**record)
