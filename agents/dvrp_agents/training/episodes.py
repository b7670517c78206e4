"""The workers' side of ``BundledVecEnv``. Workers import this module, so it avoids torch."""

from collections.abc import Callable
from typing import Any, Self

import gymnasium
import numpy as np

from dvrp_agents.agents import Network


class PackedInfo(gymnasium.Wrapper):
    """Adds each episode's return and length, and packs the info so that no vector env splits it."""

    _return, _length = 0.0, 0
    _observation: Any = None

    @classmethod
    def around(cls, maker: Callable[[], gymnasium.Env]) -> Self:
        return cls(maker())

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._return, self._length, self._observation = 0.0, 0, observation
        return observation, {"packed": (info,)}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._return, self._length = self._return + float(reward), self._length + 1
        if terminated or truncated:
            info["episode"] = {"r": self._return, "l": self._length}
        return observation, reward, terminated, truncated, {"packed": (info,)}

    def roll_out(self, network: Network, steps: int) -> tuple[np.ndarray, ...]:
        """Go on from the last reset or rollout, and draw each action from the network's softmax.

        Returns the observations, with the one after the last step, and then the actions, the
        rewards, whether each step ended a day, and the infos.
        """
        seen, results = [self._observation], []
        for noise in self.np_random.gumbel(size=(steps, len(network.biases[-1]))):
            action = (network.outputs(seen[-1]) + noise).argmax()
            observation, reward, over, _, packed = self.step(action)
            (info,) = packed["packed"]
            if over:
                info["terminal_observation"] = observation
                observation, _ = self.reset()
            seen.append(observation)
            results.append((action, reward, over, info))
        self._observation = seen[-1]
        return np.array(seen), *map(np.array, zip(*results, strict=True))


def get_attribute(name: str, env: gymnasium.Env) -> Any:
    return env.get_wrapper_attr(name)


def set_attribute(name: str, value: Any, env: gymnasium.Env) -> None:
    get_attribute(name, env)  # a misspelt name is an error
    env.set_wrapper_attr(name, value)


def call_method(
    name: str, args: tuple[Any, ...], kwargs: dict[str, Any], env: gymnasium.Env
) -> Any:
    return get_attribute(name, env)(*args, **kwargs)
