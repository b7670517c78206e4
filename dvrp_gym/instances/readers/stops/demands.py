"""A stop list's demands, and what a vehicle holds.

Most days use neither, so nothing here refuses a file: what is odd becomes ``Reading.load_fault``.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from dvrp_gym.instances.readers.cells.columns import Column
from dvrp_gym.instances.readers.cells.numbers import Numbers, tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.loads import read_loads
from dvrp_gym.instances.units import MEASURES

_AMOUNTS = "load|quantity|qty|weight|volume|size|units|items|pieces|boxes|crates|bins|bags"
_TITLES = {
    "demand": (
        rf"((customer|stop|order|pickup|delivery) )?demands?( ({_AMOUNTS}|\d))?",
        rf"((order|total|gross|pickup|delivery|num|no of|number of) )?({_AMOUNTS}|)"
        "|pickup|delivery",
    ),
    "capacity": (
        r"((vehicle|truck|van|max) )?capacity( weight| volume| \d)?",
        r"(vehicle |max )?payload|max (load|weight|volume)",
    ),
}
"""For each role: a plain title, and a vaguer one, without any measure such as "(kg)"."""


class Demands:
    def __init__(self, sheet: Sheet, depot: int, chosen: Collection[str], numbers: Numbers) -> None:
        """``chosen`` are the roles that the user has settled."""
        self._sheet, self._depot, self._chosen, self._numbers = sheet, depot, chosen, numbers
        self._measures: dict[str, str] = {}

    def read(self) -> tuple[dict[str, Any], str]:
        """The arguments for ``Instance``, and the fault. The columns that serve get their role."""
        loads, fault = read_loads(self._demand, self._capacity)
        for role in _TITLES:
            if loads.get(role) is None:
                self._sheet.columns.pop(role, None)
        return loads, fault

    def _demand(self) -> np.ndarray | None:
        sheet = self._sheet
        if not self._find("demand"):
            return None
        demand = self._amounts("demand", [row == self._depot for row in range(len(sheet.rows))])
        for row in np.flatnonzero(demand < 0)[:1]:
            cause = f"the demand ({demand[row]:g}) is negative, and vehicles only collect."
            raise sheet.file.error(sheet.rows[row].line, cause)
        return np.array([0, *np.delete(demand, self._depot)])

    def _capacity(self) -> float | None:
        sheet = self._sheet
        if not self._find("capacity"):
            return None
        stated = self._amounts("capacity", [not cell for cell in sheet.cells("capacity")])
        rows = np.flatnonzero(np.nan_to_num(stated))
        for row in rows[stated[rows] != stated[rows[:1]]][:1]:
            cause = "the capacities differ, and the model has one for all vehicles."
            raise sheet.file.error(sheet.rows[row].line, cause)
        if len(set(self._measures.values())) > 1:
            cause = "the demands are in {demand}, and the capacity in {capacity}."
            raise sheet.file.error(sheet.header.line, cause.format(**self._measures))
        return stated.item(rows[0]) if len(rows) else None

    def _find(self, role: str) -> bool:
        """Give the role its column, if there is one."""
        sheet = self._sheet
        for pattern in () if role in self._chosen else _TITLES[role]:
            found = [
                Column(position, title, None)
                for title, position in sheet.unused().items()
                if any(_split(title)) and re.fullmatch(pattern, _split(title)[0])
                if any(sheet.at(position))
            ]
            if len(found) > 1 and (measure := self._measures.get("demand")):
                found = [column for column in found if _split(column.title)[1] == measure] or found
            if len(found) > 1:
                raise sheet.file.error(
                    sheet.header.line,
                    f"{' and '.join(repr(column.title) for column in found)} may each be the "
                    f'{role}, and the model has one. Choose with `columns="{role}=TITLE"`.',
                )
            if found:
                sheet.columns[role] = found[0]
                break
        return role in sheet.columns

    def _amounts(self, role: str, skipped: Sequence[bool]) -> np.ndarray:
        """Cells may repeat a measure, as in ``12 kg``, if they all have the same."""
        cells = [_without_measure(cell)[0] for cell in self._sheet.cells(role)]
        self._numbers, column = self._numbers.with_cells(cells), self._sheet.columns[role]
        under_title = MEASURES.get(self._sheet.units_row.get(column.position, ""))
        if stated := _split(column.title)[1] or under_title:
            self._measures[role] = stated

        def read(cell: str) -> float:
            number, measure = _without_measure(cell)
            if measure and self._measures.setdefault(role, measure) != measure:
                raise ValueError(f"is {cell!r}, and the others are in {self._measures[role]}")
            return self._numbers.read(number)

        return self._sheet.read(role, read, skipped)


def _split(title: str) -> tuple[str, str | None]:
    """The words of a title, and the measure that it names."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(title[:100])).lower()
    words = re.findall(r"[^\W_]+", spaced)
    measure = next((MEASURES[word] for word in reversed(words) if word in MEASURES), None)
    name = re.findall(r"[^\W_]+", re.split(r"[(\[]", spaced)[0])
    if name in (["t"], ["l"]):  # alone, these are a time and a window's end
        return name[0], None
    return " ".join(word for word in name if word not in MEASURES and word != "in"), measure


def _without_measure(cell: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.*?\d) ?([a-z]+3?)\.?", tidy(cell).lower())
    if match and match[2] in MEASURES:
        return match[1], MEASURES[match[2]]
    return cell, None
