"""``episodes.csv``: a row a day, saved as it finishes."""

import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.replay import check_repeatable, check_resume
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import (
    SETTINGS_FILE,
    FolderError,
    claim_folder,
    json_text,
    naming,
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
"""A folder of format 1 lacks these, and goes on without them."""
_FORMAT_1_COLUMNS = (*Key._fields, *PARTS, *COUNTS)
COLUMNS = (*_FORMAT_1_COLUMNS, *SERVICE)
FEES = ("fees", "subcontracted")
"""The last columns, each only where its fee is in use."""
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def claim(folder: Path | None, kind: str, grid: Grid) -> AbstractContextManager[None]:
    """Hold the grid's folder, if it has one."""
    if folder is None:
        return nullcontext()
    described = grid.describe()
    return claim_folder(folder, kind, described, {"time_units": described["time_units"]})


def run_grid(grid: Grid, folder: Path | None, workers: Workers, progress: bool) -> list[Row]:
    """Every row of the grid, in order. Days that the folder already holds are not played again."""
    keys = list(grid.keys())
    path = None if folder is None else folder / EPISODES_FILE
    wanted = (*COLUMNS, *grid.first_settings.fee_measures)
    columns, rows = (wanted, {}) if path is None else _recover(path, keys, wanted)
    check_resume(grid, rows, workers, folder)
    saved = _save_records(grid, folder)
    missing = [key for key in keys if key not in rows]
    with progress_bar("Days", len(rows), len(keys), progress) as advance:
        for finished in run_days(grid, missing, workers):
            if grid.findings != saved:  # before the rows, so that a resume cannot lose one
                saved = _save_records(grid, folder)
            if path is not None:
                # Only what the file holds, so that new rows are like those that are read back.
                finished = [{name: row[name] for name in columns} for row in finished]
                with naming(path), path.open("ab") as file:
                    file.write(csv_text(row.values() for row in finished).encode())
            rows.update((Key.of(row), row) for row in finished)
            advance(len(finished))
    ordered = [rows[key] for key in keys]
    if path is not None:
        _write(path, columns, ordered)
    if missing:
        check_repeatable(grid, rows, workers)
    grid.warn_of_findings()
    return ordered


def _save_records(grid: Grid, folder: Path | None) -> set[tuple[str, str]]:
    """Put the policies' records and the findings into settings.json. Returns the findings."""
    if folder is not None:
        stored = stored_in(folder)
        grid.findings.update(map(tuple, stored.get("findings", ())))
        stored |= {"records": grid.records, "findings": sorted(grid.findings)}
        write_atomically(folder / SETTINGS_FILE, json_text(stored))
    return set(grid.findings)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{c}" if isinstance(c, str) and c.startswith(_FORMULA_STARTS) else c for c in row]
        for row in rows
    )
    return text.getvalue()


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
        customers out.
    """
    file = TextFile.open(Path(path, EPISODES_FILE) if os.path.isdir(path) else Path(path))
    if file.guessed:
        raise file.error(
            None, "it is not Unicode, so the names would be garbled. Save it as UTF-8."
        )
    separator = max(SEPARATORS, key=file.head.partition("\n")[0].count)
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
    return rows


def _parse(name: str, cell: str) -> Any:
    if not cell:
        raise ValueError(f"{name} is empty")
    if name in ("instance", "policy"):
        return cell.removeprefix("'")
    if not math.isfinite(float(cell)):
        raise ValueError(f"{name} is {cell}")
    return int(cell) if name in ("seed", *COUNTS, "subcontracted") else float(cell)


def _recover(
    path: Path, keys: list[Key], wanted: Sequence[str]
) -> tuple[Sequence[str], dict[Key, Row]]:
    """The file's columns and rows. A last line that a kill cut short is dropped."""
    if not path.exists():
        _write(path, wanted, [])
    content = path.read_bytes()
    for columns in (wanted, _FORMAT_1_COLUMNS):
        if content.startswith(csv_text([columns]).encode()):
            break
    else:
        raise FolderError(
            f"{path} was saved by another program. Move it away to play its days again."
        )
    os.truncate(path, content.rindex(b"\n") + 1)
    rows = {Key.of(row): row for row in read_episodes(path)}
    if strangers := rows.keys() - set(keys):
        raise FolderError(f"{path} holds a day that is not in this run: {min(strangers)}.")
    return columns, rows


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    write_atomically(path, csv_text([columns, *(row.values() for row in rows)]))
