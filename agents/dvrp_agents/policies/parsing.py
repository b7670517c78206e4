"""Parsing of what a user typed, or passed, into a ``Policy``."""

import copy
import json
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from dvrp_agents.agents import Network, NetworkAgent, PolicyError, Rollout, Subcontracting, WhatIf
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.agents.network import POLICY_FILE
from dvrp_agents.plumbing.files import stored_in
from dvrp_agents.policies.agent_policy import AgentPolicy
from dvrp_agents.policies.entry import AGENT_KEYWORDS, CHOICES, Entry
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.references import Hindsight, Informed, ReferencePolicy
from dvrp_agents.policies.request import Request, check_id
from dvrp_agents.policies.rules import parse_rule
from dvrp_agents.policies.snapshots import digest_of
from dvrp_agents.policies.task import chosen_settings
from dvrp_agents.policies.training_record import (
    HAND_OVER,
    MODEL_FILE,
    STATISTICS_FILE,
    Proof,
    TrainingRecord,
)
from dvrp_agents.policies.users_agents import factory_policy, object_policy, saved_model_policy
from dvrp_gym import Settings
from dvrp_gym.envs.registration import DISPATCH, REASSIGN, TOLERANCE
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from dvrp_gym.errors import SettingsError, suggest


class Predicts(Protocol):
    predict: Callable[..., Any]


PolicySpec: TypeAlias = (
    str | os.PathLike[str] | Policy | Entry | Network | Predicts | Callable[..., Any]
)
PAPER_POLICIES = tuple(
    f"fixed:{t:g}" + ("sigma" if 0 < t < math.inf else "") for t in PAPER_TOLERANCES
)
_PLANNERS: dict[str, Callable[[Any, int], Any]] = {
    "what-if": lambda env, seed: WhatIf(Pipeline(env).routing),
    "rollout": lambda env, seed: Rollout(Pipeline(env).routing, seed),
    "informed": lambda env, seed: Informed(Pipeline(env).routing),
    "hindsight": lambda env, seed: Hindsight(Pipeline(env).routing),
}
_NAMES = ("random", "pretrained", "pretrained-tolerance", "pretrained-dispatch", *_PLANNERS)


def parse_policy(
    spec: PolicySpec,
    scenario: str = "paper",
    env_id: str | None = None,
    *,
    settings: Settings | None = None,
    **keywords: Any,
) -> Policy:
    """Return the policy that a name, a path, an object or an ``Entry`` stands for.

    Args:
        spec: A policy, as for ``compare``. ``{scenario}`` in a path stands for ``scenario``.
        scenario: The name of the scenario that the policy is to play in.
        env_id: The id for a policy that does not choose its own.
        settings: The rules in use, by which a shipped network is chosen. Default: the scenario's.
        **keywords: The other keywords of the agents' environments, for the policies that do not
            set their own. Rules need no environment, and a ``policy.npz`` brings its own.

    Returns:
        The policy, named as the user gave it.
    """
    entry = spec if isinstance(spec, Entry) else Entry(spec)
    settings = settings or Settings.usual(scenario)
    own = _checked(entry.keywords | {"make_env": entry.make_env}, scenario)
    common = keywords | {"env_id": env_id, "tolerance_unit": settings.tolerance_unit}
    choices = {name: value for name, value in entry.keywords.items() if name in CHOICES}
    request = Request(_name_of(given := entry.policy), own, _checked(common, scenario))

    policy: Policy
    if isinstance(given, str | os.PathLike):
        policy = _named(request, scenario, chosen_settings(settings, choices))
    elif isinstance(given, Network):
        policy = _with_recorded(network_policy(request.name, given), request)
    elif isinstance(given, Policy):
        policy = _ready_made(given, replace(request, common={}))
    elif entry.snapshot:
        policy = object_policy(entry.snapshot, request)
    elif callable(given):
        policy = factory_policy(given, request)
    else:
        raise PolicyError(
            f"A policy is a name, a path, a function of the env or an object with predict(), "
            f"not {given!r}."
        )
    if isinstance(policy, AgentPolicy) and not policy.acts:
        policy = replace(policy, acts=request.name)
    if not choices:
        return policy
    named = ", ".join(f"{name}={_brief(value)}" for name, value in choices.items())
    return replace(policy, name=f"{policy.name} ({named})", choices=policy.choices | choices)


def network_policy(name: str, network: Network) -> AgentPolicy:
    """Return the policy that runs a network, on the id and with the keywords of its training."""
    arrays = (network.mean, network.std, *network.weights, *network.biases)
    digest = digest_of(b"".join(array.tobytes() for array in arrays))
    keywords = dict(network.env_keywords)
    if unit := network.origin.get("settings", {}).get("tolerance_unit"):
        keywords.setdefault("tolerance_unit", unit)  # older files record it only there
    proof = Proof(**network.origin["proof"]) if "proof" in network.origin else None
    training = TrainingRecord(keywords=keywords, network=network, proof=proof)

    def build(env: Any, seed: int) -> NetworkAgent:
        return NetworkAgent(Pipeline(env).routing, network, warn=False)  # the grid warns, once

    return AgentPolicy(name, build, network.env_id, keywords, digest, training=training)


def default_policies(settings: Settings, scenario: str, own_instance: bool) -> list[str]:
    """Return the paper's eight tolerances, and the other policies that suit the rules in use."""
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
    if settings.subcontract_fee is not None:
        names += ["subcontract:0", "subcontract:1", "subcontract-late:0", "subcontract-late:1"]
        if scenario == "field" and settings.tracking is not None and not own_instance:
            names += ["pretrained-dispatch"]
    return names


def _checked(keywords: dict[str, Any], scenario: str) -> dict[str, Any]:
    """Return the keywords that are set, with ``env_id`` and ``vecnormalize`` in standard form."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if "env_id" in given:
        given["env_id"] = check_id(given["env_id"])
    if "vecnormalize" in given:
        if not isinstance(path := given["vecnormalize"], str | os.PathLike):
            raise SettingsError(f"`vecnormalize` must be a path or 'none', not {path!r}.")
        given["vecnormalize"] = os.fspath(path).replace("{scenario}", scenario)
    return given


def _named(request: Request, scenario: str, settings: Settings) -> Policy:
    name = request.name
    ours = replace(request, common={})  # the comparison's make_env is not for these
    if rule := parse_rule(name):
        return _ready_made(rule, ours)
    if policy := _planner(name):
        if not ours.maker and "review_interval" in request.common:
            ours = replace(ours, own={"review_interval": request.get("review_interval")} | ours.own)
        return _with_recorded(policy, ours)
    if shipped := re.fullmatch(r"pretrained(-tolerance|-dispatch)?(?::(\d.*))?", name):
        if shipped[1] == "-dispatch":
            network = Network.pretrained("dispatch", shipped[2])
        else:
            network = Network.shipped(settings, scenario, bool(shipped[1]), shipped[2])
        policy = network_policy(name, network)
        training = replace(policy.training, is_built_in=True)
        return _with_recorded(replace(policy, training=training), ours)
    if name == "random":
        usual = {"env_id": TOLERANCE}
        return request.resolve(
            AgentPolicy(name, _Sampler), ("given", request.common), ("recorded", usual)
        )
    text = name.replace("{scenario}", scenario)
    if os.path.exists(path := Path(text).expanduser()):
        return _from_path(path, request)
    if ":" in text and text.rpartition(":")[2].isidentifier():
        return factory_policy(text, request)
    raise PolicyError(
        f"Unknown policy {text!r}. Use fixed:<time>, fixed:<k>unit, fixed:inf, "
        "estimate:<k>unit, slack:<share>, subcontract:<weight>, subcontract-late:<weight>, "
        f"{', '.join(_NAMES)}, a saved model's path, or module:factory."
        f"{suggest(name, _NAMES + PAPER_POLICIES)}"
    )


def _planner(name: str) -> AgentPolicy | None:
    """Return the built-in agent of this name that tries out changes of plan, or else None."""
    training = TrainingRecord(is_built_in=True)
    keywords: dict[str, Any] = {"preview": True, "observation": "features"}
    if name in _PLANNERS:
        kind = ReferencePolicy if name in ("informed", "hindsight") else AgentPolicy
        keywords["preview"] = name == "what-if"
        return kind(name, _PLANNERS[name], REASSIGN, keywords, training=training)
    rule, _, amount = name.partition(":")
    if rule not in ("subcontract", "subcontract-late"):
        return None
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", amount):
        raise PolicyError(f"{name!r} needs a weight of 0 or more for the service time: {rule}:1.")

    def build(env: Any, seed: int) -> Subcontracting:
        return Subcontracting(Pipeline(env).routing, float(amount), rule == "subcontract-late")

    return AgentPolicy(name, build, DISPATCH, keywords | {"candidates": 1}, training=training)


def _ready_made(policy: Policy, request: Request) -> Policy:
    """Return a ready-made policy, with any changes that its ``Entry`` asks for."""
    if isinstance(policy, AgentPolicy):
        is_resolved = policy.origins and not request.own
        return policy if is_resolved else _with_recorded(policy, request)
    request.refuse(AGENT_KEYWORDS, "it needs no environment")
    return policy


def _with_recorded(policy: AgentPolicy, request: Request) -> AgentPolicy:
    recorded = {} if request.maker else {"env_id": policy.env_id} | policy.env_keywords
    return request.resolve(policy, ("recorded", recorded))


def _from_path(path: Path, request: Request) -> Policy:
    """Return the policy in a file or a run's folder. No file but a .zip model is unpickled."""
    file, statistics = path, None
    if path.is_dir():
        file = path / POLICY_FILE
        if not file.exists():
            file, statistics = path / MODEL_FILE, path / STATISTICS_FILE
        if not file.exists():
            hint = _unfinished(path) or "Is it a training run's folder?"
            raise PolicyError(f"{path} holds no {POLICY_FILE}. {hint}")
    if file.suffix == ".zip":
        policy = saved_model_policy(file, request, statistics)
    else:
        policy = _with_recorded(network_policy(request.name, Network.load(file)), request)
    if file.name not in (POLICY_FILE, MODEL_FILE):
        return replace(policy, acts=str(file))
    had_make_env = stored_in(file.parent)["settings"].get("make_env")
    if had_make_env and not policy.maker and not policy.training.proof:
        raise PolicyError(f"{request.name} was trained with a `make_env`. {HAND_OVER}")
    return replace(policy, acts=str(file), unfinished=_unfinished(file.parent))


def _unfinished(folder: Path) -> str:
    """Return a warning if the folder's training run stopped early, and otherwise no text."""
    steps, done = stored_in(folder)["settings"].get("steps", 0), 0
    with suppress(OSError, ValueError, LookupError):
        done = json.loads((folder / "validation.json").read_bytes())["history"][-1]["step"]
    if done >= steps:
        return ""
    return (
        f"The training run in {folder} did not finish: it was last validated after {done:,} of "
        f"{steps:,} steps. Run the same training again to resume it."
    )


class _Sampler:
    """The agent of the policy ``random``. It samples the action space, also under wrappers."""

    def __init__(self, env: Any, seed: int) -> None:
        self._space = copy.deepcopy(Pipeline(env).spaces[1])
        self._space.seed(int(own_generator(seed).integers(2**63)))

    def predict(self, observation: Any) -> tuple[Any, None]:
        return self._space.sample(), None


def _name_of(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, Policy):
        return given.name
    return getattr(given, "__name__", type(given).__name__)


def _brief(value: Any) -> str:
    if value is None or isinstance(value, str | int | float):
        return str(value)
    return type(value).__name__
