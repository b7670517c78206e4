"""A trained policy's proof: what it saw on a known generated day, after known actions."""

from dataclasses import dataclass, replace
from typing import Any

from dvrp_agents.policies.task import Task
from dvrp_gym import Settings
from dvrp_gym.instances import Generated

PROOF_FILE = "dvrp_gym_proof.json"
"""The name of the proof inside a model's zip. A ``Network`` keeps its proof in ``origin``."""


@dataclass(frozen=True)
class KnownDay:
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

    def task(self) -> Task:
        source = Generated("random-rc", self.customers, tuple(self.priorities or ()) or None)
        settings = Settings(**self.settings)
        if not settings.uses_sigma:  # a stored proof may have one that played no part
            settings = replace(settings, sigma=Settings.usual(self.scenario).sigma)
        return Task(source, settings, self.scenario)
