"""Travel times as a row for each pair of stops."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dvrp_gym.fleet.cells.durations import is_duration, read_duration
from dvrp_gym.fleet.cells.sheet import Header
from dvrp_gym.fleet.cells.table import Row, read_rows
from dvrp_gym.fleet.layout import MatrixLayout
from dvrp_gym.fleet.readers.matrix_forms import Block, Stops
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.timed import check_cells


def read_pairs(file: InputFile, layout: MatrixLayout, stops: Stops) -> list[Block]:
    """Read a matrix with a row for each pair and period. Without labels, places count from 0."""
    header, places = Header(file, layout), len(stops.ids)
    columns, numbers = header.columns(), layout.numbers()
    if missing := [role for role in ("from", "to", "travel_time") if role not in columns]:
        setting = layout.setting(f"columns.{missing[0]}", "TITLE")
        raise file.error(
            header.line, f"the matrix has no {missing[0]!r} column. Name it with {setting}."
        )
    at = [columns[role].position if role in columns else -1 for role in layout.ROLES]
    spelled = any(is_duration(row.cells[at[2]]) for row in first_pairs(header))
    labels = stops if layout.order == "labels" else Stops(list(map(str, range(places))))

    found: dict[str, int | None] = {}
    periods: dict[tuple[str, str], np.ndarray] = {}
    for line, cells in _rows(header):
        origin, destination, cell, start, end = [cells[position] for position in at]
        for label in (origin, destination):
            if label not in found:
                found[label] = labels.find(label)
                if found[label] is None and labels is not stops:
                    raise file.error(
                        line,
                        f"{label!r} is not the number of a stop, counted from 0. Name the stops' "
                        'ids with `columns="id=TITLE"`, and say `matrix_options="order=labels"`.',
                    )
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
                setting = layout.setting("columns.start", "TITLE")
                raise ValueError(
                    f"is given twice. If a column holds the period, name it with {setting}"
                )
        except ValueError as cause:
            raise file.error(line, f"the travel time {stops.pair(row, to)} {cause}.") from None
        times[row, to] = value

    if lacking := labels.lacking(found):
        raise file.error(None, lacking)
    for (start, _), times in periods.items():
        np.fill_diagonal(times, 0)
        if np.isnan(times).any():
            period = f" for the period from {start}" if start else ""
            pair = stops.pair(*np.argwhere(np.isnan(times))[0])
            raise file.error(None, f"there is no travel time {pair}{period}.")
    if not periods:
        raise file.error(None, f"there is no travel time {stops.pair(0, 1)}.")
    unused = [label for label, position in found.items() if position is None]
    unit = columns["travel_time"].unit or ""
    return [Block(times, unit, *period, unused, spelled) for period, times in periods.items()]


def first_pairs(header: Header) -> list[Row]:
    return list(itertools.islice(_rows(header), 5000))


def _rows(header: Header) -> Iterator[Row]:
    """Yield the rows below the header, padded so that each has at least one more empty cell."""
    file, width = header.file, len(header.titles)
    last = max((column.position for column in header.columns().values()), default=0)
    for line, cells in read_rows(file, header.layout.separator or ","):
        if line > header.line:
            if len(cells) <= last or any(cells[width:]):
                raise file.error(
                    line, f"the row has {len(cells)} cells, but the header has {width}."
                )
            yield Row(line, cells + [""] * max(width - len(cells), 1))
