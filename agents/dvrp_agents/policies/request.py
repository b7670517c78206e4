"""The keywords that the user gave for a policy, and how they are merged into its record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dvrp_agents.policies.agent_policy import AgentPolicy, Origin
from dvrp_agents.policies.entry import CHOICES
from dvrp_agents.policies.snapshots import UserFunction
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.errors import SettingsError, check_choice

_ACTION_KEYWORDS = {name for kind in ENV_CLASSES.values() for name in kind.action_keywords}


@dataclass(frozen=True)
class Request:
    name: str
    own: dict[str, Any]
    """The keywords of the policy's ``Entry``, which override all others."""
    common: dict[str, Any]
    """The keywords of the whole comparison."""

    def get(self, keyword: str) -> Any:
        return (self.common | self.own).get(keyword)

    @cached_property
    def maker(self) -> UserFunction | None:
        return None if self.get("make_env") is None else maker_of(self.get("make_env"))

    def resolve(self, policy: AgentPolicy, *weaker: tuple[Origin, Mapping]) -> AgentPolicy:
        """Give the policy its id and keywords, each from the first source that has a value.

        The ``Entry`` comes before the ``weaker`` sources. With a ``make_env``, only the ``Entry``
        can choose the id.
        """
        values: dict[str, Any] = {}
        origins: dict[str, Origin] = {"acts": "given"}
        places: list[tuple[Origin, Mapping]] = [("given", self.own), *weaker]
        for origin, known in places:
            for name, value in known.items():
                if name not in values:
                    values[name], origins[name] = value, origin
        if self.maker and "env_id" not in self.own:
            values["env_id"] = policy.env_id
            origins.pop("env_id", None)
        if env_id := values["env_id"]:
            env_id = check_id(env_id)
            for name in _ACTION_KEYWORDS - set(ENV_CLASSES[env_id].action_keywords):
                self.refuse([name], f"it is played on {env_id}")
                origins.pop(name, None)
        if not policy.statistics.given:
            self.refuse(["vecnormalize"], "it needs no statistics, or brings its own")
            origins.pop("vecnormalize", None)
        if self.maker:
            origins["make_env"] = "given"
        in_settings = [name for name in CHOICES if origins.get(name) == "given"]
        no_keywords = ("env_id", "make_env", "vecnormalize", *in_settings)
        return replace(
            policy,
            env_id=env_id,
            env_keywords={k: v for k, v in values.items() if k in origins and k not in no_keywords},
            maker=self.maker or policy.maker,
            origins=policy.origins | origins,
            choices=policy.choices | {k: v for k, v in self.own.items() if k in CHOICES},
        )

    def refuse(self, keywords: Iterable[str], reason: str) -> None:
        """Raise a ``SettingsError`` if the ``Entry`` has one of these keywords."""
        if unusable := [name for name in keywords if name in self.own]:
            raise SettingsError(
                f"The policy {self.name} cannot take `{unusable[0]}`, since {reason}. Leave that "
                "keyword out."
            )


def check_id(env_id: Any) -> str:
    return check_choice("env_id", str(env_id).removeprefix("dvrp_gym:"), ENV_CLASSES)


def maker_of(make_env: Any) -> UserFunction:
    if not isinstance(make_env, str) or ":" in make_env:
        maker = UserFunction.of(make_env)
        with maker.code.entered():
            if callable(maker.load()):
                return maker
    raise SettingsError(f"`make_env` must be a function or file.py:function, not {make_env!r}.")
