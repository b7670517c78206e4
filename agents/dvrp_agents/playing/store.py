"""``episodes.csv``: a row a day, saved as it finishes."""

import csv
import io
import math
import os
import warnings
from collections.abc import Iterable
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.replay import changed_days
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import FolderError, write_atomically
from dvrp_agents.plumbing.progress import progress_bar, say
from dvrp_gym.instances.readers.table import SEPARATORS, read_rows
from dvrp_gym.instances.readers.text import TextFile

EPISODES_FILE = "episodes.csv"
PARTS = ("cost", "travel_time", "customer_lateness", "depot_lateness")
COUNTS = ("reassignments", "cancellations")
COLUMNS = (*Key._fields, *PARTS, *COUNTS)
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def run_grid(
    grid: Grid, folder: Path | None, jobs: int | None, cluster: str | None, progress: bool
) -> list[Row]:
    """Every row of the grid, in order. Days that the folder already holds are not played again."""
    if progress:
        say(grid.briefing())
    keys = list(grid.keys())
    path = None if folder is None else folder / EPISODES_FILE
    rows = {} if path is None else _recover(path, keys)
    for change in changed_days(grid, rows, 4, jobs, cluster):
        raise FolderError(
            f"In {folder}, {change}. So the policy, the delay model or something that they read "
            "has changed, or they draw random numbers of their own. Choose another folder."
        )
    missing = [key for key in keys if key not in rows]
    with progress_bar("Days", len(rows), len(keys), progress) as advance:
        for finished in run_days(grid, missing, jobs, cluster):
            if path is not None:
                with path.open("ab") as file:
                    file.write(csv_text(row.values() for row in finished).encode())
            rows.update((Key.of(row), row) for row in finished)
            advance(len(finished))
    ordered = [rows[key] for key in keys]
    if path is not None:
        _write(path, ordered)
    if missing and (cluster or jobs != 1) and grid.user_code().sources:
        # Workers import the modules anew, and so miss what the program has changed in them.
        for change in islice(changed_days(grid, rows, 1, jobs=1), 1):
            warnings.warn(
                f"On a worker, {change} in this process. Workers import your modules anew, and "
                "see no change that was made to them in memory. Use jobs=1.",
                stacklevel=3,
            )
    return ordered


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{c}" if isinstance(c, str) and c.startswith(_FORMULA_STARTS) else c for c in row]
        for row in rows
    )
    return text.getvalue()


def read_episodes(path: str | PathLike[str]) -> list[Row]:
    """The rows of an ``episodes.csv``, or of the one in a folder."""
    file = TextFile.open(Path(path, EPISODES_FILE) if os.path.isdir(path) else Path(path))
    if file.guessed:
        raise file.error(
            None, "it is not Unicode, so the names would be garbled. Save it as UTF-8."
        )
    separator = max(SEPARATORS, key=file.head.partition("\n")[0].count)
    header, *lines = read_rows(file, separator)
    titles = [title.lower() for title in header.cells]
    if missing := [name for name in COLUMNS if name not in titles]:
        raise file.error(header.line, f"the header lacks {', '.join(missing)}.")
    rows = []
    for line, cells in lines:
        try:
            named = dict(zip(titles, cells, strict=True))
            rows.append({name: _parse(name, named[name]) for name in COLUMNS})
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


def _recover(path: Path, keys: list[Key]) -> dict[Key, Row]:
    """The saved rows. A last line that a kill cut short is dropped, and its day played again."""
    if not path.exists():
        _write(path, [])
    content = path.read_bytes()
    if not content.startswith(csv_text([COLUMNS]).encode()):
        raise FolderError(
            f"{path} was saved by another program. Move it away to play its days again."
        )
    os.truncate(path, content.rindex(b"\n") + 1)
    rows = {Key.of(row): row for row in read_episodes(path)}
    for key in rows.keys() - set(keys):
        raise FolderError(f"{path} holds a day that is not in this run: {key}.")
    return rows


def _write(path: Path, rows: Iterable[Row]) -> None:
    write_atomically(path, csv_text([COLUMNS, *(row.values() for row in rows)]))
