"""The unit of work that a worker gets: some days of one policy in one world."""

import itertools
import pickle
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.decisions_file import DECISIONS_FILE, decision_lines
from dvrp_agents.playing.grid import Grid, Key, cause_of
from dvrp_agents.playing.metrics import Metrics, measure
from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_agents.policies import AgentPolicy, Policy, World
from dvrp_agents.policies.policy import play_day
from dvrp_agents.policies.snapshots import pack
from dvrp_agents.policies.trace import Trace
from dvrp_gym import Settings, Simulation, __version__

Row = dict[str, Any]
_BYTES_A_DAY = 1_000_000  # a larger world takes longer to send than a day takes to play
_ONE_AT_A_TIME = threading.Lock()  # a day seeds the process's shared random generators


class Outcome(NamedTuple):
    """A batch's rows, up to the day that failed, if one did."""

    rows: list[Row]
    error: str | None = None
    findings: Iterable[tuple[str, str]] = ()


class Batch(NamedTuple):
    """Days of one policy in one world. They stay pickled until the user's code can be imported."""

    keys: list[Key]
    world: bytes
    policy: bytes
    """The pickled pair of the policy and the metrics."""
    code: LocalModules
    version: str
    traced: tuple[str, ...]


def play(
    keys: list[Key],
    world: World,
    policy: Policy,
    metrics: Metrics | None = None,
    traced: tuple[str, ...] = (),
) -> Outcome:
    """Play the days. If any features are ``traced``, a row has its lines of ``DECISIONS_FILE``."""
    rows: list[Row] = []
    findings: set[tuple[str, str]] = set()
    world = replace(world, report=lambda finding: findings.add((policy.name, finding)))
    for key in keys:
        trace = Trace() if traced else None
        try:
            day = play_day(policy, replace(world, trace=trace), key.seed)
        except (Exception, SystemExit) as error:
            return Outcome(rows, describe_failure(key, error, world.settings), findings)
        row = key._asdict() | _built_in_measures(day)
        for name, metric in (metrics or {}).items():
            try:
                row[name] = measure(metric, day)
            except (Exception, SystemExit) as error:
                where = key.day(world.settings)
                failure = f"The metric {name!r} failed on {where}, as {key.policy} played it"
                return Outcome(rows, f"{failure}: {cause_of(error)}", findings)
        if trace is not None:
            row[DECISIONS_FILE] = decision_lines(key, day.instance, trace.choices, traced)
        rows.append(row)
    return Outcome(rows, None, findings)


def _built_in_measures(day: Simulation) -> Row:
    summary, due = day.summary(), day.dispatcher.due
    summary.pop("diversions", None)  # one for each customer whom a late vehicle lost
    overload = summary.pop("overload", 0.0)
    punctual = sum(arrival <= due[customer] for customer, arrival in day.served.items())
    on_time = punctual / len(day.served) if day.served else 1.0  # the subcontracted do not count
    return summary | {"on_time": on_time, "overload": overload}


def play_batch(batch: Batch) -> Outcome:
    if batch.version != __version__:
        versions = f"A worker has dvrp-gym {__version__}, and the run has {batch.version}."
        return Outcome([], f"{versions} Install the same version on every worker.")
    with _ONE_AT_A_TIME, batch.code.entered():
        try:
            world = pickle.loads(batch.world)
            policy, metrics = _unpacked(batch.policy, batch.code.token)
        except Exception as error:
            return Outcome([], describe_failure(batch.keys[0], error))
        return play(batch.keys, world, policy, metrics, batch.traced)


def describe_failure(key: Key, error: BaseException, settings: Settings | None = None) -> str:
    return f"The policy {key.policy} failed on {key.day(settings)}: {cause_of(error)}"


def make_batches(
    grid: Grid,
    keys: Iterable[Key],
    traced: tuple[str, ...],
    policies: dict[str, bytes],
    code: LocalModules,
) -> Iterator[Batch]:
    """Split days into batches of about a tenth of a second: cheap to send, and little to lose."""
    for _, in_world in itertools.groupby(keys, lambda key: (key.instance, key.sigma)):
        days = list(in_world)
        world = grid.world(days[0])
        packed = pack(world, [])
        for name, group in itertools.groupby(days, lambda key: key.policy):
            is_agent = isinstance(grid.policies[name], AgentPolicy)
            quick = not is_agent and world.source.customers <= 100
            size = max(5 if quick else 1, len(packed) // _BYTES_A_DAY)
            while batch := list(itertools.islice(group, size)):
                yield Batch(batch, packed, policies[name], code, __version__, traced)


def pack_policies(grid: Grid) -> tuple[dict[str, bytes], LocalModules]:
    """Pickle each policy with the metrics, and collect the user's modules that they need."""
    code = grid.first_settings.users_objects()

    def packed(subject: str, value: Any) -> bytes:
        try:
            return pack(value, code)
        except Exception as error:
            raise PolicyError(
                f"{subject} cannot be sent to other processes ({error}). Use `jobs=1`, "
                "or pass a function that loads it."
            ) from error

    for name, metric in grid.metrics.items():
        packed(f"The metric {name!r}", metric)
    policies = {
        name: packed(f"The policy {name}", (policy, grid.metrics))
        for name, policy in grid.policies.items()
    }
    return policies, LocalModules.of(*code)


@lru_cache(maxsize=8)
def _unpacked(policy: bytes, run: str) -> tuple[Policy, Metrics]:
    """Unpickle a policy once a run, so that a worker keeps whatever its loader has cached."""
    return pickle.loads(policy)
