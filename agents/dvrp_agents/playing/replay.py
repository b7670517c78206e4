"""Playing finished days again, to show that users' code is still the code that played them.

No digest sees a changed dict, array, global or weights file. Its effect on a day does show.
"""

import math
from collections.abc import Collection, Iterator

from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days


def changed_days(
    grid: Grid,
    rows: dict[Key, Row],
    policies: Collection[str],
    each: int,
    jobs: int | None,
    cluster: str | None = None,
) -> Iterator[str]:
    """Describe the days that now end otherwise, among a few for each of these policies."""
    chosen = set()
    for name in policies:
        chosen |= _telling_days({k: row for k, row in rows.items() if k.policy == name}, each)
    keys = [key for key in grid.keys() if key in chosen] if chosen else []  # noqa: SIM118
    for row in [row for batch in run_days(grid, keys, jobs, cluster) for row in batch]:
        key = Key.of(row)
        was = rows[key]
        moved = was["reassignments"] != row["reassignments"]
        if moved or not math.isclose(was["cost"], row["cost"], rel_tol=1e-9):
            yield (
                f"{key.policy} on {key.instance}, seed {key.seed}, sigma {key.sigma:g} cost "
                f"{was['cost']:.8g}, and played again it costs {row['cost']:.8g}"
            )


def _telling_days(rows: dict[Key, Row], each: int) -> set[Key]:
    """The dearest days, the busiest ones, and some from all over the grid."""
    keys = sorted(rows)
    chosen = set(keys[:: max(math.ceil(len(keys) / each), 1)])
    for measure in ("cost", "reassignments"):
        chosen.update(sorted(keys, key=lambda key: -rows[key][measure])[:each])
    return chosen
