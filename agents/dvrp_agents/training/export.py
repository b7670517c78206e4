"""From a Stable-Baselines3 model to plain arrays."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from dvrp_agents.agents import Network
from dvrp_agents.files import plain, versions
from dvrp_agents.training.recipe import Recipe

_CONSTANT = 1e-6
"""A feature with less variance never varied in training, and the network only ever saw 0 for it.
It is ignored: divided by its tiny spread, any other value would swamp the rest."""


def export(model: Any, normaliser: VecNormalize, recipe: Recipe) -> Network:
    """The model's deterministic policy, with the observation statistics as they are now."""
    policy = model.policy
    if recipe.algo == "ppo":
        modules, continuous = [*policy.mlp_extractor.policy_net, policy.action_net], "clip"
    elif recipe.algo == "sac":
        modules, continuous = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    else:
        modules, continuous = list(policy.q_net.q_net), ""
    layers = [module for module in modules if isinstance(module, nn.Linear)]
    statistics: Any = normaliser.obs_rms
    return Network(
        env_id=recipe.env_id,
        env_keywords=recipe.agent_keywords(),
        features=recipe.env.feature_names,
        activation={nn.Tanh: "tanh", nn.ReLU: "relu"}[policy.activation_fn],
        output="argmax" if isinstance(model.action_space, Discrete) else continuous,
        mean=statistics.mean.copy(),
        std=np.where(
            statistics.var > _CONSTANT, np.sqrt(statistics.var + normaliser.epsilon), np.inf
        ),
        clip=normaliser.clip_obs,
        weights=tuple(layer.weight.detach().numpy().T.copy() for layer in layers),
        biases=tuple(layer.bias.detach().numpy().copy() for layer in layers),
        origin={
            "step": model.num_timesteps,
            "settings": plain(recipe.describe()),
            "versions": versions(),
        },
    )
