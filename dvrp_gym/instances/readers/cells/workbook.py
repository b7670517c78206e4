"""A sheet of an .xlsx workbook, as tab-separated text."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from dvrp_gym.errors import InputError
from dvrp_gym.instances.layout import Layout

# A time of 24:00 or more comes back as a date just after the start of the workbook's calendar.
_EPOCH, _MAC_EPOCH = datetime(1899, 12, 31), datetime(1904, 1, 1)
_MERGED_OR_HIDDEN = re.compile(rb"mergeCell |row [^<>]*hidden=.(1|true)")


def sheet_text(content: bytes, layout: Layout, limit: int) -> tuple[str, str, list[str]]:
    """Return the layout's sheet as text, its name, and the names of all sheets with content.

    The text is empty if there is no such sheet. Raises ``ValueError``.
    """
    import openpyxl  # slow to import

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if (size := sum(entry.file_size for entry in archive.infolist())) > limit:
            raise InputError(
                f"the unpacked workbook has {size >> 20} MB, and the limit is {limit >> 20} MB."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            for one in [*formulas.worksheets, *values.worksheets]:
                one.reset_dimensions()  # some programs state a wrong size
            names = [
                one.title
                for one in formulas.worksheets
                if one.sheet_state == "visible" or one.title == layout.sheet
                if any(str(cell).strip() for row in one.values for cell in row if cell is not None)
            ]
            name = next(iter(names), "") if layout.sheet is None else layout.sheet
            if name not in names:
                return "", name, names
            rows = _filled_rows(values[name], formulas[name])
            # Only the slow way of loading tells which cells are merged or hidden.
            if any(_MERGED_OR_HIDDEN.search(archive.read(entry)) for entry in archive.infolist()):
                whole = openpyxl.load_workbook(io.BytesIO(content))[name]
                _fill_merged(rows, whole.merged_cells.ranges)
                hidden = [number for number, row in whole.row_dimensions.items() if row.hidden]
                _settle_hidden(rows, sorted(rows.keys() & set(hidden)), layout)
            return _text(rows), name, names
    except InputError:
        raise
    except Exception as error:
        raise ValueError(
            f"the file is not a readable .xlsx workbook ({error}). Save the table as CSV."
        ) from None


def _filled_rows(values: Any, formulas: Any) -> dict[int, list[str]]:
    """Return each row that has content, by its number, up to its last filled cell."""
    rows = {}
    both = itertools.zip_longest(values.iter_rows(), formulas.iter_rows(), fillvalue=())
    for number, (row, written) in enumerate(both, start=1):
        for cell, formula in zip(row, written, strict=False):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"the formula in {formula.coordinate} has no stored value. Open and save the "
                    "workbook."
                )
        cells = [_cell(cell.value) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number] = cells
    return rows


def _fill_merged(rows: dict[int, list[str]], ranges: Any) -> None:
    """Give the value of cells that are merged down a column to each row that has content."""
    for merged in ranges:
        column = merged.min_col
        value = "".join(rows.get(merged.min_row, [])[column - 1 : column])
        for number in range(merged.min_row + 1, merged.max_row + 1):
            if value and number in rows:
                rows[number] += [""] * (column - len(rows[number]))
                rows[number][column - 1] = value


def _settle_hidden(rows: dict[int, list[str]], hidden: list[int], layout: Layout) -> None:
    if hidden and layout.hidden_rows is None:
        raise InputError(
            f"the sheet hides {len(hidden):,} of its rows, from row {hidden[0]} on, as a filter "
            f"does. Leave them out with {layout.setting('hidden_rows', 'skip')}, or include them "
            f"with {layout.setting('hidden_rows', 'read')}."
        )
    if layout.hidden_rows == "skip":
        for number in hidden:
            del rows[number]


def _text(rows: dict[int, list[str]]) -> str:
    """Return the rows as text, in which each has the line of its number."""
    text, width = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(1, max(rows, default=0) + 1):
        cells = rows.get(number, [])
        width = max(width, len(cells))
        writer.writerow(cells + [""] * (width - len(cells)))
    return text.getvalue() or "\n"


def _cell(value: Any) -> str:
    if isinstance(value, datetime) and value.year <= _MAC_EPOCH.year:
        value -= _MAC_EPOCH if value >= _MAC_EPOCH else _EPOCH
    if isinstance(value, time):
        value = datetime.combine(_EPOCH, value) - _EPOCH
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value!r}0"  # so that it cannot be thousands
    return "" if value is None else str(value)
