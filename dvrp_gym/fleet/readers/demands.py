"""A stop list's demands, and what a vehicle holds.

What is odd becomes ``Reading.load_fault``, which refuses only a day that has a capacity.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.fleet.cells.sheet import MEASURES, Sheet
from dvrp_gym.instances.formats.loads import read_loads
from dvrp_gym.instances.formats.numbers import tidy


class Demands:
    def __init__(self, sheet: Sheet, depot: int) -> None:
        self._sheet, self._depot, self._numbers = sheet, depot, sheet.layout.numbers()

    def read(self) -> tuple[dict[str, Any], str]:
        """Return the arguments for ``Instance``, and any fault. A faulty column loses its role."""
        loads, fault = read_loads(self._demand, self._capacity)
        for role in ("demand", "capacity"):
            if loads.get(role) is None:
                self._sheet.columns.pop(role, None)
        return loads, fault

    def states_capacity(self) -> bool:
        """Whether the file gives a capacity, even one that cannot be read."""
        is_tied = "capacity" not in self._sheet.layout.columns
        return is_tied or any(cell.strip("0.,- ") for cell in self._sheet.cells("capacity"))

    def _demand(self) -> np.ndarray | None:
        sheet = self._sheet
        if not self._has("demand"):
            return None
        demand = self._amounts("demand", [row == self._depot for row in range(len(sheet.rows))])
        if (demand < 0).any():
            row = int(np.argmax(demand < 0))
            cause = f"the demand ({demand[row]:g}) is negative, but vehicles only collect loads."
            raise sheet.file.error(sheet.rows[row].line, cause)
        return np.array([0, *np.delete(demand, self._depot)])

    def _capacity(self) -> float | None:
        sheet = self._sheet
        if not self._has("capacity"):
            return None
        stated = self._amounts("capacity", [not cell for cell in sheet.cells("capacity")])
        rows = np.flatnonzero(np.nan_to_num(stated))
        differing = rows[stated[rows] != stated[rows[:1]]]
        if len(differing):
            cause = "the capacities differ, but all vehicles must have the same."
            raise sheet.file.error(sheet.rows[differing[0]].line, cause)
        of_demands, own = measure_of(sheet, "demand"), measure_of(sheet, "capacity")
        if of_demands and own and of_demands != own:
            cause = f"the demands are in {of_demands}, but the capacity is in {own}."
            raise sheet.file.error(sheet.header.line, cause)
        return stated.item(rows[0]) if len(rows) else None

    def _has(self, role: str) -> bool:
        layout = self._sheet.layout
        if role not in layout.columns and (remark := layout.remarks.get(f"columns.{role}")):
            cause = (
                f"several columns could be the {role}. {remark} Choose one with "
                f'`columns="{role}=TITLE"`.'
            )
            raise self._sheet.file.error(self._sheet.header.line, cause)
        return role in self._sheet.columns

    def _amounts(self, role: str, skipped: Sequence[bool]) -> np.ndarray:
        """Parse a column of amounts. Cells may name a measure, as in ``12 kg``, if all agree."""
        usual = measure_of(self._sheet, role)

        def read(cell: str) -> float:
            number, measure = without_measure(cell)
            if measure not in (None, usual):
                raise ValueError(f"is {cell!r}, but the others are in {usual}")
            return self._numbers.read(number)

        return self._sheet.read(role, read, skipped)


def measure_of(sheet: Sheet, role: str) -> str | None:
    """Return a column's measure, such as kg, from its title, the row of units or its cells."""
    if (column := sheet.columns.get(role)) is None:
        return None
    stated = split_title(column.title)[1] or MEASURES.get(sheet.units_row.get(column.position, ""))
    return stated or next(filter(None, (without_measure(c)[1] for c in sheet.cells(role))), None)


def split_title(title: str) -> tuple[str, str | None]:
    """Split a title into its words and the measure that it names."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(title[:100])).lower()
    words = re.findall(r"[^\W_]+", spaced)
    measure = next((MEASURES[word] for word in reversed(words) if word in MEASURES), None)
    name = re.findall(r"[^\W_]+", re.split(r"[(\[]", spaced)[0])
    if name in (["t"], ["l"]):  # alone, these are a time and a window's end
        return name[0], None
    return " ".join(word for word in name if word not in MEASURES and word != "in"), measure


def without_measure(cell: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.*?\d) ?([a-z]+3?)\.?", tidy(cell).lower())
    if match and match[2] in MEASURES:
        return match[1], MEASURES[match[2]]
    return cell, None
