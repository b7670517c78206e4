"""What a policy does not state, worked out from what it is or holds. Add no more of these.

A model's ``data`` are its attributes. ``_last_obs`` is the last observation as its network saw it,
and under ``VecNormalize`` ``_last_original_obs`` is one from before the normalisation. Our
environments label their action space, and a model keeps that label.
"""

import functools
import inspect
import pickle
import re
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
_GENERAL_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")


def is_agent(given: Any) -> bool:
    """Whether it acts itself. Any other callable is a factory, which makes what acts."""
    if inspect.isclass(given) or not hasattr(given, "predict"):
        return False
    return not callable(given) or is_instance(given, "torch.nn.Module")


def data_of(agent: Any) -> dict[str, Any]:
    """A model's attributes. They are empty if the agent has no spaces, and so is no model."""
    spaces = {name: getattr(agent, name, None) for name in ("observation_space", "action_space")}
    is_model = all(isinstance(space, Space) for space in spaces.values())
    return getattr(agent, "__dict__", {}) | spaces if is_model else {}


def declared_by(agent: Any) -> dict[str, Any]:
    """The ``env_id`` and ``env_keywords`` of a factory or an agent, seen through any partial."""
    declared = dict(getattr(agent, "env_keywords", None) or {})
    if env_id := getattr(agent, "env_id", None):
        declared["env_id"] = str(env_id).removeprefix("dvrp_gym:")
    return declared_by(agent.func) | declared if isinstance(agent, functools.partial) else declared


def id_of_model(name: str, actions: Any, label: Mapping[str, Any], common: str | None) -> str:
    """The comparison's id if it suits the actions, or else the label's, or the likeliest."""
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
                f"{name} was trained on {labelled[0]}, and `env_id` is {common}. If its label is "
                "out of date, say so in its own Entry, or with `make_env`."
            )
        return common
    if not labelled and len(kinds) > 1:
        raise PolicyError(
            f"{name} has two actions, and does not say what they mean. Give "
            f'`env_id="{REASSIGN}"`, or `env_id="{TOLERANCE}"` with its two `tolerances`, or '
            "hand over its environment with `make_env`."
        )
    return (labelled or kinds)[0]


def check_saw_ours(name: str, data: Mapping[str, Any], is_normalised: bool) -> None:
    """Refuse a model whose last observation, before any statistics, was none of ours."""
    which = "_last_original_obs" if is_normalised else "_last_obs"
    if data.get(which) is not None and not _saw_raw(data, which):
        raise PolicyError(
            f"{name} does not fit our environments as they are: it was trained on observations "
            f"that were normalised or otherwise changed. {HAND_OVER}"
        )


def find_statistics(
    name: str, data: Mapping[str, Any], given: str | None, path: Path | None, held: bytes = b""
) -> Statistics:
    """``given`` is the user's ``vecnormalize``. A model has a ``path``, or has ``held`` them."""
    if given is not None and given.lower() == "none":
        return Statistics(given=True)
    if given is not None:
        return _from_file(Path(given).expanduser(), name, data)._replace(given=True)
    if _saw_raw(data, "_last_obs"):
        return Statistics()
    cause, is_needed = "no file of them lies beside it", _was_under_vec_normalize(data)
    if held:
        normaliser = pickle.loads(held)
        if not (normaliser.norm_obs and is_fresh(normaliser) and data["num_timesteps"]):
            return _checked(held, "its VecNormalize", name, data)
        cause, is_needed = "the one that it holds is new", True
    if path:
        stem = path.name.removesuffix(".zip")
        as_a_checkpoint = re.sub(r"(_\d+_steps)?$", r"_vecnormalize\g<0>.pkl", stem, count=1)
        own = _files(path.parent, as_a_checkpoint, *(f"{stem}/{n}" for n in _GENERAL_NAMES))
        general = _files(path.parent, *_GENERAL_NAMES)
        general += sorted(path.parent.glob("DVRPTW*/vecnormalize.pkl"))  # RL Zoo's
        if own := own or [file for file in general if _is_from_this_model(_load(file), data)]:
            return _from_file(own[0], name, data)
        if is_needed and len(general) == 1 and list(path.parent.glob("*.zip")) == [path]:
            warnings.warn(_other_step(str(general[0]), name), stacklevel=2)
            return _from_file(general[0], name, data)
        cause = f"{path.with_name(as_a_checkpoint)} does not exist"
        if general:
            cause += f". {general[0]} was not saved together with it, and may be another model's"
    if not is_needed:
        return Statistics()
    return Statistics(
        missing=f"{name} needs the statistics of its VecNormalize, and {cause}. Name their file "
        "with `vecnormalize`. If it had norm_obs=False, or make_env normalises in another way, "
        "set `vecnormalize` to none."
    )


def _saw_raw(data: Mapping[str, Any], which: str) -> bool:
    """Whether it is an observation of ours. Once normalised, flags are no longer 0 or 1."""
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
    # An off-policy algorithm, which has a buffer, fills in the original even without one.
    if "buffer_size" not in data or data["_last_obs"] is None:
        return True
    was_moved = _is_in_bounds(data, "_last_original_obs") and not _is_in_bounds(data, "_last_obs")
    return was_moved or _saw_raw(data, "_last_original_obs")


def _files(folder: Path, *names: str) -> list[Path]:
    return [folder / name for name in names if (folder / name).is_file()]


def _load(path: Path) -> Any:
    try:
        normaliser = pickle.loads(path.read_bytes())
        normaliser.normalize_obs  # noqa: B018
    except Exception as error:
        raise PolicyError(f"{path} is not a saved VecNormalize: {error}") from error
    return normaliser


def _is_from_this_model(normaliser: Any, data: Mapping[str, Any]) -> bool:
    """Saved together, the statistics turn their own last observation into the model's."""
    seen, raw = data.get("_last_obs"), vars(normaliser).get("old_obs")
    if seen is None or raw is None or isinstance(seen, dict) != isinstance(raw, dict):
        return False
    made = normaliser.normalize_obs(raw)
    if isinstance(seen, dict):
        return all(key in seen and np.array_equal(made[key], seen[key]) for key in made)
    return np.array_equal(made, seen[..., -made.shape[-1] :])  # stacked, the newest frame is last


def _from_file(path: Path, name: str, data: Mapping[str, Any]) -> Statistics:
    if _load(path).norm_obs and _saw_raw(data, "_last_obs"):
        raise PolicyError(f"{path} is not from the training of {name}, which saw raw observations.")
    return _checked(path.read_bytes(), str(path), name, data)


def _checked(content: bytes, place: str, name: str, data: Mapping[str, Any]) -> Statistics:
    """With a warning if the statistics have seen other steps than the model."""
    normaliser = pickle.loads(content)
    if not normaliser.norm_obs:
        return Statistics()
    if steps := data.get("num_timesteps"):
        gap = abs(first_moments(normaliser).count - steps)
        if gap > 0.02 * steps + 2 * data["n_envs"] and not _is_from_this_model(normaliser, data):
            warnings.warn(_other_step(place, name), stacklevel=2)
    return Statistics(content, f"the statistics in {place}")


def _other_step(place: str, name: str) -> str:
    return f"The statistics in {place} were not saved at the same step as {name}. Check their run."
