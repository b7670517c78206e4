"""The networks that come with the package, and which of them suits a day's rules."""

import warnings

from dvrp_agents.agents.base import PolicyError
from dvrp_gym import Settings
from dvrp_gym.errors import check_choice

EARLIER = {
    "0.1": ("paper", "spare-fleet", "incidents"),
    "0.2": ("paper", "spare-fleet", "incidents", "live", "tolerance"),
}
"""The networks of the versions that chose one by the scenario's name alone."""
_IN_0_3 = {
    "paper": "0.2/paper.npz",
    "spare-fleet": "0.2/spare-fleet.npz",
    "incidents": "0.2/incidents.npz",
    "live": "live.npz",
    "tolerance": "tolerance.npz",
    "tolerance-paper": "tolerance-paper.npz",
    "tolerance-spare-fleet": "0.2/tolerance.npz",
    "tolerance-live": "tolerance-live.npz",
}
SHIPPED = _IN_0_3 | {name: f"{name}.npz" for name in ("field", "tolerance-field", "dispatch")}
"""The present networks by name, each with its file in ``pretrained/``."""
VERSIONS = {
    **{v: {name: f"{v}/{name}.npz" for name in names} for v, names in EARLIER.items()},
    "0.3": _IN_0_3,
}
"""The files of earlier versions, so that results published with them can be remade."""
KEPT_ON_V0 = (*EARLIER["0.2"], "tolerance-spare-fleet")
"""The networks that stay on v0 of their id, which observes and acts as v1 does. Programs rely on
v0's info from these networks, and stored results record that id for their files."""


def file_of(name: str, version: str | None) -> str:
    if version is None:
        return SHIPPED[check_choice("the name of a shipped policy", name, SHIPPED)]
    names = VERSIONS[check_choice("version", version, VERSIONS)]
    if name not in names:
        raise PolicyError(
            f"Version {version} shipped no network {name!r}. Its networks are {', '.join(names)}."
        )
    return names[name]


def name_for(settings: Settings, scenario: str, tolerance: bool, version: str | None) -> str:
    """Return the name of the network whose training rules are nearest to these settings."""
    if version in EARLIER:
        return "tolerance" if tolerance else scenario
    if settings.diversion and settings.tracking is not None:
        return "tolerance-live" if tolerance else "live"
    if settings.tracking is not None and version is None:
        return "tolerance-field" if tolerance else "field"
    if settings.diversion:
        _no_network_for_blind_diversion(refuse=scenario == "live" and not tolerance)
    nearest = _nearest_scenario(settings, scenario)
    if not tolerance:
        return nearest
    if nearest == "spare-fleet":
        return "tolerance-spare-fleet"
    return "tolerance-paper" if settings.delay_model == "normal" else "tolerance"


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
