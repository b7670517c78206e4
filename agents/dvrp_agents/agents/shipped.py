"""The networks that come with the package, and which of them suits a day's rules."""

import warnings

from dvrp_agents.agents.base import PolicyError
from dvrp_gym import Settings

SHIPPED = (
    "paper",
    "spare-fleet",
    "incidents",
    "live",
    "field",
    "untracked",
    "dispatch",
    "tolerance",
    "tolerance-paper",
    "tolerance-spare-fleet",
    "tolerance-live",
    "tolerance-field",
    "tolerance-untracked",
)
"""The networks' names. Each is a file in ``pretrained/``."""


def name_for(settings: Settings, scenario: str, tolerance: bool) -> str:
    """Return the name of the network whose training rules are nearest to these settings."""
    if settings.diversion and settings.tracking is not None:
        return "tolerance-live" if tolerance else "live"
    if settings.diversion:
        _no_network_for_blind_diversion(refuse=scenario == "live" and not tolerance)
    if settings.has_estimates:
        return "tolerance-field" if tolerance else "field"
    if _has_proportional_delays(settings, scenario):
        return "tolerance-untracked" if tolerance else "untracked"
    nearest = _nearest_scenario(settings, scenario)
    if not tolerance:
        return nearest
    if nearest == "spare-fleet":
        return "tolerance-spare-fleet"
    return "tolerance-paper" if settings.delay_model == "normal" else "tolerance"


def _has_proportional_delays(settings: Settings, scenario: str) -> bool:
    if isinstance(settings.delay_model, str):
        return settings.delay_model in ("proportional", "city")
    return scenario in ("field", "city", "fleet")  # the user's own delays may be of any kind


def _nearest_scenario(settings: Settings, scenario: str) -> str:
    """Return the scenario without tracking that is nearest to these settings."""
    if settings.delay_model == "normal":
        incidents = False
    elif isinstance(settings.delay_model, str):  # rare long delays
        incidents = True
    else:  # the user's own delays may be of either kind
        incidents = scenario in ("incidents", "live")
    # A fleet that is given whole does not say how much of it is spare.
    whole_fleet = settings.vehicles is not None
    spares = settings.spare_vehicles > 0 or (whole_fleet and scenario == "spare-fleet")
    if spares and (not incidents or scenario == "spare-fleet"):
        return "spare-fleet"
    return "incidents" if incidents else "paper"


def _no_network_for_blind_diversion(refuse: bool) -> None:
    cause = "No shipped network was trained for `diversion` without `tracking`."
    if refuse:
        raise PolicyError(f"{cause} Give `tracking=0.5`, or train a network for these rules.")
    warnings.warn(
        f"{cause} The network that plays instead does not know that a late vehicle turns back, "
        "and may lose to a fixed tolerance.",
        stacklevel=4,
    )
