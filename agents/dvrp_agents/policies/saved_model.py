"""A model that Stable-Baselines3 saved, as a policy. Loading one runs pickle: trust its source."""

import io
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from gymnasium.spaces import Box, Dict, Discrete

from dvrp_agents.agents import PolicyError
from dvrp_agents.extras import require
from dvrp_agents.policies.policy import AgentPolicy, digest_of
from dvrp_gym.envs.features import FEATURES
from dvrp_gym.envs.registration import CONTINUOUS, REASSIGN, TOLERANCE


def saved_model_policy(
    name: str, path: Path, keywords_for: Callable[[str], dict[str, Any]]
) -> AgentPolicy:
    """The model's spaces tell which environment it is for."""
    require("train", "A Stable-Baselines3 model")
    content = path.read_bytes()
    try:
        model = _load(content)
    except Exception as error:
        raise PolicyError(f"{path} is not a Stable-Baselines3 model: {error}") from error
    observations, actions = model.observation_space, model.action_space
    env_id = CONTINUOUS if isinstance(actions, Box) else TOLERANCE
    if actions == Discrete(2) and len(keywords_for(TOLERANCE).get("tolerances", ())) != 2:
        env_id = REASSIGN
    keywords = keywords_for(env_id)
    if isinstance(observations, Dict):
        keywords["observation"] = "raw"
    else:
        keywords["preview"] = observations.shape != (len(FEATURES),)

    def build(env: Any, seed: int) -> Any:
        if (observations, actions) != (env.observation_space, env.action_space):
            raise PolicyError(
                f"{name} does not fit {env_id}: it takes observations of shape "
                f"{observations.shape} to {actions}, and the environment has "
                f"{env.observation_space.shape} and {env.action_space}, or other bounds."
            )
        return _load(content)

    return AgentPolicy(name, build, env_id, keywords, digest_of(content))


@lru_cache(maxsize=8)
def _load(content: bytes) -> Any:
    import torch
    from stable_baselines3.common.save_util import load_from_zip_file

    torch.set_num_threads(1)  # the days run in parallel
    data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
    assert data is not None, "it holds no data"
    keywords = data["policy_kwargs"] | ({"use_sde": True} if data["use_sde"] else {})
    policy = data["policy_class"](
        data["observation_space"], data["action_space"], lambda _: 0.0, **keywords
    )
    policy.load_state_dict(parameters["policy"])
    return policy
