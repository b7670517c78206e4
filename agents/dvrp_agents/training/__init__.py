"""Training with Stable-Baselines3. Only calling its functions needs the ``train`` extra."""

import copy
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from dvrp_agents.agents import Network
from dvrp_agents.plumbing.extras import require
from dvrp_agents.plumbing.workers import count_jobs
from dvrp_agents.policies.entry import Entry
from dvrp_agents.training.recipe import Recipe
from dvrp_gym.errors import check_count

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["make_sb3_vec_env", "train"]


def train(
    out: str | PathLike[str], *, jobs: int | None = None, progress: bool = False, **settings: Any
) -> Network | Entry:
    """Train a policy with Stable-Baselines3, or resume the run in ``out``. See docs/training.md.

    Args:
        out: The run's folder, which ``compare`` then takes as a policy.
        jobs: The number of processes. Default: all cores. The result does not depend on it.
        progress: Whether to show a progress bar.
        **settings: The environment's keywords, such as ``scenario``, ``dispatcher`` and
            ``vehicles``, and the keywords below.

    Keyword Args:
        algo (str): ``"ppo"`` (the default), ``"dqn"`` or ``"sac"``.
        env_id (str): The id to train on. Default: the Reassign id, but the continuous id for SAC,
            and the Tolerance id with ``paired``.
        make_env (Callable | str): A function, or ``"file.py:function"``, that takes ``**task`` and
            returns your own environment, as for ``Entry``. It takes the place of ``env_id``.
        instance (Spec): One or several instances. Default: ``random-rc`` and ``random-r``, or on
            the scenario ``field``, ``random-field``.
        sigma (float | list): One or several values of sigma, in the instance's time unit.
        mix (list[dict]): For each kind of training day, the keywords in which it differs.
        steps (int): How long to train. Default: 300,000 for PPO, 200,000 for DQN, 120,000 for SAC.
        seed (int): The training seed. Runs with different seeds share no day. Default: 0.
        envs (int): The number of environments that run side by side. Default: 32.
        credit_horizon (float | None): The share of a day over which rewards fade by a factor e.
            Default: 0.15. None discounts by steps, with the algorithm's ``gamma``.
        reassignment_cost (float): A charge on each reassignment, in the reward's unit, which is
            ticks unless ``make_env`` has another. Default: 0.
        delay_share (float): The share of the mean delay that rewards price plans with. Default: 1.
        relative (bool): Whether to divide each instance's rewards by its typical cost.
        paired (float | None): Reward each action by what it saves against waiting, up to this
            share of the day after the late vehicle arrives.
        validations (int): How many times to validate and save a checkpoint. Default: 5.
        validation_days (int): The number of days in each validation. Default: 300.
        select_by (str): The measure by which the best policy is chosen, as for ``rank_by`` in
            ``compare``. Default: ``"cost"``. It does not change the rewards.
        metrics (dict): Measures of your own, as for ``compare``, which ``select_by`` may name.
        hyperparameters (dict): Arguments for the algorithm's class.

    Returns:
        The policy that did best on the validation days, in a form that ``compare`` takes. That is
        a ``Network``, or an ``Entry`` if ``make_env`` is given or a ``Network`` cannot hold the
        model.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as out:
        ...     network = train(out, customers=10, steps=512, envs=8, validation_days=2, jobs=1)
        >>> network.env_id
        'DVRPTW-Reassign-v1'
    """
    require("train", "Training")
    from dvrp_agents.training.run import Run

    return Run(Path(out), Recipe.of(**settings), jobs).train(progress)


def make_sb3_vec_env(
    env_id: str = "DVRPTW-Reassign-v1",
    n_envs: int = 32,
    seed: int | None = None,
    *,
    jobs: int | None = None,
    **keywords: Any,
) -> "VecEnv":
    """Make a Stable-Baselines3 vector environment that gains from more cores.

    Each environment gets an unrelated seed of 2**32 or more, so runs with different seeds share no
    day with each other, or with ``compare``. That also holds for ``envs.seed(s)`` and for
    ``PPO(..., seed=s)``.

    Args:
        env_id: One of our ids.
        n_envs: The number of environments. With under a dozen each, the processes mostly wait.
        seed: The run's seed. None gives other days each time.
        jobs: The number of processes. Default: all cores. The results do not depend on it.
        **keywords: The environment's keywords.

    Returns:
        A ``VecEnv`` that records its episodes as ``Monitor`` would. Close it when you are done.

    Examples:
        >>> envs = make_sb3_vec_env(n_envs=2, seed=0, jobs=1, customers=10)
        >>> envs.reset().shape
        (2, 35)
        >>> envs.close()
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
