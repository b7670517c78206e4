"""``Entry``: a policy together with its environment and keywords."""

import dis
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dvrp_agents.agents import Network, PolicyError
from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.plumbing.extras import SB3_MODEL, is_instance
from dvrp_agents.plumbing.user_code import Loaded, Neighbours, UserCode
from dvrp_agents.policies.acting import Acts
from dvrp_agents.policies.built_in import NAMES, is_built_in, network_player
from dvrp_agents.policies.models import load_statistics
from dvrp_agents.policies.own_agents import code_player, path_player
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym.envs.config import KEYWORDS
from dvrp_gym.errors import SettingsError, check_flag, suggest
from dvrp_gym.simulation.setting_fields import DISPATCHER_KEYWORDS

ENV_KEYWORDS = (
    "observation",
    "pad_to",
    "preview",
    "tolerances",
    "review_interval",
    "decisions",
    "candidates",
)
AGENT_KEYWORDS = ("env_id", "make_env", "vecnormalize", *ENV_KEYWORDS)
CHOICES = (*DISPATCHER_KEYWORDS, "tolerance_unit")
"""The settings in which the entries of one comparison may differ."""


class Entry:
    """A policy together with the environment that it acts in, for ``compare`` and ``benchmark``.

    The entry holds its agent and its files as they are now. Only a path with ``{scenario}`` is read
    when it is played.

    Args:
        policy: A name such as ``"what-if"``, a path, an object with ``predict``, such as a
            Stable-Baselines3 model, or a function that takes the environment and returns one.
        make_env: A function, or ``"file.py:function"``, that takes ``**task`` and returns the
            environment that the policy was trained on: one of ours or a subclass, under any
            wrappers, or in a vector environment of one. Without wrappers, give ``env_id`` instead.
        act: In place of ``policy``, a function from an observation to an action.
        deterministic: False makes the agent sample its actions, with generators seeded by the day.
        **keywords: The keywords that belong to the agent: ``env_id``, ``observation``, ``pad_to``,
            ``preview``, ``tolerances``, ``review_interval``, ``decisions``, ``candidates``,
            ``tolerance_unit`` (in the instance's time unit) and ``vecnormalize``, which is a
            ``VecNormalize``, its file, or ``"none"``. In ``compare``, an entry may have its own
            ``dispatcher``, ``optimiser`` or other option of the dispatcher.

    Raises:
        InputError: A keyword is unknown or would change the task, or the policy cannot be loaded.

    Examples:
        >>> import dvrp_agents
        >>> waits = dvrp_agents.Entry(act=lambda observation: 0, env_id="DVRPTW-Reassign-v1")
        >>> policies = {"never": "fixed:inf", "mine": waits}
        >>> result = dvrp_agents.compare(policies=policies, customers=30, seeds=4, jobs=1)
        >>> result.costs("mine").tolist() == result.costs("never").tolist()
        True
    """

    def __init__(
        self,
        policy: Any = None,
        make_env: Callable[..., Any] | str | None = None,
        *,
        act: Callable[[Any], Any] | str | None = None,
        deterministic: bool = True,
        **keywords: Any,
    ) -> None:
        if (policy is None) == (act is None):
            raise SettingsError("Give an Entry either a policy or `act`.")
        _check_names(keywords)
        self.policy: Any = act if policy is None else policy
        self.keywords = keywords
        self.deterministic = check_flag("deterministic", deterministic)
        self.loaded: Loaded = {}
        self.make_env = load_make_env(make_env, self.loaded)
        self.held: str | Player | None = None
        if act is not None:
            code = UserCode.function("`act`", act, self.loaded)
            self.held = code_player(name_of(act), code._replace(value=Acts(code.value)))
        elif not _has_scenario(policy):
            self.held = load_policy(policy, "", self.make_env, self.loaded)
        file = keywords.get("vecnormalize")
        self.statistics = None if _has_scenario(file) else load_statistics(file)
        functions = filter(inspect.isfunction, (act, policy, make_env))
        self._outside = {function: _outside(function) for function in functions}

    def check_unchanged(self) -> None:
        """Refuse a function whose model has changed, as in a loop: it cannot be held as it was."""
        for function, before in self._outside.items():
            now = _outside(function)
            for name in before.keys() & now.keys():
                (old, old_digest), (new, new_digest) = before[name], now[name]
                if old_digest != new_digest or (not new_digest and old is not new):
                    raise PolicyError(
                        f"The function {name_of(function)} of an Entry reads {name!r}, which has "
                        "changed since the entry was made. Hand over the agent itself, or give the "
                        "function that value with functools.partial."
                    )

    def __repr__(self) -> str:
        listed = "".join(f", {name}={value!r}" for name, value in self.keywords.items())
        return f"Entry({self.policy!r}{listed})"


def load_policy(
    given: Any, scenario: str, make_env: UserCode | None, loaded: Loaded
) -> str | Player:
    """Return a policy's player, or a built-in policy's name, whose player depends on the rules."""
    name = name_of(given)
    if isinstance(given, Entry | list | tuple | dict):
        raise SettingsError(
            f"An Entry holds one policy, not a {type(given).__name__}. For several training runs, "
            "give a label a list of entries."
        )
    if isinstance(given, Player):
        return given
    if isinstance(given, Network):
        return network_player(name, given)
    if not isinstance(given, str | os.PathLike):
        return code_player(name, UserCode.of(given))
    if is_built_in(name):
        return name
    text = name.replace("{scenario}", scenario)
    if os.path.exists(path := Path(text).expanduser()):
        neighbours = make_env.neighbours if make_env else Neighbours()
        return path_player(name, path, neighbours)
    if ":" in text and text.rpartition(":")[2].isidentifier():
        return code_player(name, UserCode.of(text, loaded))
    raise PolicyError(
        f"Unknown policy {text!r}. Use fixed:<time>, fixed:<k>unit, fixed:inf, "
        "estimate:<k>unit, slack:<share>, subcontract:<weight>, subcontract-late:<weight>, "
        f"{', '.join(NAMES)}, a saved model's path, or module:factory."
        f"{suggest(name, NAMES + PAPER_POLICIES)}"
    )


def load_make_env(given: Any, loaded: Loaded) -> UserCode | None:
    return None if given is None else UserCode.function("`make_env`", given, loaded)


def name_of(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, Player):
        return given.name
    return getattr(given, "__name__", type(given).__name__)


def _check_names(keywords: dict[str, Any]) -> None:
    known = (*AGENT_KEYWORDS, *CHOICES)
    for name in keywords:
        if name in KEYWORDS and name not in known:
            raise SettingsError(
                f"An Entry cannot set {name}, because all policies must meet the same customers, "
                "fleet, delays and cost. Pass a setting of the day to compare() itself. Set a "
                "keyword of the reward or the info inside make_env."
            )
        if name not in known:
            raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")


def _has_scenario(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and "{scenario}" in os.fspath(given)


def _outside(function: Any) -> dict[str, tuple[Any, str]]:
    """Return the variables that a function reads and does not set. Some values get a digest."""
    instructions = list(dis.get_instructions(function))
    read = {x.argval for x in instructions if x.opname == "LOAD_GLOBAL"}
    own = {x.argval for x in instructions if x.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    values = {name: function.__globals__[name] for name in read & function.__globals__.keys()}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    return {name: (value, _digest(value)) for name, value in values.items() if name not in own}


def _digest(value: Any) -> str:
    is_model = is_instance(value, SB3_MODEL) or is_instance(value, "torch.nn.Module")
    return digest_of(value) if is_model or isinstance(value, str | int | float) else ""
