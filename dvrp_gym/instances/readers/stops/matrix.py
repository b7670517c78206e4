"""A travel-time matrix as a grid of cells, or several below each other."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dvrp_gym.instances.readers.cells.durations import is_duration, read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers, tidy
from dvrp_gym.instances.readers.cells.table import SEPARATORS, Row, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.stops.matrix_forms import Block, Stops
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.timed import check_cells
from dvrp_gym.instances.units import UNIT_WORDS

_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_PERIOD = re.compile(rf"({_TIME})(?:\s*(?:-|\u2013|to)\s*({_TIME}))?", re.IGNORECASE)


def read_grids(file: TextFile, stops: Stops, decimal: str | None) -> Iterator[Block]:
    """From row to column. A title above a block may give its unit and its period.

    A first row and a first column of labels are optional. If the stops are named, the labels must
    be their ids, in any order. Otherwise the order is that of the stop list. With both, there
    may be more places than stops.
    """
    listed = _with_more_places(file, stops) or stops
    wanted = [listed.index[listed.spell(label)] for label in stops.ids]
    grids = _Grids(file, listed, decimal)
    while grids.ahead(1):
        title = grids.title()
        if not grids.ahead(1) and grids.blocks:
            return
        corner, times = grids.block()
        words = re.findall(r"[a-z]{2,}|(?<=[(\[])[sh](?=[)\]])", f"{title} {corner}".lower())
        if {"km", "miles", "metres", "meters"} & set(words):
            doubt(file.path, "its title speaks of distances, and it is read as travel times.")
        units = [UNIT_WORDS[word] for word in words if word in UNIT_WORDS and word != "hour"]
        span = found.groups("") if (found := _PERIOD.search(f"{title} {corner}")) else ("", "")
        unit = "minutes" if grids.spelled else units[0] if len(set(units)) == 1 else None
        if listed is not stops:
            times = times[np.ix_(wanted, wanted)]
        yield Block(times, unit, span[0], span[1], len(listed.ids) - len(wanted))


def _with_more_places(file: TextFile, stops: Stops) -> Stops | None:
    """The places of a labelled grid that has all the stops and more: a whole customer base."""
    rows = list(itertools.islice(_rows(file)[1], 10)) if stops.named else []
    for header, following in itertools.pairwise(rows):
        ids = header.cells[-(len(following.cells) - 1) :]
        spelled = set(map(stops.spell, ids))
        distinct = len(spelled) == len(ids) == len(following.cells) - 1
        if distinct and spelled > stops.index.keys() and following.cells[0] in ids:
            check_cells(1, len(ids))
            return Stops(ids, named=True)
    return None


class _Grids:
    def __init__(self, file: TextFile, stops: Stops, decimal: str | None) -> None:
        self.file, self.stops, self.places, self.blocks = file, stops, len(stops.ids), 0
        separator, self._rows = _rows(file)
        self._ahead: deque[Row] = deque()
        cells = (cell for row in self.ahead(20) for cell in row.cells)
        self.numbers, self._has_header = Numbers(cells, decimal, separator), False
        ends = [row.cells[-1] for row in self.ahead(20) if not _is_title(row, self.places)]
        self.spelled = sum(map(is_duration, ends)) >= len(ends) / 3 > 0
        """Its cells tell their unit, as in ``10 min``."""

    def ahead(self, count: int) -> list[Row]:
        self._ahead.extend(itertools.islice(self._rows, max(count - len(self._ahead), 0)))
        return list(itertools.islice(self._ahead, count))

    def title(self) -> str:
        cells = []
        while self.ahead(1) and _is_title(self._ahead[0], self.places):
            cells += self._ahead.popleft().cells
        return " ".join(cells)

    def block(self) -> tuple[str, np.ndarray]:
        """The cell in the corner, and the matrix."""
        file, places = self.file, self.places
        if not self.ahead(1):
            raise file.error(None, f"there is no matrix of {places} by {places} in this file.")
        columns, corner, has_header = list(range(places)), "", self._starts_with_header()
        if has_header:
            line, cells = self._ahead.popleft()
            columns, corner = self._positions(line, cells[-places:]), "".join(cells[:-places])
        first = next((row.cells for row in self.ahead(1)), [])
        labelled = len(first) == places + 1 and (
            self.stops.named or has_header or not _is_number(first[0])
        )
        matrix, done, last = np.empty((places, places)), set[int](), None
        while len(done) < places and self.ahead(1):
            last, cells = self._ahead.popleft()
            if len(values := cells[labelled:]) != places:
                raise file.error(
                    last,
                    f"a row has {len(values)} values, but the matrix must be {places} by {places}, "
                    "with the depot.",
                )
            row = (
                self._positions(last, cells[:1])[0]
                if labelled and self.stops.named
                else columns[len(done)]
            )
            if row in done:
                raise file.error(last, f"the row {cells[0]!r} is repeated.")
            matrix[row, columns] = self._times(last, values, row, columns)
            done.add(row)
        if len(done) < places and self.blocks:
            raise file.error(
                last,
                f"there are more rows than {self.blocks} of {places} by {places}, and too few for "
                "another.",
            )
        if len(done) < places:
            raise file.error(
                last, f"the matrix has {len(done)} rows, and needs {places}. Is it cut off?"
            )
        self.blocks += 1
        return corner, matrix

    def _starts_with_header(self) -> bool:
        first, places, stops = self._ahead[0].cells, self.places, self.stops
        if len(first) in (places, places + 1) and (
            not (
                _is_number(first[-1])
                or (self.spelled and is_duration(first[-1]))
                or first[-1].lower() in ("null", "n/a", "na", "#n/a")
            )
            or (
                len(first) > places
                and not _is_number(first[0])
                and stops.spell(first[0]) not in stops.index
            )
        ):
            return True
        if not stops.named or sorted(first[-places:]) != sorted(stops.ids):
            return False
        if (
            not self.blocks
        ):  # numeric ids, or a first row that happens to equal them: the count tells
            rows = sum(not _is_title(row, places) for row in _rows(self.file)[1])
            self._has_header = rows % (places + 1) == 0 or (rows % places > 0 and rows > places)
        return self._has_header

    def _positions(self, line: int, cells: list[str]) -> list[int]:
        stops = self.stops
        if not stops.named:
            if not _count_up(cells):
                doubt(
                    self.file.path,
                    "the stops have no ids, so its labels are ignored, and the stop list's order "
                    'is assumed. Name the ids with `columns="id=TITLE"`.',
                )
            return list(range(len(cells)))
        counts = Counter(map(stops.spell, cells))
        for label in cells:
            if stops.spell(label) not in stops.index or counts[stops.spell(label)] > 1:
                raise self.file.error(
                    line,
                    f"{label!r} is not the id of one stop, or the matrix is the wrong size: "
                    f"it needs {self.places} rows and columns, the depot's included.",
                )
        return [stops.index[stops.spell(label)] for label in cells]

    def _times(self, line: int, values: list[str], row: int, columns: list[int]) -> np.ndarray:
        if values[diagonal := columns.index(row)] in ("", "-"):
            values[diagonal] = "0"
        if not self.spelled:
            with suppress(ValueError):
                return self.numbers.read_times(values)
        times = []
        for column, cell in zip(columns, values, strict=True):
            try:
                spelled = self.spelled and cell != "0"
                times.append(read_duration(cell) if spelled else self.numbers.read_time(cell))
            except ValueError as cause:
                pair = self.stops.pair(row, column)
                raise self.file.error(line, f"a travel time {cause}: that {pair}.") from None
        return np.array(times)


def _rows(file: TextFile) -> tuple[str, Iterator[Row]]:
    """The last line is data, so it shows the separator."""
    last = file.text[-200_000:].rstrip().rpartition("\n")[2]
    separator = next((mark for mark in SEPARATORS if mark in last), " ")
    rows = list(itertools.islice(read_rows(file, separator), 20))
    width = max((len(_trimmed(row.cells)) for row in rows), default=0)
    return separator, (
        Row(line, cells[: max(width, len(_trimmed(cells)))])
        for line, cells in read_rows(file, separator)
    )


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while not cells[end - 1]:
        end -= 1
    return cells[:end]


def _count_up(cells: list[str]) -> bool:
    """Whether the labels only number the places, as ``0, 1, 2`` and ``V1, V2, V3`` do."""
    numbers = [int(found[0]) if (found := re.search(r"\d{1,9}", cell)) else 0 for cell in cells]
    return numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(cells)))


def _is_title(row: Row, places: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    few = len(filled) < max(places - 1, 2) and not all(map(_is_number, filled[1:] or filled))
    return few or filled[0].startswith("# ")


def _is_number(cell: str) -> bool:
    text = tidy(cell)
    return text.lower() in ("nan", "inf") or (
        bool(text) and not text.strip("0123456789.,+-eE '") and any(map(str.isdigit, text))
    )
