"""The policies of an experiment, each under its label. A label may have several training runs."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from dvrp_agents.policies.agent_policy import AgentPolicy
from dvrp_agents.policies.entry import Entry
from dvrp_agents.policies.parsing import PAPER_POLICIES, PolicySpec, parse_policy
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.rules import our_policy
from dvrp_gym import Settings
from dvrp_gym.errors import SettingsError

Labelled: TypeAlias = Mapping[str, PolicySpec | Sequence[PolicySpec]]
Policies: TypeAlias = PolicySpec | Labelled | Sequence[PolicySpec | Labelled]
_MOST_POLICIES = 10_000


def parse_lineup(
    policies: Policies, scenario: str, settings: Settings, **keywords: Any
) -> dict[str, Policy]:
    """Return the policies by name. A label's runs are named ``label #1``, ``label #2``, etc."""
    parsed: list[Policy] = []
    labels: list[str] = []
    statistics_users = 0
    for label, specs in _groups(policies):
        runs = [parse_policy(spec, scenario, settings=settings, **keywords) for spec in specs]
        labels.append(label := one_line(runs[0].name if label is None else label))
        statistics_users += sum(map(_takes_common_statistics, specs, runs))
        if len(runs) == 1:
            parsed.append(replace(runs[0], name=label))
            continue
        _check_runs(label, specs, runs)
        for number, run in enumerate(runs, start=1):
            parsed.append(replace(run, name=f"{label} #{number}", run_of=label))
    if not parsed:
        raise SettingsError("Give at least one policy.")
    for names in (labels, [policy.name for policy in parsed]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise SettingsError(
                f"The policy {twice[0]!r} is given twice. If they differ, give each a label."
            )
    if keywords.get("vecnormalize") is not None and statistics_users != 1:
        raise SettingsError(
            f"`vecnormalize` is for one Stable-Baselines3 model, and there are {statistics_users}. "
            "For several models, name the file in each Entry."
        )
    origins = [policy.origins for policy in parsed if isinstance(policy, AgentPolicy)]
    for name, value in keywords.items():
        if value is not None and not any(one.get(name) == "given" for one in origins):
            raise SettingsError(f"None of these policies takes `{name}`. Leave it out.")
    return {policy.name: policy for policy in parsed}


def listed(policies: Any) -> Any:
    """Return the policies with a list for each iterator, so that they can be parsed again."""
    if isinstance(policies, Mapping):
        return {label: listed(runs) for label, runs in policies.items()}
    if not _is_list(policies):
        return policies
    first = list(itertools.islice(policies, _MOST_POLICIES + 1))
    if len(first) > _MOST_POLICIES:
        raise SettingsError(f"A list may have at most {_MOST_POLICIES:,} policies.")
    return [listed(one) for one in first]


def split_label(text: str) -> tuple[str | None, str]:
    """Split ``LABEL=SPEC``, unless the ``=`` is part of a path, as in ``runs/lr=0.1/model.zip``.

    A label may hold ``=`` too: it ends at the last one that is not part of a path.
    """
    label, _, spec = text.partition("=")
    path = os.path.expanduser(text)
    before_the_scenario = os.path.dirname(path.partition("{scenario}")[0])
    paths = (path, path.rpartition(":")[0], before_the_scenario)
    if not spec or any("=" in one and os.path.exists(one) for one in paths):
        return None, text
    if os.path.dirname(label) and os.path.isdir(os.path.dirname(os.path.expanduser(label))):
        return None, text
    more, spec = split_label(spec)
    return (label if more is None else f"{label}={more}"), spec


def one_line(name: str) -> str:
    """Return a name fit for a table's cell, with no control characters and no outer spaces."""
    return "".join(character if character.isprintable() else " " for character in name).strip()


def _groups(policies: Any) -> Iterator[tuple[str | None, list[Any]]]:
    """Yield each label with its runs. The label is None where a policy keeps its own name."""
    if isinstance(policies, Mapping):
        for label, runs in policies.items():
            if not isinstance(label, str) or not one_line(label):
                raise SettingsError(f"A label must be some text, not {label!r}.")
            runs = list(runs) if _is_list(runs) else [runs]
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
    elif _is_list(policies):
        for item in policies:
            yield from _groups(item)
    elif _is_all_fixed(policies):
        for rule in map(our_policy, PAPER_POLICIES):
            if isinstance(policies, Entry):
                yield None, [Entry(rule, policies.make_env, **policies.keywords)]
            else:
                yield None, [rule]
    else:
        yield None, [policies]


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence | Iterator) and not isinstance(value, str | bytes)


def _is_all_fixed(spec: Any) -> bool:
    spec = spec.policy if isinstance(spec, Entry) else spec
    return isinstance(spec, str) and spec == "fixed:all"


def _takes_common_statistics(spec: Any, policy: Policy) -> bool:
    has_its_own = isinstance(spec, Entry) and spec.keywords.get("vecnormalize") is not None
    return isinstance(policy, AgentPolicy) and bool(policy.training.spaces) and not has_its_own


def _identity(spec: Any) -> str | int:
    """Identify a run. Two entries of one object differ, as each holds its own snapshot."""
    policy = spec.policy if isinstance(spec, Entry) else spec
    return os.fspath(policy) if isinstance(policy, str | os.PathLike) else id(spec)


def _check_runs(label: str, specs: list[Any], runs: list[Policy]) -> None:
    if len({run.reads_the_future for run in runs}) > 1:
        raise SettingsError(
            f"The runs of {label!r} mix a reference, which reads the future, with ordinary "
            "policies. Give the reference a label of its own."
        )
    if len(set(map(_identity, specs))) < len(specs):
        raise SettingsError(
            f"{label!r} has the same policy as more than one run, so its interval would understate "
            "the variation between runs. Give each run once."
        )
