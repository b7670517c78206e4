"""A table under a header, read by its layout, one role at a time."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dvrp_gym.errors import suggest
from dvrp_gym.fleet.cells.table import Row, read_rows
from dvrp_gym.fleet.layout import Layout, RowsLayout
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.numbers import AmbiguousError, tidy
from dvrp_gym.instances.units import UNIT_WORDS

MEASURES = {
    **dict.fromkeys(("kg", "kgs", "kilo", "kilos", "kilograms"), "kg"),
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), "tonnes"),
    **dict.fromkeys(("lb", "lbs", "pounds"), "lb"),
    **dict.fromkeys(("l", "litre", "litres", "liter", "liters"), "litres"),
    **dict.fromkeys(("m3", "cbm"), "m3"),
    **dict.fromkeys(("pallet", "pallets"), "pallets"),
    **dict.fromkeys(("parcel", "parcels", "packages"), "parcels"),
}
"""What demands are counted in. They are compared, and never converted."""
TOTALS = ("total", "totals", "sum")
_OTHER_UNITS = {"", "-", "km", "m", "deg", "\u00b0", "hh:mm", "hh:mm:ss", "pcs", "%", *MEASURES}
_OF_ONE_STOP = ("x", "y", "latitude", "longitude", "ready", "due", "window")


class Column(NamedTuple):
    position: int
    title: str
    unit: str | None
    """The time unit that is named in the title, or in a row of units below it."""


def title_words(title: str) -> tuple[list[str], str | None]:
    """Split a title such as ``Service time (min)`` into its words and its time unit."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(title[:100])).lower()
    name, bracket, remark = re.split(r"([(\[]|$)", title, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    units = re.findall(r"[a-z:]+", remark) if bracket else []
    if len(words) > 1 and (words[-1] in UNIT_WORDS or words[-1] in ("km", "m", "deg")):
        units = [words.pop()]
        words = words[: -1 if words[1:] and words[-1] == "in" else None]
    if len(words) == 1 and words[0] in UNIT_WORDS:
        units = words
    if "km" in units:  # so that actual_km is not taken for the actual time
        words.append("km")
    named = [UNIT_WORDS[unit] for unit in units if unit in UNIT_WORDS]
    return words, named[-1] if named else None


def fold(cell: str) -> str:
    return tidy(cell).casefold()


class Header:
    """A table's titles. Where it has none, they are ``#1``, ``#2`` and so on."""

    def __init__(self, file: InputFile, layout: Layout) -> None:
        self.file, self.layout, self.line = file, layout, 0
        rows = read_rows(file, layout.separator or ",")
        if layout.header:
            below = (row for row in rows if row.line >= layout.header)
            self.line, self.titles = next(below, Row(layout.header, []))
        else:
            width = max((len(row.cells) for row in itertools.islice(rows, 50)), default=0)
            self.titles = [f"#{position + 1}" for position in range(width)]
        self._folded = [fold(title) for title in self.titles]

    def find(self, title: str, name: str) -> int:
        """Return the position of the column with this title. ``name`` is the layout's line."""
        if self._folded.count(fold(title)) == 1:
            return self._folded.index(fold(title))
        if re.fullmatch(r"#[1-9]\d{0,5}", title) and int(title[1:]) <= len(self.titles):
            return int(title[1:]) - 1
        raise self.file.error(
            self.line,
            f"{self.layout.setting(name, title)} does not match exactly one column's "
            f"title.{suggest(title, self.titles)} If the titles are on another line, set "
            f"{self.layout.setting('header', 'LINE')}.",
        )

    def name(self, position: int) -> str:
        """Return a column's title if that is unique, and otherwise its number, as in ``#3``."""
        is_unique = self._folded[position] and self._folded.count(self._folded[position]) == 1
        return self.titles[position] if is_unique else f"#{position + 1}"

    def columns(self) -> dict[str, Column]:
        """Return the column of each role that has one."""
        titles = self.layout.columns
        found = {
            role: self.find(titles[role], f"columns.{role}") for role in titles if titles[role]
        }
        return {
            role: Column(at, self.titles[at] or f"#{at + 1}", title_words(self.titles[at])[1])
            for role, at in found.items()
        }


class Sheet:
    def __init__(
        self,
        file: InputFile,
        layout: RowsLayout,
        check_size: Callable[[int, int], None],
        *,
        forgiving: bool = False,
    ) -> None:
        """Read the rows. ``check_size(line, rows_so_far)`` raises an error if there are too many.

        A ``forgiving`` sheet notes a broken row in ``faults`` and does not raise an error.
        """
        self.file, self.layout, self._forgiving = file, layout, forgiving
        self.header = Header(file, layout)
        self.faults: dict[int, str] = {}
        """What is wrong with each broken row, by its line."""
        self.units_row: dict[int, str] = {}
        """The unit of each column, by position, if a row of units follows the header."""
        self.derived: dict[str, list[str]] = {}
        """Cells that replace a role's column, such as the two ends of a window column."""
        self.skipped: list[int] = []
        """The lines that are left out on purpose: by the layout's ``skip``, or as the totals."""
        self.rows: list[Row] = []
        for row in self._data_rows():
            check_size(row.line, len(self.rows))  # one more may be a totals row
            self.rows.append(row)
        self.find_columns()
        if self._ends_with_totals():
            self.skipped.append(self.rows.pop().line)
        widths = [len(self.header.titles), *(len(row.cells) for row in self.rows)]
        if self.rows[1:] and widths[-1] < min(widths[:-1]):
            self.refuse(
                self.rows.pop().line, "the last row has too few cells. Is the file cut off?"
            )

    def find_columns(self) -> None:
        """Look up each role's column. Call this again after the layout's columns change."""
        self.columns = self.header.columns()
        for role, column in self.columns.items():
            if unit := UNIT_WORDS.get(self.units_row.get(column.position, "")):
                self.columns[role] = column._replace(unit=unit)

    def refuse(self, line: int, cause: str, mend: str = "") -> None:
        if not self._forgiving:
            raise self.file.error(line, f"{cause} {mend}".strip()) from None
        self.faults.setdefault(line, cause)

    def cells(self, role: str) -> list[str]:
        if role in self.derived:
            return self.derived[role]
        if role in self.columns:
            return self.at(self.columns[role].position)
        return [""] * len(self.rows)

    def unit(self, role: str) -> str | None:
        return self.columns[role].unit if role in self.columns else None

    def read(
        self, role: str, read: Callable[[str], float], skipped: Sequence[bool] | None = None
    ) -> np.ndarray:
        """Parse a role's cells with ``read``, which may raise ``ValueError``. Skips get NaN."""
        values = np.full(len(self.rows), math.nan)
        for row, cell in enumerate(self.cells(role)):
            try:
                if not (skipped and skipped[row]):
                    values[row] = read(cell)
            except ValueError as cause:
                title = self.columns[role].title if role in self.columns else role
                if isinstance(cause, AmbiguousError):
                    raise self.file.error(self.rows[row].line, f"{title} {cause}.") from None
                mend = (
                    "Correct the cell, name another column with "
                    f"{self.layout.setting(f'columns.{role}', 'TITLE')}, or leave the row out with "
                    f"{self.layout.setting('skip', 'TITLE=VALUE')}."
                )
                self.refuse(self.rows[row].line, f"{title} {cause}.", mend)
        return values

    def unused(self) -> dict[str, int]:
        """The position of each column that has no role, by its title."""
        used = {column.position for column in self.columns.values()}
        titles = enumerate(self.header.titles)
        return {title: at for at, title in titles if title and at not in used}

    def left_out(self) -> tuple[str, ...]:
        """List the columns, lines and sheets that are not read, for ``Reading.ignored``."""
        used = {column.position for column in self.columns.values()}
        columns = [
            f"column {self.header.name(at)!r}"
            for at, title in enumerate(self.header.titles)
            if at not in used and (title or any(self.at(at)))
        ]
        lines = [f"line {line}" for line in self.skipped]
        if len(lines) > 5:
            lines[5:] = [f"{len(lines) - 5:,} more lines"]
        return (*columns, *lines, *(f"sheet {name!r}" for name in self.file.other_sheets))

    def at(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def _data_rows(self) -> Iterator[Row]:
        width, separator = len(self.header.titles), self.layout.separator or ","
        skips = [self._skip_rule(text) for text in self.layout.skip or ()]
        for row in read_rows(self.file, separator):
            if row.line <= self.header.line or (not self.rows and self._take_units(row)):
                continue
            if any(skip(row) for skip in skips):
                self.skipped.append(row.line)
            elif any(row.cells[width:]):
                self.refuse(
                    row.line,
                    f"the row has {len(row.cells)} cells, but the header has {width}. A value "
                    f"that contains {separator!r} needs quotes.",
                    f"If the header is wrong, set {self.layout.setting('header', 'LINE')}.",
                )
            else:
                yield row

    def _skip_rule(self, text: str) -> Callable[[Row], bool]:
        if not (rule := re.fullmatch(r"(.+?)(!?=)(.*)", text)):
            wanted = self.layout.setting("skip", "TITLE=VALUE")
            raise self.file.error(None, f"{text!r} is not of the form {wanted}.")
        at, value = self.header.find(rule[1].strip(), "skip"), fold(rule[3])
        return lambda row: (fold("".join(row.cells[at : at + 1])) == value) == (rule[2] == "=")

    def _take_units(self, row: Row) -> bool:
        """Store this row as ``units_row`` if it holds only units, and return whether it does."""
        titled = itertools.zip_longest(row.cells, self.header.titles, fillvalue="")
        units = ["" if cell == title else fold(cell).strip("()[]") for cell, title in titled]
        if not all(unit in UNIT_WORDS or unit in _OTHER_UNITS for unit in units):
            return False
        self.units_row = dict(enumerate(units))
        return True

    def _ends_with_totals(self) -> bool:
        """Whether the last row holds totals, and is not a customer who is called Total."""
        if not self.rows or self.rows[-1].cells[0].lower().rstrip(":") not in TOTALS:
            return False
        columns = [self.cells(role) for role in _OF_ONE_STOP]
        sums = [_is_sum(cells) for cells in columns if re.search(r"\d", cells[-1])]
        return 2 * sum(sums) >= len(sums)


def _is_sum(cells: list[str]) -> bool:
    """Whether the last cell adds up the others, which may be clock times."""
    starts = [re.match(r"-?\d+([.,:]\d+)?", tidy(cell)) for cell in cells]
    *values, total = (float(re.sub("[,:]", ".", found[0])) if found else 0 for found in starts)
    return math.isclose(sum(values), total, rel_tol=0.02, abs_tol=0.01)
