"""The baselines' days, stored so that a benchmark plays only the user's policy."""

import io
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from dvrp_agents.analysis.standings import MEASURES
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.digests import describe_source
from dvrp_agents.playing.grid import Grid
from dvrp_agents.suite.tasks import VERSION, Task
from dvrp_gym.errors import InstanceError

FORMAT_VERSION = 1
FILE = f"baselines-{VERSION}.npz"


def pack(played: Mapping[Task, tuple[Grid, list[Row]]]) -> bytes:
    """Costs are kept exactly, so that a tie stays one. Their parts are kept to seven digits."""
    about = {}
    arrays: dict[str, Any] = {}
    for task, (grid, rows) in played.items():
        about[task.name] = {"policies": list(grid.policies), "instances": _digests(grid)}
        values = np.reshape(
            [[row[name] for name in MEASURES] for row in rows],
            (len(grid.policies), -1, len(MEASURES)),
        )
        arrays[f"{task.name} cost"] = values[..., 0]
        arrays[f"{task.name} parts"] = np.ascontiguousarray(values[..., 1:].T, np.float32)
    stored = io.BytesIO()
    np.savez_compressed(
        stored, about=json.dumps({"format": FORMAT_VERSION, "tasks": about}), **arrays
    )
    return stored.getvalue()


def baseline_rows(task: Task, grid: Grid) -> dict[str, list[Row]]:
    """By policy, for the grid's days."""
    content = (resources.files("dvrp_agents.suite") / FILE).read_bytes()
    with np.load(io.BytesIO(content)) as stored:
        about = json.loads(stored["about"].item())["tasks"][task.name]
        values = np.dstack([stored[f"{task.name} cost"], stored[f"{task.name} parts"].T])
    if about["instances"] != _digests(grid):
        raise InstanceError(
            f"The files of {task.instances} are not Solomon's own. Check $DVRP_GYM_DATA."
        )
    day = next(grid.keys())._asdict()
    return {
        policy: [
            day | {"policy": policy, "seed": seed} | dict(zip(MEASURES, figures, strict=True))
            for seed, figures in zip(grid.seeds, days.tolist(), strict=False)
        ]
        for policy, days in zip(about["policies"], values, strict=True)
    }


def _digests(grid: Grid) -> list[str]:
    (source,) = grid.sources.values()
    return [describe_source(instance)["digest"] for instance in getattr(source, "instances", ())]
