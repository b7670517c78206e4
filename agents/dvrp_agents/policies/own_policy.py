"""A user's own factory or agent, as a policy."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import gymnasium

from dvrp_agents.agents import Agent, PolicyError
from dvrp_agents.policies.agent_policy import AgentPolicy, keywords_for
from dvrp_agents.policies.entry import CHOICES
from dvrp_agents.policies.own_code import Own, declared
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.saved_model import model_in_memory
from dvrp_agents.policies.wishes import Wishes, check_id
from dvrp_gym.envs.registration import ENV_CLASSES, TOLERANCE


def is_agent(given: Any) -> bool:
    """Whether it acts itself. Any other callable is a factory, which makes what acts."""
    if inspect.isclass(given) or not hasattr(given, "predict"):
        return False
    return not callable(given) or hasattr(given, "named_parameters")


def factory_policy(name: str, given: Any, wishes: Wishes) -> AgentPolicy:
    """``given`` takes the environment and returns an agent, or is the name of something that does.

    A name may stand for an agent too. Each day then gets a copy of it.
    """
    own = Own.function(given)
    with own.entered():
        factory = own.load()
    if is_agent(factory):
        return _policy(name, factory, lambda env, _: copy.deepcopy(own.load()), own, wishes)
    if not callable(factory):
        raise PolicyError(f"{name} must be a function or class that takes the env.")
    if inspect.signature(factory).parameters:
        return _policy(name, factory, lambda env, _: own.load()(env), own, wishes)
    return _policy(name, factory, lambda env, _: own.load()(), own, wishes)


def object_policy(name: str, agent: Any, wishes: Wishes) -> AgentPolicy:
    """``agent`` has ``predict``."""
    if isinstance(getattr(agent, "action_space", None), gymnasium.Space) and isinstance(
        getattr(agent, "observation_space", None), gymnasium.Space
    ):
        return model_in_memory(name, agent, wishes)
    if isinstance(agent, Agent):
        return _rebound(name, agent, wishes)
    held = getattr(agent, "__dict__", {}).values()
    if any(isinstance(value, gymnasium.Env) for value in held):
        raise PolicyError(
            f"{name} holds an environment of its own, which is not the one that it would be "
            "played in. Pass a function or class that takes the environment and makes the agent."
        )
    own = Own.snapshot(agent)
    return replace(_policy(name, agent, lambda env, _: own.load(), own, wishes), in_memory=True)


def _rebound(name: str, agent: Agent, wishes: Wishes) -> AgentPolicy:
    """One of our agents reads the environment that it was made for, so it is given the day's."""
    made_for, features = agent.env, agent.env.feature_names
    detached = copy.copy(agent)
    del detached.env
    own = Own.snapshot(detached)

    def build(env: Any, seed: int) -> Agent:
        fresh = own.load()
        fresh.env = Pipeline(env).routing
        if fresh.env.feature_names != features:
            raise PolicyError("it was made for an environment with other features.")
        return fresh

    env_id = next(key for key, kind in ENV_CLASSES.items() if isinstance(made_for, kind))
    keywords = {} if wishes.maker else made_for.agent_keywords()
    wishes = replace(wishes, own={"env_id": env_id} | keywords | wishes.own)
    unit = {key: value for key, value in keywords.items() if key == "tolerance_unit"}
    return replace(_policy(name, detached, build, own, wishes), choices=unit)


def _policy(
    name: str, given: Any, build: Callable[[Any, int], Any], own: Own, wishes: Wishes
) -> AgentPolicy:
    env_id = wishes.own.get("env_id") or declared(given, "env_id")
    assumed = ""
    if not env_id and not wishes.maker:
        env_id = wishes.get("env_id")
        if not env_id:
            env_id, assumed = TOLERANCE, "raw observations. That id is assumed, as it names none"
    env_id = check_id(env_id) if env_id else ""
    keywords = copy.deepcopy(dict(declared(given, "env_keywords") or {}))
    choices = {key: keywords.pop(key) for key in CHOICES if key in keywords}
    return AgentPolicy(
        name,
        build,
        env_id,
        keywords_for(env_id, wishes.common) | keywords | keywords_for(env_id, wishes.own),
        own.digest,
        assumed,
        from_user=True,
        code=own.code,
        shared=own.shared,
        maker=wishes.maker,
        choices=choices,
    )
