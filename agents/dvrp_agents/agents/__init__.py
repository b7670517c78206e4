"""Agents: objects that are made for an environment and have Stable-Baselines3's ``predict``."""

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_agents.agents.baselines import FixedTolerance, RandomAgent
from dvrp_agents.agents.network import Network, NetworkAgent, Pretrained
from dvrp_agents.agents.planning import Rollout, WhatIf
from dvrp_agents.agents.subcontracting import Subcontracting

__all__ = [
    "Agent",
    "FixedTolerance",
    "Network",
    "NetworkAgent",
    "PolicyError",
    "Pretrained",
    "RandomAgent",
    "Rollout",
    "Subcontracting",
    "WhatIf",
]
