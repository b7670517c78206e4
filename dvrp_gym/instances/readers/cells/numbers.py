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
    """A cell can be read in two ways. Unlike a broken cell, it may not be passed over."""


def tidy(cell: str) -> str:
    """Plain digits, signs and spaces in place of typographic ones."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return cell.strip()


def _marks_in_use(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The decimal marks and the thousands marks of the cells that can be read only one way."""
    points: set[str] = set()
    groups: set[str] = set()
    for cell in map(tidy, cells):
        if _EITHER.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            groups.add(grouped[1])
            points.update(grouped[2] or "")
        elif _PLAIN.fullmatch(cell):
            points.update(mark for mark in ".," if mark in cell)
    return points, groups


def _is_decimal_mark(mark: str, points: set[str], groups: set[str], separator: str) -> bool | None:
    """None if the file leaves it open."""
    if (mark in points) != (mark in groups):
        return mark in points
    customary = "," if separator == ";" else "."
    if mark == customary and _OTHER[mark] not in points:
        return True
    return False if mark == "," and points == {"."} else None


class Numbers:
    """Reads the numbers of one file.

    Only a cell like ``1,234`` can mean two things. The file's other cells settle it if they can,
    then its separator; otherwise it is an error that asks for the ``decimal`` option.
    """

    def __init__(self, cells: Iterable[str], decimal: str | None, separator: str = " ") -> None:
        self._cells, self._decimal, self._separator = list(cells), decimal, separator
        points, groups = _marks_in_use(self._cells)
        roles = {
            mark: mark == decimal if decimal else _is_decimal_mark(mark, points, groups, separator)
            for mark in ".,"
        }
        self._is_decimal = {mark: role for mark, role in roles.items() if role is not None}

    def with_cells(self, cells: Iterable[str]) -> "Numbers":
        """For more cells of the file, which must not change how the others are read."""
        return Numbers([*self._cells, *cells], self._decimal, self._separator)

    def read(self, cell: str, *, small: bool = False, most: float = LARGEST_VALUE) -> float:
        """``small`` says that the value is below 1,000. Raises ``ValueError`` with the cause."""
        text = tidy(cell)
        if not text:
            raise ValueError("is empty")
        grouped = _GROUPED.fullmatch(text)
        if either := _EITHER.fullmatch(text):
            if not small and either[1] not in self._is_decimal:
                raise AmbiguousError(
                    f"is {cell!r}, which may be a fraction or thousands. "
                    'Name the decimal mark with `decimal="."` or `decimal=","`'
                )
            if small or self._is_decimal[either[1]]:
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
        """A travel time; quickly, where it is plain."""
        if cell.isascii() and cell.isdigit() and len(cell) < 12:
            return float(cell)
        if (time := self.read(cell)) < 0:
            raise ValueError(f"is negative ({time:g})")
        return time

    def read_times(self, cells: list[str]) -> np.ndarray:
        """A row of a travel-time matrix; quickly, where its cells are plain."""
        joined = "".join(cells)
        if not joined.strip("0123456789. ") and ("." not in joined or self._is_decimal.get(".")):
            try:
                row = np.array(cells, float)
                if row.max(initial=0) <= LARGEST_VALUE:
                    return row
            except ValueError:
                pass
        return np.array([self.read_time(cell) for cell in cells])
