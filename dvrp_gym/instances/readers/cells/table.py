"""Rows of separated values."""

import csv
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from dvrp_gym.instances.readers.cells.text import TextFile

SEPARATORS = (";", "\t", ",", "|")
_END = "\0"  # never in a TextFile; if it does not come back as a row, a quote has swallowed it


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(file: TextFile, separator: str) -> Iterator[Row]:
    """Yield the rows that are not blank, with their cells stripped."""
    lines = itertools.chain(file.lines(), ["\n", _END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise file.error(line, "a quote is opened and not closed. Is the file cut off?")
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise file.error(
            line, f"a quote is not closed, or this is not a table ({error})."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether an unclosed quote has taken in later rows. A real cell may span lines too."""
    return any(
        _END in cell or ("\n" in cell and cell.count(separator) >= max(len(cells) - 1, 3))
        for cell in cells
    )
