"""Stable-Baselines3's models: loading one, its statistics, and checking what it records."""

import inspect
import io
import os
import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gymnasium import spaces

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing import global_state
from dvrp_agents.plumbing.extras import is_instance, require
from dvrp_agents.policies.pipeline import Pipeline, Statistics

HAND_OVER = "Give the environment that the policy was trained on with `make_env`."
_RECORDED = ("observation_space", "action_space", "_last_obs", "_last_original_obs")
_OF_SOME_ALGORITHMS = ("buffer_size", "exploration_rate")


class SavedModel(SimpleNamespace):
    """A model's ``predict``, and what it records of its training. A zip does not name its class."""


def load_model(path: Path, content: bytes) -> SavedModel:
    """Load a model's zip. That runs pickle, so its source must be trusted."""
    require("train", "A Stable-Baselines3 model")
    from stable_baselines3.common.save_util import load_from_zip_file

    try:
        with global_state.classes_of_its_own():
            data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
        assert data is not None, "it holds no model's data"
        kind, arguments = data["policy_class"], [data["observation_space"], data["action_space"]]
        if any("lr_schedule" in inspect.signature(x.__init__).parameters for x in kind.mro()):
            arguments.append(lambda progress: 0.0)
        keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        with global_state.torch_on_one_thread(), global_state.shared_generators():
            network = kind(*arguments, **keywords)
        network.load_state_dict(parameters["policy"])
    except Exception as error:
        raise PolicyError(f"{path} is not a Stable-Baselines3 model: {error}") from error
    recorded = {name: data.get(name) for name in (*_RECORDED, *_OF_SOME_ALGORITHMS)}
    return SavedModel(predict=network.eval().predict, **recorded)


def load_statistics(given: Any, scenario: str = "") -> Statistics | None:
    """Return the statistics that ``vecnormalize`` names, as they are now."""
    if given is None:
        return None
    is_file = isinstance(given, str | os.PathLike)
    source = os.fspath(given).replace("{scenario}", scenario) if is_file else "`vecnormalize`"
    if source.lower() == "none":
        return Statistics()
    try:
        content = Path(source).expanduser().read_bytes() if is_file else pickle.dumps(given)
        normalises = pickle.loads(content).norm_obs
    except Exception as error:
        raise PolicyError(f"{source} is not a saved VecNormalize: {error}") from error
    return Statistics(content, f"the statistics in {source}") if normalises else Statistics()


def label_of(agent: Any) -> dict[str, Any]:
    """Return the class, keywords and features that our environment wrote on a model's actions."""
    return getattr(getattr(agent, "action_space", None), "dvrp_gym", {})


def check_model(agent: Any, pipeline: Pipeline, named: Statistics | None, is_bare: bool) -> None:
    """Refuse a model whose spaces or last observations show that it was trained otherwise."""
    seen, taken = (getattr(agent, name, None) for name in ("observation_space", "action_space"))
    if not isinstance(seen, spaces.Space) or not isinstance(taken, spaces.Space):
        return
    if (seen, taken) != pipeline.spaces:
        offered, actions = pipeline.spaces
        raise PolicyError(
            f"the model does not fit {pipeline.describe()}. It observes {spaces.flatdim(seen)} "
            f"numbers and has the actions {taken}. The environment gives {spaces.flatdim(offered)} "
            f"and has {actions}. The shapes and bounds must agree too. Play it in a scenario "
            "with the same features, and with the `env_id`, `tolerances`, `preview`, `observation` "
            f"and `pad_to` of its training. {HAND_OVER}"
        )
    last = _last_observation(agent)
    if not pipeline.statistics_in_use:
        if named is None and _may_be_normalised(agent):
            raise PolicyError(
                "the model needs the statistics of its VecNormalize, or does not show that it was "
                "trained without one. Name the statistics with `vecnormalize`. If the "
                "model needs none, or make_env normalises by itself, set `vecnormalize` to none."
            )
        if is_bare and last is not None and last not in seen:
            raise PolicyError(
                "the model was trained on observations that were normalised or otherwise changed, "
                f"since its last one lies outside the space. {HAND_OVER}"
            )
    elif named and named.content and last is not None and not _may_be_normalised(agent):
        raise PolicyError(
            f"{named.source} are not from the training of this model, which had no VecNormalize. "
            "Leave out `vecnormalize`."
        )


def _may_be_normalised(model: Any) -> bool:
    if is_instance(model, "stable_baselines3.common.policies.BasePolicy"):
        return True  # a model's network alone records nothing
    if getattr(model, "_last_original_obs", None) is None:  # which is set under VecNormalize
        return False
    if getattr(model, "buffer_size", None) is None or (last := _last_observation(model)) is None:
        return True
    # An algorithm with a buffer always sets it. But normalising moves a flag outside its bounds.
    flat: Any = spaces.flatten_space(model.observation_space)
    return not ((flat.high - flat.low == 1).any() and last in model.observation_space)


def _last_observation(model: Any) -> Any:
    batch = getattr(model, "_last_obs", None)
    if isinstance(batch, dict):
        return {name: values[0] for name, values in batch.items()}
    return None if batch is None else batch[0]
