"""Finding the statistics of a model that was trained under Stable-Baselines3's ``VecNormalize``.

A model keeps ``_last_obs``, the last observation as its network saw it, and under ``VecNormalize``
``_last_original_obs``, one from before the normalisation. ``data`` holds its attributes.
"""

import os
import pickle
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.policies.running_statistics import Statistics, first_moments
from dvrp_gym.envs.features import FEATURES

_FLAGS = [index for index, feature in enumerate(FEATURES) if feature.high == 1]
_GENERAL_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")


def find_statistics(
    name: str, data: Mapping[str, Any], path: Path | None, option: Any
) -> Statistics:
    """``path`` is the model's zip, if it has one. ``option`` is the user's ``vecnormalize``."""
    if option is not None:
        if os.fspath(option).lower() == "none":
            return Statistics()
        return _from_file(Path(option).expanduser(), name, data, named=True)
    if (in_memory := data.get("_vec_normalize_env")) is not None:
        if not in_memory.norm_obs:
            return Statistics()
        return Statistics(pickle.dumps(in_memory), "the statistics of its VecNormalize", True)
    if saw_raw(data):
        return Statistics()

    own, general = _beside(path) if path else ([], [])
    if own:
        return _from_file(own[0], name, data, named=False)
    needed = _was_under_vec_normalize(data)
    proven = [file for file in general if _is_from_this_model(_load(file), data)]
    if proven:
        return _from_file(proven[0], name, data, named=False)
    cause = "no file of its statistics lies beside it"
    if path and general:
        if needed and len(general) == 1 and len(list(path.parent.glob("*.zip"))) == 1:
            warnings.warn(
                f"{general[0]} was not saved at the same step as {name}. Check that it is from "
                "that run.",
                stacklevel=2,
            )
            return _from_file(general[0], name, data, named=False)
        cause = f"{general[0]} was not saved together with it, and may be another model's"
    place = f"Save them as {_own_file(path)}, or name" if path else "Name"
    missing = (
        f"{name} needs the statistics of its VecNormalize, and {cause}. {place} their file with "
        "vecnormalize. If it had norm_obs=False, or make_env normalises in another way, set "
        "vecnormalize to none."
    )
    return Statistics(needed=needed, missing=missing)


def saw_raw(data: Mapping[str, Any], which: str = "_last_obs") -> bool:
    """Whether it is an observation of ours. Once normalised, flags are no longer 0 or 1."""
    seen = data.get(which)
    whole: tuple[np.ndarray, ...]
    if isinstance(seen, dict) and {"customers", "vehicles", "routes"} <= set(seen):
        whole = (seen["customers"][..., :2], seen["vehicles"][..., :3], seen["routes"])
    elif isinstance(seen, np.ndarray) and seen.ndim > 1 and seen.shape[-1] >= len(FEATURES):
        whole = (seen[..., _FLAGS],)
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
    if "buffer_size" not in data or data.get("_last_obs") is None:
        return True
    # An off-policy algorithm fills in the original even where there is no VecNormalize.
    if saw_raw(data, "_last_original_obs"):
        return True
    return _is_in_bounds(data, "_last_original_obs") and not _is_in_bounds(data, "_last_obs")


def _own_file(model: Path) -> Path:
    """As ``CheckpointCallback`` names it."""
    stem = re.sub(r"(_\d+_steps)?$", r"_vecnormalize\g<0>", model.stem, count=1)
    return model.with_name(f"{stem}.pkl")


def _beside(model: Path) -> tuple[list[Path], list[Path]]:
    """The files that are named for this model, and those that could be any model's."""
    folder = model.parent
    own = [_own_file(model), *(folder / model.stem / name for name in _GENERAL_NAMES)]
    general = [folder / name for name in _GENERAL_NAMES]
    general += sorted(folder.glob(f"DVRPTW*/{_GENERAL_NAMES[0]}"))  # RL Zoo's
    return [path for path in own if path.is_file()], [path for path in general if path.is_file()]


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
    if seen is None or raw is None:
        return False
    made = normaliser.normalize_obs(raw)
    if isinstance(seen, dict) and isinstance(made, dict):
        return all(key in seen and np.array_equal(made[key], seen[key]) for key in made)
    if isinstance(seen, dict) or isinstance(made, dict):
        return False
    return np.array_equal(made, seen[..., -made.shape[-1] :])  # stacked, the newest frame is last


def _from_file(path: Path, name: str, data: Mapping[str, Any], named: bool) -> Statistics:
    normaliser = _load(path)
    if normaliser.norm_obs and saw_raw(data):
        raise PolicyError(f"{path} is not from the training of {name}, which saw raw observations.")
    if not normaliser.norm_obs:
        return Statistics()
    if steps := data.get("num_timesteps"):
        gap = abs(first_moments(normaliser).count - steps)
        if gap > 0.02 * steps + 2 * data["n_envs"] and not _is_from_this_model(normaliser, data):
            warnings.warn(
                f"{path} was not saved at the same step as {name}. Check that it is from that run.",
                stacklevel=2,
            )
    return Statistics(path.read_bytes(), f"the statistics in {path}", needed=True, named=named)
