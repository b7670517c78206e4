"""Travel times as a row for each pair of stops."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dvrp_gym.errors import suggest
from dvrp_gym.instances.readers.cells.columns import (
    Header,
    Names,
    by_name,
    find_header,
    title_words,
)
from dvrp_gym.instances.readers.cells.durations import is_duration, read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers
from dvrp_gym.instances.readers.cells.rivals import could_replace, rival_message, speaks_of_time
from dvrp_gym.instances.readers.cells.table import Row, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.options import ReadOptions
from dvrp_gym.instances.readers.stops.matrix_forms import Block, Stops
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.timed import check_cells

_PAIR_NAMES: Names = {
    "from": ("from fromid origin originid source sourceid fromstop fromnode fromlocation i",),
    "to": ("to toid destination destinationid dest target targetid tostop tonode tolocation j",),
    "travel_time": (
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


def read_pairs(file: TextFile, stops: Stops, options: ReadOptions) -> list[Block] | None:
    """Rows of from, to and time, perhaps for each departure. None for another form."""
    title = (options.columns or {}).get("travel_time")
    chosen = {"travel_time": title} if title else {}
    header = find_header(TextFile(file.path, file.head), by_name(_PAIR_NAMES), chosen)
    if header is None or not {"from", "to"} <= header.columns.keys():
        return None
    if "travel_time" not in header.columns:
        raise file.error(
            header.row.line,
            'no column has the travel times. Name it with `columns="travel_time=TITLE"`.',
        )
    column = header.columns["travel_time"]
    first_rows = list(itertools.islice(_rows(file, header), 5000))
    if not first_rows:
        raise file.error(header.row.line, "no rows follow the header.")
    if not chosen:
        _doubt_rivals(file, header, first_rows)
    sample = [row.cells[column.position] for row in first_rows]
    numbers = Numbers(sample, options.decimal, header.separator)
    spelled = any(map(is_duration, sample))
    unit = "minutes" if spelled else column.unit

    at = [header.columns[role].position if role in header.columns else -1 for role in _PAIR_NAMES]
    places, found = len(stops.ids), dict[str, int | None]()
    periods: dict[tuple[str, str], np.ndarray] = {}
    for line, cells in _rows(file, header):
        origin, destination, cell, start, end = [cells[position] for position in at]
        for label in (origin, destination):
            if label not in found:
                found[label] = _position(file, line, label, stops)
        if (row := found[origin]) is None or (to := found[destination]) is None:
            continue
        if (times := periods.get((start, end))) is None:
            check_cells(len(periods) + 1, places)
            times = periods[start, end] = np.full((places, places), math.nan)
        if origin == destination:
            continue
        try:
            value = read_duration(cell) if spelled else numbers.read_time(cell)
            if times.item(row, to) >= 0 and times.item(row, to) != value:
                raise ValueError("is given twice, with different values")
        except ValueError as cause:
            raise file.error(line, f"the travel time {stops.pair(row, to)} {cause}.") from None
        times[row, to] = value
    unused = [label for label, position in found.items() if position is None]
    _check_complete(file, stops, periods, unused)
    return [Block(times, unit, *period, len(unused)) for period, times in periods.items()]


def _rows(file: TextFile, header: Header) -> Iterator[Row]:
    """Those under the header, each with an empty cell at its end."""
    width, last = len(header.row.cells), max(column.position for column in header.columns.values())
    for line, cells in read_rows(file, header.separator):
        if line > header.row.line:
            if len(cells) <= last or any(cells[width:]):
                raise file.error(line, f"there are {len(cells)} cells under a header of {width}.")
            yield Row(line, cells + [""] * max(width - len(cells), 1))


def _doubt_rivals(file: TextFile, header: Header, rows: list[Row]) -> None:
    used, own = (
        {column.position for column in header.columns.values()},
        header.columns["travel_time"],
    )
    for position, title in enumerate(header.row.cells):
        if position in used or not speaks_of_time(title) or "timestamp" in title_words(title)[0]:
            continue
        if could_replace(*([row.cells[at] for row in rows] for at in (position, own.position))):
            doubt(file.path, rival_message("travel_time", own.title, title, "columns"))


def _position(file: TextFile, line: int, label: str, stops: Stops) -> int | None:
    """None for a place that is not among the stops."""
    position = stops.index.get(stops.spell(label))
    if position is None and not stops.named:
        raise file.error(
            line,
            f"{label!r} is not the id of a stop. The stops have no ids, so rows count from 0; see "
            '`columns="id=TITLE"`.',
        )
    return position


def _check_complete(
    file: TextFile, stops: Stops, periods: dict[tuple[str, str], np.ndarray], unused: list[str]
) -> None:
    nothing = {("", ""): np.full((2, 2), math.nan)}
    for (start, _), times in (periods or nothing).items():
        np.fill_diagonal(times, 0)
        for pair in np.argwhere(np.isnan(times))[:1]:
            cause = f"there is no travel time {stops.pair(*pair)}"
            cause += f" for the period from {start}." if start else "."
            missing = [stops.ids[stop] for stop in pair]
            for label in [label for label in unused[:5000] if suggest(label, missing)][
                :1
            ] or unused[:1]:
                cause += f" Its {label!r} is not the id of a stop.{suggest(label, missing)}"
            raise file.error(None, cause)
