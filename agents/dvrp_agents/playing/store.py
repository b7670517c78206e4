"""Running a grid into a folder: each row is saved as it comes, and a resumed run skips it."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.rows import COLUMNS, EPISODES_FILE, Key, Row, read_episodes, write_rows
from dvrp_agents.playing.days import run_days
from dvrp_agents.playing.decisions import DECISIONS_FILE, resume_decisions
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.files import (
    SETTINGS_FILE,
    FolderError,
    append,
    csv_text,
    json_text,
    read_record,
    write_atomically,
)
from dvrp_agents.plumbing.progress import progress_bar
from dvrp_agents.plumbing.workers import Workers

_REPEATED = ("cost", "reassignments")
"""The measures that, like the user's metrics, must be the same when a day is played again."""


def run_grid(
    grid: Grid, folder: Path | None, workers: Workers, progress: bool, trace: bool = False
) -> list[Row]:
    """Return the grid's rows in order. The folder, if there is one, must have been claimed."""
    keys = list(grid.keys())
    columns = (*COLUMNS, *grid.settings.rule_measures, *sorted(grid.metrics))
    rows = {} if folder is None else _stored_rows(folder / EPISODES_FILE, keys, columns)
    missing = [key for key in keys if key not in rows]
    features: tuple[str, ...] = ()
    if folder is not None:
        for row in run_days(grid, _sample(grid, rows, each=4), workers):
            _check_resumed(grid, rows, row, folder)
        grid.findings.update(map(tuple, read_record(folder).get("findings", ())))
        update_record(folder, grid.record())
        if trace:
            features = _feature_names(grid)
            stored = keys.index(missing[0]) if missing else len(keys)
            missing = keys[resume_decisions(folder / DECISIONS_FILE, features, keys, stored) :]
        elif missing and (folder / DECISIONS_FILE).exists():
            raise FolderError(
                f"{folder / DECISIONS_FILE} would lack the days that are played now. Give "
                "`trace=True` to complete it, or move it away."
            )
    saved = len(grid.findings)
    with progress_bar("Days", len(keys) - len(missing), len(keys), progress) as advance:
        for row in run_days(grid, missing, workers, features):
            lines = row.pop(DECISIONS_FILE, "")
            if folder is not None:
                if len(grid.findings) > saved:  # before the row, so that a resume cannot lose one
                    update_record(folder, grid.record())
                    saved = len(grid.findings)
                if Key.of(row) in rows:
                    _check_resumed(grid, rows, row, folder)
                else:
                    append(folder / EPISODES_FILE, csv_text([map(row.get, columns)]))
                if trace:
                    append(folder / DECISIONS_FILE, lines)
            rows[Key.of(row)] = row
            advance(1)
    ordered = [rows[key] for key in keys]
    if folder is None:
        _check_repeatable(grid, rows)
    else:
        write_rows(folder / EPISODES_FILE, ordered, columns)
        if missing or not read_record(folder).get("checked"):
            _check_repeatable(grid, rows)
        update_record(folder, {"checked": True})
    grid.warn_of_foresight()
    return ordered


def update_record(folder: Path, changes: dict[str, Any]) -> None:
    write_atomically(folder / SETTINGS_FILE, json_text(read_record(folder) | changes))


def _feature_names(grid: Grid) -> tuple[str, ...]:
    names: list[str] = []
    for name, player in grid.players.items():
        for instance in grid.sources:
            names += player.feature_names(grid.task(instance, name))
    return tuple(dict.fromkeys(names))


def _stored_rows(path: Path, keys: list[Key], columns: Sequence[str]) -> dict[Key, Row]:
    """Return the file's rows, and drop a last line that a kill cut short."""
    header, again = csv_text([columns]).encode(), "Move it away to play its days again."
    if not path.exists():
        write_atomically(path, header)
    content = path.read_bytes()
    if not content.startswith(header):
        raise FolderError(f"{path} was saved by another program. {again}")
    os.truncate(path, content.rindex(b"\n") + 1)
    rows = {Key.of(row): row for row in read_episodes(path)}
    if damaged := [name for name in columns if any(name not in row for row in rows.values())]:
        raise FolderError(
            f"{path} has a cell that is no number in the column {damaged[0]!r}. {again}"
        )
    if foreign := rows.keys() - set(keys):
        key = min(foreign)
        raise FolderError(f"{path} holds {key.policy} on {key.day()}, from another run. {again}")
    return rows


def _check_resumed(grid: Grid, rows: dict[Key, Row], row: Row, folder: Path) -> None:
    """A digest misses a changed global, weights file or library, but a replayed day shows it."""
    if change := _change(grid, rows[Key.of(row)], row):
        raise FolderError(
            f"In {folder}, {change}. So the policy, its environment, a metric, the delay model or "
            "the optimiser has changed, reads something that has changed, or draws random numbers "
            "of its own. Choose another folder."
        )


def _check_repeatable(grid: Grid, rows: dict[Key, Row]) -> None:
    """Play a few days of the user's code again here, to see that each depends on its seed alone."""
    keys = [key for key in _sample(grid, rows, each=1) if grid.runs_users_code(key.policy)]
    for row in run_days(grid, keys, Workers(1)):
        if change := _change(grid, rows[Key.of(row)], row):
            raise PolicyError(
                f"{change}. So the policy, its environment or a metric carries something from one "
                "day into the next, such as running statistics, or draws random numbers of its "
                "own. Freeze those statistics, or seed those numbers from the day's seed. Workers "
                "import your modules anew, so if you changed one in memory, use `jobs=1`."
            )


def _sample(grid: Grid, rows: dict[Key, Row], each: int) -> list[Key]:
    """Choose a day of each policy. For a user's code, add more, and the highest in each measure."""
    by_policy: dict[str, list[Key]] = {}
    for key in rows:
        by_policy.setdefault(key.policy, []).append(key)
    chosen = {keys[0] for keys in by_policy.values()}
    for policy, keys in by_policy.items():
        if grid.runs_users_code(policy):
            chosen.update(keys[:: math.ceil(len(keys) / each)])
            for name in (*_REPEATED, *grid.metrics):
                chosen.update(sorted(keys, key=lambda key: -rows[key][name])[:each])
    return [key for key in rows if key in chosen]


def _change(grid: Grid, was: Row, row: Row) -> str:
    key = Key.of(row)
    for name in (*_REPEATED, *grid.metrics):
        if not math.isclose(was[name], row[name], rel_tol=1e-9):
            return (
                f"{key.policy} on {key.day(grid.settings)} had {name}={was[name]:.8g}, and played "
                f"again it has {name}={row[name]:.8g}"
            )
    return ""
