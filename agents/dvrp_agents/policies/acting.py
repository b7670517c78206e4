"""How an agent is asked for actions: as in Stable-Baselines3's ``evaluate_policy``, with masks."""

import inspect
from typing import Any

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.plumbing.borrowing import evaluation_mode
from dvrp_agents.policies.guesses import check_saw_ours, data_of, declared_by
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_gym.envs.reassign import Reviewing
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.simulation.lookout import COPIES, FORKS

UNTRACED = "stepped past the trace"
FINDINGS = {
    COPIES: "{name} played copies of the environment, and a copy holds the day's real future. The "
    "policy is therefore listed as a reference, with no verdict. Plan on env.unwrapped.fork(seed) "
    "instead.",
    FORKS: "{name} planned on forks of the day. A fork knows which customers are still to call, "
    "though not when.",
    UNTRACED: "The environment of {name} answers decisions without calling the step() of the "
    "dvrp-gym environment, so those decisions are missing from the trace.",
}
"""The message for each fact that shows only while an agent plays. All but FORKS are warnings."""


class Actor:
    """Asks an agent for one day's actions, and passes ``predict`` only the arguments it takes."""

    def __init__(self, agent: Any, pipeline: Pipeline, env_id: str) -> None:
        if not hasattr(agent, "predict"):
            raise PolicyError(f"the factory returned {agent!r}, which has no predict() method.")
        _check_declared(agent, pipeline, env_id)
        self._agent, self._pipeline = agent, pipeline
        self._arguments = {"state": None, "episode_start": np.array([True]), "deterministic": True}
        parameters = inspect.signature(agent.predict).parameters.values()
        named = [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]
        takes_all = len(named) < len(parameters)
        taken = {name for name in self._arguments if takes_all or name in named}
        self._taken = taken - set(named[:1])  # the first is the observation, whatever its name
        self._takes_masks = "action_masks" in named
        others = set(named[1:]) - {*self._arguments, "action_masks"}
        self._takes_state = "state" in named[1:] or (takes_all and not others)

    def act(self, observation: Any) -> Any:
        arguments = {name: value for name, value in self._arguments.items() if name in self._taken}
        if self._takes_masks:
            arguments["action_masks"] = self._pipeline.masks()
        with evaluation_mode(self._agent):
            answer = self._agent.predict(observation, **arguments)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise PolicyError(f"predict() must return (action, state), not {answer!r}.")
        action, state = answer
        if state is not None and not self._takes_state:
            raise PolicyError(
                "predict() returns a state, but has no parameter named state to receive it again. "
                "Give the parameter that name, or return None if the agent is not recurrent."
            )
        self._arguments |= {"state": state, "episode_start": np.array([False])}
        return action


def _check_declared(agent: Any, pipeline: Pipeline, env_id: str) -> None:
    """Check the id and keywords that an agent declares, which a plain factory does not show."""
    declared, env = declared_by(agent), pipeline.routing
    if env_id:
        check_saw_ours("the agent's model", data_of(agent), bool(pipeline.statistics_in_use))
    if (wanted := declared.get("env_id")) in ENV_CLASSES:
        versions_alike = not env_id or isinstance(env, Reviewing)
        if not isinstance(env, ENV_CLASSES[wanted]) or not (versions_alike or wanted == env_id):
            raise PolicyError(
                f"the agent's env_id is {wanted}, but the agent is played on "
                f"{env_id or type(env).__name__}. Use Entry(policy, env_id={wanted!r})."
            )
    for name, value in env.agent_keywords().items():
        if not np.array_equal(declared.get(name, value), value):
            raise PolicyError(
                f"the agent's env_keywords has {name}={declared[name]!r}, but the agent is played "
                f"with {name}={value!r}. Use Entry(policy, {name}={declared[name]!r})."
            )
