"""One interface to any wrappers or vector environment that a user has put around ours."""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.extras import is_instance
from dvrp_agents.plumbing.user_code import Neighbours
from dvrp_gym.envs import RoutingEnv

_INNER_ATTRIBUTES = ("venv", "env", "_env", "_envs", "envs")
"""The attributes in which wrappers and vector environments keep their inner environment."""
_SWITCHES = ("training", "update_running_mean")  # Stable-Baselines3's, and Gymnasium's
_VEC_ENV = "stable_baselines3.common.vec_env.VecEnv"
_VEC_NORMALIZE = "stable_baselines3.common.vec_env.VecNormalize"


class Statistics(NamedTuple):
    """A pickled ``VecNormalize``. No content says that the agent needs no statistics."""

    content: bytes = b""
    source: str = ""


class Pipeline:
    """A Gymnasium environment under any wrappers, or a vector environment of one."""

    def __init__(self, env: Any, neighbours: Neighbours | None = None) -> None:
        self.env, self.neighbours = env, neighbours or Neighbours()
        self.is_sb3 = is_instance(env, _VEC_ENV)
        self.is_vector = self.is_sb3 or isinstance(env, VectorEnv)
        if self.is_vector and env.num_envs != 1:
            raise PolicyError(f"make_env must return one environment, not {env.num_envs}.")
        self.statistics_in_use: list[str] = []
        self._normaliser: Any = None
        self._look_inside()

    @property
    def spaces(self) -> tuple[Any, Any]:
        """The spaces of a single observation and a single action."""
        if isinstance(self.env, VectorEnv):
            return self.env.single_observation_space, self.env.single_action_space
        return self.env.observation_space, self.env.action_space

    def reset(self, seed: int) -> Any:
        with self.neighbours.entered():
            if self.is_sb3:
                from stable_baselines3.common.vec_env import VecEnv

                VecEnv.seed(self.env.unwrapped, seed)  # make_sb3_vec_env's would pick another day
                observation = self.env.reset()
            else:
                observation, _ = self.env.reset(seed=seed)
        self._look_inside()
        return self._normalised(observation)

    def step(self, action: Any) -> tuple[Any, bool]:
        """Take a step, and return the next observation and whether the episode has ended."""
        if self.is_vector:
            action = np.reshape(action, (1, *self.spaces[1].shape))
        with self.neighbours.entered():
            observation, _, *ends, _ = self.env.step(action)
        return self._normalised(observation), any(ends)

    def masks(self) -> np.ndarray | None:
        """Return the outermost action masks, since a wrapper may have actions of its own."""
        layer = next(filter(_gives_masks, self.layers), None)
        if layer is None:
            return None
        has_method = "action_masks" in dir(layer)
        masks = layer.action_masks() if has_method else layer.env_method("action_masks")
        return np.reshape(masks, (1, -1)) if self.is_vector else np.asarray(masks)

    def describe(self) -> str:
        """Name the layers from the outside in, except those that ``gymnasium.make`` always adds."""
        shown = [x for x in self.layers if not isinstance(x, OrderEnforcing | PassiveEnvChecker)]
        return " > ".join(type(layer).__name__ for layer in shown)

    @contextmanager
    def using(self, statistics: Statistics | None) -> Iterator[None]:
        """Freeze all running statistics. The named ones go into a VecNormalize, or else on top."""
        statistics = statistics or Statistics()
        saved = pickle.loads(statistics.content) if statistics.content else None
        with ExitStack() as restore:
            for layer in filter(_normalises, self.layers):
                frozen: dict[str, Any] = {name: False for name in _SWITCHES if name in dir(layer)}
                if saved is not None and is_instance(layer, _VEC_NORMALIZE):
                    self._adopt(statistics, saved, layer.observation_space)
                    frozen |= {x: vars(saved)[x] for x in ("obs_rms", "clip_obs", "epsilon")}
                    saved = None
                elif _is_new(layer):
                    raise PolicyError(
                        f"make_env returned a new {type(layer).__name__}, whose running statistics "
                        "would start from nothing. Give it those from training inside make_env, or "
                        "name a VecNormalize's file with `vecnormalize`."
                    )
                else:
                    self.statistics_in_use.append(f"the statistics of {type(layer).__name__}")
                for name, value in frozen.items():
                    restore.callback(setattr, layer, name, getattr(layer, name))
                    setattr(layer, name, value)
            if saved is not None:
                self._adopt(statistics, saved, self.spaces[0])
                self._normaliser = saved
            yield

    def _adopt(self, statistics: Statistics, saved: Any, space: Any) -> None:
        if saved.observation_space != space:
            raise PolicyError(
                f"{statistics.source} are for observations of shape "
                f"{saved.observation_space.shape}, but the environment's space, of shape "
                f"{space.shape}, has another shape or other bounds. Give the wrappers from "
                "training with `make_env`, VecNormalize included."
            )
        self.statistics_in_use.append(statistics.source)

    def _normalised(self, observation: Any) -> Any:
        return self._normaliser.normalize_obs(observation) if self._normaliser else observation

    def _look_inside(self) -> None:
        self.layers, layer = [], self.env
        while layer is not None:
            self.layers.append(layer)
            if isinstance(layer, RoutingEnv):
                self.routing = layer
                return
            held = getattr(layer, "__dict__", {})
            layer = next((held[name] for name in _INNER_ATTRIBUTES if name in held), None)
            if isinstance(layer, list):
                layer = layer[0]
        raise PolicyError(
            f"make_env returned {self.describe() or None}, in which no dvrp-gym environment can be "
            "reached. The environment must run in this process: use DummyVecEnv, not SubprocVecEnv."
        )


def _normalises(layer: Any) -> bool:
    return "obs_rms" in vars(layer) and vars(layer).get("norm_obs", True)


def _is_new(normaliser: Any) -> bool:
    """Return whether the normaliser has seen no more observations than a few resets give."""
    moments = normaliser.obs_rms
    if isinstance(moments, dict):
        moments = next(iter(moments.values()))
    if moments.count < 1:  # the user may have set the mean and the variance alone
        return not np.any(moments.mean)
    return bool(moments.count < 10)


def _gives_masks(layer: Any) -> bool:
    if "action_masks" in dir(layer):
        return True
    # Stable-Baselines3's env_method only passes a call on, but a user's may answer the call itself.
    is_vec_env = is_instance(layer, _VEC_ENV)
    return is_vec_env and not type(layer).env_method.__module__.startswith("stable_baselines3")
