"""Travel times as JSON, or as a row for each pair of stops."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.errors import suggest
from dvrp_gym.instances.instance import LARGEST_VALUE
from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.columns import Names, find_header
from dvrp_gym.instances.readers.cells.durations import read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers, tidy
from dvrp_gym.instances.readers.cells.table import read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.timed import check_cells

_PAIR_NAMES: Names = {
    "from": ("from fromid origin originid source sourceid fromstop fromnode fromlocation i",),
    "to": ("to toid destination destinationid dest target targetid tostop tonode tolocation j",),
    "time": (
        "traveltime duration travelduration drivetime drivingtime minutes seconds hours "
        "milliseconds min sec",
        "time value",
    ),
    "start": (
        "departure departuretime depart start starttime periodstart hour timeofday",
        "period",
    ),
    "end": ("end endtime periodend until",),
}


class Block(NamedTuple):
    """One period's matrix, in the stop list's order, and what its file says of it."""

    times: np.ndarray
    unit: str | None = None
    start: str = ""
    end: str = ""


class Labels:
    """The stops' ids. Case may differ, unless it tells two apart."""

    def __init__(self, ids: Sequence[str], named: bool) -> None:
        self.ids, self.named = ids, named
        loosely = len({tidy(label).casefold() for label in ids}) == len(ids)
        self.spell = (lambda label: tidy(label).casefold()) if loosely else str
        self.index = {self.spell(label): position for position, label in enumerate(ids)}

    def pair(self, origin: int, destination: int) -> str:
        return f"from {self.ids[origin]!r} to {self.ids[destination]!r}"


def read_json(file: TextFile, labels: Labels) -> list[Block] | None:
    """OSRM's table, which is in seconds, or nested arrays. None if the file is not JSON."""
    if not file.head.lstrip().startswith(("[", "{")):
        return None
    try:
        content, unit = json.loads(file.text), None
    except (ValueError, RecursionError) as error:
        raise file.error(
            getattr(error, "lineno", None), f"this is not valid JSON ({error})."
        ) from None
    if isinstance(content, dict):
        if "durations" not in content:
            raise file.error(
                None, f'there are no "durations", as in OSRM\'s table: only {", ".join(content)}.'
            )
        content, unit = content["durations"], "seconds"
    try:
        stacked = isinstance(content[0][0], list)
    except (LookupError, TypeError):
        stacked = False
    return [Block(_array(file, rows, labels), unit) for rows in (content if stacked else [content])]


def _array(file: TextFile, rows: Any, labels: Labels) -> np.ndarray:
    places = len(labels.ids)
    try:
        times = np.array(rows, float)
    except (ValueError, TypeError, OverflowError):
        times = np.empty(0)
    if times.shape != (places, places):
        raise file.error(None, f"the matrix must be {places} by {places} numbers, with the depot.")
    np.fill_diagonal(times, 0)
    for origin, destination in np.argwhere(~((times >= 0) & (times <= LARGEST_VALUE)))[:1]:
        value = json.dumps(rows[origin][destination])
        raise file.error(None, f"the travel time {labels.pair(origin, destination)} is {value}.")
    return times


def read_pairs(file: TextFile, labels: Labels, decimal: str | None) -> list[Block] | None:
    """Rows of from, to and time, perhaps for each departure. None for another form."""
    header = find_header(TextFile(file.path, file.head), _PAIR_NAMES, {})
    if header is None or not {"from", "to"} <= header.columns.keys():
        return None
    if "time" not in header.columns:
        raise file.error(
            header.row.line, "no column has the travel times. Title it time, minutes or seconds."
        )
    at = [header.columns[role].position if role in header.columns else -1 for role in _PAIR_NAMES]

    def records() -> Iterator[tuple[int, list[str]]]:
        for line, cells in read_rows(file, header.separator):
            if line > header.row.line:
                if len(cells) <= max(at) or any(cells[len(header.row.cells) :]):
                    raise file.error(
                        line,
                        f"there are {len(cells)} cells under a header of {len(header.row.cells)}.",
                    )
                cells.append("")
                yield line, [cells[position] for position in at]

    sample = [cells[2] for _, (_, cells) in zip(range(5000), records(), strict=False)]
    numbers, on_clock = Numbers(sample, decimal, header.separator), any(map(is_clock, sample))
    places, found = len(labels.ids), dict[str, int]()
    periods: dict[tuple[str, str], np.ndarray] = {}
    for line, (origin, destination, cell, start, end) in records():
        for label in (origin, destination):
            if label not in found:
                found[label] = _position(file, line, label, labels)
        if (times := periods.get((start, end))) is None:
            check_cells(len(periods) + 1, places)
            times = periods[start, end] = np.full((places, places), math.nan)
        pair = found[origin], found[destination]
        try:
            value = (
                0.0
                if origin == destination
                else read_duration(cell)
                if on_clock
                else numbers.read_time(cell)
            )
            if times.item(pair) >= 0 and times.item(pair) != value:
                raise ValueError("is given twice, with different values")
        except ValueError as cause:
            raise file.error(line, f"the travel time {labels.pair(*pair)} {cause}.") from None
        times[pair] = value
    if not periods:
        raise file.error(header.row.line, "no rows follow the header.")
    for (start, _), times in periods.items():
        np.fill_diagonal(times, 0)
        for pair in np.argwhere(np.isnan(times))[:1]:
            when = f" for the period from {start}" * bool(start)
            raise file.error(None, f"there is no travel time {labels.pair(*pair)}{when}.")
    unit = "minutes" if on_clock else header.columns["time"].unit
    return [Block(times, unit, *period) for period, times in periods.items()]


def _position(file: TextFile, line: int, label: str, labels: Labels) -> int:
    if (position := labels.index.get(labels.spell(label))) is None:
        mend = (
            ""
            if labels.named
            else " The stops have no ids, so rows count from 0; see --columns id=TITLE."
        )
        raise file.error(
            line, f"{label!r} is not the id of a stop.{suggest(label, labels.ids)}{mend}"
        )
    return position
