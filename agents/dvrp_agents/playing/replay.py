"""Playing finished days again, to show that users' code is still the code that played them.

No digest sees a changed dict, array, global or weights file. Its effect on a day does show.
"""

import math
import warnings
from pathlib import Path

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.batches import Row, pack_policies
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import FolderError
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies import AgentPolicy


def check_resume(grid: Grid, rows: dict[Key, Row], workers: Workers, folder: Path | None) -> None:
    """Refuse stored days that now end otherwise. Older folders do not record the time unit."""
    in_minutes = [name for name, one in grid.policies.items() if "in_minutes" in one.describe()]
    if change := _changed_day(grid, rows, grid.runs_users_code() + in_minutes, 4, workers):
        raise FolderError(
            f"In {folder}, {change}. So the policy, its environment, the delay model, the "
            "optimiser or something that they read has changed, or they draw random numbers of "
            "their own. Choose another folder."
        )


def check_repeatable(grid: Grid, rows: dict[Key, Row], workers: Workers) -> None:
    """Play a few days again in this process, to see that each depends on its seed alone."""
    on_workers = workers.are_other_processes
    for name in grid.runs_users_code():
        policy = grid.policies[name]
        is_agent = isinstance(policy, AgentPolicy)
        if not (on_workers or is_agent) or not (change := _changed_day(grid, rows, [name], 1)):
            continue
        cause = (
            f"{change}. So the policy or its environment carries something from one day into the "
            "next, such as running statistics, or draws random numbers of its own. Freeze or "
            "seed that."
        )
        if on_workers and pack_policies(grid)[1].sources:
            cause += (
                " Workers import your modules anew, so they also miss any change that was made to "
                "those in memory. For that, use `jobs=1`."
            )
        elif isinstance(policy, AgentPolicy) and (policy.maker or policy.in_memory):
            raise PolicyError(cause)
        warnings.warn(cause, stacklevel=4)


def _changed_day(
    grid: Grid, rows: dict[Key, Row], policies: list[str], each: int, workers: Workers | None = None
) -> str:
    """Describe a day that now ends otherwise, among a few for each of these policies."""
    chosen = set()
    for name in policies:
        chosen |= _telling_days({k: row for k, row in rows.items() if k.policy == name}, each)
    keys = [key for key in grid.keys() if key in chosen] if chosen else []  # noqa: SIM118
    for row in [row for batch in run_days(grid, keys, workers or Workers(1)) for row in batch]:
        key = Key.of(row)
        was = rows[key]
        moved = was["reassignments"] != row["reassignments"]
        if moved or not math.isclose(was["cost"], row["cost"], rel_tol=1e-9):
            return (
                f"{key.policy} on {key.instance}, seed {key.seed}, sigma {key.sigma:g} cost "
                f"{was['cost']:.8g}, and played again it costs {row['cost']:.8g}"
            )
    return ""


def _telling_days(rows: dict[Key, Row], each: int) -> set[Key]:
    """The dearest days, the busiest ones, and some from all over the grid."""
    keys = sorted(rows)
    chosen = set(keys[:: max(math.ceil(len(keys) / each), 1)])
    for measure in ("cost", "reassignments"):
        chosen.update(sorted(keys, key=lambda key: -rows[key][measure])[:each])
    return chosen
