"""The policies of an experiment, each under its label. A label may have several training runs."""

import copy
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from dvrp_agents.analysis.rows import one_line
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.entry import Entry
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.resolving import Policy, player
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym import Settings
from dvrp_gym.errors import SettingsError

Labelled: TypeAlias = Mapping[str, Policy | Sequence[Policy]]
Policies: TypeAlias = Policy | Labelled | Sequence[Policy | Labelled]
_MOST_POLICIES = 10_000


def players_of(
    policies: Policies, scenario: str, settings: Settings, common: Mapping[str, Any]
) -> dict[str, Player]:
    """Return the players by name. A label's runs are named ``label #1``, ``label #2``, etc."""
    players: list[Player] = []
    labels: list[str] = []
    for label, given in _groups(listed(policies)):
        runs = [player(one, scenario, settings, common) for one in given]
        labels.append(label := one_line(runs[0].name if label is None else label))
        if len(runs) == 1:
            players.append(replace(runs[0], name=label))
            continue
        _check_runs(label, given, runs)
        for number, run in enumerate(runs, start=1):
            players.append(replace(run, name=f"{label} #{number}", run_of=label))
    if not players:
        raise SettingsError("Give at least one policy.")
    for names in (labels, [one.name for one in players]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise SettingsError(
                f"The policy {twice[0]!r} is given twice. If they differ, give each a label."
            )
    agents = [one for one in players if isinstance(one, AgentPlayer)]
    for name in (name for name, value in common.items() if value is not None):
        takers = sum(name in one.given - one.overridden for one in agents)
        if not takers:
            raise SettingsError(f"None of these policies takes `{name}`. Leave it out.")
        if name == "vecnormalize" and takers > 1 and str(common[name]).lower() != "none":
            raise SettingsError(
                f"`vecnormalize` is for one model, and {takers} policies would take it. Name the "
                "file in each model's Entry."
            )
    return {one.name: one for one in players}


def listed(policies: Any) -> Any:
    """Return the policies with a list for each sequence or iterator, which can be read again."""
    if isinstance(policies, Mapping):
        return {label: listed(runs) for label, runs in policies.items()}
    if not isinstance(policies, Sequence | Iterator) or isinstance(policies, str | bytes):
        return policies
    first = list(itertools.islice(policies, _MOST_POLICIES + 1))
    if len(first) > _MOST_POLICIES:
        raise SettingsError(f"A list may have at most {_MOST_POLICIES:,} policies.")
    return [listed(one) for one in first]


def _groups(policies: Any) -> Iterator[tuple[str | None, list[Any]]]:
    """Yield each label with its runs. The label is None where a policy keeps its own name."""
    if isinstance(policies, Mapping):
        for label, runs in policies.items():
            if not isinstance(label, str) or not one_line(label):
                raise SettingsError(f"A label must be some text, not {label!r}.")
            runs = runs if isinstance(runs, list) else [runs]
            if not runs:
                raise SettingsError(f"The label {label!r} has no policy.")
            if not any(map(_is_all_fixed, runs)):
                yield label, runs
            elif len(runs) == 1:  # eight policies, which keep their own names
                yield from _groups(runs)
            else:
                raise SettingsError(
                    f"fixed:all is eight policies, so it cannot be one of the runs of {label!r}. "
                    "Give it without a label."
                )
    elif isinstance(policies, list):
        for item in policies:
            yield from _groups(item)
    elif _is_all_fixed(policies):
        for name in PAPER_POLICIES:
            entry = copy.copy(policies) if isinstance(policies, Entry) else Entry(name)
            entry.policy = entry.held = name
            yield None, [entry]
    else:
        yield None, [policies]


def _is_all_fixed(given: Any) -> bool:
    given = given.policy if isinstance(given, Entry) else given
    return isinstance(given, str) and given == "fixed:all"


def _check_runs(label: str, given: list[Any], runs: list[Player]) -> None:
    if len({run.is_reference for run in runs}) > 1:
        raise SettingsError(
            f"The runs of {label!r} mix a reference, which reads the future, with ordinary "
            "policies. Give the reference a label of its own."
        )
    identities = set()
    for one, run in zip(given, runs, strict=True):
        is_named = isinstance(one.policy if isinstance(one, Entry) else one, str | os.PathLike)
        identities.add((run.name, repr(run.describe())) if is_named else id(one))
    if len(identities) < len(runs):
        raise SettingsError(
            f"{label!r} has the same policy as more than one run, so its interval would understate "
            "the variation between runs. Give each run once."
        )
