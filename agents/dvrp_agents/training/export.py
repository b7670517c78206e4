"""From a Stable-Baselines3 model to plain arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from dvrp_agents.agents import Network
from dvrp_agents.plumbing.files import plain, versions
from dvrp_agents.training.recipe import Recipe
from dvrp_gym.errors import SettingsError

_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}
_CONSTANT = 1e-6
"""A feature with less variance never varied in training, and the network only ever saw 0 for it.
It is ignored: divided by its tiny spread, any other value would swamp the rest."""


def export(model: Any, normaliser: VecNormalize, recipe: Recipe) -> Network:
    """The model's deterministic policy, with the observation statistics as they are now.

    Raises ``SettingsError`` unless it acts as the model does.
    """
    network = _network(model, normaliser, recipe)
    normalised = np.random.default_rng(0).normal(0, 3, (200, len(network.features)))
    unscaled = replace(network, mean=network.mean * 0, std=np.ones_like(network.std))
    normalised = normalised.clip(-network.clip, network.clip)
    expected, _ = model.predict(normalised, deterministic=True)
    if np.isclose(unscaled(normalised), expected, atol=1e-3).mean() < 0.99:  # argmax may tie
        raise _unfit("its actions differ from those of its layers")
    return network


def _unfit(cause: str) -> SettingsError:
    return SettingsError(
        f"With these hyperparameters the model cannot be stored as a policy.npz: {cause}. "
        "Train it with Stable-Baselines3 itself; compare plays the .zip."
    )


def _network(model: Any, normaliser: VecNormalize, recipe: Recipe) -> Network:
    policy = model.policy
    if recipe.algo == "ppo":
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    elif recipe.algo == "sac":
        modules = [*policy.actor.latent_pi, policy.actor.mu]
    else:
        modules = list(policy.q_net.q_net)
    layers, continuous = modules[::2], "tanh" if policy.squash_output else "clip"
    if not all(isinstance(layer, nn.Linear) for layer in layers):
        raise _unfit("its output is not a plain layer, as happens with use_sde in SAC")
    if policy.activation_fn not in _ACTIVATIONS:
        raise _unfit("its activation is neither Tanh nor ReLU")
    if policy.features_extractor_class is not FlattenExtractor:
        raise _unfit("it has a features extractor of its own")
    statistics: Any = normaliser.obs_rms
    return Network(
        env_id=recipe.env_id,
        env_keywords=recipe.env.agent_keywords(),
        features=recipe.env.feature_names,
        activation=_ACTIVATIONS[policy.activation_fn],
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
