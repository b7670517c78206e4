"""Guess which row of a stop list is the depot."""

import re

from dvrp_gym.fleet.cells.sheet import Sheet, fold, title_words
from dvrp_gym.instances.formats.numbers import tidy

_YES = ("1", "1.0", "1,0", "true", "yes", "y", "x", "depot")
_NO = ("", "0", "0.0", "0,0", "false", "no", "n", "-")
DEPOT_KINDS = (
    r"(main |central )?(depot|warehouse|hub|dc|base|garage|plant|distribution cent(er|re))"
)
_CUSTOMERS = r"delivery|pick.?up|drop.?(off)?|customer|client|stop|shop|store|order|job|visit"


def guess_depot(sheet: Sheet) -> None:
    """Record the depot by the cell that marks it, since its row may differ in the next export."""
    row = _marked_row(sheet)
    sheet.layout.guess("depot", "")
    if row is None:
        return
    own = [sheet.columns[r].position for r in ("depot", "id", "type", "name") if r in sheet.columns]
    for position in [*own, *sheet.unused().values()]:
        cells = [fold(cell) for cell in sheet.at(position)]
        is_a_mark = re.search(DEPOT_KINDS, cells[row]) or position in own
        if is_a_mark and cells[row] and cells.count(cells[row]) == 1:
            is_the_id = "id" in sheet.columns and position == sheet.columns["id"].position
            title = "" if is_the_id else f"{sheet.header.name(position)}="
            return sheet.layout.guess("depot", title + sheet.at(position)[row])
    if row:
        raise sheet.file.error(
            sheet.rows[row].line, "several rows are marked as depots. Choose one with `depot`."
        )


def _marked_row(sheet: Sheet) -> int | None:
    for (line, _), cell in zip(sheet.rows, sheet.cells("depot"), strict=True):
        if tidy(cell).lower() not in _YES + _NO:
            raise sheet.file.error(
                line,
                f"the depot column holds {cell!r}, not yes or no, and several depots are not "
                'modelled. Leave the column unread with `columns="depot="`.',
            )
    clues = [
        ("depot", "|".join(map(re.escape, _YES))),
        *((r, "depot") for r in ("type", "id", "name")),
    ]
    for role, pattern in [*clues, ("type", DEPOT_KINDS)]:
        marked = _rows_like(sheet.cells(role), pattern)
        if pattern == DEPOT_KINDS and marked[:1] != [0] and not _starts_with_a_customer(sheet):
            break  # a warehouse may be a customer too
        if len(marked) > 1 and (pattern != DEPOT_KINDS or marked[0]):
            raise sheet.file.error(
                sheet.rows[marked[1]].line,
                "this row is a second depot, and several depots are not modelled. Choose one with "
                "`depot`.",
            )
        if marked:
            return marked[0]
    kinds = list(map(sheet.at, kind_columns(sheet)))
    for cells in kinds:
        if marked := _rows_like(cells, "depot"):
            return marked[0]
    named = sorted(
        row
        for cells in [sheet.cells("id"), sheet.cells("name"), *kinds]
        for row in _rows_like(cells, rf"(.*\b)?{DEPOT_KINDS}\b.*")
    )
    for position in sheet.unused().values():  # titles are endless
        if len(marked := _rows_like(sheet.at(position), "depot")) == 1:
            named = named or marked
    if named and named[0]:
        raise sheet.file.error(
            sheet.rows[named[0]].line,
            "no row is marked as the depot, and this one, which is not the first, is named like "
            "one. Name the depot with `depot`.",
        )
    return 0 if named[:1] == [0] else None


def kind_columns(sheet: Sheet, *more: str) -> list[int]:
    """Return the positions of the columns that give a row's kind. ``more`` adds titles' endings."""
    endings = ("type", "typ", "kind", "role", "category", "class", *more)
    own = [sheet.columns["type"].position] if "type" in sheet.columns else []
    return own + [
        position
        for title, position in sheet.unused().items()
        if "".join(title_words(title)[0]).endswith(endings)
        and not re.match("origin|source|from|vehicle|truck", title, re.IGNORECASE)
    ]


def _starts_with_a_customer(sheet: Sheet) -> bool:
    first, *others = (tidy(cell).lower() for cell in sheet.cells("type"))
    return bool(first and first in others) or re.fullmatch(_CUSTOMERS, first) is not None


def _rows_like(cells: list[str], pattern: str) -> list[int]:
    return [row for row, cell in enumerate(cells) if re.fullmatch(pattern, tidy(cell).lower())]
