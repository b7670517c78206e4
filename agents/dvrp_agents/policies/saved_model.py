"""A Stable-Baselines3 model, in a zip or in memory, as a policy.

Our environments label their action space, and a model keeps that label. Without ``make_env`` it
tells which of our ids to play on. Loading a zip runs pickle: trust its source.
"""

import io
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from gymnasium.spaces import Box, Dict, Discrete

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.borrowing import shared_generators, torch_on_one_thread
from dvrp_agents.plumbing.extras import require
from dvrp_agents.policies.agent_policy import AgentPolicy, keywords_for
from dvrp_agents.policies.normalisation import find_statistics, saw_raw
from dvrp_agents.policies.own_code import Own, digest_of, modules_in
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.wishes import Wishes
from dvrp_gym.envs.features import FEATURES
from dvrp_gym.envs.registration import CONTINUOUS, ENV_CLASSES, REASSIGN, TOLERANCE, v1

_HAND_OVER = "Hand over the environment that it was trained on with `make_env`."


def saved_model_at(name: str | os.PathLike[str]) -> Path | None:
    """The zip that a name stands for, with or without its ending."""
    path = Path(f"{os.path.expanduser(name).removesuffix('.zip')}.zip")
    return path if os.path.isfile(path) else None


def saved_model_policy(name: str, path: Path, wishes: Wishes) -> AgentPolicy:
    require("train", "A Stable-Baselines3 model")
    content = path.read_bytes()
    with wishes.in_makers_code():  # the model may have classes from the same file
        try:
            data, _ = _load(content)
        except Exception as error:
            raise PolicyError(f"{path} is not a Stable-Baselines3 model: {error}") from error
        policy = _model_policy(name, data, path, wishes)
        shared = modules_in((data["policy_class"], data["policy_kwargs"]))
    makers_own = wishes.maker.code.sources if wishes.maker else ()
    return replace(
        policy,
        build=lambda env, seed: _load(content)[1],
        around_a_day=torch_on_one_thread,
        digest=digest_of(content + policy.statistics.content),
        shared=tuple(module for module in shared if module not in makers_own),
    )


def model_in_memory(name: str, model: Any, wishes: Wishes) -> AgentPolicy:
    """``model`` has ``predict``, an ``observation_space`` and an ``action_space``."""
    spaces = {"observation_space": model.observation_space, "action_space": model.action_space}
    policy = _model_policy(name, getattr(model, "__dict__", {}) | spaces, None, wishes)
    own = Own.snapshot(model)
    return replace(
        policy,
        build=lambda env, seed: own.load(),
        digest=own.digest,
        from_user=True,
        in_memory=True,
        shared=own.shared,
    )


def _model_policy(
    name: str, data: Mapping[str, Any], path: Path | None, wishes: Wishes
) -> AgentPolicy:
    """All but ``build`` and ``digest``. ``data`` holds the model's attributes."""
    observations, actions = data["observation_space"], data["action_space"]
    label = getattr(actions, "dvrp_gym", {})
    trained = label.get("keywords", {})
    statistics = find_statistics(name, data, path, wishes.get("vecnormalize"))
    features, fault = label.get("features"), ""
    assumed = "raw observations. It is assumed that no wrapper changed them or the actions"
    if wishes.maker:
        env_id = wishes.own.get("env_id", "")
        keywords, features = keywords_for(env_id, wishes.all), None
    else:
        env_id = _choose_id(name, actions, label, wishes)
        keywords = _choose_keywords(env_id, observations, trained, wishes)
        fault = _unseen_wrapper(name, data, statistics.needed)
        if label and label["env"] not in [kind.__name__ for kind in ENV_CLASSES.values()]:
            assumed += f", nor the subclass {label['env']} that it was trained on"
    return AgentPolicy(
        name,
        lambda env, seed: None,
        env_id,
        keywords,
        loaded=assumed,
        maker=wishes.maker,
        statistics=statistics,
        trained_with=trained,
        is_model=True,
        check_fit=partial(_check_fit, name, (observations, actions), features, fault),
    )


def _check_fit(
    name: str, spaces: tuple[Any, Any], features: Any, fault: str, pipeline: Pipeline
) -> None:
    if spaces != pipeline.spaces:
        (observations, actions), (offered, taken) = spaces, pipeline.spaces
        bounds = " with other bounds" if observations.shape == offered.shape else ""
        raise PolicyError(
            f"{name} does not fit {pipeline.describe()}: it turns observations of shape "
            f"{observations.shape} into {actions}, and the environment has {offered.shape}"
            f"{bounds if observations != offered else ''} and {taken}. Play it in a scenario "
            "with the same features, and give the `env_id` and `tolerances` of its training, or "
            "hand over the environment that it was trained on with `make_env`."
        )
    if features and (odd := set(features) ^ set(pipeline.routing.feature_names)):
        raise PolicyError(
            f"{name} was trained on other features: {', '.join(sorted(odd))}. {_HAND_OVER}"
        )
    if fault:
        raise PolicyError(fault)


def _unseen_wrapper(name: str, data: Mapping[str, Any], is_normalised: bool) -> str:
    """The refusal for a model whose last observation in training was none of ours."""
    before_the_statistics = "_last_original_obs" if is_normalised else "_last_obs"
    if data.get(before_the_statistics) is None or saw_raw(data, before_the_statistics):
        return ""
    return (
        f"{name} was trained on observations that were normalised or otherwise changed, and not "
        f"on the raw ones. {_HAND_OVER}"
    )


def _choose_id(name: str, actions: Any, label: dict[str, Any], wishes: Wishes) -> str:
    if "env_id" in wishes.own:
        return str(wishes.own["env_id"])
    kinds = [TOLERANCE]
    if isinstance(actions, Box):
        kinds = [CONTINUOUS]
    elif actions == Discrete(2):
        kinds = [TOLERANCE, REASSIGN]
    own = [kind for kind in kinds if label.get("env") == ENV_CLASSES[kind].__name__]
    own = [v1(kind) if label["version"] else kind for kind in own]
    given = wishes.get("env_id")
    if given and v1(given) in map(v1, kinds):
        if own and v1(own[0]) != v1(given):
            raise PolicyError(
                f"{name} was trained on {own[0]}, and `env_id` is {given}. If its label is out of "
                "date, say so in its own Entry, or with `make_env`."
            )
        return str(given)
    if not own and len(kinds) > 1:
        raise PolicyError(
            f"{name} has two actions, and does not say what they mean. Give "
            f'`env_id="{REASSIGN}"`, or `env_id="{TOLERANCE}"` with its two `tolerances`, or '
            "hand over its environment with `make_env`."
        )
    return (own or kinds)[0]


def _choose_keywords(
    env_id: str, observations: Any, trained: dict[str, Any], wishes: Wishes
) -> dict[str, Any]:
    keywords = keywords_for(env_id, trained) | keywords_for(env_id, wishes.all)
    if "tolerance_unit" in trained and wishes.get("tolerance_unit") is None:
        keywords["tolerance_unit"] = trained["tolerance_unit"]
    if isinstance(observations, Dict):
        return keywords | {"observation": "raw"}
    preview = trained.get("preview", observations.shape != (len(FEATURES),))
    return keywords | {"preview": wishes.own.get("preview", preview)}


@lru_cache(maxsize=8)
def _load(content: bytes) -> tuple[dict[str, Any], Any]:
    from stable_baselines3.common.save_util import load_from_zip_file

    data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
    assert data is not None, "it holds no data"
    keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
    with torch_on_one_thread(), shared_generators():  # or a day's draws would depend on this cache
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], lambda _: 0.0, **keywords
        )
    policy.load_state_dict(parameters["policy"])
    return data, policy
