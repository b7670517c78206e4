"""Travel times: the forecast, the delays on top of it, and the random draws behind both."""

from dvrp_gym.traffic.delays import (
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    Leg,
    NormalDelays,
    ProportionalDelays,
)
from dvrp_gym.traffic.draws import Draws, Stream
from dvrp_gym.traffic.forecast import Forecast

__all__ = [
    "DelayModel",
    "Draws",
    "Forecast",
    "HeavyTailedDelays",
    "IncidentDelays",
    "Leg",
    "NormalDelays",
    "ProportionalDelays",
    "Stream",
]
