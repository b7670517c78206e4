"""What a user has built around one of our environments, driven in one way whatever it is."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from dvrp_agents.agents import PolicyError
from dvrp_gym.envs import RoutingEnv

_INNER = ("venv", "env", "_env", "_envs", "envs")
"""Where wrappers and vector environments keep what they hold."""


class Pipeline:
    """A Gymnasium environment under any wrappers, or a vector environment of one."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.is_sb3 = hasattr(type(env), "step_wait") and not isinstance(env, VectorEnv)
        self.is_vector = self.is_sb3 or isinstance(env, VectorEnv)
        if self.is_vector and env.num_envs != 1:
            raise PolicyError(
                f"make_env must return one environment, not a vector of {env.num_envs}."
            )
        self._look_inside()

    @property
    def spaces(self) -> tuple[Any, Any]:
        """Those of one observation and one action."""
        if isinstance(self.env, VectorEnv):
            return self.env.single_observation_space, self.env.single_action_space
        return self.env.observation_space, self.env.action_space

    def reset(self, seed: int) -> Any:
        if self.is_sb3:
            from stable_baselines3.common.vec_env import VecEnv

            VecEnv.seed(self.env.unwrapped, seed)  # make_sb3_vec_env's own would pick another day
            observation = self.env.reset()
        else:
            observation, _ = self.env.reset(seed=seed)
        self._look_inside()
        return observation

    def step(self, action: Any) -> tuple[Any, bool]:
        """The next observation, and whether the episode has ended."""
        if not self.is_vector:
            observation, _, terminated, truncated, _ = self.env.step(action)
            return observation, terminated or truncated
        observation, _, *ends, _ = self.env.step(np.reshape(action, (1, *self.spaces[1].shape)))
        return observation, bool(np.any(ends))

    def masks(self) -> np.ndarray | None:
        """Those of the outermost layer that has any, since a wrapper may have its own actions."""
        for layer in self.layers:
            if "action_masks" in dir(layer):
                masks = np.asarray(layer.action_masks())
                return masks.reshape(1, -1) if self.is_vector else masks
        return None

    def describe(self) -> str:
        """Its layers, from the outside in, less those that ``gymnasium.make`` always adds."""
        shown = [x for x in self.layers if not isinstance(x, OrderEnforcing | PassiveEnvChecker)]
        return " > ".join(type(layer).__name__ for layer in shown)

    def _look_inside(self) -> None:
        self.layers = list(_layers(self.env))
        if not self.layers or not isinstance(self.layers[-1], RoutingEnv):
            raise PolicyError(
                f"make_env returned {self.describe() or None}, in which no dvrp-gym environment "
                "can be reached. It must run in this process: use DummyVecEnv, not SubprocVecEnv."
            )
        self.routing: RoutingEnv = self.layers[-1]


def _layers(env: Any) -> Iterator[Any]:
    while env is not None:
        yield env
        if isinstance(env, RoutingEnv):
            return
        held = getattr(env, "__dict__", {})
        env = next((held[name] for name in _INNER if name in held), None)
        if isinstance(env, list):
            env = env[0]
