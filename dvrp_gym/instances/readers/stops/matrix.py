"""A travel-time matrix as a grid of cells, or several below each other."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator

import numpy as np

from dvrp_gym.instances.readers.cells.numbers import Numbers, tidy
from dvrp_gym.instances.readers.cells.table import SEPARATORS, Row, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.stops.matrix_forms import Block, Labels
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.units import UNIT_WORDS

_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?"
_PERIOD = re.compile(rf"({_TIME})(?:\s*(?:-|\u2013|to)\s*({_TIME}))?", re.IGNORECASE)


def read_grids(file: TextFile, labels: Labels, decimal: str | None) -> Iterator[Block]:
    """From row to column. A title above a block may give its unit and its period.

    A first row and a first column of labels are optional. If the stops are named, the labels must
    be their ids, in any order. Otherwise the order is that of the stop list.
    """
    grids = _Grids(file, labels, decimal)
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
        yield Block(times, units[0] if len(set(units)) == 1 else None, *span)


class _Grids:
    def __init__(self, file: TextFile, labels: Labels, decimal: str | None) -> None:
        self.file, self.labels, self.places, self.blocks = file, labels, len(labels.ids), 0
        separator, self._rows = _rows(file)
        self._ahead: deque[Row] = deque()
        cells = (cell for row in self.ahead(20) for cell in row.cells)
        self.numbers, self._has_header = Numbers(cells, decimal, separator), False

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
            self.labels.named or has_header or not _is_number(first[0])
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
                if labelled and self.labels.named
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
        first, places, labels = self._ahead[0].cells, self.places, self.labels
        if len(first) in (places, places + 1) and (
            not (_is_number(first[-1]) or first[-1].lower() in ("null", "n/a", "na", "#n/a"))
            or (
                len(first) > places
                and not _is_number(first[0])
                and labels.spell(first[0]) not in labels.index
            )
        ):
            return True
        if not labels.named or sorted(first[-places:]) != sorted(labels.ids):
            return False
        if (
            not self.blocks
        ):  # numeric ids, or a first row that happens to equal them: the count tells
            rows = sum(not _is_title(row, places) for row in _rows(self.file)[1])
            self._has_header = rows % (places + 1) == 0 or (rows % places > 0 and rows > places)
        return self._has_header

    def _positions(self, line: int, cells: list[str]) -> list[int]:
        labels = self.labels
        if not labels.named:
            if not _count_up(cells):
                doubt(
                    self.file.path,
                    "the stops have no ids, so its labels are ignored, and the stop list's order "
                    "is assumed. Name the ids with --columns id=TITLE.",
                )
            return list(range(len(cells)))
        counts = Counter(map(labels.spell, cells))
        for label in cells:
            if labels.spell(label) not in labels.index or counts[labels.spell(label)] > 1:
                raise self.file.error(
                    line,
                    f"{label!r} is not the id of one stop, or the matrix is the wrong size: "
                    f"it needs {self.places} rows and columns, the depot's included.",
                )
        return [labels.index[labels.spell(label)] for label in cells]

    def _times(self, line: int, values: list[str], row: int, columns: list[int]) -> np.ndarray:
        if values[diagonal := columns.index(row)] in ("", "-"):
            values[diagonal] = "0"
        try:
            return self.numbers.read_times(values)
        except ValueError:
            for column, cell in zip(columns, values, strict=True):
                try:
                    self.numbers.read_time(cell)
                except ValueError as cause:
                    raise self.file.error(
                        line, f"a travel time {cause}: that {self.labels.pair(row, column)}."
                    ) from None
            raise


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
