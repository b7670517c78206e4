"""``episodes.csv``: a row for each day that was played."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from dvrp_agents.plumbing.files import csv_text, plain, unescaped, write_atomically
from dvrp_gym import Settings

Row = dict[str, Any]


class Key(NamedTuple):
    instance: str
    policy: str
    seed: int
    sigma: float

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls(*(row[name] for name in cls._fields))

    def day(self, settings: Settings | None = None) -> str:
        """Name the day for a message, with its sigma if the delay model of ``settings`` uses it."""
        sigma = f", sigma {self.sigma:g}" if settings and settings.uses_sigma else ""
        return f"instance {self.instance}, seed {self.seed}{sigma}"


EPISODES_FILE = "episodes.csv"
COUNTS = ("reassignments", "cancellations")
MEASURES = ("cost", "travel_time", "customer_lateness", "depot_lateness", *COUNTS)
MEASURED = (*MEASURES, "on_time", "overload", "moves")
"""A folder of format 1 lacks the last three, and one of format 2 or 3 the last."""
OF_RULES = ("fees", "subcontracted", "withdrawn", "breakdowns")
"""The columns between ``COLUMNS`` and the metrics. Each is there only if its rule is in use."""
NEW_IN_4 = ("moves", "withdrawn", "breakdowns")
ALL_MEASURES = (*MEASURED, *OF_RULES)
COLUMNS = (*Key._fields, *MEASURED)
_WORDS = {"none": None, "file": "file", "ignore": "ignore", "auto": "auto"}
"""The values of a swept keyword that are no numbers."""


def one_line(name: str) -> str:
    """Return a name fit for a table's cell, with no control characters and no outer spaces."""
    return "".join(character if character.isprintable() else " " for character in name).strip()


def write_rows(
    path: Path, rows: list[Row], columns: Iterable[str], swept: Iterable[str] = ()
) -> None:
    lines = []
    for row in rows:
        cells = row | {name: "none" for name in swept if row[name] is None}
        lines.append(plain([cells[name] for name in columns]))
    write_atomically(path, csv_text([columns, *lines]))


def read_episodes(path: str | os.PathLike[str]) -> list[Row]:
    """Read the days that an experiment stored.

    Args:
        path: An ``episodes.csv``, or the folder that holds it.

    Returns:
        A dict for each day: ``instance``, ``policy``, ``seed``, ``sigma``, the ``cost`` and its
        parts in the instance's time unit, the counts ``reassignments`` and ``cancellations``, the
        share of customers served ``on_time``, the demand carried as ``overload``, and the search's
        ``moves``. An earlier version's file may lack the last three. Where their rules were in use,
        ``fees``, ``subcontracted``, ``withdrawn`` and ``breakdowns`` follow. Any further column of
        numbers, such as a metric's or a swept keyword's, is there under its title.
    """
    from dvrp_gym.fleet.cells.table import SEPARATORS, open_table, read_rows  # slow to import
    from dvrp_gym.fleet.layout import StopsLayout

    file = open_table(
        Path(path, EPISODES_FILE) if os.path.isdir(path) else Path(path), StopsLayout()
    )
    if file.guessed:
        raise file.error(
            None, "it is not Unicode, so the names would be garbled. Save it as UTF-8."
        )
    # A metric's name may hold any character, so the separator is the one that shows our titles.
    text_lines = file.text.lower().replace('"', "").replace(" ", "").split("\n")
    top = next((place for place, text in enumerate(text_lines) if "travel_time" in text), 0)
    separator = max(SEPARATORS, key=lambda mark: len({*text_lines[top].split(mark)} & {*COLUMNS}))
    header, *lines = (row for row in read_rows(file, separator) if row.line > top)
    decimal = "," if separator == ";" else "."
    titles = [title.lower() for title in header.cells]
    if missing := [name for name in (*Key._fields, *MEASURES) if name not in titles]:
        raise file.error(header.line, f"the header lacks {', '.join(missing)}.")
    rows, present = [], [name for name in (*COLUMNS, *OF_RULES) if name in titles]
    for line, cells in lines:
        try:
            named = dict(zip(titles, cells, strict=True))
            rows.append({name: _parse(name, named[name], decimal) for name in present})
        except ValueError as error:
            raise file.error(line, f"this is not a day's row ({error}).") from None
    for place, title in enumerate(header.cells):
        if title and title.lower() not in present:
            with suppress(ValueError):  # it is a column of someone's remarks
                values = [_parse_further(cells[place], decimal) for _, cells in lines]
                for row, value in zip(rows, values, strict=True):
                    row[unescaped(title)] = value
    return rows


def _parse_further(cell: str, decimal: str) -> Any:
    return _WORDS[cell] if cell in _WORDS else _parse("a metric", cell, decimal)


def _parse(name: str, cell: str, decimal: str) -> Any:
    if not cell:
        raise ValueError(f"{name} is empty")
    if name in ("instance", "policy"):
        return unescaped(cell)
    cell = cell.replace(decimal, ".")
    if not math.isfinite(float(cell)):
        raise ValueError(f"{name} is {cell}")
    # In an earlier version's file, a newer column may be a user's metric, and need not be whole.
    is_whole = name in ("seed", *COUNTS, "subcontracted") or (name in NEW_IN_4 and cell.isdigit())
    return int(cell.removesuffix(".0")) if is_whole else float(cell)
