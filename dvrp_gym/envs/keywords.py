"""How an environment's keywords are given, read, changed and recorded."""

import dataclasses
import functools
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar, cast

import gymnasium
import numpy as np

from dvrp_gym.envs.config import KEYWORDS, MODEL_KEYWORDS, EnvConfig
from dvrp_gym.errors import KeywordError, SettingsError
from dvrp_gym.instances import Source
from dvrp_gym.simulation import Settings

F = TypeVar("F", bound=Callable[..., None])
_NAMES = frozenset(KEYWORDS)  # every assignment to an environment looks here


def also_takes_one_dict(init: F) -> F:
    """Let a constructor take its keywords as one dict, as RLlib passes them."""

    @functools.wraps(init)
    def construct(self: Any, *given: Any, **keywords: Any) -> None:
        is_one_dict = len(given) == 1 and isinstance(given[0], Mapping)
        if is_one_dict and not {"ready", "due"} & set(given[0]):  # those make it an instance
            keywords, given = {**given[0], **keywords}, ()
        init(self, *given, **keywords)

    return cast(F, construct)


class ConfigurableEnv(gymnasium.Env[Any, Any], ABC):
    """An environment whose keywords can be read as attributes, and changed between days."""

    action_keywords: ClassVar[tuple[str, ...]] = ()
    """The class's own keywords that give its actions their meaning."""
    _spec: Any = None

    def __init__(self, keywords: dict[str, Any]) -> None:
        self._check_names(keywords)
        for name in ("instance", "scenario", *MODEL_KEYWORDS):
            if isinstance(getattr(self, name, None), str | int | float):
                raise SettingsError(
                    f"The attribute {type(self).__name__}.{name} would hide the keyword, and have "
                    f"no effect on the days. Rename it, and pass {name} to super().__init__()."
                )
        self._config = EnvConfig(keywords)

    def configure(self, **keywords: Any) -> None:
        """Change keywords for the days from the next reset on. After an error, nothing changes.

        ``tolerances``, ``review_interval`` and ``decisions`` take effect at once.

        Args:
            keywords: Any keywords that the environment can be made with, except ``render_mode``.

        Raises:
            InputError: A value is wrong, or would change a space, the reward's unit or the info.

        Examples:
            >>> env = gymnasium.make("dvrp_gym:DVRPTW-Reassign-v1")
            >>> env.unwrapped.configure(scenario="spare-fleet", customers=10)
            >>> env.unwrapped.settings.sigma
            32.0
        """
        self._check_names(keywords)
        shared = {name: value for name, value in keywords.items() if name in KEYWORDS}
        config = self._config.changed(shared)
        if not (config.looks_like(self._config) and self._has_room_for(config)):
            raise SettingsError(
                f"Setting {', '.join(shared)} would change the observation, the reward's unit or "
                "the info. Make a new environment instead."
            )
        for name in keywords.keys() - shared.keys():  # the class's own, checked by its setter
            setattr(self, name, keywords[name])
        self._config = config
        self._label_actions()

    @property
    def settings(self) -> Settings:
        """The settings of the next day. The current day's are ``simulation.settings``."""
        return self._config.settings

    @property
    def sources(self) -> list[Source]:
        """The instances and generators that a day is drawn from."""
        return self._config.sources

    @property
    def largest_day(self) -> tuple[int, int]:
        """The most customers and the most vehicles that a day can have, or else ``pad_to``."""
        return self._config.places - 1, self._config.fleet

    @property
    def spec(self) -> Any:
        """Gymnasium's record of how to make this environment as it is now. JSON can hold it."""
        if self._spec is None:
            return None
        then, now = self._keywords_of_spec, self._keywords()
        kept = {k: value for k, value in self._spec.kwargs.items() if k in now or k not in then}
        changed = {k: value for k, value in now.items() if k not in then or value is not then[k]}
        return dataclasses.replace(self._spec, kwargs=_for_json(kept | changed))

    @spec.setter
    def spec(self, spec: Any) -> None:
        self._spec = spec
        if spec is not None:
            self._keywords_of_spec = self._keywords()

    def set_wrapper_attr(self, name: str, value: Any, **how: Any) -> Any:
        """Set a keyword or an attribute. A vector environment's ``set_attr`` calls this."""
        if name not in KEYWORDS:
            return super().set_wrapper_attr(name, value, **how)
        self.configure(**{name: value})
        return True

    def __getattr__(self, name: str) -> Any:
        if name in _NAMES and "_config" in vars(self):
            return self._config.value(name)
        return object.__getattribute__(self, name)  # raises, with the true cause

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _NAMES or "_config" not in vars(self):
            super().__setattr__(name, value)
        elif name in (*MODEL_KEYWORDS, "scenario") or self.__module__.startswith("dvrp_gym."):
            self.configure(**{name: value})
        else:  # an everyday word, such as reward or instance, in a user's subclass
            raise SettingsError(
                f"{type(self).__name__}.{name} may be your own attribute or the keyword. Rename "
                f"your attribute, or change the keyword with configure({name}=...)."
            )

    def _keywords(self) -> dict[str, Any]:
        return self._config.keywords | {name: getattr(self, name) for name in self.action_keywords}

    def _check_names(self, keywords: dict[str, Any]) -> None:
        known = (*KEYWORDS, *self.action_keywords)
        for name in keywords:
            if name not in known:
                raise KeywordError.of(type(self).__name__, name, (*known, "render_mode"))

    @abstractmethod
    def _has_room_for(self, config: EnvConfig) -> bool: ...

    @abstractmethod
    def _label_actions(self) -> None: ...


def _for_json(value: Any) -> Any:
    """Turn paths into text and arrays into lists, which give the same environment."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    return type(value)(map(_for_json, value)) if type(value) in (list, tuple) else value
