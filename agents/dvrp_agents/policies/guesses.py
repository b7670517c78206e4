"""Guesses at what a policy does not state, from its type and attributes. Add no more guesses.

A model's ``data`` are its attributes. ``_last_obs`` is the last observation as its network saw it,
and under ``VecNormalize`` ``_last_original_obs`` is one from before the normalisation. Our
environments label their action space, and a model keeps that label.
"""

import functools
import inspect
import pickle
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.extras import is_instance
from dvrp_agents.policies.pipeline import Statistics, first_moments, is_fresh
from dvrp_agents.policies.training_record import HAND_OVER
from dvrp_gym.envs.features import FEATURES
from dvrp_gym.envs.registration import CONTINUOUS, DISPATCH, ENV_CLASSES, REASSIGN, TOLERANCE, v1

_FLAGS = [index for index, feature in enumerate(FEATURES) if feature.high == 1]


def is_agent(given: Any) -> bool:
    """Return whether the object is itself an agent. Any other callable is a factory of agents."""
    if inspect.isclass(given) or not hasattr(given, "predict"):
        return False
    return not callable(given) or is_instance(given, "torch.nn.Module")


def data_of(agent: Any) -> dict[str, Any]:
    """Return a model's attributes, or an empty dict for an agent that has no spaces."""
    spaces = {name: getattr(agent, name, None) for name in ("observation_space", "action_space")}
    is_model = all(isinstance(space, Space) for space in spaces.values())
    return getattr(agent, "__dict__", {}) | spaces if is_model else {}


def declared_by(agent: Any) -> dict[str, Any]:
    """Return the ``env_id`` and ``env_keywords`` that an agent, a factory or a partial declares."""
    declared = dict(getattr(agent, "env_keywords", None) or {})
    if env_id := getattr(agent, "env_id", None):
        declared["env_id"] = str(env_id).removeprefix("dvrp_gym:")
    return declared_by(agent.func) | declared if isinstance(agent, functools.partial) else declared


def id_of_model(name: str, actions: Any, label: Mapping[str, Any], common: str | None) -> str:
    """Return the ``common`` id if it suits the model, or else the recorded or the likeliest id."""
    kinds = [CONTINUOUS if isinstance(actions, Box) else TOLERANCE]
    if actions == Discrete(2):
        kinds.append(REASSIGN)
    said_to_be_dispatch = common == DISPATCH or label.get("env") == ENV_CLASSES[DISPATCH].__name__
    if isinstance(actions, Discrete) and actions.n > 2 and said_to_be_dispatch:
        kinds.append(DISPATCH)
    labelled = [kind for kind in kinds if label.get("env") == ENV_CLASSES[kind].__name__]
    labelled = [v1(kind) if label["version"] else kind for kind in labelled]
    if common and v1(common) in map(v1, kinds):
        if labelled and v1(labelled[0]) != v1(common):
            raise PolicyError(
                f"{name} was trained on {labelled[0]}, but `env_id` is {common}. If the id that "
                "the model records is out of date, set the id in the model's own Entry, or give "
                "`make_env`."
            )
        return common
    if not labelled and len(kinds) > 1:
        raise PolicyError(
            f"{name} has two actions, and does not say what they mean. Give "
            f'`env_id="{REASSIGN}"`, or `env_id="{TOLERANCE}"` with the two `tolerances`, or '
            "give the model's environment with `make_env`."
        )
    return (labelled or kinds)[0]


def check_saw_ours(name: str, data: Mapping[str, Any], is_normalised: bool) -> None:
    """Refuse a model whose last observation, before normalisation, was not one of ours."""
    which = "_last_original_obs" if is_normalised else "_last_obs"
    if data.get(which) is not None and not _saw_raw(data, which):
        raise PolicyError(
            f"{name} does not fit an unwrapped dvrp-gym environment, because it was trained on "
            f"observations that were normalised or otherwise changed. {HAND_OVER}"
        )


def find_statistics(
    name: str,
    data: Mapping[str, Any],
    given: str | None,
    of_the_run: Path | None,
    held: bytes = b"",
) -> Statistics:
    """Find the ``VecNormalize`` statistics that a model was trained with.

    ``given`` is the user's ``vecnormalize``. ``of_the_run`` is the file in a run's folder. For a
    model in memory, ``held`` is its pickled ``VecNormalize``.
    """
    if given is not None and given.lower() == "none":
        return Statistics(given=True)
    if given is not None:
        return _from_file(Path(given).expanduser(), name, data)._replace(given=True)
    if _saw_raw(data, "_last_obs"):
        return Statistics()
    cause, is_needed = "none were given", _was_under_vec_normalize(data)
    if held:
        normaliser = pickle.loads(held)
        is_new = normaliser.norm_obs and is_fresh(normaliser) and data["num_timesteps"]
        if not is_new and not _is_of_another_step(normaliser, data):
            return _statistics(normaliser, held, "its VecNormalize")
        cause, is_needed = "the VecNormalize that the model holds is new, or of another step", True
    if of_the_run and of_the_run.exists():
        return _from_file(of_the_run, name, data)
    if not is_needed:
        return Statistics()
    return Statistics(
        missing=f"{name} needs the statistics of its VecNormalize, but {cause}. Name the file of "
        "the statistics with `vecnormalize`. If the model was trained with norm_obs=False, or "
        "make_env normalises in another way, set `vecnormalize` to none."
    )


def _saw_raw(data: Mapping[str, Any], which: str) -> bool:
    """Return whether ``data[which]`` is an unchanged observation, whose flags are still 0 or 1."""
    seen = data.get(which)
    if isinstance(seen, dict) and {"customer_mask", "successors"} <= set(seen):
        whole = [seen["customer_mask"], seen["successors"]]
    elif isinstance(seen, dict) and {"customers", "vehicles", "routes"} <= set(seen):
        whole = [seen["customers"][..., :2], seen["vehicles"][..., :3], seen["routes"]]
    elif isinstance(seen, np.ndarray) and seen.ndim > 1 and seen.shape[-1] >= len(FEATURES):
        whole = [seen[..., _FLAGS]]
    else:
        return False
    return all((values % 1 == 0).all() for values in whole) and _is_in_bounds(data, which)


def _is_in_bounds(data: Mapping[str, Any], which: str) -> bool:
    seen = data[which]
    rows = [{key: values[0] for key, values in seen.items()}] if isinstance(seen, dict) else seen
    return all(row in data["observation_space"] for row in rows)


def _was_under_vec_normalize(data: Mapping[str, Any]) -> bool:
    if data.get("_last_original_obs") is None:
        return False
    # An off-policy algorithm, which has a buffer, fills in the original even without VecNormalize.
    if "buffer_size" not in data or data["_last_obs"] is None:
        return True
    was_moved = _is_in_bounds(data, "_last_original_obs") and not _is_in_bounds(data, "_last_obs")
    return was_moved or _saw_raw(data, "_last_original_obs")


def _load_normaliser(path: Path) -> Any:
    try:
        normaliser = pickle.loads(path.read_bytes())
        normaliser.normalize_obs  # noqa: B018
    except Exception as error:
        raise PolicyError(f"{path} is not a saved VecNormalize: {error}") from error
    return normaliser


def _is_of_another_step(normaliser: Any, data: Mapping[str, Any]) -> bool:
    if not normaliser.norm_obs or not (steps := data.get("num_timesteps")):
        return False
    gap = abs(first_moments(normaliser).count - steps)
    return gap > 0.02 * steps + 2 * data["n_envs"] and not _is_from_model(normaliser, data)


def _is_from_model(normaliser: Any, data: Mapping[str, Any]) -> bool:
    """Return whether the normaliser turns its own last observation into the model's last one."""
    seen, raw = data.get("_last_obs"), vars(normaliser).get("old_obs")
    if seen is None or raw is None or isinstance(seen, dict) != isinstance(raw, dict):
        return False
    made = normaliser.normalize_obs(raw)
    if isinstance(seen, dict):
        return all(key in seen and np.array_equal(made[key], seen[key]) for key in made)
    return np.array_equal(made, seen[..., -made.shape[-1] :])  # stacked, the newest frame is last


def _from_file(path: Path, name: str, data: Mapping[str, Any]) -> Statistics:
    normaliser = _load_normaliser(path)
    if normaliser.norm_obs and _saw_raw(data, "_last_obs"):
        raise PolicyError(
            f"The statistics in {path} are not from the training of {name}, which saw observations "
            "that were not normalised. Leave out `vecnormalize`."
        )
    if _is_of_another_step(normaliser, data):
        warnings.warn(
            f"The statistics in {path} were not saved at the same step as {name}. They are used, "
            "since you named them.",
            stacklevel=2,
        )
    return _statistics(normaliser, path.read_bytes(), str(path))


def _statistics(normaliser: Any, content: bytes, place: str) -> Statistics:
    if not normaliser.norm_obs:
        return Statistics()
    return Statistics(content, f"the statistics in {place}")
