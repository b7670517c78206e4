"""Training with Stable-Baselines3. Only calling its functions needs the ``train`` extra."""

import copy
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from dvrp_agents.agents import Network
from dvrp_agents.plumbing.extras import require
from dvrp_agents.plumbing.files import stored_settings
from dvrp_agents.plumbing.workers import count_jobs
from dvrp_agents.training.recipe import Recipe
from dvrp_gym.envs.registration import CONTINUOUS, REASSIGN
from dvrp_gym.errors import check_count

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["make_sb3_vec_env", "train"]


def train(
    out: str | PathLike[str], *, jobs: int | None = None, progress: bool = False, **settings: Any
) -> Network:
    """Train into the folder ``out``, or resume the run there. Returns the best policy.

    ``settings`` are the arguments of ``Recipe.of``: ``algo``, ``steps``, ``seed`` and so on, and
    the environment's keywords. ``jobs`` is the number of processes, by default all cores.
    """
    require("train", "Training")
    from dvrp_agents.training.run import Run

    if not settings.get("env_id"):  # a run that is resumed keeps its version of the id
        begun = stored_settings(Path(out)).get("env_id")
        settings["env_id"] = begun if begun in (REASSIGN, CONTINUOUS) else None
    return Run(Path(out), Recipe.of(**settings), jobs).train(progress)


def make_sb3_vec_env(
    env_id: str = "DVRPTW-Reassign-v1",
    n_envs: int = 32,
    seed: int | None = None,
    *,
    jobs: int | None = None,
    **keywords: Any,
) -> "VecEnv":
    """A Stable-Baselines3 vector environment that gains from more cores.

    Args:
        n_envs: Give each process a dozen or more, or they mostly wait for each other.
        jobs: Processes. Default: all cores. The results do not depend on it.
        keywords: The environment's.
    """
    require("train", "make_sb3_vec_env")
    from dvrp_agents.training.vec_env import BundledVecEnv

    example = gymnasium.make(env_id, **keywords)
    copy.deepcopy(example).reset(seed=0)  # compiles the search before the workers start
    makers = [partial(copy.deepcopy, example)] * check_count("n_envs", n_envs, most=4096)
    envs = BundledVecEnv(makers, count_jobs(jobs))
    if seed is not None:
        envs.seed(seed)
    return envs
