"""A sheet of an .xlsx workbook, as tab-separated text."""

import csv
import io
import itertools
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

# A time of 24:00 or more comes back as a date just after the start of the workbook's calendar.
_EPOCH, _MAC_EPOCH = datetime(1899, 12, 31), datetime(1904, 1, 1)


def sheet_text(content: bytes, sheet: str | None, limit: int) -> tuple[str, str, list[str]]:
    """Return a sheet's text, its name, and the names of all sheets with content.

    The text is empty if there is no such sheet. Raises ``ValueError``.
    """
    import openpyxl  # slow to import

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if (size := sum(entry.file_size for entry in archive.infolist())) > limit:
            raise OverflowError(
                f"the unpacked workbook has {size >> 20} MB, and the limit is {limit >> 20} MB."
            )
        # The quick way of reading does not tell which cells are merged.
        quick = not any(b"mergeCell " in archive.read(entry) for entry in archive.infolist())
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=quick, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            for one in [*formulas.worksheets, *(values.worksheets if quick else ())]:
                one.reset_dimensions()  # some programs state a wrong size
            names = [
                one.title
                for one in formulas.worksheets
                if one.sheet_state == "visible" or one.title == sheet
                if any(str(cell).strip() for row in one.values for cell in row if cell is not None)
            ]
            name = next(iter(names), "") if sheet is None else sheet
            return _text(values[name], formulas[name]) if name in names else "", name, names
    except OverflowError as error:
        raise ValueError(error) from None
    except Exception as error:
        raise ValueError(
            f"the file is not a readable .xlsx workbook ({error}). Save the table as CSV."
        ) from None


def _text(values: Any, formulas: Any) -> str:
    """Return a sheet as text. Cells that are merged down a column each get the value."""
    text, width = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    merged = values.merged_cells.ranges if hasattr(values, "merged_cells") else ()
    above = {below: values.cell(*cells.left[0]).value for cells in merged for below in cells.left}
    rows = itertools.zip_longest(values.iter_rows(), formulas.iter_rows(), fillvalue=())
    for number, (row, written) in enumerate(rows, start=1):
        for cell, formula in zip(row, written, strict=False):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise OverflowError(
                    f"the formula in {formula.coordinate} has no stored value. Open and save the "
                    "workbook."
                )
        cells = [_cell(above.get((number, at), cell.value)) for at, cell in enumerate(row, start=1)]
        width = max(width, len(cells))
        writer.writerow(cells + [""] * (width - len(cells)))
    return text.getvalue()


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
