"""Which row of a stop list is the depot."""

import re

from dvrp_gym.errors import suggest
from dvrp_gym.instances.readers.cells.columns import title_words
from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.cells.table import Row
from dvrp_gym.instances.reading import doubt

_YES = ("1", "1.0", "1,0", "true", "yes", "y", "x", "depot")
_NO = ("", "0", "0.0", "0,0", "false", "no", "n", "-")
DEPOT_KINDS = (
    r"(main |central )?(depot|warehouse|hub|dc|base|garage|plant|distribution cent(er|re))"
)
_CUSTOMERS = r"delivery|pick.?up|drop.?(off)?|customer|client|stop|shop|store|order|job|visit"
_POINT = re.compile(r"(-?\d+\.?\d*)\s*[,;]\s*(-?\d+\.?\d*)")


def find_depot(sheet: Sheet, wanted: str | None, axes: tuple[str, str]) -> int | None:
    """None if nothing marks it. Coordinates along the ``axes`` add a row for it."""
    if wanted is not None:
        return _named(sheet, str(wanted).strip(), axes)
    for (line, _), cell in zip(sheet.rows, sheet.cells("depot"), strict=True):
        if tidy(cell).lower() not in _YES + _NO:
            raise sheet.file.error(
                line,
                f"the depot column is {cell!r}, not yes or no, and several depots are not "
                'modelled. Leave it out with `columns="depot="`.',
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
                "this is a second depot, and several depots are not modelled. Choose with `depot`.",
            )
        if marked:
            return marked[0]
    for cells in kind_columns(sheet):
        if marked := _rows_like(cells, "depot"):
            return marked[0]
    named = sorted(
        row
        for cells in [sheet.cells("id"), sheet.cells("name"), *kind_columns(sheet)]
        for row in _rows_like(cells, rf"(.*\b)?{DEPOT_KINDS}\b.*")
    )
    for position in sheet.unused().values():  # titles are endless
        if len(marked := _rows_like(sheet.at(position), "depot")) == 1:
            named = named or marked
    if named and named[0]:
        doubt(
            sheet.file.path,
            f"the first row is taken for the depot, though line {sheet.rows[named[0]].line} is "
            "named like one. Settle that with `depot`.",
        )
    return 0 if named[:1] == [0] else None


def kind_columns(sheet: Sheet, *more: str) -> list[list[str]]:
    """The cells of the columns that say what a row is, or whose titles end in ``more``."""
    endings = ("type", "typ", "kind", "role", "category", "class", *more)
    return [sheet.cells("type")] + [
        sheet.at(position)
        for title, position in sheet.unused().items()
        if "".join(title_words(title)[0]).endswith(endings)
        and not re.match("origin|source|from|vehicle|truck", title, re.IGNORECASE)
    ]


def _starts_with_a_customer(sheet: Sheet) -> bool:
    first, *others = (tidy(cell).lower() for cell in sheet.cells("type"))
    return bool(first and first in others) or re.fullmatch(_CUSTOMERS, first) is not None


def _rows_like(cells: list[str], pattern: str) -> list[int]:
    return [row for row, cell in enumerate(cells) if re.fullmatch(pattern, tidy(cell).lower())]


def _named(sheet: Sheet, wanted: str, axes: tuple[str, str]) -> int:
    labels = [sheet.cells(role) for role in ("id", "name", "type")]
    for candidates in (
        *([[cell] for cell in cells] for cells in labels),
        [row.cells for row in sheet.rows],
    ):
        rows = [
            row
            for row, cells in enumerate(candidates)
            if wanted.casefold() in map(str.casefold, cells)
        ]
        if len(rows) > 1:
            raise sheet.file.error(
                sheet.rows[rows[1]].line, f"`depot` {wanted!r} fits a second row."
            )
        if rows:
            return rows[0]
    if (point := _POINT.fullmatch(wanted)) and set(axes) <= sheet.columns.keys():
        cells = [""] * len(sheet.header.cells)
        for role, value in zip(axes, point.groups(), strict=True):
            cells[sheet.columns[role].position] = f"{float(value):.10f}"
        sheet.rows.insert(0, Row(0, cells))
        return 0
    raise sheet.file.error(
        None,
        f"`depot` {wanted!r} is in no row, and is no {','.join(axes)} either."
        + suggest(wanted, [cell for cells in labels for cell in cells]),
    )
