"""Playing a grid's days, in this process or on workers."""

import functools
import itertools
import pickle
import threading
import uuid
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.rows import Key, Row
from dvrp_agents.playing.decisions import DECISIONS_FILE, decision_lines
from dvrp_agents.playing.grid import Grid, cause_of
from dvrp_agents.playing.metrics import Metrics, built_in_measures, measure
from dvrp_agents.plumbing.copies import pack
from dvrp_agents.plumbing.interrupts import deferred_interrupt, stop_if_interrupted
from dvrp_agents.plumbing.workers import Workers, WorkLost
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.rules import Rule
from dvrp_agents.policies.task import Task
from dvrp_agents.policies.trace import Trace
from dvrp_gym import Simulation, __version__
from dvrp_gym.envs import ToleranceEnv

_BYTES_A_DAY = 1_000_000  # a larger task takes longer to send than a day takes to play
_ONE_AT_A_TIME = threading.Lock()  # a day seeds the process's shared random generators
_KEPT = "If the run has an `out` folder, the finished work is kept there."


class Outcome(NamedTuple):
    """Some days' rows, up to the day that failed, if one did."""

    rows: list[Row]
    findings: set[str]
    error: str = ""


class Batch(NamedTuple):
    """Some days of one policy on one task, packed for a worker."""

    keys: list[Key]
    task: bytes
    player_and_metrics: bytes
    features: tuple[str, ...]
    version: str


def play(player: Player, task: Task, key: Key) -> Simulation:
    """Play a day, and check that it had the task's instance, settings and seed."""
    try:
        day = player.play(task, key.seed)
        task.check_day(day, key.seed)
    except (Exception, SystemExit) as error:
        where = key.day(task.settings)
        raise PolicyError(
            f"The policy {key.policy} failed on {where}: {cause_of(error)}"
        ) from error
    return day


def run_days(
    grid: Grid, keys: list[Key], workers: Workers, features: tuple[str, ...] = ()
) -> Iterator[Row]:
    """Yield the days' rows in order, and add to ``grid.findings``.

    If any ``features`` are traced, a row also holds its lines of ``DECISIONS_FILE``.
    """
    if workers.are_other_processes and keys:
        outcomes = _on_workers(grid, keys, workers, features)
    else:
        outcomes = (
            _rows([key], grid.task(*key[:2]), grid.players[key.policy], grid.metrics, features)
            for key in keys
        )
    with deferred_interrupt(), closing(outcomes):
        for rows, findings, error in outcomes:
            for row in rows:
                grid.findings.update((row["policy"], finding) for finding in findings)
                yield row
            if error:
                raise PolicyError(error)
            stop_if_interrupted()


def _rows(
    keys: list[Key], task: Task, player: Player, metrics: Metrics, features: tuple[str, ...]
) -> Outcome:
    rows: list[Row] = []
    for key in keys:
        trace = Trace() if features else None
        try:
            day = play(player, replace(task, trace=trace), key)
        except PolicyError as error:
            return Outcome(rows, task.findings, str(error))
        row = key._asdict() | built_in_measures(day)
        for name, metric in metrics.items():
            try:
                row[name] = measure(metric, day)
            except (Exception, SystemExit) as error:
                where = f"{key.day(task.settings)}, as {key.policy} played it"
                failure = f"The metric {name!r} failed on {where}: {cause_of(error)}"
                return Outcome(rows, task.findings, failure)
        if trace:
            row[DECISIONS_FILE] = decision_lines(key, day.instance, trace.choices, features)
        rows.append(row)
    return Outcome(rows, task.findings)


def _on_workers(
    grid: Grid, keys: list[Key], workers: Workers, features: tuple[str, ...]
) -> Generator[Outcome]:
    if workers.cluster is None:  # fill the disk cache, or each worker would compile the search
        rebuilds = int(grid.settings.first_iterations + grid.settings.later_iterations > 0)
        ToleranceEnv(customers=9, first_iterations=rebuilds).reset(seed=0)
    try:
        yield from workers.map(_play_batch, _batches(grid, keys, workers, features), len(keys))
    except WorkLost as lost:
        if workers.cluster is not None:
            key = lost.items[0].keys[0]
            cause = f"{type(lost.__cause__).__name__}: {lost.__cause__}"
            raise PolicyError(f"The policy {key.policy} failed on {key.day()}: {cause}") from None
        if any(grid.runs_users_code(batch.keys[0].policy) for batch in lost.items):
            yield from _find_the_fatal_day(lost.items, workers)
        raise ChildProcessError(
            "A worker process was killed, as happens when memory runs out, or it crashed. "
            f"{_KEPT} Run it again to resume, with fewer `jobs` if this happens again."
        ) from None


def _find_the_fatal_day(batches: list[Batch], workers: Workers) -> Generator[Outcome]:
    for day in [batch._replace(keys=[key]) for batch in batches for key in batch.keys]:
        try:
            yield from workers.map(_play_batch, [day], most=1)
        except WorkLost:
            (key,) = day.keys
            raise PolicyError(
                f"The policy {key.policy} ended its own process on {key.day()}, and did so again "
                "when it played that day alone. Look in its code, and in any environment, delay "
                f"model, optimiser or metric of yours, for a crash or a lack of memory. {_KEPT}"
            ) from None


def _batches(
    grid: Grid, keys: list[Key], workers: Workers, features: tuple[str, ...]
) -> Iterator[Batch]:
    """Split days into batches of about a tenth of a second: cheap to send, and little to lose."""

    def packed(subject: str, value: Any) -> bytes:
        try:
            return pack(value, for_cluster=workers.cluster is not None)
        except Exception as error:
            raise PolicyError(
                f"{subject} cannot be sent to other processes ({error}). Use `jobs=1`, or load "
                "what cannot be pickled inside a function."
            ) from error

    for name, metric in grid.metrics.items():
        packed(f"The metric {name!r}", metric)
    run = uuid.uuid4()  # a cluster's worker must not keep a policy from one run to the next
    players = {
        name: packed(f"The policy {name}", (grid.players[name], grid.metrics, run))
        for name in dict.fromkeys(key.policy for key in keys)
    }
    for (instance, name), days in itertools.groupby(keys, lambda key: key[:2]):
        task = packed("The delay model or the optimiser", grid.task(instance, name))
        is_quick = isinstance(grid.players[name], Rule) and grid.sources[instance].customers <= 100
        size = max(5 if is_quick else 1, len(task) // _BYTES_A_DAY)
        while some := list(itertools.islice(days, size)):
            yield Batch(some, task, players[name], features, __version__)


def _play_batch(batch: Batch) -> Outcome:
    if batch.version != __version__:
        versions = f"A worker has dvrp-gym {__version__}, and the run has {batch.version}."
        return Outcome([], set(), f"{versions} Install the same version on every worker.")
    with _ONE_AT_A_TIME:
        try:
            task, (player, metrics) = pickle.loads(batch.task), _unpacked(batch.player_and_metrics)
        except Exception as error:
            failure = f"A worker cannot load the policy {batch.keys[0].policy}: {cause_of(error)}"
            return Outcome([], set(), failure)
        return _rows(batch.keys, task, player, metrics, batch.features)


@functools.lru_cache(maxsize=8)
def _unpacked(content: bytes) -> tuple[Player, Metrics]:
    """Unpickle a policy once, so that a worker keeps whatever its loader has cached."""
    return pickle.loads(content)[:2]
