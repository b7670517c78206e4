"""The workers' side of ``BundledVecEnv``. Workers import this module, so it avoids torch."""

from collections.abc import Callable
from typing import Any, Self

import gymnasium


class PackedInfo(gymnasium.Wrapper):
    """Adds each episode's return and length, and packs the info so that no vector env splits it."""

    _return, _length = 0.0, 0

    @classmethod
    def around(cls, maker: Callable[[], gymnasium.Env]) -> Self:
        return cls(maker())

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._return, self._length = 0.0, 0
        return observation, {"packed": (info,)}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._return, self._length = self._return + float(reward), self._length + 1
        if terminated or truncated:
            info["episode"] = {"r": self._return, "l": self._length}
        return observation, reward, terminated, truncated, {"packed": (info,)}


def get_attribute(name: str, env: gymnasium.Env) -> Any:
    return env.get_wrapper_attr(name)


def set_attribute(name: str, value: Any, env: gymnasium.Env) -> None:
    get_attribute(name, env)  # a misspelt name is an error
    env.set_wrapper_attr(name, value)


def call_method(
    name: str, args: tuple[Any, ...], kwargs: dict[str, Any], env: gymnasium.Env
) -> Any:
    return get_attribute(name, env)(*args, **kwargs)
