"""Training with Stable-Baselines3. Only ``train`` itself needs the ``train`` extra."""

from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.agents import Network
from dvrp_agents.plumbing.extras import require
from dvrp_agents.training.recipe import Recipe

__all__ = ["train"]


def train(
    out: str | PathLike[str], *, jobs: int | None = None, progress: bool = False, **settings: Any
) -> Network:
    """Train into the folder ``out``, or resume the run there. Returns the best policy.

    ``settings`` are the arguments of ``Recipe.of``: ``algo``, ``steps``, ``seed`` and so on, and
    the environment's keywords. ``jobs`` is the number of processes, by default all cores.
    """
    require("train", "Training")
    from dvrp_agents.training.run import Run

    return Run(Path(out), Recipe.of(**settings), jobs).train(progress)
