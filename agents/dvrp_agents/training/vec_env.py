"""Parallel training environments, behind Stable-Baselines3's interface."""

from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from dvrp_agents.plumbing.interrupts import deaf_children
from dvrp_agents.training.recipe import Recipe
from dvrp_agents.training.rewards import training_env
from dvrp_gym import BundledVectorEnv


class TrainingVecEnv(VecEnv):
    """The recipe's environments on up to ``jobs`` processes, with the same results."""

    def __init__(self, recipe: Recipe, jobs: int) -> None:
        self._pattern = pattern = recipe.env
        envs = recipe.envs
        makers = [
            partial(training_env, one, recipe.credit_horizon, recipe.reassignment_cost)
            for one in islice(cycle(recipe.patterns), envs)
        ]
        workers = max(count for count in range(1, jobs + 1) if envs % count == 0)
        self._envs: VectorEnv
        if workers == 1:
            self._envs = SyncVectorEnv(makers, autoreset_mode=AutoresetMode.SAME_STEP)
        else:
            with deaf_children():
                self._envs = BundledVectorEnv(makers, workers, AutoresetMode.SAME_STEP)
        super().__init__(envs, pattern.observation_space, pattern.action_space)
        self.first_seed = 0

    def reset(self) -> np.ndarray:
        return self._envs.reset(seed=self.first_seed)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, ended, _, info = self._envs.step(self._actions)
        infos = [
            {"discount": 0.0, "terminal_observation": info["final_obs"][index]}
            if over
            else {"discount": info["discount"][index]}
            for index, over in enumerate(ended)
        ]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close(terminate=True)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._pattern, attr_name) for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("Training environments are fixed once they are made.")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        raise NotImplementedError("Training environments are fixed once they are made.")
