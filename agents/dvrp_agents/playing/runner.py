"""Playing a grid's days in this process, on local cores, or on a Dask cluster."""

from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, nullcontext

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.batches import Outcome, Row, make_batches, play, play_batch
from dvrp_agents.playing.cluster import play_on_cluster
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.plumbing.interrupts import deferred_interrupt, stop_if_interrupted
from dvrp_agents.plumbing.workers import count_jobs, map_unordered
from dvrp_gym.envs import ToleranceEnv


def run_days(
    grid: Grid, keys: list[Key], jobs: int | None = None, cluster: str | None = None
) -> Iterator[list[Row]]:
    """Yield rows as they finish, in any order. ``jobs`` defaults to all local cores."""
    jobs = min(count_jobs(jobs), len(keys))
    if cluster is not None and keys:
        outcomes = play_on_cluster(cluster, make_batches(grid, keys, grid.user_code()))
    elif jobs > 1:
        outcomes = _play_on_cores(grid, keys, jobs)
    else:
        outcomes = (play([key], grid.world(key), grid.policies[key.policy]) for key in keys)
    with nullcontext() if cluster else deferred_interrupt(), closing(outcomes):
        for outcome in outcomes:
            yield outcome.rows
            if outcome.error:
                raise PolicyError(outcome.error)
            stop_if_interrupted()


def _play_on_cores(grid: Grid, keys: list[Key], jobs: int) -> Generator[Outcome, None, None]:
    # Fill the disk cache first, so that the workers do not each compile the search.
    settings = grid.world(keys[0]).settings
    rebuilds = int(settings.first_iterations + settings.later_iterations > 0)
    ToleranceEnv(customers=9, first_iterations=rebuilds).reset(seed=0)
    try:
        yield from map_unordered(play_batch, make_batches(grid, keys, grid.user_code()), jobs)
    except BrokenExecutor:
        raise PolicyError(
            "A worker process died: it crashed or ran out of memory. "
            "Run again with `jobs=1` to see on which day."
        ) from None
