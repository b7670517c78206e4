"""Giving a policy the environment that the user named for it, or refusing it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

from dvrp_agents.agents import Network, PolicyError
from dvrp_agents.plumbing.user_code import Loaded, UserCode
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.built_in import built_in_player
from dvrp_agents.policies.entry import (
    AGENT_KEYWORDS,
    CHOICES,
    ENV_KEYWORDS,
    Entry,
    load_make_env,
    load_policy,
)
from dvrp_agents.policies.models import load_statistics
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.task import with_choices
from dvrp_gym import Settings
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.errors import SettingsError, check_choice


class Predicts(Protocol):
    predict: Callable[..., Any]


Policy: TypeAlias = (
    str | os.PathLike[str] | Entry | Network | Player | Predicts | Callable[..., Any]
)
_ACTION_KEYWORDS = {name for kind in ENV_CLASSES.values() for name in kind.action_keywords}


def player(
    policy: Policy,
    scenario: str = "paper",
    settings: Settings | None = None,
    common: Mapping[str, Any] | None = None,
) -> Player:
    """Return the player of a built-in name, a path or an ``Entry``. What is missing is an error.

    ``common`` has the keywords of the whole comparison, for the policies that do not set their own.
    """
    entry = policy if isinstance(policy, Entry) else None
    own = _given(entry.keywords | {"make_env": entry.make_env} if entry else {})
    common = _given(common or {})
    if own.keys() & {"env_id", "make_env"}:
        common = {k: value for k, value in common.items() if k not in ("env_id", "make_env")}
    loaded: Loaded = entry.loaded if entry else {}
    if "make_env" in common:
        common["make_env"] = load_make_env(common["make_env"], loaded)
    if entry:
        entry.check_unchanged()
    held = entry.held if entry else None
    if held is None:
        make_env = (common | own).get("make_env")
        held = load_policy(entry.policy if entry else policy, scenario, make_env, loaded)

    choices = {k: value for k, value in entry.keywords.items() if k in CHOICES} if entry else {}
    if isinstance(held, str):
        rules = with_choices(settings or Settings.usual(scenario), choices)
        held = built_in_player(held, rules, scenario)
    if entry and not entry.deterministic:
        own["deterministic"] = False
    if isinstance(held, AgentPlayer):
        common = _taken_by(held, common)
        if (file := (common | own).get("vecnormalize")) is not None:
            statistics = (entry and entry.statistics) or load_statistics(file, scenario)
            held = replace(held, statistics=statistics)
        held = _in_its_env(held, own, common)
    else:
        _refuse(held.name, own, (*AGENT_KEYWORDS, "deterministic"), "it needs no environment")
    if not choices:
        return held
    named = ", ".join(f"{name}={_brief(value)}" for name, value in choices.items())
    has_code = held.runs_users_code or choices.get("optimiser") is not None
    name = f"{held.name} ({named})"
    return replace(held, name=name, choices=held.choices | choices, runs_users_code=has_code)


def _taken_by(held: AgentPlayer, common: dict[str, Any]) -> dict[str, Any]:
    """Return the comparison's keywords that are for this policy."""
    if held.network or (held.runs_users_code and held.env_id):  # a run's folder names its own
        return {}
    if held.runs_users_code:
        return common
    taken = ("env_id", "make_env", *ENV_KEYWORDS) if held.name == "random" else ("review_interval",)
    return {name: value for name, value in common.items() if name in taken}


def _in_its_env(held: AgentPlayer, own: dict[str, Any], common: dict[str, Any]) -> AgentPlayer:
    if not held.runs_users_code:
        _refuse(held.name, own, ["vecnormalize"], "it needs no statistics, or brings its own")
    given = common | held.declared | own
    make_env: UserCode | None = given.get("make_env")
    env_id = given.get("env_id", "" if make_env else held.env_id)
    if held.needs_make_env and not make_env:
        raise PolicyError(
            f"{held.name} was trained with a `make_env`. Give it again, as in "
            "Entry(policy, make_env=make_env)."
        )
    if not env_id and not make_env:
        wanted = held.recorded_id or "ID"
        ids = "" if held.recorded_id else f" ID is one of {', '.join(ENV_CLASSES)}."
        raise PolicyError(
            f"{held.name} does not say which environment it acts in. If it needs no wrappers, give "
            f'`env_id="{wanted}"`, as in Entry(policy, env_id="{wanted}").{ids} Otherwise give '
            "`make_env`, as in Entry(policy, make_env=make_env)."
        )
    unused: set[str] = set()
    if env_id:
        env_id = check_choice("env_id", str(env_id).removeprefix("dvrp_gym:"), ENV_CLASSES)
        unused = _ACTION_KEYWORDS - set(ENV_CLASSES[env_id].action_keywords)
        _refuse(held.name, own, unused, f"it is played on {env_id}")
        given = {name: value for name, value in given.items() if name not in unused}
    usual, proof = held.keywords, held.proof
    if make_env:
        usual = proof.keywords if proof else {}
    is_changed = bool(own.keys() & held.keywords.keys()) or bool(held.network and make_env)
    no_keywords = ("env_id", "make_env", "vecnormalize", "deterministic", *CHOICES)
    keywords = {name: value for name, value in usual.items() if name not in {*given, *unused}}
    keywords |= {name: value for name, value in given.items() if name not in no_keywords}
    return replace(
        held,
        acts=held.acts or held.name,
        env_id=env_id,
        make_env=make_env,
        keywords=keywords,
        overridden=frozenset(own),
        given=frozenset(given),
        choices={name: value for name, value in given.items() if name in CHOICES},
        deterministic=own.get("deterministic", True),
        proof=None if proof and is_changed and not proof.had_make_env else proof,
        runs_users_code=held.runs_users_code or make_env is not None,
    )


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value is not None}


def _refuse(policy: str, own: Mapping[str, Any], keywords: Any, reason: str) -> None:
    if unusable := sorted(own.keys() & keywords):
        raise SettingsError(
            f"The policy {policy} cannot take `{unusable[0]}`, since {reason}. Leave it out."
        )


def _brief(value: Any) -> str:
    is_plain = value is None or isinstance(value, str | int | float)
    return str(value) if is_plain else type(value).__name__
