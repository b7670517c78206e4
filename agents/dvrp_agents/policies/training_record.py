"""What a policy's files say of its training, and checks that an environment agrees with them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dvrp_agents.agents import Network, PolicyError
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.task import World
from dvrp_gym import Settings
from dvrp_gym.instances import Generated

HAND_OVER = "Give the environment that the policy was trained on with `make_env`."
MODEL_FILE, STATISTICS_FILE = "model.zip", "model_vecnormalize.pkl"
PROOF_FILE = "dvrp_gym_proof.json"
"""The name of the proof inside a model's zip. A ``Network`` keeps its proof in ``origin``."""


class Misfit(PolicyError):
    """A model's spaces are not the environment's."""


@dataclass(frozen=True)
class Proof:
    """The observations that a trained agent saw on a known generated day, after known actions."""

    customers: int
    priorities: list[float] | None
    scenario: str
    settings: dict[str, Any]
    keywords: dict[str, Any]
    """The agent's own keywords, which were passed to ``make_env``."""
    had_make_env: bool
    actions: list[Any]
    observations: list[float]
    format: int = 1

    def world(self) -> World:
        source = Generated("random-rc", self.customers, tuple(self.priorities or ()) or None)
        settings = Settings(**self.settings)
        if not settings.uses_sigma:  # a stored proof may have one that played no part
            settings = replace(settings, sigma=Settings.usual(self.scenario).sigma)
        return World(source, settings, self.scenario)

    def check(self, name: str, observe: Callable[..., list[float]]) -> None:
        """Refuse an agent that no longer sees the same observations."""
        with suppress(Exception):  # an environment that cannot play the day differs too
            if np.allclose(observe(self.world(), self.actions), self.observations, atol=1e-3):
                return
        raise PolicyError(
            f"On a known day, {name} now sees other observations than it did in training, so its "
            f"wrappers, keywords or statistics are not those of the training run. {HAND_OVER}"
        )


@dataclass(frozen=True)
class TrainingRecord:
    spaces: tuple[Any, Any] | None = None
    """A model's observation and action spaces."""
    features: Sequence[str] = ()
    keywords: dict[str, Any] = field(default_factory=dict)
    """The keywords from training. Any keyword that the user gives overrides them."""
    network: Network | None = None
    proof: Proof | None = None
    is_built_in: bool = False

    def check_fit(self, name: str, pipeline: Pipeline) -> None:
        routing, (offered, taken) = pipeline.routing, pipeline.spaces
        is_changed = offered != routing.observation_space or taken != routing.action_space
        if self.is_built_in and pipeline.env is not routing and is_changed:
            raise PolicyError(
                f"{name} needs dvrp-gym's own observations and actions, but {pipeline.describe()} "
                "changes them. Play this policy without `make_env`."
            )
        if self.spaces and self.spaces != pipeline.spaces:
            raise Misfit(
                f"{name} does not fit {pipeline.describe()}. The model takes observations of shape "
                f"{self.spaces[0].shape} and has the actions {self.spaces[1]}. The environment has "
                f"the shape {offered.shape} and the actions {taken}. The bounds must agree too. "
                "Play the model in a scenario with the same features, and with the `env_id` and "
                f"`tolerances` of its training. {HAND_OVER}"
            )
        if self.features and (unshared := set(self.features) ^ set(routing.feature_names)):
            raise PolicyError(
                f"{name} was trained on other features than the environment has. The two differ in "
                f"{', '.join(sorted(unshared))}. {HAND_OVER}"
            )


def sample_of(observation: Any) -> list[float]:
    """Return up to 200 evenly spaced numbers from each array of an observation."""
    if isinstance(observation, dict):
        return [value for key in sorted(observation) for value in sample_of(observation[key])]
    values = np.ravel(observation).astype(float)
    return list(values[:: len(values) // 200 + 1].round(4).tolist())
