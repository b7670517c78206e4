"""What a user has built around one of our environments, driven in one way whatever it is."""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.extras import is_instance
from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_gym.envs import RoutingEnv

_INNER = ("venv", "env", "_env", "_envs", "envs")
"""Where wrappers and vector environments keep what they hold."""
_SWITCHES = ("training", "update_running_mean")  # Stable-Baselines3's, and Gymnasium's
_VEC_ENV = "stable_baselines3.common.vec_env.VecEnv"
_VEC_NORMALIZE = "stable_baselines3.common.vec_env.VecNormalize"


class Statistics(NamedTuple):
    """Those of the ``VecNormalize`` that an agent was trained under."""

    content: bytes = b""
    """It, pickled. Empty if it was not found, or did not normalise the observations."""
    source: str = ""
    given: bool = False
    """Whether the user chose them, so that they replace any that ``make_env`` loaded."""
    missing: str = ""
    """If they are needed and were not found: why, and what to do."""


class Pipeline:
    """A Gymnasium environment under any wrappers, or a vector environment of one."""

    def __init__(self, env: Any, code: LocalModules | None = None) -> None:
        self.env, self.code = env, code or LocalModules()
        self.is_sb3 = is_instance(env, _VEC_ENV)
        self.is_vector = self.is_sb3 or isinstance(env, VectorEnv)
        if self.is_vector and env.num_envs != 1:
            raise PolicyError(
                f"make_env must return one environment, not a vector of {env.num_envs}."
            )
        self.statistics_in_use: list[str] = []
        self._applied_last: Any = None
        self._must_be_raw = False
        self._look_inside()

    @property
    def spaces(self) -> tuple[Any, Any]:
        """Those of one observation and one action."""
        if isinstance(self.env, VectorEnv):
            return self.env.single_observation_space, self.env.single_action_space
        return self.env.observation_space, self.env.action_space

    def reset(self, seed: int) -> Any:
        with self.code.entered():
            if self.is_sb3:
                from stable_baselines3.common.vec_env import VecEnv

                VecEnv.seed(self.env.unwrapped, seed)  # make_sb3_vec_env's would pick another day
                observation = self.env.reset()
            else:
                observation, _ = self.env.reset(seed=seed)
        self._look_inside()
        if self._must_be_raw and observation not in self.spaces[0]:
            raise PolicyError(
                "make_env's observations lie outside their space, as if they were normalised "
                f"already, and {self.statistics_in_use[-1]} would come on top. Set vecnormalize to "
                "none, or to their file."
            )
        return self._normalised(observation)

    def step(self, action: Any) -> tuple[Any, bool]:
        """The next observation, and whether the episode has ended."""
        if self.is_vector:
            action = np.reshape(action, (1, *self.spaces[1].shape))
        with self.code.entered():
            observation, _, *ends, _ = self.env.step(action)
        return self._normalised(observation), any(ends)

    def masks(self) -> np.ndarray | None:
        """Those of the outermost layer, since a wrapper may have its own actions."""
        for layer in self.layers:
            if "action_masks" in dir(layer):
                masks = layer.action_masks()
            elif is_instance(layer, _VEC_ENV) and _answers_methods_itself(layer):
                masks = layer.env_method("action_masks")
            else:
                continue
            return np.reshape(masks, (1, -1)) if self.is_vector else np.asarray(masks)
        return None

    def describe(self) -> str:
        """Its layers, from the outside in, less those that ``gymnasium.make`` always adds."""
        shown = [x for x in self.layers if not isinstance(x, OrderEnforcing | PassiveEnvChecker)]
        return " > ".join(type(layer).__name__ for layer in shown)

    @contextmanager
    def using(self, statistics: Statistics) -> Iterator[None]:
        """In the block, running statistics are those of training, and stand still."""
        saved = pickle.loads(statistics.content) if statistics.content else None
        with ExitStack() as restore:
            for layer in self.layers:
                if "obs_rms" in vars(layer) and vars(layer).get("norm_obs", True):
                    for name, value in self._steady(layer, statistics, saved).items():
                        restore.callback(setattr, layer, name, getattr(layer, name))
                        setattr(layer, name, value)
            takes_them = [
                is_instance(layer, _VEC_NORMALIZE) and layer.norm_obs for layer in self.layers
            ]
            if not any(takes_them) and statistics.missing:
                raise PolicyError(statistics.missing)
            if not any(takes_them) and saved:
                self._adopt(statistics, saved, self.spaces[0])
                self._applied_last = saved
                self._must_be_raw = not statistics.given and not self.is_vector
            yield

    def _steady(self, layer: Any, statistics: Statistics, saved: Any) -> dict[str, Any]:
        """The attributes that a normalising layer is to have."""
        frozen: dict[str, Any] = {name: False for name in _SWITCHES if name in dir(layer)}
        is_vec_normalize = is_instance(layer, _VEC_NORMALIZE)
        if is_vec_normalize and saved and (statistics.given or is_fresh(layer)):
            self._adopt(statistics, saved, layer.observation_space)
            return frozen | {name: vars(saved)[name] for name in ("obs_rms", "clip_obs", "epsilon")}
        if is_fresh(layer):
            remedy = "Give it the obs_rms from training inside make_env."
            if is_vec_normalize:
                remedy = statistics.missing or "Load it in make_env, or give `vecnormalize`."
            raise PolicyError(
                f"make_env returned a new {type(layer).__name__}, whose running statistics would "
                f"start from nothing, and not from those of training. {remedy}"
            )
        self.statistics_in_use.append(f"the statistics that make_env gave {type(layer).__name__}")
        return frozen

    def _adopt(self, statistics: Statistics, saved: Any, space: Any) -> None:
        if saved.observation_space != space:
            raise PolicyError(
                f"{statistics.source} are for observations of shape "
                f"{saved.observation_space.shape}, and the environment has {space.shape}, or other "
                "bounds. Hand over the wrappers of training with make_env, VecNormalize included."
            )
        self.statistics_in_use.append(statistics.source)

    def _normalised(self, observation: Any) -> Any:
        return self._applied_last.normalize_obs(observation) if self._applied_last else observation

    def _look_inside(self) -> None:
        self.layers, layer = [], self.env
        while layer is not None:
            self.layers.append(layer)
            if isinstance(layer, RoutingEnv):
                self.routing = layer
                return
            held = getattr(layer, "__dict__", {})
            layer = next((held[name] for name in _INNER if name in held), None)
            if isinstance(layer, list):
                layer = layer[0]
        raise PolicyError(
            f"make_env returned {self.describe() or None}, in which no dvrp-gym environment can be "
            "reached. It must run in this process: use DummyVecEnv, not SubprocVecEnv."
        )


def first_moments(normaliser: Any) -> Any:
    """Those of a flat observation, or of the first part of a dict."""
    moments = normaliser.obs_rms
    return next(iter(moments.values())) if isinstance(moments, dict) else moments


def is_fresh(normaliser: Any) -> bool:
    """Whether no more than a few resets have fed it."""
    moments = first_moments(normaliser)
    if moments.count < 1:  # the user may have set the mean and the variance alone
        return not np.any(moments.mean)
    return bool(moments.count < 10)


def _answers_methods_itself(layer: Any) -> bool:
    """Stable-Baselines3's own vector environments only pass ``env_method`` on."""
    return not type(layer).env_method.__module__.startswith("stable_baselines3")
