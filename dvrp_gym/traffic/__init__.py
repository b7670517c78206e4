"""Travel times: the forecast, the delays on top of it, and the random draws behind both."""

from dvrp_gym.traffic.delay_model import DelayModel, Leg, SeenLeg
from dvrp_gym.traffic.delays import (
    CityDelays,
    HeavyTailedDelays,
    IncidentDelays,
    NormalDelays,
    ProportionalDelays,
)
from dvrp_gym.traffic.draws import Draws, Stream
from dvrp_gym.traffic.forecast import Forecast
from dvrp_gym.traffic.tails import Tail

__all__ = [
    "CityDelays",
    "DelayModel",
    "Draws",
    "Forecast",
    "HeavyTailedDelays",
    "IncidentDelays",
    "Leg",
    "NormalDelays",
    "ProportionalDelays",
    "SeenLeg",
    "Stream",
    "Tail",
]
