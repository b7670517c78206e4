"""From what a user typed, or passed, to a ``Policy``."""

import copy
import math
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from dvrp_agents.agents import Network, PolicyError, RandomAgent, Rollout, WhatIf
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.agents.network import POLICY_FILE
from dvrp_agents.policies.agent_policy import AgentPolicy, keywords_for, network_policy
from dvrp_agents.policies.entry import CHOICES, Entry
from dvrp_agents.policies.own_code import Own
from dvrp_agents.policies.own_policy import factory_policy, is_agent, object_policy
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.references import REFERENCES
from dvrp_agents.policies.rules import parse_rule
from dvrp_agents.policies.saved_model import saved_model_at, saved_model_policy
from dvrp_agents.policies.wishes import Wishes, check_id
from dvrp_agents.policies.world import chosen_settings
from dvrp_gym import Settings
from dvrp_gym.envs.registration import REASSIGN, TOLERANCE
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from dvrp_gym.errors import SettingsError, check_number, suggest


class Predicts(Protocol):
    predict: Callable[..., Any]


PolicySpec: TypeAlias = (
    str | os.PathLike[str] | Policy | Entry | Network | Predicts | Callable[..., Any]
)
PAPER_POLICIES = tuple(
    f"fixed:{t:g}" + ("sigma" if 0 < t < math.inf else "") for t in PAPER_TOLERANCES
)
MODEL_FILE = "model.zip"
_NAMES = ("random", "what-if", "rollout", "pretrained", "pretrained-tolerance", *REFERENCES)


def parse_policy(
    spec: PolicySpec,
    scenario: str = "paper",
    env_id: str | None = None,
    *,
    settings: Settings | None = None,
    **keywords: Any,
) -> Policy:
    """The policy that a name, a path, an object or an ``Entry`` stands for.

    Args:
        spec: As for ``compare``. ``{scenario}`` in a path stands for ``scenario``.
        scenario: The name of the scenario that it is to play in.
        env_id: The id for a policy that does not choose its own.
        settings: The rules in use, by which a shipped network is chosen. Default: the scenario's.
        **keywords: The other keywords of the agents' environments, for the policies that do not
            set their own. Rules need no environment, and a ``policy.npz`` brings its own.

    Returns:
        The policy, named as the user gave it.
    """
    entry = spec if isinstance(spec, Entry) else Entry(spec)
    settings = settings or Settings.of(scenario)
    common = keywords | {"env_id": env_id, "tolerance_unit": settings.tolerance_unit}
    own = entry.keywords | {"make_env": entry.make_env}
    wishes = Wishes(_checked(own, scenario), _checked(common, scenario))
    choices = {name: value for name, value in entry.keywords.items() if name in CHOICES}

    policy = entry.policy
    if isinstance(policy, str | os.PathLike):
        policy = _built_in(os.fspath(policy), scenario, chosen_settings(settings, choices), wishes)
    if not isinstance(policy, Policy):
        if make_env := wishes.get("make_env"):
            wishes = replace(wishes, maker=_maker(make_env))
        policy = _users(entry.policy, scenario, wishes)
    elif entry.make_env:
        policy = _in_users_env(policy, _maker(entry.make_env), wishes)
    if not choices:
        return policy
    named = ", ".join(f"{name}={_brief(value)}" for name, value in choices.items())
    policy = replace(policy, name=f"{policy.name} ({named})", choices=policy.choices | choices)
    if isinstance(policy, AgentPolicy) and "tolerance_unit" in choices:
        others = {k: value for k, value in policy.env_keywords.items() if k != "tolerance_unit"}
        policy = replace(policy, env_keywords=others)
    return policy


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
    if scenario_fits and not own_instance:
        names += ["pretrained", "pretrained-tolerance"] if scenario == "field" else ["pretrained"]
    return names


def _checked(keywords: dict[str, Any], scenario: str) -> dict[str, Any]:
    """Those that are set, in one spelling."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if "env_id" in given:
        given["env_id"] = check_id(given["env_id"])
    if "vecnormalize" in given:
        if not isinstance(path := given["vecnormalize"], str | os.PathLike):
            raise SettingsError(f"`vecnormalize` must be a path or 'none', not {path!r}.")
        given["vecnormalize"] = os.fspath(path).replace("{scenario}", scenario)
    return given


def _maker(make_env: Any) -> Own:
    if not isinstance(make_env, str) or ":" in make_env:
        maker = Own.function(make_env)
        with maker.entered():
            if callable(maker.load()):
                return maker
    raise SettingsError(f"`make_env` must be a function or file.py:function, not {make_env!r}.")


def _built_in(name: str, scenario: str, settings: Settings, wishes: Wishes) -> Policy | None:
    """The policies that need nothing of the user's. The comparison's ``make_env`` is not theirs."""
    if rule := parse_rule(name):
        return rule
    if name in REFERENCES:
        interval = wishes.all.get("review_interval", 0.5)
        return REFERENCES[name](name, check_number("review_interval", interval, positive=True))
    if name in ("what-if", "rollout"):
        own = {"preview": name == "what-if", "observation": "features"}
        build = Rollout if name == "rollout" else lambda env, _: WhatIf(env)
        return AgentPolicy(name, build, REASSIGN, keywords_for(REASSIGN, wishes.all) | own)
    if shipped := re.fullmatch(r"pretrained(-tolerance)?(?::(\d.*))?", name):
        network = Network.shipped(settings, scenario, bool(shipped[1]), shipped[2])
        return replace(_network(name, network, Wishes(wishes.own, {})), loaded="", shipped_as=name)
    return None


def _in_users_env(policy: Policy, maker: Own, wishes: Wishes) -> Policy:
    """A built-in policy whose own ``Entry`` has a ``make_env``."""
    if not isinstance(policy, AgentPolicy):
        warnings.warn(
            f"{policy.name} acts on the day itself, so it is played without `make_env`.",
            stacklevel=2,
        )
        return policy

    def check_fit(pipeline: Pipeline) -> None:
        if pipeline.spaces != (pipeline.routing.observation_space, pipeline.routing.action_space):
            raise PolicyError(
                f"{policy.name} needs our own observations and actions, which "
                f"{pipeline.describe()} changes. Give it without `make_env`."
            )

    def build(env: Any, seed: int) -> Any:
        return policy.build(Pipeline(env).routing, seed)

    keywords = keywords_for(policy.env_id, wishes.own)
    return replace(policy, build=build, env_keywords=keywords, maker=maker, check_fit=check_fit)


def _users(given: Any, scenario: str, wishes: Wishes) -> Policy:
    if isinstance(given, str | os.PathLike):
        return _named(os.fspath(given), scenario, wishes)
    if isinstance(given, Network):
        return _network("Network", given, wishes)
    if is_agent(given):
        return object_policy(type(given).__name__, given, wishes)
    if callable(given):
        return factory_policy(getattr(given, "__name__", type(given).__name__), given, wishes)
    raise PolicyError(
        f"A policy is a name, a path, a function of the env or an object with predict(), "
        f"not {given!r}."
    )


def _named(name: str, scenario: str, wishes: Wishes) -> Policy:
    if name == "random":
        env_id = "" if wishes.maker else wishes.get("env_id") or TOLERANCE
        build = _Sampler if wishes.maker else RandomAgent
        keywords = keywords_for(env_id, wishes.all)
        return AgentPolicy(name, build, env_id, keywords, maker=wishes.maker)
    text = name.replace("{scenario}", scenario)
    path = Path(text).expanduser()
    if os.path.isdir(path) and not (path / POLICY_FILE).exists():
        if (path / MODEL_FILE).is_file():
            return saved_model_policy(name, path / MODEL_FILE, wishes)
        if not saved_model_at(text):
            raise PolicyError(f"{text} holds no {POLICY_FILE}. Is it a training run's folder?")
    elif os.path.isdir(path) or (os.path.isfile(path) and path.suffix != ".zip"):
        return _network(name, Network.load(path), wishes)
    if model := saved_model_at(text):
        return saved_model_policy(name, model, wishes)
    if ":" in text and text.rpartition(":")[2].isidentifier():
        return factory_policy(name, text, wishes)
    raise PolicyError(
        f"Unknown policy {text!r}. Use fixed:<time>, fixed:<k>unit, fixed:inf, "
        "estimate:<k>unit, slack:<share>, "
        f"{', '.join(_NAMES)}, a saved model's path, or module:factory."
        f"{suggest(name, _NAMES + PAPER_POLICIES)}"
    )


def _network(name: str, network: Network, wishes: Wishes) -> AgentPolicy:
    policy = network_policy(name, network)
    own = keywords_for(policy.env_id, wishes.own)
    if wishes.maker:
        return replace(policy, env_keywords=own, maker=wishes.maker)
    env_id = wishes.own.get("env_id", policy.env_id)
    return replace(policy, env_id=env_id, env_keywords=policy.env_keywords | own)


class _Sampler:
    """``random`` on a user's environment, which may have actions of its own."""

    def __init__(self, env: Any, seed: int) -> None:
        self._space = copy.deepcopy(Pipeline(env).spaces[1])
        self._space.seed(int(own_generator(seed).integers(2**63)))

    def predict(self, observation: Any) -> tuple[Any, None]:
        return self._space.sample(), None


def _brief(value: Any) -> str:
    if value is None or isinstance(value, str | int | float):
        return str(value)
    return type(value).__name__
