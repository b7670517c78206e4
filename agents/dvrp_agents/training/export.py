"""Converting a Stable-Baselines3 model to the files that store its policy."""

import io
import pickle
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from dvrp_agents.agents import Network, PolicyError
from dvrp_agents.agents.network import POLICY_FILE
from dvrp_agents.plumbing.files import plain, versions
from dvrp_agents.policies.own_agents import MODEL_FILE, STATISTICS_FILE
from dvrp_agents.training.recipe import Recipe

_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}
_LEAST_VARIANCE = 1e-6
"""A feature with less variance never varied in training, and the network only ever saw 0 for it.
The feature is ignored: divided by its tiny spread, any other value would swamp the other inputs."""


def policy_files(model: Any, recipe: Recipe, as_arrays: bool) -> dict[str, bytes]:
    """Return the present policy's files, by name. A folder that holds them can be played."""
    normaliser = model.get_vec_normalize_env()
    if as_arrays:
        return {POLICY_FILE: export(model, normaliser, recipe).to_bytes()}
    saved = io.BytesIO()
    model.save(saved)
    return {STATISTICS_FILE: pickle.dumps(normaliser), MODEL_FILE: saved.getvalue()}


def fits_in_arrays(model: Any, recipe: Recipe) -> bool:
    """Return whether a ``Network`` can act as the model does."""
    if recipe.maker is not None:
        return False
    policy = model.policy
    if not (
        all(isinstance(layer, nn.Linear) for layer in _layers(policy, recipe.algo))
        and policy.activation_fn in _ACTIVATIONS
        and policy.features_extractor_class is FlattenExtractor
    ):
        return False
    return _acts_alike(_network(model, model.get_vec_normalize_env(), recipe), model)


def export(model: Any, normaliser: VecNormalize, recipe: Recipe) -> Network:
    """Return the model's deterministic policy, with the present observation statistics."""
    network = _network(model, normaliser, recipe)
    if not _acts_alike(network, model):
        raise PolicyError(
            f"With these hyperparameters the model cannot be stored as a {POLICY_FILE}, because "
            "its layers alone do not give its actions. Give `make_env` to store the whole model."
        )
    return network


def _acts_alike(network: Network, model: Any) -> bool:
    normalised = np.random.default_rng(0).normal(0, 3, (200, len(network.features)))
    unscaled = replace(network, mean=network.mean * 0, std=np.ones_like(network.std))
    normalised = normalised.clip(-network.clip, network.clip)
    expected, _ = model.predict(normalised, deterministic=True)
    alike = np.isclose(unscaled(normalised), expected, atol=1e-3)
    return bool(alike.mean() >= 0.99)  # argmax may tie


def _layers(policy: Any, algo: str) -> list[Any]:
    """Return the layers that lead to the action, without the activations between them."""
    if algo == "ppo":
        return [*policy.mlp_extractor.policy_net, policy.action_net][::2]
    if algo == "sac":
        return [*policy.actor.latent_pi, policy.actor.mu][::2]
    return list(policy.q_net.q_net)[::2]


def _network(model: Any, normaliser: VecNormalize, recipe: Recipe) -> Network:
    assert recipe.env_id is not None
    return replace(
        bare_network(model, normaliser, recipe.algo),
        env_id=recipe.env_id,
        env_keywords=recipe.env.agent_keywords(),
        features=recipe.env.feature_names,
        origin={
            "step": model.num_timesteps,
            "settings": plain(recipe.describe()),
            "versions": versions(),
        },
    )


def bare_network(model: Any, normaliser: VecNormalize, algo: str) -> Network:
    """Return the model's layers and statistics, with no record of what they are for."""
    policy, layers = model.policy, _layers(model.policy, algo)
    continuous = "tanh" if policy.squash_output else "clip"
    statistics: Any = normaliser.obs_rms
    return Network(
        env_id="",
        env_keywords={},
        features=(),
        activation=_ACTIVATIONS[policy.activation_fn],
        output="argmax" if isinstance(model.action_space, Discrete) else continuous,
        mean=statistics.mean.copy(),
        std=np.where(
            statistics.var > _LEAST_VARIANCE, np.sqrt(statistics.var + normaliser.epsilon), np.inf
        ),
        clip=normaliser.clip_obs,
        weights=tuple(layer.weight.detach().numpy().T.copy() for layer in layers),
        biases=tuple(layer.bias.detach().numpy().copy() for layer in layers),
        origin={},
    )
