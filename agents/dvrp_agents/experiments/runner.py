"""Playing a grid's days in this process, on local cores, or on a Dask cluster."""

import itertools
import os
import pickle
import threading
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import cloudpickle
import joblib

from dvrp_agents.agents import PolicyError
from dvrp_agents.experiments.grid import Grid, Key
from dvrp_agents.policies import FixedPolicy, Policy, World
from dvrp_agents.user_code import UserCode
from dvrp_gym import InputError, Settings, Simulation, generate_instance
from dvrp_gym.errors import check_count

Row = dict[str, Any]


class Outcome(NamedTuple):
    """A batch's rows, up to the day that failed, if one did."""

    rows: list[Row]
    error: str | None = None


class Batch(NamedTuple):
    """Days of one policy in one world. Pickled apart, so that user code is installed first."""

    keys: list[Key]
    world: bytes
    policy: bytes
    code: UserCode


def run_days(
    grid: Grid, keys: list[Key], jobs: int | None = None, cluster: str | None = None
) -> Iterator[list[Row]]:
    """Yield rows as they finish, in any order. ``jobs`` defaults to all local cores."""
    jobs = joblib.cpu_count() if jobs is None else check_count("jobs", jobs)
    if not keys:
        return
    if cluster is not None:
        from dvrp_agents.experiments.cluster import play_on_cluster

        outcomes = play_on_cluster(cluster, list(_batches(grid, keys)))
    elif jobs == 1 or len(keys) == 1:
        outcomes = (play([key], grid.world(key), grid.policies[key.policy]) for key in keys)
    else:
        _compile(grid.world(keys[0]))
        pool = joblib.Parallel(
            min(jobs, len(keys)),
            return_as="generator_unordered",
            batch_size=1,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        outcomes = pool(joblib.delayed(play_batch)(batch) for batch in _batches(grid, keys))
    with closing(outcomes), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*tasks.*", module="joblib")
        for outcome in outcomes:
            yield outcome.rows
            if outcome.error:
                outcomes.close()
                raise PolicyError(outcome.error)


def play(keys: list[Key], world: World, policy: Policy) -> Outcome:
    rows: list[Row] = []
    for key in keys:
        try:
            rows.append(key._asdict() | policy.play(world, key.seed).summary())
        except (Exception, SystemExit) as error:
            return Outcome(rows, describe_failure(key, error))
    return Outcome(rows)


def play_batch(batch: Batch) -> Outcome:
    try:
        batch.code.install()
        world, policy = pickle.loads(batch.world), pickle.loads(batch.policy)
    except Exception as error:
        return Outcome([], describe_failure(batch.keys[0], error))
    return play(batch.keys, world, policy)


def describe_failure(key: Key, error: BaseException) -> str:
    cause = str(error)
    if not isinstance(error, InputError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
    return (
        f"The policy {key.policy} failed on instance {key.instance}, seed {key.seed}, "
        f"sigma {key.sigma:g}: {cause}"
    )


def _batches(grid: Grid, keys: Iterable[Key]) -> Iterator[Batch]:
    """A batch is about a tenth of a second's work: cheap to send, and little to lose."""
    code = grid.user_code()
    policies = {name: cloudpickle.dumps(policy) for name, policy in grid.policies.items()}
    for _, in_world in itertools.groupby(keys, lambda key: (key.instance, key.sigma)):
        days = list(in_world)
        world = grid.world(days[0])
        packed = cloudpickle.dumps(world)
        for name, group in itertools.groupby(days, lambda key: key.policy):
            quick = isinstance(grid.policies[name], FixedPolicy) and world.source.customers <= 100
            while batch := list(itertools.islice(group, 5 if quick else 1)):
                yield Batch(batch, packed, policies[name], code)


def _compile(world: World) -> None:
    """Fill the disk cache once, so that the workers do not each compile the search."""
    Simulation(generate_instance(customers=1), Settings(factors=world.settings.factors, short_term_spread=0))


def _follow_parent(parent: int) -> None:
    """End this worker when the run that started it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
