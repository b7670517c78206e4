"""Gymnasium environments for dynamic vehicle routing with time windows and uncertain travel."""

from typing import TYPE_CHECKING, Any

from dvrp_gym.envs.bundle import BundledVectorEnv
from dvrp_gym.envs.registration import ENV_IDS, register
from dvrp_gym.errors import InputError
from dvrp_gym.instances import Instance, generate_instance, load_instance
from dvrp_gym.instances.doubts import DoubtWarning
from dvrp_gym.simulation import (
    Decision,
    Optimiser,
    PlanView,
    Settings,
    Simulation,
    read_events,
    simulate,
    write_events,
)
from dvrp_gym.traffic import (
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    Leg,
    NormalDelays,
    ProportionalDelays,
    SeenLeg,
    Tail,
)

if TYPE_CHECKING:
    from dvrp_gym.fleet.record import load_config

__version__ = "0.5.0"
__all__ = [
    "ENV_IDS",
    "BundledVectorEnv",
    "Decision",
    "DelayModel",
    "DoubtWarning",
    "HeavyTailedDelays",
    "IncidentDelays",
    "InputError",
    "Instance",
    "Leg",
    "NormalDelays",
    "Optimiser",
    "PlanView",
    "ProportionalDelays",
    "SeenLeg",
    "Settings",
    "Simulation",
    "Tail",
    "generate_instance",
    "load_config",
    "load_instance",
    "read_events",
    "simulate",
    "write_events",
]


def __getattr__(name: str) -> Any:
    if name != "load_config":
        raise AttributeError(f"module 'dvrp_gym' has no attribute {name!r}")
    from dvrp_gym.fleet.record import load_config  # only a fleet's files need their readers

    return load_config


register()
