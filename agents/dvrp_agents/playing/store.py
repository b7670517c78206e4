"""``episodes.csv``: a row a day, saved as it finishes."""

import csv
import io
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.replay import changed_days
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import FolderError, naming, write_atomically
from dvrp_agents.plumbing.progress import progress_bar, say
from dvrp_agents.policies import AgentPolicy
from dvrp_gym.instances.readers.cells.table import SEPARATORS, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile

EPISODES_FILE = "episodes.csv"
PARTS = ("cost", "travel_time", "customer_lateness", "depot_lateness")
COUNTS = ("reassignments", "cancellations")
SERVICE = ("on_time", "overload")
"""A folder of format 1 lacks these, and goes on without them."""
_FORMAT_1_COLUMNS = (*Key._fields, *PARTS, *COUNTS)
COLUMNS = (*_FORMAT_1_COLUMNS, *SERVICE)
FEES = "fees"
"""The last column, and only where a fee is in use."""
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def run_grid(
    grid: Grid,
    folder: Path | None,
    jobs: int | None,
    cluster: str | None,
    progress: bool,
    briefed: bool = False,
) -> list[Row]:
    """Every row of the grid, in order. Days that the folder already holds are not played again."""
    if progress and not briefed:
        say(grid.briefing())
    keys = list(grid.keys())
    path = None if folder is None else folder / EPISODES_FILE
    has_fee = grid.first_settings.reassignment_fee is not None
    wanted = (*COLUMNS, FEES) if has_fee else COLUMNS
    columns, rows = (wanted, {}) if path is None else _recover(path, keys, wanted)
    for change in changed_days(grid, rows, grid.runs_users_code(), 4, jobs, cluster):
        raise FolderError(
            f"In {folder}, {change}. So the policy, its environment, the delay model, the "
            "optimiser or something that they read has changed, or they draw random numbers of "
            "their own. Choose another folder."
        )
    missing = [key for key in keys if key not in rows]
    with progress_bar("Days", len(rows), len(keys), progress) as advance:
        for finished in run_days(grid, missing, jobs, cluster):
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
        _check_repeatable(grid, rows, on_workers=bool(cluster) or jobs != 1)
    return ordered


def _check_repeatable(grid: Grid, rows: dict[Key, Row], on_workers: bool) -> None:
    """Play a few days again in this process, to see that each depends on its seed alone."""
    if on_workers and grid.user_code().sources:
        for change in changed_days(grid, rows, grid.runs_users_code(), 1, jobs=1):
            warnings.warn(
                f"On a worker, {change} in this process. Workers import your modules anew, and "
                "see no change that was made to them in memory. Use `jobs=1`.",
                stacklevel=4,
            )
            return
    may_remember = [
        name
        for name, policy in grid.policies.items()
        if isinstance(policy, AgentPolicy) and (policy.maker or policy.in_memory)
    ]
    for change in changed_days(grid, rows, may_remember, 1, jobs=1):
        raise PolicyError(
            f"{change}. So the policy or its environment carries something from one day into the "
            "next, such as running statistics, or draws random numbers of its own. Freeze or "
            "seed that."
        )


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
        from before version 0.3 lacks the last two. Where a fee was in use, there are ``fees`` too.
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
    rows, present = [], [name for name in (*COLUMNS, FEES) if name in titles]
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
    return int(cell) if name in ("seed", *COUNTS) else float(cell)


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
    for key in rows.keys() - set(keys):
        raise FolderError(f"{path} holds a day that is not in this run: {key}.")
    return columns, rows


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    write_atomically(path, csv_text([columns, *(row.values() for row in rows)]))
