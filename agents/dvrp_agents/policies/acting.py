"""How an agent is asked for actions: as in Stable-Baselines3's ``evaluate_policy``, with masks."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dvrp_agents.agents import Agent, PolicyError
from dvrp_agents.policies.models import SavedModel
from dvrp_agents.policies.pipeline import Pipeline


@dataclass
class Acts:
    """The agent of ``Entry(act=...)``."""

    act: Callable[[Any], Any]

    def predict(self, observation: Any) -> tuple[Any, None]:
        if isinstance(action := self.act(observation), tuple):
            raise PolicyError(
                "act must return the action alone, since a state cannot be fed back to it. For "
                "(action, state), hand over an object with predict(observation, state)."
            )
        return action, None


class Actor:
    """Asks an agent for one day's actions, and passes ``predict`` only the arguments it takes."""

    def __init__(self, agent: Any, pipeline: Pipeline, deterministic: bool) -> None:
        self._agent, self._pipeline = agent, pipeline
        _, *parameters = inspect.signature(agent.predict).parameters.values()
        named = {one.name for one in parameters if one.kind is not one.VAR_KEYWORD}
        takes_all = len(named) < len(parameters)
        offered = {"state": None, "episode_start": np.array([True]), "deterministic": deterministic}
        self._arguments = {k: value for k, value in offered.items() if takes_all or k in named}
        self._takes_masks = "action_masks" in named
        has_others = bool(named - {*offered, "action_masks"})  # one of which may be for the state
        self._takes_state = "state" in named or (takes_all and not has_others)
        if deterministic:
            return
        if "deterministic" not in self._arguments or isinstance(agent, Agent):
            raise PolicyError("the agent cannot sample its actions. Leave out deterministic=False.")
        if isinstance(agent, SavedModel) and agent.exploration_rate is not None:
            raise PolicyError(
                "it is the algorithm that explores here, and a zip is played without it. For "
                "deterministic=False, hand over the loaded model, as in DQN.load(path)."
            )

    def act(self, observation: Any) -> Any:
        if self._takes_masks:
            self._arguments["action_masks"] = self._pipeline.masks()
        answer = self._agent.predict(observation, **self._arguments)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise PolicyError(f"predict() must return (action, state), not {answer!r}.")
        action, state = answer
        if self._takes_state:
            self._arguments["state"] = state
        elif state is not None:
            raise PolicyError(
                "predict() returns a state, but has no parameter named state to receive it again. "
                "Give the parameter that name, or return None if the agent is not recurrent."
            )
        if "episode_start" in self._arguments:
            self._arguments["episode_start"] = np.array([False])
        return action
