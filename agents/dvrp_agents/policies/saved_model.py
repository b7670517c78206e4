"""A model that Stable-Baselines3 saved, as a policy. Loading one runs pickle: trust its source."""

import inspect
import io
import os
import pickle
from functools import lru_cache
from pathlib import Path
from typing import Any

from gymnasium.spaces import Box, Dict, Discrete

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.extras import require
from dvrp_agents.policies.normalisation import find_statistics
from dvrp_agents.policies.policy import AgentPolicy, digest_of, keywords_for
from dvrp_gym.envs.features import FEATURES
from dvrp_gym.envs.registration import CONTINUOUS, ENV_CLASSES, REASSIGN, TOLERANCE, v1


def saved_model_at(name: str | os.PathLike[str]) -> Path | None:
    """The zip that a name stands for, with or without its ending."""
    path = Path(f"{os.path.expanduser(name).removesuffix('.zip')}.zip")
    return path if os.path.isfile(path) else None


def saved_model_policy(
    name: str, path: Path, env_id: str | None, keywords: dict[str, Any]
) -> AgentPolicy:
    """Our environments label their action space, and the zip keeps that label."""
    require("train", "A Stable-Baselines3 model")
    content = path.read_bytes()
    try:
        data, _ = _load(content)
    except Exception as error:
        raise PolicyError(f"{path} is not a Stable-Baselines3 model: {error}") from error
    observations, actions = data["observation_space"], data["action_space"]
    label = getattr(actions, "dvrp_gym", {})
    env_id = _choose_id(name, data, label, env_id)
    option = keywords.get("vecnormalize")
    keywords = _choose_keywords(name, env_id, observations, label, keywords)
    ours = label or isinstance(observations, Dict) or observations.shape[-1:] >= (len(FEATURES),)
    file = find_statistics(path, data, option and os.fspath(option)) if ours else None
    statistics = file.read_bytes() if file else b""

    def build(env: Any, seed: int) -> Any:
        if (observations, actions) != (env.observation_space, env.action_space):
            raise PolicyError(
                f"{name} does not fit {env_id}: it takes observations of shape "
                f"{observations.shape} to {actions}, and the environment has "
                f"{env.observation_space.shape} and {env.action_space}, or other bounds. "
                "Give the --env-id and the --tolerances that it was trained with."
            )
        if odd := set(label.get("features", env.feature_names)) ^ set(env.feature_names):
            raise PolicyError(f"{name} was trained on other features: {', '.join(sorted(odd))}.")
        model = _load(content)[1]
        return _Fed(model, env, pickle.loads(statistics) if statistics else None)

    loaded = f"the statistics in {file}" if file else "raw observations"
    return AgentPolicy(name, build, env_id, keywords, digest_of(content + statistics), loaded)


def _choose_id(name: str, data: dict[str, Any], label: dict[str, Any], given: str | None) -> str:
    actions, kinds = data["action_space"], [TOLERANCE]
    if isinstance(actions, Box) or actions == Discrete(2):
        kinds = [CONTINUOUS] if isinstance(actions, Box) else [TOLERANCE, REASSIGN]
    own = [kind for kind in kinds if label.get("env") == ENV_CLASSES[kind].__name__]
    own = [v1(kind) if label["version"] else kind for kind in own]
    if given and v1(given) in map(v1, kinds):
        if own and v1(own[0]) != v1(given):
            raise PolicyError(f"{name} was trained on {own[0]}, and env_id is {given}.")
        return given
    if not own and len(kinds) > 1:
        raise PolicyError(
            f"{name} has two actions, and does not say what they mean. Give --env-id {REASSIGN}, "
            f"or --env-id {TOLERANCE} with its two --tolerances."
        )
    return (own or kinds)[0]


def _choose_keywords(
    name: str, env_id: str, observations: Any, label: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    trained, keywords = label.get("keywords", {}), keywords_for(env_id, given)
    own = trained.get("tolerances")
    if own and tuple(keywords.get("tolerances", own)) != own:
        raise PolicyError(f"{name} chooses among tolerances {own}, not {keywords['tolerances']}.")
    if isinstance(observations, Dict):
        return trained | keywords | {"observation": "raw"}
    preview = trained.get("preview", observations.shape != (len(FEATURES),))
    return trained | keywords | {"preview": preview}


class _Fed:
    """A model that gets what it got in training: normalised observations, and action masks."""

    def __init__(self, model: Any, env: Any, normaliser: Any) -> None:
        self._model, self._env, self._normaliser = model, env, normaliser
        self._masked = "action_masks" in inspect.signature(model.predict).parameters

    def predict(self, observation: Any, **rest: Any) -> Any:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        if self._masked:
            rest["action_masks"] = self._env.action_masks()
        return self._model.predict(observation, **rest)


@lru_cache(maxsize=8)
def _load(content: bytes) -> tuple[dict[str, Any], Any]:
    import torch
    from stable_baselines3.common.save_util import load_from_zip_file

    torch.set_num_threads(1)  # the days run in parallel
    data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
    assert data is not None, "it holds no data"
    keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
    policy = data["policy_class"](
        data["observation_space"], data["action_space"], lambda _: 0.0, **keywords
    )
    policy.load_state_dict(parameters["policy"])
    return data, policy
