"""The baselines' days, stored so that a benchmark plays only the user's policy."""

import io
import json
import math
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from dvrp_agents.analysis.rows import MEASURES, Row
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies.task import describe_source
from dvrp_agents.suite.tasks import Task
from dvrp_gym.errors import InstanceError

FORMAT_VERSION = 2
"""Format 2 adds the measures on_time and overload, with NaN for what was not played or recorded."""
_STORED = (*MEASURES, "on_time", "overload")


def file_name(version: int) -> str:
    return f"baselines-{version}.npz"


def pack(played: Mapping[Task, tuple[Grid, list[Row]]]) -> bytes:
    """Return a baselines file. Costs are exact, so that ties stay ties; the rest has 7 digits."""
    about = {}
    arrays: dict[str, Any] = {}
    for task, (grid, rows) in played.items():
        policies = list(dict.fromkeys(row["policy"] for row in rows))
        about[task.name] = {"policies": policies, "instances": _digests(grid)}
        values = np.full((len(policies), len(grid.seeds), len(_STORED)), math.nan)
        for row in rows:
            place = policies.index(row["policy"]), grid.seeds.index(row["seed"])
            values[place] = [row.get(name, math.nan) for name in _STORED]
        arrays[f"{task.name} cost"] = values[..., 0]
        arrays[f"{task.name} parts"] = np.ascontiguousarray(values[..., 1:].T, np.float32)
    stored = io.BytesIO()
    np.savez_compressed(
        stored, about=json.dumps({"format": FORMAT_VERSION, "tasks": about}), **arrays
    )
    return stored.getvalue()


def baseline_rows(task: Task, days: int) -> dict[str, list[Row]]:
    """Return each baseline's seeds and measures on the task's first days, by its name."""
    about, values = _stored(task)
    return {
        policy: [
            {"policy": policy, "seed": seed} | _recorded(figures)
            for seed, figures in enumerate(own[:days].tolist(), start=task.first_seed)
            if not math.isnan(figures[0])
        ]
        for policy, own in zip(about["policies"], values, strict=True)
    }


def check_instances(task: Task, grid: Grid) -> None:
    about, _ = _stored(task)
    if about["instances"] != _digests(grid):
        owner = "the benchmark's" if task.instances == "Lyon" else "Solomon's"
        raise InstanceError(
            f"The files of {task.instances} are not {owner} own, so the stored baselines do not "
            "apply to them. Check that $DVRP_GYM_DATA names a folder with the unchanged files."
        )


def _stored(task: Task) -> tuple[dict[str, Any], np.ndarray]:
    content = (resources.files("dvrp_agents.suite") / file_name(task.version)).read_bytes()
    with np.load(io.BytesIO(content)) as stored:
        about = json.loads(stored["about"].item())["tasks"][task.name]
        return about, np.dstack([stored[f"{task.name} cost"], stored[f"{task.name} parts"].T])


def _recorded(figures: list[float]) -> dict[str, float]:
    pairs = zip(_STORED, figures, strict=False)
    return {name: figure for name, figure in pairs if not math.isnan(figure)}


def _digests(grid: Grid) -> list[str]:
    (source,) = grid.sources.values()
    return [describe_source(instance)["digest"] for instance in getattr(source, "instances", ())]
