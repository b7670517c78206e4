"""The observation statistics of a model that was trained under ``VecNormalize``."""

import pickle
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_gym.envs.features import FEATURES

_FLAGS = [index for index, feature in enumerate(FEATURES) if feature.high == 1]
_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")


def find_statistics(model: Path, data: dict[str, Any], option: str | None) -> Path | None:
    """The file that ``model`` needs, if any. ``data`` is what the zip holds beside the weights.

    The zip keeps the last observation as the network saw it, and shows by ``_last_original_obs``
    that it was trained under ``VecNormalize``, though perhaps on raw observations.
    """
    seen = data.get("_last_obs")
    was_raw = seen is not None and _is_raw(seen, data["observation_space"])
    if option is not None and option.lower() == "none":
        if seen is not None and not was_raw:
            raise PolicyError(f"{model} was trained on normalised observations, not on raw ones.")
        return None
    if option is not None:
        return _checked(Path(option).expanduser(), model, data, was_raw)
    if was_raw or (seen is None and data.get("_last_original_obs") is None):
        return None
    found = _beside(model)
    if len(found) != 1:
        raise PolicyError(
            f"{model} was trained under VecNormalize, and {len(found) or 'no'} files of its "
            "statistics lie beside it. Save them there as vecnormalize.pkl, or name the file with "
            "--vecnormalize."
            + " If it had norm_obs=False, say --vecnormalize none."
            * (seen is None)
        )
    return _checked(found[0], model, data, was_raw)


def _is_raw(seen: Any, space: Any) -> bool:
    """Normalised, the entries that are 0 or 1 are no longer that."""
    whole: tuple[np.ndarray, ...]
    if isinstance(seen, dict):
        whole = (seen["customers"][..., :2], seen["vehicles"][..., :3], seen["routes"])
        rows = [{key: values[0] for key, values in seen.items()}]
    else:
        whole, rows = (seen[:, _FLAGS],), seen
    return all((values % 1 == 0).all() for values in whole) and all(row in space for row in rows)


def _beside(model: Path) -> list[Path]:
    """As ``CheckpointCallback``, RL Zoo and the library's examples save it; the closest first."""
    checkpoint = re.sub(r"(_\d+_steps)?$", r"_vecnormalize\g<0>", model.stem, count=1)
    folder = model.parent
    choices = (
        [folder / f"{checkpoint}.pkl"],
        [folder / model.stem / name for name in _NAMES],
        [folder / name for name in _NAMES],
        sorted(folder.glob(f"DVRPTW*/{_NAMES[0]}")),
    )
    return next(filter(None, ([p for p in paths if p.is_file()] for paths in choices)), [])


def _checked(path: Path, model: Path, data: dict[str, Any], was_raw: bool) -> Path | None:
    try:
        normaliser = pickle.loads(path.read_bytes())
        fits = normaliser.observation_space == data["observation_space"]
    except Exception as error:
        raise PolicyError(f"{path} is not a saved VecNormalize: {error}") from error
    seen = data.get("_last_obs")
    if not fits or (seen is not None and normaliser.norm_obs == was_raw):
        raise PolicyError(f"{path} is not from the training of {model}.")
    if not normaliser.norm_obs:
        return None
    moments, steps = normaliser.obs_rms, data["num_timesteps"]
    count = (next(iter(moments.values())) if isinstance(moments, dict) else moments).count
    if abs(count - steps) > 0.02 * steps + 2 * data["n_envs"]:
        warnings.warn(
            f"{path} was not saved at the same step as {model}. Check that it is from that run.",
            stacklevel=2,
        )
    return path
