"""Training on what a user's ``make_env`` returns."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict

from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.task import Task
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.errors import SettingsError

_VEC_NORMALIZE_OPTIONS = (
    "norm_obs",
    "norm_obs_keys",
    "norm_reward",
    "clip_obs",
    "clip_reward",
    "gamma",
    "epsilon",
)


@dataclass(frozen=True)
class Maker:
    """A user's ``make_env``, and the agent's keywords that are passed to it with the task."""

    given: Callable[..., Any] | str
    function: UserCode
    keywords: dict[str, Any]

    @classmethod
    def of(cls, make_env: Callable[..., Any] | str, keywords: dict[str, Any]) -> Self:
        return cls(make_env, UserCode.function("`make_env`", make_env), keywords)

    def make(self, pattern: RoutingEnv) -> "OwnEnv":
        """Make the user's environment for the pattern's days. Several instances go in a list."""
        task = Task(pattern.sources[0], pattern.settings, pattern.scenario).keywords()
        if len(pattern.sources) > 1:
            task["instance"] = list(pattern.sources)
        with self.function.neighbours.entered():
            make_env = self.function.value
            try:
                inspect.signature(make_env).bind(**task | self.keywords)
            except TypeError as error:
                raise SettingsError(f"`make_env` must take **task: {error}.") from None
            return OwnEnv(make_env(**task | self.keywords), self.function)

    def check_spaces(self, patterns: Sequence[RoutingEnv]) -> None:
        """Check that ``make_env`` returns a new environment each time, with the same spaces."""
        first, *others = envs = [self.make(pattern) for pattern in (patterns[0], *patterns)]
        for env in envs:
            env.close()
        for other in others:
            if other.routing is first.routing:
                raise SettingsError("`make_env` must make a new environment each time.")
            for name in ("observation_space", "action_space"):
                if getattr(other, name) != getattr(first, name):
                    raise SettingsError(
                        f"`make_env`'s {name} differs among the parts of the mix. One model plays "
                        "all parts, so give them the same spaces."
                    )

    def describe(self) -> dict[str, Any]:
        return {"make_env": digest_of(self.function.value, self.function.digest), **self.keywords}


class OwnEnv(gymnasium.Env[Any, Any]):
    """Presents a Gymnasium environment, or a Stable-Baselines3 VecEnv of one, as a Gymnasium env.

    Attributes:
        routing: The dvrp-gym environment inside the user's layers.
        normalisation: The options for the one ``VecNormalize`` that all copies share. If the user's
            outermost layer is a new ``VecNormalize``, that layer is removed and gives the options.
    """

    def __init__(self, env: Any, function: UserCode) -> None:
        pipeline = Pipeline(env)
        if pipeline.is_vector and not pipeline.is_sb3:
            raise SettingsError(
                "For train, `make_env` must return a Gymnasium environment or a Stable-Baselines3 "
                f"VecEnv of one, not {pipeline.describe()}."
            )
        self.routing = pipeline.routing
        self.observation_space, self.action_space = pipeline.spaces
        self.normalisation = _what_to_normalise(self.observation_space)
        layers = pipeline.layers
        if _is_vec_normalize(env) and _is_new(env):
            self.normalisation = {name: getattr(env, name) for name in _VEC_NORMALIZE_OPTIONS}
            layers = layers[1:]
        for layer in layers:
            _refuse_running_statistics(layer)
        self._env, self._is_vector, self._function = layers[0], pipeline.is_sb3, function
        self._next_day: Any = None
        """The first observation of the next day, which a VecEnv begins by itself."""

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        with self._function.neighbours.entered():
            if not self._is_vector:
                observation, _ = self._env.reset(seed=seed, options=options)
                return observation, {}
            observations, self._next_day = self._next_day, None
            if seed is not None:
                self._env.seed(seed)
            if seed is not None or observations is None:
                observations = self._env.reset()
            return _unbatched(observations), {}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        with self._function.neighbours.entered():
            if not self._is_vector:
                observation, reward, terminated, truncated, _ = self._env.step(action)
                return observation, reward, terminated, truncated, {}
            observations, (reward,), (ended,), (info,) = self._env.step(np.array([action]))
        if not ended:
            return _unbatched(observations), reward, False, False, {}
        self._next_day, truncated = observations, info.get("TimeLimit.truncated", False)
        return info["terminal_observation"], reward, not truncated, truncated, {}

    def close(self) -> None:
        self._env.close()


def _unbatched(batch: Any) -> Any:
    if isinstance(batch, dict):
        return {name: values[0] for name, values in batch.items()}
    return batch[0]


def _what_to_normalise(observations: gymnasium.Space[Any]) -> dict[str, Any]:
    if isinstance(observations, Dict):
        boxes = [name for name, space in observations.items() if isinstance(space, Box)]
        return {"norm_obs": bool(boxes), "norm_obs_keys": boxes}
    return {"norm_obs": isinstance(observations, Box)}


def _is_vec_normalize(layer: Any) -> bool:
    return "norm_obs" in vars(layer)


def _is_new(normaliser: Any) -> bool:
    """Return whether the statistics are yet to be gathered, and were not loaded from a file."""
    return bool(normaliser.training and normaliser.ret_rms.count < 1)


def _refuse_running_statistics(layer: Any) -> None:
    """Refuse a normalising layer: each copy would gather its own statistics, and none be saved."""
    running = "obs_rms" in vars(layer) and getattr(layer, "update_running_mean", True)
    if running or _is_vec_normalize(layer):
        raise SettingsError(
            f"train cannot share or save the statistics of `make_env`'s {type(layer).__name__}. "
            "Leave that wrapper out, since train normalises the observations itself and saves the "
            "statistics. To choose the options, make a new VecNormalize the outermost layer."
        )
