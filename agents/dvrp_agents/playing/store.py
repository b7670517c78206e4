"""``episodes.csv``: a row a day, saved as it finishes."""

import csv
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.decisions_file import DECISIONS_FILE, DecisionsFile
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.repeating import check_repeatable, check_resume, check_same
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.csv_text import csv_text, unescaped
from dvrp_agents.plumbing.files import (
    SETTINGS_FILE,
    FolderError,
    append,
    claim_folder,
    json_text,
    stored_in,
    write_atomically,
)
from dvrp_agents.plumbing.progress import progress_bar
from dvrp_agents.plumbing.workers import Workers
from dvrp_gym.instances.readers.cells.table import SEPARATORS, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile

EPISODES_FILE = "episodes.csv"
PARTS = ("cost", "travel_time", "customer_lateness", "depot_lateness")
COUNTS = ("reassignments", "cancellations")
SERVICE = ("on_time", "overload")
"""The measures that a folder of format 1 lacks. Such a folder is resumed without them."""
_FORMAT_1_COLUMNS = (*Key._fields, *PARTS, *COUNTS)
MEASURED = (*PARTS, *COUNTS, *SERVICE)
COLUMNS = (*Key._fields, *MEASURED)
FEES = ("fees", "subcontracted")
"""The columns after ``COLUMNS`` and before the metrics. Each is there only if its fee is in use."""
TAKEN_NAMES = (*COLUMNS, *FEES, DECISIONS_FILE)
_WORDS = {"none": None, "file": "file", "ignore": "ignore"}
"""The values of a swept keyword that are no numbers."""


def claim(folder: Path | None, kind: str, grid: Grid) -> AbstractContextManager[None]:
    """Claim the folder, if there is one, for this grid while the context lasts."""
    if folder is None:
        return nullcontext()
    described = grid.describe()
    return claim_folder(folder, kind, described, {"time_units": described["time_units"]})


def run_grid(
    grid: Grid, folder: Path | None, workers: Workers, progress: bool, trace: bool = False
) -> list[Row]:
    """Return the grid's rows in order. Days that the folder already holds are not played again.

    With ``trace``, the folder holds a day only once it holds its decisions too.
    """
    keys = list(grid.keys())
    path = None if folder is None else folder / EPISODES_FILE
    wanted = (*COLUMNS, *grid.first_settings.fee_measures, *grid.metrics)
    columns, rows = (wanted, {}) if path is None else _recover(path, keys, wanted)
    check_resume(grid, rows, workers, folder)
    saved = _save_records(grid, folder)
    decisions = None if folder is None else _recover_decisions(folder, grid, trace, rows)
    traced = () if decisions is None else decisions.features
    missing = [key for key in keys if key not in rows or (decisions and key not in decisions)]
    with progress_bar("Days", len(keys) - len(missing), len(keys), progress) as advance:
        for finished in run_days(grid, missing, workers, traced):
            if grid.findings != saved:  # before the rows, so that a resume cannot lose one
                saved = _save_records(grid, folder)
            for row in finished:
                key = Key.of(row)
                if path is None:
                    rows[key] = row
                elif key in rows:
                    check_same(grid, rows[key], row, path.parent)
                else:
                    # Only what the file holds, so that new rows are like those that are read back.
                    rows[key] = {name: row[name] for name in columns}
                    append(path, csv_text([rows[key].values()]).encode())
                if decisions is not None:
                    decisions.add(key, row[DECISIONS_FILE])
            advance(len(finished))
    ordered = [rows[key] for key in keys]
    if path is not None:
        _write(path, columns, ordered)
    if decisions is not None:
        decisions.put_in_order(keys)
    if missing:
        check_repeatable(grid, rows, workers)
    grid.warn_of_findings()
    return ordered


def _recover_decisions(
    folder: Path, grid: Grid, trace: bool, rows: dict[Key, Row]
) -> DecisionsFile | None:
    if trace:
        return DecisionsFile(folder, grid, rows)
    if (folder / DECISIONS_FILE).exists() and len(rows) < grid.size:
        raise FolderError(
            f"{folder / DECISIONS_FILE} would lack the days that are played now. Give "
            "`trace=True` to complete it, or move it away."
        )
    return None


def _save_records(grid: Grid, folder: Path | None) -> set[tuple[str, str]]:
    """Put the policies' records and the findings into settings.json. Returns the findings."""
    if folder is not None:
        stored = stored_in(folder)
        grid.findings.update(map(tuple, stored.get("findings", ())))
        stored |= {"records": grid.records, "findings": sorted(grid.findings)}
        write_atomically(folder / SETTINGS_FILE, json_text(stored))
    return set(grid.findings)


def read_episodes(path: str | PathLike[str]) -> list[Row]:
    """Read the days that an experiment stored.

    Args:
        path: An ``episodes.csv``, or the folder that holds it.

    Returns:
        A dict for each day: ``instance``, ``policy``, ``seed``, ``sigma``, the ``cost`` and its
        parts in the instance's time unit, the counts ``reassignments`` and ``cancellations``, the
        share of customers served ``on_time``, and the demand carried as ``overload``. A file
        from before version 0.3 lacks the last two. Where a fee was in use, there are ``fees`` too,
        and with a ``subcontract_fee`` the count ``subcontracted``. ``on_time`` leaves those
        customers out. Any further column of numbers, such as a metric's or a swept keyword's, is
        there under its title.
    """
    file = TextFile.open(Path(path, EPISODES_FILE) if os.path.isdir(path) else Path(path))
    if file.guessed:
        raise file.error(
            None, "it is not Unicode, so the names would be garbled. Save it as UTF-8."
        )
    # A metric's name may hold any character, so the separator is the one that shows our titles.
    first_line = file.text.partition("\n")[0].lower().replace('"', "").replace(" ", "")
    separator = max(SEPARATORS, key=lambda mark: len(set(first_line.split(mark)) & set(COLUMNS)))
    header, *lines = read_rows(file, separator)
    titles = [title.lower() for title in header.cells]
    if missing := [name for name in _FORMAT_1_COLUMNS if name not in titles]:
        raise file.error(header.line, f"the header lacks {', '.join(missing)}.")
    rows, present = [], [name for name in (*COLUMNS, *FEES) if name in titles]
    for line, cells in lines:
        try:
            named = dict(zip(titles, cells, strict=True))
            rows.append({name: _parse(name, named[name]) for name in present})
        except ValueError as error:
            raise file.error(line, f"this is not a day's row ({error}).") from None
    for place, title in enumerate(header.cells):
        if title and title.lower() not in present:
            with suppress(ValueError):  # it is a column of someone's remarks
                values = [_parse_further(cells[place]) for _, cells in lines]
                for row, value in zip(rows, values, strict=True):
                    row[unescaped(title)] = value
    return rows


def _parse_further(cell: str) -> Any:
    return _WORDS[cell] if cell in _WORDS else _parse("a metric", cell)


def _parse(name: str, cell: str) -> Any:
    if not cell:
        raise ValueError(f"{name} is empty")
    if name in ("instance", "policy"):
        return unescaped(cell)
    if not math.isfinite(float(cell)):
        raise ValueError(f"{name} is {cell}")
    return int(cell) if name in ("seed", *COUNTS, "subcontracted") else float(cell)


def _recover(
    path: Path, keys: list[Key], wanted: Sequence[str]
) -> tuple[Sequence[str], dict[Key, Row]]:
    """Return the file's columns and rows, and drop a last line that a kill cut short."""
    if not path.exists():
        _write(path, wanted, [])
    content = path.read_bytes()
    header = content.partition(b"\n")[0].decode(errors="replace")
    columns = [unescaped(title) for title in next(csv.reader(header.splitlines()), [])]
    is_ours = content.startswith(csv_text([columns]).encode())
    # The metrics may have been given in another order.
    if not is_ours or sorted(columns) not in (sorted(wanted), sorted(_FORMAT_1_COLUMNS)):
        raise FolderError(
            f"{path} was saved by another program. Move it away to play its days again."
        )
    os.truncate(path, content.rindex(b"\n") + 1)
    rows = {Key.of(row): row for row in read_episodes(path)}
    if damaged := [name for name in columns if any(name not in row for row in rows.values())]:
        raise FolderError(
            f"{path} has a cell that is no number in the column {damaged[0]!r}. Move it away to "
            "play its days again."
        )
    if foreign_days := rows.keys() - set(keys):
        key = min(foreign_days)
        raise FolderError(
            f"{path} holds a day that is not in this run: {key.policy} on {key.day()}, sigma "
            f"{key.sigma:g}. Remove that row, or move the file away to play its days again."
        )
    return columns, rows


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    write_atomically(path, csv_text([columns, *(map(row.get, columns) for row in rows)]))
