"""A travel-time matrix as a grid of cells, or several below each other."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dvrp_gym.errors import suggest
from dvrp_gym.fleet.cells.durations import is_duration, read_duration
from dvrp_gym.fleet.cells.sheet import TOTALS, fold
from dvrp_gym.fleet.cells.table import Row, read_rows
from dvrp_gym.fleet.layout import MatrixLayout
from dvrp_gym.fleet.readers.matrix_forms import BY_ORDER, Block, Stops
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.numbers import tidy

_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_PERIOD = re.compile(rf"({_TIME})(?:\s*(?:-|\u2013|to)\s*({_TIME}))?", re.IGNORECASE)
_MEND = (
    'If the titles or labels were misread, set `matrix_options="header=LINE,label_column=NUMBER"`, '
    "with 0 for none."
)


def read_grids(file: InputFile, layout: MatrixLayout, stops: Stops) -> Iterator[Block]:
    """Yield each grid in the file. Its title or corner cell may give its unit and its period.

    With labels on both sides, there may be more places than stops, in any order.
    """
    grid, places = _Grid(file, layout, stops), len(stops.ids)
    title, blocks, has_header, line = "", 0, False, None
    for row in grid_rows(file, layout.separator or ",", stops):
        line = row.line
        if not (grid.done or has_header) and grid.is_header(row):
            grid.header, has_header = row, True
        elif not grid.done and (row.line < (layout.header or 0) or is_title(row, places)):
            title += f" {' '.join(row.cells)}"
        else:
            grid.add(row)
        if len(grid.done) == places:
            title = f"{title} {grid.corner}"
            start, end = found.groups("") if (found := _PERIOD.search(title)) else ("", "")
            yield Block(grid.times, title, start, end, grid.unused, bool(grid.spelled))
            title, blocks, has_header, grid.done = "", blocks + 1, False, set()
    if blocks and grid.done:
        cause = (
            f"there are more rows than {blocks} x {places}, but too few for another matrix of "
            f"{places} by {places}."
        )
        raise file.error(line, f"{cause} {_MEND}")
    if not blocks:
        cause = f"the matrix has {len(grid.done)} rows, but needs {places}. Is the file cut off?"
        if grid.unused and layout.order == "labels":
            missing = stops.ids[min(set(range(places)) - grid.done)]
            cause = f"the stop {missing!r} has no row in the matrix.{suggest(missing, grid.unused)}"
        raise file.error(line, f"{cause} {_MEND}")


class _Grid:
    """The state of the grid that is being read."""

    def __init__(self, file: InputFile, layout: MatrixLayout, stops: Stops) -> None:
        self.file, self.layout, self.stops = file, layout, stops
        self.header: Row | None = None
        self.done, self.unused, self.corner = set[int](), set[str](), ""
        self.spelled: bool | None = None
        self._numbers, self._side = layout.numbers(), layout.label_column or 0
        self._labels = stops if layout.order == "labels" else self._own_labels()

    def is_header(self, row: Row) -> bool:
        if self.header is None:
            return 0 < (self.layout.header or 0) <= row.line
        return set(self.header.cells[1:]) <= set(row.cells)

    def add(self, row: Row) -> None:
        label = "".join(row.cells[self._side - 1 : self._side]) if self._side else ""
        stop = self._labels.find(label) if self._labels and self._side else None
        if not self.done:
            self._start(row)
        if self._labels and self._side and stop is None:
            if not self.header:
                cause = (
                    f"the row label {label!r} is not a stop's id, or the matrix is the wrong size."
                )
                raise self.file.error(row.line, f"{cause} {BY_ORDER} {_MEND}")
            self.unused.add(label)
            return
        if stop is None:
            stop = self._row_order[len(self.done)]
        if stop in self.done:
            raise self.file.error(row.line, f"the row {label!r} is repeated. {_MEND}")
        places, last = len(self.stops.ids), self._last
        surplus = row.cells[max(last + 1, self._side) :]
        if self._labels and self.header:
            surplus = []
        if len(row.cells) <= last or any(map(is_value, surplus)):
            raise self.file.error(
                row.line,
                f"the row has {len(row.cells) - self._side} values, but the matrix must be "
                f"{places} by {places}, including the depot. {_MEND}",
            )
        self.times[stop] = self._read(row.line, stop, [row.cells[at] for at in self._columns])
        self.done.add(stop)

    def _start(self, first: Row) -> None:
        """Find each stop's column. A header may lack the cell above the rows' labels."""
        places = len(self.stops.ids)
        side = self._side if self._side < len(first.cells) else 0  # the labels may stand last
        self._columns = list(range(side, side + places))
        if self.header:
            titles = [""] * min(len(first.cells) - len(self.header.cells), side) + self.header.cells
            self.corner = "".join(titles[:side])
            if self._labels:
                found = [self._labels.find(title) for title in titles[side:]]
                cause = self._labels.lacking(titles[side:])
                if cause or len(found) - found.count(None) > places:
                    raise self.file.error(self.header.line, cause or "a stop has two columns.")
                if not self._side and any(map(is_value, first.cells[places + 1 :])):
                    raise self.file.error(
                        first.line,
                        "the matrix has more places than the stop list, so its rows need labels.",
                    )
                at = {stop: position for position, stop in enumerate(found, start=side)}
                self._columns = [at[stop] for stop in range(places)]
        self._row_order, self._last = np.argsort(self._columns).tolist(), max(self._columns)
        self.times = np.empty((places, places))

    def _own_labels(self) -> Stops | None:
        """Return the grid's own labels, which match its columns to its rows without the ids."""
        if not (self.layout.header and self._side):
            return None
        rows = grid_rows(self.file, self.layout.separator or ",", self.stops)
        rows = itertools.dropwhile(lambda row: not self.is_header(row), rows)
        header = set(next(rows, Row(0, [])).cells)
        labels = ["".join(row.cells[self._side - 1 : self._side]) for row in rows]
        shared = list(dict.fromkeys(label for label in labels if label and label in header))
        return Stops(shared) if len(shared) == len(self.stops.ids) else None

    def _read(self, line: int, origin: int, cells: list[str]) -> np.ndarray:
        if cells[origin] in ("", "-"):
            cells[origin] = "0"
        if self.spelled is None:
            self.spelled = any(map(is_duration, cells))
        if not self.spelled:
            with suppress(ValueError):
                return self._numbers.read_times(cells)
        times = []
        for destination, cell in enumerate(cells):
            try:
                spelled = self.spelled and cell != "0"
                times.append(read_duration(cell) if spelled else self._numbers.read_time(cell))
            except ValueError as cause:
                pair = self.stops.pair(origin, destination)
                raise self.file.error(line, f"the travel time {pair} {cause}.") from None
        return np.array(times)


def grid_rows(file: InputFile, separator: str, stops: Stops) -> Iterator[Row]:
    """Yield a grid's rows, without a row of totals and without trailing empty columns."""
    first_rows = itertools.islice(read_rows(file, separator), 20)
    width = max((_filled_width(row.cells) for row in first_rows), default=0)
    for line, cells in read_rows(file, separator):
        is_totals = fold(cells[0]).rstrip(":") in TOTALS and stops.find(cells[0]) is None
        if not is_totals:
            yield Row(line, cells[: max(width, _filled_width(cells))])


def _filled_width(cells: list[str]) -> int:
    return next(end for end in range(len(cells), 0, -1) if cells[end - 1])


def is_title(row: Row, places: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    few = len(filled) < max(places - 1, 2) and not all(map(is_number, filled[1:] or filled))
    return few or filled[0].startswith("# ")


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return text.lower() in ("nan", "inf") or (
        bool(text) and not text.strip("0123456789.,+-eE '") and any(map(str.isdigit, text))
    )


def is_value(cell: str) -> bool:
    """Whether the cell is a travel time, or a marker for a missing one."""
    return is_number(cell) or is_duration(cell) or cell.lower() in ("null", "n/a", "na", "#n/a")
