"""A table under a header, read one role at a time."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dvrp_gym.instances.readers.cells.columns import Header
from dvrp_gym.instances.readers.cells.numbers import AmbiguousError, tidy
from dvrp_gym.instances.readers.cells.table import Row, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.units import MEASURES, UNIT_WORDS

_OTHER_UNITS = {"", "-", "km", "m", "deg", "\u00b0", "hh:mm", "hh:mm:ss", "pcs", "%", *MEASURES}


class Sheet:
    def __init__(
        self,
        file: TextFile,
        header: Header,
        check_size: Callable[[int, int], None],
        *,
        forgiving: bool = False,
    ) -> None:
        """``check_size`` takes a line and the number of rows before it, and may refuse.

        A ``forgiving`` sheet notes a broken row in ``faults``, where another raises an error.
        """
        self.file, self._forgiving = file, forgiving
        self.faults: dict[int, str] = {}
        """The cause, by line."""
        self.header, self.separator, self.columns = header
        self.units_row: dict[int, str] = {}
        """By position, if a row of units follows the header."""
        self.rows: list[Row] = []
        for row in self.data_rows():
            check_size(row.line, len(self.rows))  # one more may be a totals row
            self.rows.append(row)
        rows = self.rows
        if rows and rows[-1].cells[0].lower().rstrip(":") in ("total", "totals", "sum"):
            rows.pop()
        if rows[1:] and len(rows[-1].cells) < min(
            len(self.header.cells), *(len(r.cells) for r in rows[:-1])
        ):
            self.refuse(rows.pop().line, "the last row is short. Is the file cut off?")
        self.derived: dict[str, list[str]] = {}
        """Cells that stand in for a role's own."""

    def data_rows(self) -> Iterator[Row]:
        width = len(self.header.cells)
        for row in read_rows(self.file, self.separator):
            if row.line <= self.header.line or (not self.rows and self._take_units(row)):
                continue
            if any(row.cells[width:]):
                self.refuse(
                    row.line,
                    f"there are {len(row.cells)} cells under a header of {width}. "
                    f"A value that holds {self.separator!r} needs quotes.",
                )
            else:
                yield row

    def refuse(self, line: int, cause: str) -> None:
        if not self._forgiving:
            raise self.file.error(line, cause) from None
        self.faults.setdefault(line, cause)

    def cells(self, role: str) -> list[str]:
        if role in self.derived:
            return self.derived[role]
        return (
            self.at(self.columns[role].position) if role in self.columns else [""] * len(self.rows)
        )

    def unit(self, role: str) -> str | None:
        return self.columns[role].unit if role in self.columns else None

    def read(
        self, role: str, read: Callable[[str], float], skipped: Sequence[bool] | None = None
    ) -> np.ndarray:
        """NaN in the rows that are ``skipped``. ``read`` raises ``ValueError`` with the cause."""
        values = np.full(len(self.rows), math.nan)
        for row, cell in enumerate(self.cells(role)):
            try:
                if not (skipped and skipped[row]):
                    values[row] = read(cell)
            except ValueError as cause:
                title = self.columns[role].title if role in self.columns else role
                if isinstance(cause, AmbiguousError):
                    raise self.file.error(self.rows[row].line, f"{title} {cause}.") from None
                self.refuse(self.rows[row].line, f"{title} {cause}.")
        return values

    def unused(self) -> dict[str, int]:
        """The position of each column that has no role, by its title."""
        used = {column.position for column in self.columns.values()}
        return {title: at for at, title in enumerate(self.header.cells) if title and at not in used}

    def ignored(self) -> dict[str, list[str]]:
        """The filled cells of those columns."""
        return {title: list(filter(None, self.at(at))) for title, at in self.unused().items()}

    def at(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def _take_units(self, row: Row) -> bool:
        """Whether this is a row of units. Those of time then count as part of the header."""
        units = [tidy(cell).lower().strip("()[]") for cell in row.cells]
        if not all(unit in UNIT_WORDS or unit in _OTHER_UNITS for unit in units):
            return False
        self.units_row = dict(enumerate(units))
        for role, column in self.columns.items():
            if column.position < len(units) and units[column.position] in UNIT_WORDS:
                self.columns[role] = column._replace(unit=UNIT_WORDS[units[column.position]])
        return True
