"""Bundled environments behind Stable-Baselines3's interface."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from dvrp_agents.plumbing.interrupts import deaf_children
from dvrp_agents.training.episodes import PackedInfo, call_method, get_attribute, set_attribute
from dvrp_gym import BundledVectorEnv


class BundledVecEnv(VecEnv):
    """Behaves as ``DummyVecEnv`` over ``Monitor`` would, on any number of processes.

    Only the method ``seed`` differs.
    """

    def __init__(self, makers: Sequence[Callable[[], gymnasium.Env]], jobs: int) -> None:
        packed = [partial(PackedInfo.around, maker) for maker in makers]
        self._envs: SyncVectorEnv | BundledVectorEnv
        if (workers := min(jobs, len(makers))) == 1:
            self._envs = SyncVectorEnv(packed, autoreset_mode=AutoresetMode.SAME_STEP)
        else:
            with deaf_children():
                self._envs = BundledVectorEnv(packed, workers, AutoresetMode.SAME_STEP)
        spaces = self._envs.single_observation_space, self._envs.single_action_space
        super().__init__(len(makers), *spaces)
        self._began = time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Give each environment an unrelated seed, from 2**32 to 2**53.

        With the usual ``seed + index``, runs 0 and 1 would share the days of all environments but
        one, and those days would be the first days of a comparison.
        """
        if seed is None:
            seed = int(np.random.randint(2**31))  # as the base class, from the shared generator
        self._seeds = np.random.default_rng(seed).integers(2**32, 2**53, self.num_envs).tolist()
        return self._seeds

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise ValueError("All environments must be given the same reset options.")
        observations, info = self._envs.reset(seed=self._seeds, options=self._options[0] or None)
        self.reset_infos = [packed for (packed,) in info["packed"]]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self._envs.step(self._actions)
        infos, ended = [packed for (packed,) in info["packed"]], terminated | truncated
        for index in np.flatnonzero(ended):
            self.reset_infos[index], (last,) = infos[index], info["final_info"]["packed"][index]
            last["episode"]["t"] = time.time() - self._began
            infos[index] = last | {
                "terminal_observation": info["final_obs"][index],
                "TimeLimit.truncated": bool(truncated[index] and not terminated[index]),
            }
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close(terminate=True)

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self._apply(partial(get_attribute, attr_name), indices)

    def has_attr(self, attr_name: str) -> bool:
        return all(self.env_method("has_wrapper_attr", attr_name))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._apply(partial(set_attribute, attr_name, value), indices)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        return self._apply(partial(call_method, method_name, args, kwargs), indices)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        if wrapper_class is Monitor:  # the episodes are recorded as Monitor would record them
            return [True for _ in self._get_indices(indices)]
        return self._apply(partial(is_wrapped, wrapper_class=wrapper_class), indices)

    def _apply(self, function: Callable[[gymnasium.Env], Any], indices: Any) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if isinstance(self._envs, BundledVectorEnv):
            return self._envs.apply(function, chosen)
        return [function(self._envs.envs[index]) for index in chosen]
