"""A CSV file of stops."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.readers.clock_times import is_clock, read_clock, read_duration
from dvrp_gym.instances.readers.columns import MINUTES_IN, find_header
from dvrp_gym.instances.readers.matrix import read_matrix
from dvrp_gym.instances.readers.numbers import Numbers, tidy
from dvrp_gym.instances.readers.options import ReadOptions
from dvrp_gym.instances.readers.table import Row, read_rows
from dvrp_gym.instances.readers.text import TextFile

_TIMES = ("ready", "due", "service", "call")
_NUMERIC = ("x", "y", "latitude", "longitude", "priority", *_TIMES)
_UNIT_WORDS = {*MINUTES_IN, "", "-", "km", "m", "deg", "\u00b0", "hh:mm", "hh:mm:ss"}
_YES = ("1", "1.0", "1,0", "true", "yes", "y", "x", "depot")
_NO = ("", "0", "0.0", "0,0", "false", "no", "n", "-")


def read_stop_list(file: TextFile, options: ReadOptions) -> Instance:
    stops = _Stops(file, options)
    ready, due = stops.windows()
    coords, (ids, named) = stops.coordinates(), stops.ids()
    if options.matrix is None:
        travel_times = stops.travel_times(coords)
    elif options.speed is not None:
        raise file.error(None, "give a matrix or a speed, not both.")
    else:
        matrix = TextFile.open(Path(options.matrix).expanduser(), options.encoding)
        travel_times = read_matrix(matrix, ids, named, options.decimal)
    order = [stops.depot, *(row for row in range(len(ids)) if row != stops.depot)]
    calls = stops.call_times()
    return file.instance(
        [stops.rows[row].line for row in order],
        name=file.path.stem,
        ids=[ids[row] for row in order],
        coords=None if coords is None else coords[order],
        geographic=stops.geographic,
        ready=ready[order],
        due=due[order],
        service=stops.service()[order],
        priority=stops.priority()[order],
        call_times=None if calls is None else calls[order],
        travel_times=travel_times[np.ix_(order, order)],
        vehicles=stops.vehicles(),
        rounding=options.rounding or "none",
    )


class _Stops:
    """The table, read one role at a time, in the file's order."""

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        self.file, self.options = file, options
        self.header, self.separator, self.columns = find_header(file)
        if missing := [role for role in ("ready", "due") if role not in self.columns]:
            raise file.error(
                self.header.line,
                f"there is no {' or '.join(missing)} column, so there are no time windows and no "
                "horizon. Usual names are ready, earliest or tw_start, and due, latest or tw_end.",
            )
        self.rows = self._data_rows()
        self.depot = self._find_depot()
        has = self.columns.keys()
        self.geographic = {"latitude", "longitude"} <= has and (
            options.speed is not None or not {"x", "y"} <= has
        )
        cells = (cell for role in _NUMERIC for cell in self.cells(role))
        self.numbers = Numbers(cells, options.decimal, self.separator)
        self.clock = is_clock(self.cells("ready")[self.depot])
        units = {self.columns[role].minutes for role in _TIMES if role in has} - {None}
        self.in_minutes = self.clock or self.geographic or len(units) > 1

    def cells(self, role: str) -> list[str]:
        if role not in self.columns:
            return [""] * len(self.rows)
        position = self.columns[role].position
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """A customer with neither end given may be served all day."""
        all_day = [
            not (a or b) for a, b in zip(self.cells("ready"), self.cells("due"), strict=True)
        ]
        all_day[self.depot] = False
        ready, due = (self._read(role, self._time(role), all_day) for role in ("ready", "due"))
        ready[all_day], due[all_day] = ready[self.depot], due[self.depot]
        for row in np.flatnonzero(due < np.maximum(ready, ready[self.depot]))[:1]:
            own = due[row] < ready[row]
            what, opens = ("ready", row) if own else ("the depot opens", self.depot)
            hint = " Write afternoons as 14:15 or 2:15 PM, and the next night as 25:30."
            raise self.file.error(
                self.rows[row].line,
                f"due ({self.cells('due')[row]}) is before {what} ({self.cells('ready')[opens]})."
                + hint * self.clock,
            )
        return ready, due

    def service(self) -> np.ndarray:
        def read(cell: str) -> float:
            if is_clock(cell) and self.in_minutes:
                return read_duration(cell)
            return self._amount("service", cell)

        cells = self.cells("service")
        unused = not any(cells[: self.depot] + cells[self.depot + 1 :])
        skipped = [unused or row == self.depot for row in range(len(cells))]
        return np.nan_to_num(self._read("service", read, skipped))

    def priority(self) -> np.ndarray:
        """Blank is 1. Words such as "high" are no weights, and leave every customer at 1."""
        cells = self.cells("priority")
        if any(cells) and not any(character.isdigit() for cell in cells for character in cell):
            warnings.warn(
                f"{self.file.path}: the column {self.columns['priority'].title!r} holds words, and "
                "is ignored. Write numbers there: each multiplies the stop's lateness.",
                stacklevel=2,
            )
            return np.ones(len(cells))
        skipped = [not cell or row == self.depot for row, cell in enumerate(cells)]
        return np.nan_to_num(self._read("priority", self.numbers.read, skipped), nan=1)

    def call_times(self) -> np.ndarray | None:
        blank = [not cell for cell in self.cells("call")]
        return None if all(blank) else self._read("call", self._time("call"), blank)

    def coordinates(self) -> np.ndarray | None:
        if self.geographic:
            limits = {"longitude": 180, "latitude": 90}
            return np.column_stack(
                [self._read(role, self._angle(most)) for role, most in limits.items()]
            )
        if {"x", "y"} <= self.columns.keys():
            return np.column_stack([self._read(role, self.numbers.read) for role in "xy"])
        return None

    def travel_times(self, coords: np.ndarray | None) -> np.ndarray:
        speed = self.options.speed
        if coords is None:
            raise self.file.error(
                self.header.line,
                "the stops need x and y columns, or latitude and longitude, or --matrix FILE.",
            )
        if speed is None:
            if self.geographic:
                raise self.file.error(
                    self.header.line, "latitude and longitude need --speed KM/H, or --matrix FILE."
                )
            return euclidean(coords)
        distances = great_circle_km(coords) if self.geographic else euclidean(coords)
        return distances * ((60 if self.in_minutes else 1) / speed)

    def ids(self) -> tuple[list[str], bool]:
        """The labels, and whether they are the file's own. Names serve only if they differ."""
        labels = self.cells("id")
        if not any(labels):
            labels = self.cells("name")
            if len(set(labels) - {""}) < len(labels):
                return [str(row) for row in range(len(labels))], False
        labels[self.depot] = labels[self.depot] or "depot"
        seen: dict[str, int] = {}
        for (line, _), label in zip(self.rows, labels, strict=True):
            if not label or seen.setdefault(label, line) != line:
                cause = f"{label!r} is repeated from line {seen[label]}" if label else "is empty"
                raise self.file.error(line, f"the id {cause}.")
        if self.file.guessed and not "".join(labels).isascii():
            warnings.warn(
                f"{self.file.path} is not Unicode, so its ids were read as Windows-1252. "
                "If they look wrong, name the code page with --encoding.",
                stacklevel=2,
            )
        return labels, True

    def vehicles(self) -> int | None:
        blank = [not cell for cell in self.cells("vehicles")]
        counts = self._read("vehicles", self.numbers.read, blank)
        given = np.flatnonzero(counts > 0)
        for row in np.flatnonzero(~np.array(blank) & (counts != 0)):
            if counts[row] < 1 or counts[row] % 1 or counts[row] != counts[given[0]]:
                raise self.file.error(self.rows[row].line, "vehicles must be one whole number.")
        return int(counts[given[0]]) if len(given) else None

    def _data_rows(self) -> list[Row]:
        rows: list[Row] = []
        width = len(self.header.cells)
        for row in read_rows(self.file, self.separator):
            if row.line <= self.header.line or (not rows and self._take_units(row)):
                continue
            self.file.check_size(row.line, len(rows))  # one more may be a totals row
            if any(row.cells[width:]):
                raise self.file.error(
                    row.line,
                    f"there are {len(row.cells)} cells under a header of {width}. "
                    f"A value that holds {self.separator!r} needs quotes.",
                )
            rows.append(row)
        if rows and rows[-1].cells[0].lower().rstrip(":") in ("total", "totals", "sum"):
            rows.pop()
        if len(rows) < 2:
            raise self.file.error(
                self.header.line, "a depot and at least one customer must follow."
            )
        self.file.check_size(rows[-1].line, len(rows))
        if len(rows[-1].cells) < min(width, *(len(row.cells) for row in rows[:-1])):
            raise self.file.error(rows[-1].line, "the last row is short. Is the file cut off?")
        return rows

    def _take_units(self, row: Row) -> bool:
        """Whether this is a row of units. Those of time then count as part of the header."""
        units = [tidy(cell).lower().strip("()[]") for cell in row.cells]
        if not _UNIT_WORDS.issuperset(units):
            return False
        for role, column in self.columns.items():
            if column.position < len(units) and units[column.position] in MINUTES_IN:
                self.columns[role] = column._replace(minutes=MINUTES_IN[units[column.position]])
        return True

    def _find_depot(self) -> int:
        for (line, _), cell in zip(self.rows, self.cells("depot"), strict=True):
            if tidy(cell).lower() not in _YES + _NO:
                raise self.file.error(line, f"the depot column is {cell!r}, not yes or no.")
        for role in ("depot", "type", "id", "name"):
            marks = _YES if role == "depot" else ("depot",)
            marked = [
                row for row, cell in enumerate(self.cells(role)) if tidy(cell).lower() in marks
            ]
            if len(marked) > 1:
                raise self.file.error(
                    self.rows[marked[1]].line, "this is a second depot, and the model has one."
                )
            if marked:
                return marked[0]
        return 0

    def _read(
        self, role: str, read: Callable[[str], float], skipped: list[bool] | None = None
    ) -> np.ndarray:
        values = np.full(len(self.rows), math.nan)
        for row, cell in enumerate(self.cells(role)):
            try:
                if not (skipped and skipped[row]):
                    values[row] = read(cell)
            except ValueError as cause:
                title = self.columns[role].title
                raise self.file.error(self.rows[row].line, f"{title} {cause}.") from None
        return values

    def _time(self, role: str) -> Callable[[str], float]:
        opening = self.cells("ready")[self.depot]
        return lambda cell: read_clock(cell, opening) if self.clock else self._amount(role, cell)

    def _amount(self, role: str, cell: str) -> float:
        if is_clock(cell):
            raise ValueError(f"is {cell!r}, but the depot's window is in numbers, not clock times")
        minutes = self.columns[role].minutes if self.in_minutes else None
        return self.numbers.read(cell) * (minutes or 1)

    def _angle(self, most: float) -> Callable[[str], float]:
        def read(cell: str) -> float:
            if abs(angle := self.numbers.read(cell.rstrip("\u00b0"), small=True)) > most:
                raise ValueError(f"is {cell}, outside -{most} to {most} degrees")
            return angle

        return read
