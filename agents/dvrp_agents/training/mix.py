"""The kinds of day that one run trains on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.wrappers import TransformObservation

from dvrp_agents.agents.network import IMPLIED_FEATURES
from dvrp_agents.analysis.sweeps import points_of, swept_values
from dvrp_agents.policies.task import describe_settings, describe_source
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.config import INSTANCE_KEYWORDS, MODEL_KEYWORDS
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.errors import SettingsError, check_number, suggest
from dvrp_gym.simulation.scenarios import default_instance

_PART_KEYWORDS = (
    "instance",
    "scenario",
    "reassignment_cost",
    "delay_share",
    *INSTANCE_KEYWORDS,
    *(name for name in MODEL_KEYWORDS if name != "tolerance_unit"),  # the agent owns the unit
)
_USUAL_INSTANCES = ("random-rc", "random-r")
"""The default instances, except on the scenarios that have a generator of their own."""


@dataclass(frozen=True)
class Part:
    """One kind of day, and how its rewards are shaped."""

    patterns: tuple[RoutingEnv, ...]
    """An environment for each sigma. The training environments are copies of these patterns."""
    reassignment_cost: float
    delay_share: float

    @classmethod
    def of(
        cls, env_id: str, sigma: Any, reassignment_cost: float, delay_share: float, **keywords: Any
    ) -> Self:
        if (
            keywords["instance"] is None
            and default_instance(keywords["scenario"]) in _USUAL_INSTANCES
        ):
            keywords["instance"] = _USUAL_INSTANCES
        given = {} if sigma is None else {"sigma": sigma}
        sigmas = [given | point for point in points_of(swept_values(given))]
        return cls(
            tuple(ENV_CLASSES[env_id](**keywords, **one) for one in sigmas),
            check_number("reassignment_cost", reassignment_cost, most=1e6),
            check_number("delay_share", delay_share, most=10),
        )

    def describe(self) -> dict[str, Any]:
        env = self.patterns[0]
        return {
            "reassignment_cost": self.reassignment_cost,
            "delay_share": self.delay_share,
            "scenario": env.scenario,
            "instances": [
                {"name": s.name, **describe_source(s, env.settings)} for s in env.sources
            ],
            **describe_settings(env.settings),
            "sigma": [pattern.settings.sigma for pattern in self.patterns],
        }


def parts_of(
    env_id: str, shared: dict[str, Any], mix: Sequence[Mapping[str, Any]] | None
) -> tuple[Part, ...]:
    """Make a part for each entry of ``mix``, over the ``shared`` keywords. No mix is one part."""
    if mix is None:
        mix = [{}]
    if not isinstance(mix, Sequence) or not mix or not all(isinstance(p, Mapping) for p in mix):
        raise SettingsError(f"`mix` must be a list of dicts of keywords, not {mix!r}.")
    for own in mix:
        for name in own:
            if name not in _PART_KEYWORDS:
                raise SettingsError(
                    f"A part of the mix cannot set {name!r}. A part sets only the day's keywords, "
                    f"`reassignment_cost` and `delay_share`.{suggest(name, _PART_KEYWORDS)}"
                )
    parts = tuple(Part.of(env_id, **(shared | dict(own))) for own in mix)
    features = [set(part.patterns[0].feature_names) for part in parts]
    everywhere = set.intersection(*features)
    can_be_filled_in = set(IMPLIED_FEATURES) & max(features, key=len)
    if partial := set.union(*features) - everywhere - can_be_filled_in:
        raise SettingsError(
            f"Only some parts of the mix have the features {', '.join(sorted(partial))}. All parts "
            "must agree in whether estimates, `diversion`, `capacity` and skills are in use, and "
            "one part must have every feature that any other has."
        )
    return parts


def widened(env: gymnasium.Env, routing: RoutingEnv, widest: RoutingEnv) -> gymnasium.Env:
    """Fill in the implied values of the features that only other parts of the mix have."""
    names = widest.feature_names
    if routing.feature_names == names:
        return env
    implied = np.array([IMPLIED_FEATURES.get(name, 0.0) for name in names], np.float32)
    columns = np.array([names.index(name) for name in routing.feature_names])

    def widen(observation: np.ndarray) -> np.ndarray:
        wide = implied.copy()
        wide[columns] = observation
        return wide

    return TransformObservation(env, widen, widest.observation_space)
