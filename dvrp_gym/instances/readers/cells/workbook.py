"""A sheet of an .xlsx workbook, as tab-separated text."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from dvrp_gym.errors import suggest

# A time of 24:00 or more comes back as a date just after the start of the workbook's calendar.
_EPOCH, _MAC_EPOCH = datetime(1899, 12, 31), datetime(1904, 1, 1)


def sheet_text(content: bytes, sheet: str | None, limit: int) -> tuple[str, list[str]]:
    """The named sheet or the first with content, and the others' names. Raises ``ValueError``."""
    import openpyxl  # slow to import

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > limit:
            raise OverflowError(
                f"unpacked it is {size >> 20} MB, and the limit is {limit >> 20} MB."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            names = [
                s.title for s in values.worksheets if s.sheet_state == "visible" or s.title == sheet
            ]
            for name in [name for name in names if sheet in (None, name)]:
                if (text := _text(values[name], formulas[name])).strip():
                    return text, [other for other in names if other != name]
    except OverflowError as error:
        raise ValueError(error) from None
    except Exception as error:
        raise ValueError(
            f"this is no readable .xlsx workbook ({error}). Save the table as CSV."
        ) from None
    if sheet is None or sheet in names:
        return "", []
    raise ValueError(f"`sheet` must be one of {', '.join(names)}.{suggest(sheet, names)}")


def _text(values: Any, formulas: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size
    width = 0
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(row, written, strict=True):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise OverflowError(
                    f"the formula in {formula.coordinate} has no stored value. Open and save the "
                    "workbook."
                )
        width = max(width, len(row))
        writer.writerow([_cell(cell.value) for cell in row] + [""] * (width - len(row)))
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
