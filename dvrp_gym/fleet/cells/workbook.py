"""A sheet of an .xlsx workbook, as tab-separated text."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from dvrp_gym.errors import InstanceError, suggest
from dvrp_gym.fleet.layout import Layout
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.text_file import MAX_BYTES

# A time of 24:00 or more comes back as a date just after the start of the workbook's calendar.
_EPOCH, _MAC_EPOCH = datetime(1899, 12, 31), datetime(1904, 1, 1)


def open_sheet(path: Path, layout: Layout) -> InputFile:
    """Open the layout's sheet, or else the first with content. Each row has its number's line."""
    fail, book = InputFile(path, "").error, _load(path, stored_values=False)
    shown = [s for s in book.worksheets if s.sheet_state == "visible" or s.title == layout.sheet]
    names = [sheet.title for sheet in shown if _filled(sheet)]
    if not names:
        raise fail(None, "the workbook is empty.")
    name = names[0] if layout.sheet is None else layout.sheet
    if name not in names:
        choices = f"{', '.join(names)}.{suggest(name, names)}"
        raise fail(None, f"{layout.setting('sheet', name)} must be one of {choices}")

    sheet, rows = book[name], dict[int, dict[int, str]]()
    cells = _filled(sheet)
    if formulas := [cell.coordinate for cell in cells if cell.data_type == "f"]:
        stored = _load(path, stored_values=True)[name]  # openpyxl reads either, and never both
        if unsaved := [at for at in formulas if _is_unsaved(stored[at])]:
            cause = f"the formula in {unsaved[0]} has no stored value. Open and save the workbook."
            raise fail(None, cause)
        cells = _filled(stored)
    for cell in cells:
        rows.setdefault(cell.row, {})[cell.column] = _cell(cell.value)
    for merged in sheet.merged_cells.ranges:  # down a column, the value holds for each row
        if value := rows.get(merged.min_row, {}).get(merged.min_col):
            for number in rows.keys() & range(merged.min_row, merged.max_row + 1):
                rows[number][merged.min_col] = value

    hidden = [number for number, row in sheet.row_dimensions.items() if row.hidden]
    if (hidden := sorted(rows.keys() & hidden)) and layout.hidden_rows is None:
        raise fail(
            None,
            f"the sheet hides {len(hidden):,} of its rows, from row {hidden[0]} on, as a filter "
            f"does. Leave them out with {layout.setting('hidden_rows', 'skip')}, or include them "
            f"with {layout.setting('hidden_rows', 'read')}.",
        )
    if layout.hidden_rows == "skip":
        for number in hidden:
            del rows[number]
    others = tuple(other for other in names if other != name)
    return InputFile(path, _text(rows), sheet=name, other_sheets=others)


def _load(path: Path, stored_values: bool) -> Any:
    import openpyxl  # slow to import

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
                raise ValueError(f"unpacked, it is over the limit of {MAX_BYTES >> 20} MB")
            return openpyxl.load_workbook(file, data_only=stored_values)
    except Exception as error:
        raise InstanceError(
            f"{path}: the file is not a readable .xlsx workbook ({error}). Save the table as CSV."
        ) from None


def _filled(sheet: Any) -> list[Any]:
    """List the cells with content. ``iter_rows`` would make every cell up to the farthest one."""
    return [one for one in sheet._cells.values() if _cell(one.value).strip()]


def _is_unsaved(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n"  # a formula that gave "" is a text


def _text(rows: dict[int, dict[int, str]]) -> str:
    text, width = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(1, max(rows, default=1) + 1):
        cells = rows.get(number, {})
        width = max(width, *cells, 0)
        writer.writerow([cells.get(column, "") for column in range(1, width + 1)])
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
