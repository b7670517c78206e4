"""From what a user typed, or passed, to a ``Policy``."""

import copy
import inspect
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from dvrp_agents.agents import Network, PolicyError, RandomAgent, Rollout, WhatIf
from dvrp_agents.agents.network import POLICY_FILE
from dvrp_agents.plumbing.user_code import Reference, UserCode
from dvrp_agents.policies.policy import (
    AgentPolicy,
    Policy,
    digest_of,
    keywords_for,
    network_policy,
)
from dvrp_agents.policies.rules import parse_rule
from dvrp_agents.policies.saved_model import saved_model_at, saved_model_policy
from dvrp_gym import Settings
from dvrp_gym.envs.registration import ENV_CLASSES, REASSIGN, TOLERANCE
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from dvrp_gym.errors import check_choice, suggest

PolicySpec: TypeAlias = str | os.PathLike[str] | Policy | Callable[..., Any]
PAPER_POLICIES = tuple(
    f"fixed:{t:g}" + ("sigma" if 0 < t < math.inf else "") for t in PAPER_TOLERANCES
)
_NAMES = ("random", "what-if", "rollout", "pretrained", "pretrained-tolerance")


def parse_policy(
    spec: PolicySpec, scenario: str = "paper", env_id: str | None = None, **keywords: Any
) -> Policy:
    """``env_id`` and the environment's ``keywords`` serve the policies that do not set their own.

    Fixed tolerances need no environment, and a trained policy brings its own keywords.
    """
    if isinstance(spec, Policy):
        return spec
    if env_id is not None:
        env_id = check_choice("env_id", str(env_id).removeprefix("dvrp_gym:"), ENV_CLASSES)
    if callable(spec):
        return _user_policy(getattr(spec, "__name__", type(spec).__name__), spec, env_id, keywords)
    if not isinstance(spec, str | os.PathLike):
        raise PolicyError(f"A policy is a name, a path or a function of the env, not {spec!r}.")
    name = os.fspath(spec)
    if rule := parse_rule(name):
        return rule
    if name == "random":
        env_id = env_id or TOLERANCE
        return AgentPolicy(name, RandomAgent, env_id, keywords_for(env_id, keywords))
    if name in ("what-if", "rollout"):
        own = {"preview": name == "what-if", "observation": "features"}
        build = Rollout if name == "rollout" else lambda env, _: WhatIf(env)
        return AgentPolicy(name, build, REASSIGN, keywords_for(REASSIGN, keywords) | own)
    if shipped := re.fullmatch(r"pretrained(?:-(tolerance))?(?::(\d.*))?", name):
        network = Network.pretrained(shipped[1] or scenario, shipped[2])
        return replace(network_policy(name, network), loaded="")
    path = Path(name).expanduser()
    if os.path.isdir(path) and not (path / POLICY_FILE).exists():
        raise PolicyError(f"{name} holds no {POLICY_FILE}. Is it a training run's folder?")
    if os.path.isdir(path) or (os.path.isfile(path) and path.suffix != ".zip"):
        return network_policy(name, Network.load(path))
    if model := saved_model_at(name):
        return saved_model_policy(name, model, env_id, keywords)
    if ":" in name and name.rpartition(":")[2].isidentifier():
        reference = Reference.parse(name)
        given = reference if reference.code.sources else reference.load()
        return _user_policy(name, given, env_id, keywords)
    raise PolicyError(
        f"Unknown policy {name!r}. Use fixed:<time>, fixed:<k>sigma, fixed:inf, "
        "estimate:<k>sigma, slack:<share>, "
        f"{', '.join(_NAMES)}, a saved model's path, or module:factory."
        f"{suggest(name, _NAMES + PAPER_POLICIES)}"
    )


def default_policies(settings: Settings, scenario: str, own_instance: bool) -> list[str]:
    """The paper's eight, and the rivals that suit the rules in use."""
    names, live = list(PAPER_POLICIES), settings.tracking is not None or settings.diversion
    if settings.tracking is not None:
        names += [f"estimate:{units}sigma" for units in (1, 2, 3, 4)]
    if live:
        names += ["slack:0.5", "slack:1"]
    if live or not own_instance:
        names += ["what-if"]
    scenario_fits = scenario != "live" or (settings.tracking is not None and settings.diversion)
    return names + ["pretrained"] * (not own_instance and scenario_fits)


def _user_policy(name: str, given: Any, env_id: str | None, keywords: dict[str, Any]) -> Policy:
    """``given`` is a factory, or a ``Reference`` to one in a file, which travels in its place."""
    in_file = isinstance(given, Reference)
    load = given.load if in_file else lambda: given
    code = given.code if in_file else UserCode({})
    with code.entered():
        factory = load()
        if not callable(factory):
            raise PolicyError(f"{name} must be a function or class that takes the env.")
        source = repr(_parameters(factory))
        with suppress(OSError, TypeError):
            source += inspect.getsource(factory)
        needed = UserCode.of(factory)
    own_id = str(getattr(factory, "env_id", env_id or TOLERANCE)).removeprefix("dvrp_gym:")
    env_id = check_choice("env_id", own_id, ENV_CLASSES)
    takes_env = bool(inspect.signature(factory).parameters)
    return AgentPolicy(
        name,
        lambda env, _: load()(env) if takes_env else load()(),
        env_id,
        keywords_for(env_id, keywords) | copy.deepcopy(getattr(factory, "env_keywords", {})),
        digest_of((source + needed.digest()).encode()),
        from_user=True,
        code=code,
        shared=tuple(module for module in needed.sources if module not in code.sources),
    )


def _parameters(factory: Any) -> list[Any]:
    """The plain values that a closure, a partial or a callable object was set up with."""
    own = {} if inspect.isclass(factory) else getattr(factory, "__dict__", {})
    values = [cell.cell_contents for cell in getattr(factory, "__closure__", None) or ()]
    values += [*(getattr(factory, "__defaults__", None) or ()), *getattr(factory, "args", ())]
    values += [*getattr(factory, "keywords", {}).items(), *own.items()]
    return [value for value in values if _is_plain(value)]


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | os.PathLike)
