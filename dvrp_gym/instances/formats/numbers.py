"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from dvrp_gym.instances.instance import LARGEST_VALUE

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_OTHER = {".": ",", ",": "."}


class AmbiguousError(ValueError):
    """A cell can be read in two ways. Unlike a broken cell, it is never skipped."""


def tidy(cell: str) -> str:
    """Strip a cell, and replace typographic digits, signs and spaces with plain ones."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return cell.strip()


def is_ambiguous(cell: str) -> bool:
    """Whether the cell's mark may be a decimal mark or separate thousands, as in ``1,234``."""
    return _EITHER.fullmatch(tidy(cell)) is not None


def decimal_mark(cells: Iterable[str], separator: str | None = " ") -> str | None:
    """Infer the decimal mark from the unambiguous cells, or else from the table's separator.

    Return None if that leaves open what a cell such as ``1,234`` means.
    """
    points, groups, open_marks = set[str](), set[str](), set[str]()
    for cell in map(tidy, cells):
        if either := _EITHER.fullmatch(cell):
            open_marks.add(either[1])
        elif grouped := _GROUPED.fullmatch(cell):
            groups.add(grouped[1])
            points.update(grouped[2] or "")
        elif _PLAIN.fullmatch(cell):
            points.update(mark for mark in ".," if mark in cell)

    def implied_by(mark: str) -> str | None:
        if (mark in points) != (mark in groups):
            return mark if mark in points else _OTHER[mark]
        if mark == ("," if separator == ";" else ".") and _OTHER[mark] not in points:
            return mark
        return "." if mark == "," and points == {"."} else None

    if not open_marks:
        return implied_by(".") or implied_by(",")
    implied = set(map(implied_by, open_marks))
    return implied.pop() if len(implied) == 1 else None


def mark_of_column(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that a column's own unambiguous cells show, if they agree."""
    plain = [cell for cell in map(tidy, cells) if _PLAIN.fullmatch(cell) and not is_ambiguous(cell)]
    marks = {mark for mark in ".," if mark in "".join(plain)}
    return marks.pop() if len(marks) == 1 else None


class Numbers:
    """A parser of numbers. Without a ``decimal`` mark, it refuses a cell such as ``1,234``."""

    def __init__(self, decimal: str | None, setting: str = '`decimal="MARK"`') -> None:
        self._decimal, self._setting = decimal, setting

    def read(self, cell: str, *, small: bool = False, most: float = LARGEST_VALUE) -> float:
        """Parse a number, or raise ``ValueError``. ``small`` means that it is below 1,000."""
        text = tidy(cell)
        if not text:
            raise ValueError("is empty")
        grouped = _GROUPED.fullmatch(text)
        if either := _EITHER.fullmatch(text):
            if not small and self._decimal is None:
                raise AmbiguousError(
                    f"is {cell!r}, which may be a fraction or thousands. "
                    f"Say whether the decimal mark is a point or a comma, with {self._setting}"
                )
            if small or either[1] == self._decimal:
                grouped = None
        if grouped:
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text):
            raise ValueError(f"is {cell[:40]!r}, not a number")
        value = float(text.replace(",", "."))
        if not math.fabs(value) <= most:
            raise ValueError(f"is {cell[:40]}, beyond the limit of {most:g}")
        return value

    def read_time(self, cell: str) -> float:
        """Parse a travel time, which must not be negative."""
        if cell.isascii() and cell.isdigit() and len(cell) < 12:
            return float(cell)
        if (time := self.read(cell)) < 0:
            raise ValueError(f"is negative ({time:g})")
        return time

    def read_times(self, cells: list[str]) -> np.ndarray:
        """Parse a row of travel times, with a fast path for plain numbers."""
        joined = "".join(cells)
        if not joined.strip("0123456789. ") and ("." not in joined or self._decimal == "."):
            try:
                row = np.array(cells, float)
                if row.max(initial=0) <= LARGEST_VALUE:
                    return row
            except ValueError:
                pass
        return np.array([self.read_time(cell) for cell in cells])
