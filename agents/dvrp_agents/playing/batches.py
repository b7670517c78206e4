"""The unit of work that a worker gets: some days of one policy in one world."""

import itertools
import pickle
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.grid import Grid, Key, cause_of
from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_agents.policies import AgentPolicy, Policy, World
from dvrp_agents.policies.policy import play_day
from dvrp_agents.policies.snapshots import pack
from dvrp_gym import Simulation, __version__

Row = dict[str, Any]
_BYTES_A_DAY = 1_000_000  # a larger world takes longer to send than a day takes to play
_ONE_AT_A_TIME = threading.Lock()  # a day seeds the process's shared random generators


class Outcome(NamedTuple):
    """A batch's rows, up to the day that failed, if one did."""

    rows: list[Row]
    error: str | None = None
    findings: Iterable[tuple[str, str]] = ()


class Batch(NamedTuple):
    """Days of one policy in one world. Pickled apart, so that user code is entered first."""

    keys: list[Key]
    world: bytes
    policy: bytes
    code: LocalModules
    version: str


def play(keys: list[Key], world: World, policy: Policy) -> Outcome:
    rows: list[Row] = []
    findings: set[tuple[str, str]] = set()
    world = replace(world, report=lambda finding: findings.add((policy.name, finding)))
    for key in keys:
        try:
            rows.append(key._asdict() | _measure(play_day(policy, world, key.seed)))
        except (Exception, SystemExit) as error:
            return Outcome(rows, describe_failure(key, error), findings)
    return Outcome(rows, None, findings)


def _measure(day: Simulation) -> Row:
    summary, due = day.summary(), day.dispatcher.due
    summary.pop("diversions", None)  # one for each customer whom a late vehicle lost
    overload = summary.pop("overload", 0.0)
    punctual = sum(arrival <= due[customer] for customer, arrival in day.served.items())
    on_time = punctual / len(day.served) if day.served else 1.0  # the subcontracted do not count
    return summary | {"on_time": on_time, "overload": overload}


def play_batch(batch: Batch) -> Outcome:
    if batch.version != __version__:
        return Outcome([], f"A worker has dvrp-gym {__version__}, and this is {batch.version}.")
    with _ONE_AT_A_TIME, batch.code.entered():
        try:
            world, policy = pickle.loads(batch.world), _unpacked(batch.policy, batch.code.token)
        except Exception as error:
            return Outcome([], describe_failure(batch.keys[0], error))
        return play(batch.keys, world, policy)


def describe_failure(key: Key, error: BaseException) -> str:
    return f"The policy {key.policy} failed on {key.day()}: {cause_of(error)}"


def make_batches(
    grid: Grid, keys: Iterable[Key], policies: dict[str, bytes], code: LocalModules
) -> Iterator[Batch]:
    """A batch is about a tenth of a second's work: cheap to send, and little to lose."""
    for _, in_world in itertools.groupby(keys, lambda key: (key.instance, key.sigma)):
        days = list(in_world)
        world = grid.world(days[0])
        packed = pack(world, [])
        for name, group in itertools.groupby(days, lambda key: key.policy):
            is_agent = isinstance(grid.policies[name], AgentPolicy)
            quick = not is_agent and world.source.customers <= 100
            size = max(5 if quick else 1, len(packed) // _BYTES_A_DAY)
            while batch := list(itertools.islice(group, size)):
                yield Batch(batch, packed, policies[name], code, __version__)


def pack_policies(grid: Grid) -> tuple[dict[str, bytes], LocalModules]:
    """The policies by name, and the user's modules that they or the settings need."""
    packed, code = {}, grid.first_settings.users_objects()
    for name, policy in grid.policies.items():
        try:
            packed[name] = pack(policy, code)
        except Exception as error:
            raise PolicyError(
                f"The policy {name} cannot be sent to other processes ({error}). Use `jobs=1`, "
                "or pass a function that loads it."
            ) from error
    return packed, LocalModules.of(*code)


@lru_cache(maxsize=8)
def _unpacked(policy: bytes, run: str) -> Policy:
    """A worker keeps a policy through the run, and with it whatever its loader has cached."""
    return pickle.loads(policy)
