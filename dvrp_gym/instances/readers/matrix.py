"""A travel-time matrix in a file of its own."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from dvrp_gym.instances.readers.numbers import Numbers, tidy
from dvrp_gym.instances.readers.table import SEPARATORS, Row, read_rows
from dvrp_gym.instances.readers.text import TextFile


def read_matrix(file: TextFile, ids: Sequence[str], named: bool, decimal: str | None) -> np.ndarray:
    """From row to column, in the order of ``ids``.

    A first row and a first column of labels are optional. If the stops are ``named``, the labels
    must be their ids, in any order. Otherwise the order is that of the stop list.
    """
    places = len(ids)
    separator, rows = _rows(file)
    rows = itertools.dropwhile(lambda row: _is_title(row, places), rows)
    start = list(itertools.islice(rows, 20))
    if not start:
        raise file.error(None, f"there is no matrix of {places} by {places} in this file.")
    numbers = Numbers((cell for row in start for cell in row.cells), decimal, separator)
    loosely = len(set(map(_fold, ids))) == places  # case may differ, unless it tells ids apart
    spell = _fold if loosely else str
    index = {spell(label): position for position, label in enumerate(ids)}

    def positions(line: int, labels: list[str]) -> list[int]:
        if not named:
            return list(range(len(labels)))
        counts = Counter(map(spell, labels))
        for label in labels:
            if spell(label) not in index or counts[spell(label)] > 1:
                raise file.error(
                    line,
                    f"{label!r} is not the id of one stop, or the matrix is the wrong size: "
                    f"it needs {places} rows and columns, the depot's included.",
                )
        return [index[spell(label)] for label in labels]

    columns, first = list(range(places)), start[0].cells
    has_header = len(first) in (places, places + 1) and (
        not _is_number(first[-1])
        or (len(first) > places and not _is_number(first[0]) and spell(first[0]) not in index)
    )
    if not has_header and named and sorted(first[-places:]) == sorted(ids):
        start += rows  # numeric ids, or a first row that happens to equal them: the count tells
        has_header = len(start) > places
    if has_header:
        columns = positions(start.pop(0).line, first[-places:])
    labelled = bool(start) and len(start[0].cells) == places + 1
    labelled = labelled and (named or has_header or not _is_number(start[0].cells[0]))

    matrix, line = np.empty((places, places)), None
    order: list[int] = []
    for line, cells in itertools.chain(start, rows):
        values = cells[labelled:]
        if len(values) != places or len(order) == places:
            found = (
                f"a row has {len(values)} values"
                if len(values) != places
                else "there are more rows"
            )
            raise file.error(
                line, f"{found}, but the matrix must be {places} by {places}, with the depot."
            )
        row = len(order) if not has_header else columns[len(order)]
        if labelled and named:
            row = positions(line, cells[:1])[0]
            if row in order:
                raise file.error(line, f"the row {cells[0]!r} is repeated.")
        if values[diagonal := columns.index(row)] in ("", "-"):
            values[diagonal] = "0"
        try:
            matrix[row, columns] = numbers.read_times(values)
        except ValueError as cause:
            raise file.error(line, f"a travel time {cause}.") from None
        order.append(row)
    if len(order) < places:
        raise file.error(
            line, f"the matrix has {len(order)} rows, and needs {places}. Is it cut off?"
        )
    return matrix


def _fold(label: str) -> str:
    return tidy(label).casefold()


def _rows(file: TextFile) -> tuple[str, Iterator[Row]]:
    """The last line is data, so it shows the separator."""
    last = file.text.rstrip().rpartition("\n")[2]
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


def _is_title(row: Row, places: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    few = len(filled) < max(places - 1, 2) and not all(map(_is_number, filled[1:] or filled))
    return few or filled[0].startswith("# ")


def _is_number(cell: str) -> bool:
    text = tidy(cell)
    return text.lower() in ("nan", "inf") or (
        bool(text) and not text.strip("0123456789.,+-eE '") and any(map(str.isdigit, text))
    )
