"""PPO whose workers each play a whole rollout, with a copy of the policy in plain arrays.

Stable-Baselines3 asks every environment for one step at a time. The workers then wait for each
other and for torch, and each environment finds its day gone from the processor's cache.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

from dvrp_agents.training.export import bare_network


class RolloutPPO(PPO):
    """It needs discrete actions, a policy that fits in arrays, and days that are not truncated."""

    def collect_rollouts(
        self, env: Any, callback: Any, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        """``env`` is a ``VecNormalize``. Its statistics stay fixed until the rollout is over."""
        self.policy.set_training_mode(False)
        rollout_buffer.reset()
        callback.on_rollout_start()
        played = env.env_method("roll_out", bare_network(self, env, "ppo"), n_rollout_steps)
        seen, actions, rewards, ends, infos = (
            np.stack(part, 1) for part in zip(*played, strict=True)
        )

        observations = env.normalize_obs(seen)  # there is one more than there are steps
        with torch.no_grad():
            inputs = torch.as_tensor(observations)
            values, log_probs, _ = self.policy.evaluate_actions(
                inputs[:-1].flatten(0, 1), torch.as_tensor(actions).flatten()
            )
            last_values = self.policy.predict_values(inputs[-1])
        values, log_probs = values.view(actions.shape), log_probs.view(actions.shape)

        for step in range(n_rollout_steps):
            self.num_timesteps += env.num_envs
            callback.update_locals({"infos": infos[step]})
            callback.on_step()
            env.returns = env.returns * env.gamma + rewards[step]
            env.ret_rms.update(env.returns)
            env.returns[ends[step]] = 0
            scaled = env.normalize_reward(rewards[step])
            starts = ends[step - 1]  # the buffer never reads the first step's
            rollout_buffer.add(
                observations[step], actions[step], scaled, starts, values[step], log_probs[step]
            )
        rollout_buffer.compute_returns_and_advantage(last_values, ends[-1])
        env.obs_rms.update(seen[1:].reshape(-1, seen.shape[-1]))
        assert self.ep_info_buffer is not None
        self.ep_info_buffer.extend(info["episode"] for info in infos[ends])
        callback.on_rollout_end()
        return True
