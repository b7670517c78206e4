"""Playing finished days again, to show that users' code is still the code that played them.

A digest of the code misses a changed dict, array, global or weights file, but the days show it.
"""

import math
from pathlib import Path
from typing import NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.batches import Row, pack_policies
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import FolderError
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies import AgentPolicy


class _Change(NamedTuple):
    text: str
    of_a_metric: bool = False


def check_resume(grid: Grid, rows: dict[Key, Row], workers: Workers, folder: Path | None) -> None:
    """Refuse to resume if a stored day now ends differently.

    Rules in minutes are checked too, because older folders do not record the time unit.
    """
    in_minutes = [name for name, one in grid.policies.items() if "in_minutes" in one.describe()]
    if change := _changed_day(grid, rows, grid.runs_users_code() + in_minutes, 4, workers):
        raise _refusal(folder, change)


def check_same(grid: Grid, stored: Row, row: Row, folder: Path) -> None:
    """Refuse a stored day that ended differently when it was played again for its trace."""
    if change := _change(grid, stored, row):
        raise _refusal(folder, change)


def _refusal(folder: Path | None, change: _Change) -> FolderError:
    suspects = "the policy, its environment, the delay model or the optimiser"
    return FolderError(
        f"In {folder}, {change.text}. So {'the metric' if change.of_a_metric else suspects} has "
        "changed, reads something that has changed, or draws random numbers of its own. Choose "
        "another folder."
    )


def check_repeatable(grid: Grid, rows: dict[Key, Row], workers: Workers) -> None:
    """Play a few days again in this process, to see that each depends on its seed alone."""
    on_workers = workers.are_other_processes
    for name in grid.runs_users_code():
        policy = grid.policies[name]
        is_agent = isinstance(policy, AgentPolicy)
        if not (on_workers or is_agent) or not (change := _changed_day(grid, rows, [name], 1)):
            continue
        suspect = "the metric" if change.of_a_metric else "the policy or its environment"
        cause = (
            f"{change.text}. So {suspect} carries something from one day into the next, such as "
            "running statistics, or draws random numbers of its own. Freeze those statistics, or "
            "seed those numbers from the day's seed."
        )
        if on_workers and pack_policies(grid)[1].sources:
            cause += (
                " Workers import your modules anew, so they also miss any change that was made to "
                "those in memory. For that, use `jobs=1`."
            )
        raise PolicyError(cause)


def _changed_day(
    grid: Grid, rows: dict[Key, Row], policies: list[str], each: int, workers: Workers | None = None
) -> _Change | None:
    """Describe a day that now ends otherwise, among a few for each of these policies."""
    chosen = set()
    for name in policies:
        own = {key: row for key, row in rows.items() if key.policy == name}
        chosen |= _days_to_replay(own, ["cost", "reassignments", *grid.metrics], each)
    keys = [key for key in grid.keys() if key in chosen] if chosen else []  # noqa: SIM118
    for row in [row for batch in run_days(grid, keys, workers or Workers(1)) for row in batch]:
        if change := _change(grid, rows[Key.of(row)], row):
            return change
    return None


def _change(grid: Grid, was: Row, row: Row) -> _Change | None:
    key = Key.of(row)
    day = f"{key.policy} on {key.day(grid.settings[key.sigma])}"
    moved = was["reassignments"] != row["reassignments"]
    if moved or not math.isclose(was["cost"], row["cost"], rel_tol=1e-9):
        return _Change(f"{day} cost {was['cost']:.8g}, and played again it costs {row['cost']:.8g}")
    for name in grid.metrics:
        if not math.isclose(was[name], row[name], rel_tol=1e-9):
            values = f"{was[name]:.8g} for {day}, and played again it is {row[name]:.8g}"
            return _Change(f"the metric {name!r} was {values}", of_a_metric=True)
    return None


def _days_to_replay(rows: dict[Key, Row], measures: list[str], each: int) -> set[Key]:
    """Choose the days that are highest in each measure, and some from all over the grid."""
    keys = sorted(rows)
    chosen = set(keys[:: max(math.ceil(len(keys) / each), 1)])
    for measure in measures:
        chosen.update(sorted(keys, key=lambda key: -rows[key][measure])[:each])
    return chosen
