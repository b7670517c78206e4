"""Playing a grid's days in this process, on local cores, or on a Dask cluster."""

from collections.abc import Generator, Iterator
from contextlib import closing, nullcontext

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.batches import (
    Batch,
    Outcome,
    Row,
    make_batches,
    pack_policies,
    play,
    play_batch,
)
from dvrp_agents.playing.cluster import play_on_cluster
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.plumbing.workers import TasksLost, Workers
from dvrp_agents.policies import AgentPolicy
from dvrp_gym.envs import ToleranceEnv
from dvrp_gym.interrupts import deferred_interrupt, stop_if_interrupted

_KEPT = "If the run has an `out` folder, the finished work is kept there."


class WorkerLost(ChildProcessError, PolicyError):
    """A worker died through no policy's fault. Programs for 0.3 catch it as a ``PolicyError``."""


def run_days(
    grid: Grid, keys: list[Key], workers: Workers, traced: tuple[str, ...] = ()
) -> Iterator[list[Row]]:
    """Yield rows as their days finish, in any order, and add to ``grid.findings``."""
    if workers.cluster is not None and keys:
        batches = make_batches(grid, keys, traced, *pack_policies(grid))
        outcomes = play_on_cluster(workers.cluster, grid, batches)
    elif workers.jobs > 1 and keys and _needs_workers(grid):
        outcomes = _play_on_cores(grid, keys, workers, traced)
    else:
        outcomes = (
            play([key], grid.world(key), grid.policies[key.policy], grid.metrics, traced)
            for key in keys
        )
    with nullcontext() if workers.cluster else deferred_interrupt(), closing(outcomes):
        for outcome in outcomes:
            grid.findings.update(outcome.findings)
            yield outcome.rows
            if outcome.error:
                raise PolicyError(outcome.error)
            stop_if_interrupted()


def _needs_workers(grid: Grid) -> bool:
    """Whether to use workers, even for a last day: it may be the day that ended a worker.

    A run of a single day stays in this process, unless its policy comes from a user's file.
    """
    if grid.size > 1:
        return True
    (policy,) = grid.policies.values()
    return isinstance(policy, AgentPolicy) and bool(policy.code.folders)


def _play_on_cores(
    grid: Grid, keys: list[Key], workers: Workers, traced: tuple[str, ...]
) -> Generator[Outcome]:
    # Fill the disk cache first, so that the workers do not each compile the search.
    settings = grid.world(keys[0]).settings
    rebuilds = int(settings.first_iterations + settings.later_iterations > 0)
    ToleranceEnv(customers=9, first_iterations=rebuilds).reset(seed=0)
    batches = make_batches(grid, keys, traced, *pack_policies(grid))
    try:
        yield from workers.map(play_batch, batches, len(keys))
    except TasksLost as lost:
        yield from _find_the_fatal_day(grid, lost.tasks, workers)
        raise WorkerLost(
            "A worker process was killed, as happens when memory runs out, or it crashed. "
            f"{_KEPT} Run it again to resume, with fewer `jobs` if this happens again."
        ) from None


def _find_the_fatal_day(grid: Grid, lost: list[Batch], workers: Workers) -> Generator[Outcome]:
    """Play the lost days of users' code one by one, on a worker of their own."""
    suspects = grid.runs_users_code()
    for batch in lost:
        for key in batch.keys:
            if key.policy not in suspects:
                continue
            try:
                yield from workers.map(play_batch, [batch._replace(keys=[key])], most=1)
            except TasksLost:
                day = key.day(grid.settings[key.sigma])
                raise PolicyError(
                    f"The policy {key.policy} ended its own process on {day}, and "
                    "did so again when it played that day alone. Look in its code, and in any "
                    "environment, delay model, optimiser or metric of yours, for a crash, a call "
                    f"to os._exit, or a lack of memory. {_KEPT}"
                ) from None
