"""Opening a table, and its rows of separated values."""

import csv
import itertools
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells.workbook import open_sheet
from dvrp_gym.fleet.layout import Layout
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.text_file import TextFile

SEPARATORS = (";", "\t", ",", "|")
_END = "\0"  # never in a TextFile; if it does not come back as a row, a quote has swallowed it


class Row(NamedTuple):
    line: int
    cells: list[str]


def open_table(path: Path, layout: Layout) -> InputFile:
    if zipfile.is_zipfile(path):
        file = open_sheet(path, layout)
    elif layout.sheet is None:
        file = InputFile.open(path, layout.encoding)
    else:
        setting = layout.setting("sheet", layout.sheet)
        raise InstanceError(f"{path}: {setting} is for .xlsx workbooks, and this file is not one.")
    return replace(file, confirmed=layout.confirmed())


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
