"""The depot's row of a stop list."""

import re

from dvrp_gym.errors import suggest
from dvrp_gym.fleet.cells.sheet import Sheet, fold
from dvrp_gym.fleet.cells.table import Row

_POINT = re.compile(r"(-?\d+\.?\d*)\s*[,;]\s*(-?\d+\.?\d*)")


def place_depot(sheet: Sheet, wanted: str | None, has_matrix: bool) -> int:
    """Return the depot's row. Add one if the depot is given by coordinates or a matrix label."""
    wanted = (wanted or "").strip()
    row = _row_of(sheet, wanted) if wanted and sheet.rows else 0
    if row is None:
        sheet.rows.insert(0, Row(0, _added_cells(sheet, wanted, has_matrix)))
    if len(sheet.rows) < 2:
        raise sheet.file.error(
            sheet.header.line, "the table needs a depot and at least one customer."
        )
    sheet.file.check_size(sheet.rows[-1].line, len(sheet.rows))
    return row or 0


def _row_of(sheet: Sheet, wanted: str) -> int | None:
    searches = [(wanted, [[cell] for cell in sheet.cells(role)]) for role in ("id", "name", "type")]
    searches.append((wanted, [row.cells for row in sheet.rows]))
    title, equals, value = wanted.partition("=")
    if equals and not any(wanted in row.cells for row in sheet.rows):
        column = sheet.at(sheet.header.find(title.strip(), "depot"))
        searches = [(value, [[cell] for cell in column])]
    for text, candidates in searches:
        rows = [row for row, cells in enumerate(candidates) if fold(text) in map(fold, cells)]
        if len(rows) > 1:
            cause = f"`depot` {wanted!r} matches several rows, but there can be only one depot."
            raise sheet.file.error(sheet.rows[rows[1]].line, cause)
        if rows:
            return rows[0]
    return None


def _added_cells(sheet: Sheet, wanted: str, has_matrix: bool) -> list[str]:
    cells, columns = [""] * len(sheet.header.titles), sheet.columns
    axes = ("latitude", "longitude") if "latitude" in columns else ("x", "y")
    label = columns.get("id") or columns.get("name")
    if (point := _POINT.fullmatch(wanted)) and set(axes) <= columns.keys():
        for role, value in zip(axes, point.groups(), strict=True):
            cells[columns[role].position] = f"{float(value):.10f}"
    elif has_matrix and label and "=" not in wanted:
        cells[label.position] = wanted
    else:
        raise sheet.file.error(
            None,
            f"`depot` {wanted!r} matches no row, and cannot be read as {','.join(axes)}."
            + suggest(wanted, [cell for row in sheet.rows for cell in row.cells]),
        )
    return cells
