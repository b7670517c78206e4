"""Wrappers that normalise by running statistics: they get those of training, and stand still."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.pipeline import Pipeline

_SWITCHES = ("training", "update_running_mean")  # Stable-Baselines3's, and Gymnasium's
_VEC_NORMALIZE_STATE = ("obs_rms", "clip_obs", "epsilon")
_FEW = 10  # a reset or two has fed it, and no training


@dataclass(frozen=True)
class Statistics:
    """What is known of the ``VecNormalize`` that a model was trained under."""

    content: bytes = b""
    """It, pickled. Empty if it was not found, or did not normalise the observations."""
    origin: str = ""
    needed: bool = False
    """The model is known to need them, even if the environment has no ``VecNormalize``."""
    named: bool = False
    """The user chose them, so they replace any that ``make_env`` loaded."""
    missing: str = ""
    """Why there is no content, and what to do."""


@contextmanager
def steady(pipeline: Pipeline, known: Statistics) -> Iterator[tuple[Callable[[Any], Any], str]]:
    """Yields what is still to be done to each observation, and whose statistics are in use."""
    normaliser = pickle.loads(known.content) if known.content else None
    origins, has_its_own = [], False
    with ExitStack() as restore:
        for layer in pipeline.layers:
            is_vec_normalize = "norm_obs" in vars(layer)
            has_its_own = has_its_own or is_vec_normalize
            if "obs_rms" not in vars(layer) or not vars(layer).get("norm_obs", True):
                continue
            changes = {name: False for name in _SWITCHES if name in dir(layer)}
            if is_vec_normalize and normaliser and (known.named or _is_fresh(layer)):
                _check_fit(normaliser, layer.observation_space, known)
                changes |= {name: getattr(normaliser, name) for name in _VEC_NORMALIZE_STATE}
                origins.append(known.origin)
            elif _is_fresh(layer):
                raise PolicyError(_would_restart(layer, known, is_vec_normalize))
            else:
                origins.append(f"the statistics that make_env gave {type(layer).__name__}")
            for name, value in changes.items():
                restore.callback(setattr, layer, name, getattr(layer, name))
                setattr(layer, name, value)

        if has_its_own or not known.needed:
            yield (lambda observation: observation), " and ".join(origins)
        elif normaliser is None:
            raise PolicyError(known.missing)
        else:
            _check_fit(normaliser, pipeline.spaces[0], known)
            yield normaliser.normalize_obs, " and ".join([*origins, known.origin])


def first_moments(normaliser: Any) -> Any:
    """Those of a flat observation, or of the first part of a dict."""
    moments = normaliser.obs_rms
    return next(iter(moments.values())) if isinstance(moments, dict) else moments


def _is_fresh(layer: Any) -> bool:
    moments = first_moments(layer)
    if moments.count < 1:  # the user may have set the mean and the variance alone
        return not np.any(moments.mean)
    return bool(moments.count < _FEW)


def _would_restart(layer: Any, known: Statistics, is_vec_normalize: bool) -> str:
    remedy = "Give it the obs_rms from training inside make_env."
    if is_vec_normalize:
        remedy = known.missing or "Use VecNormalize.load in make_env, or give vecnormalize."
    return (
        f"make_env returned a new {type(layer).__name__}, whose running statistics would start "
        f"from nothing, and not from those of training. {remedy}"
    )


def _check_fit(normaliser: Any, space: Any, known: Statistics) -> None:
    if normaliser.observation_space != space:
        raise PolicyError(
            f"{known.origin} are for observations of shape {normaliser.observation_space.shape}, "
            f"and the environment has {space.shape}, or other bounds. Hand over the wrappers of "
            "training with make_env, with VecNormalize in its place among them."
        )
