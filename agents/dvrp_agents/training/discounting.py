"""Discounting by time on the clock instead of by steps.

A reassignment is a step that takes no time. Discounted by steps, every needless reassignment
pushes the day's costs one step away, and the agent learns to make them. Here each step carries
its own discount in ``info["discount"]``. Stable-Baselines3 multiplies what follows a step by
``1 - done``, so the buffers store ``1 - discount`` in that place, and ``gamma`` is 1.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Dict, Space
from stable_baselines3.common.buffers import (
    DictReplayBuffer,
    DictRolloutBuffer,
    ReplayBuffer,
    RolloutBuffer,
)
from stable_baselines3.common.callbacks import BaseCallback


class TimedRolloutBuffer(RolloutBuffer):
    def reset(self) -> None:
        super().reset()
        self.stops = np.zeros((self.buffer_size, self.n_envs), np.float32)

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        self.episode_starts[1:] = self.stops[:-1]
        super().compute_returns_and_advantage(last_values, self.stops[-1])


class RecordDiscounts(BaseCallback):
    """Copies each step's discount into the rollout buffer, which does not get the infos."""

    def _on_step(self) -> bool:
        if isinstance(buffer := getattr(self.model, "rollout_buffer", None), TimedRolloutBuffer):
            buffer.stops[buffer.pos] = _stops(self.locals["infos"])
        return True


class TimedReplayBuffer(ReplayBuffer):
    def add(self, obs: Any, next_obs: Any, action: Any, reward: Any, done: Any, infos: Any) -> None:
        super().add(obs, next_obs, action, reward, _stops(infos), infos)


class TimedDictRolloutBuffer(TimedRolloutBuffer, DictRolloutBuffer):
    pass


class TimedDictReplayBuffer(TimedReplayBuffer, DictReplayBuffer):
    pass


def timed_options(algo: str, observations: Space[Any]) -> dict[str, Any]:
    in_parts = isinstance(observations, Dict)
    if algo == "ppo":
        rollouts = TimedDictRolloutBuffer if in_parts else TimedRolloutBuffer
        return {"gamma": 1.0, "rollout_buffer_class": rollouts}
    replays = TimedDictReplayBuffer if in_parts else TimedReplayBuffer
    return {"gamma": 1.0, "replay_buffer_class": replays}


def _stops(infos: list[dict[str, Any]]) -> np.ndarray:
    return 1 - np.array([info["discount"] * ("terminal_observation" not in info) for info in infos])
