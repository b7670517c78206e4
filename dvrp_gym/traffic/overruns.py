"""Service times that differ from the plan (rule 32)."""

import math
from dataclasses import dataclass

import numpy as np

from dvrp_gym.traffic.delay_model import DelayModel, Leg
from dvrp_gym.traffic.tails import Tail, tail_of_lognormal, z_beyond

_LONGEST = 0.5  # of the horizon


@dataclass(frozen=True)
class Overruns(DelayModel, built_in=True):
    """Treats a service as a leg, from its start to its planned end. An early end is below 0."""

    spread: float

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return self._overrun(rng.standard_normal(), leg)

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        planned, median = self._durations(leg)
        if not median:
            return max(waited, 0.0)
        return max(self._overrun(z_beyond(rng, median, self.spread, planned + waited), leg), waited)

    def tail(self, leg: Leg, waited: float) -> Tail:
        planned, median = self._durations(leg)
        longest = planned + _LONGEST * leg.horizon
        whole = tail_of_lognormal(1.0, median, self.spread, longest, planned + waited)
        return Tail(whole.chance, whole.mean - planned, whole.median - planned)

    def _durations(self, leg: Leg) -> tuple[float, float]:
        """Return the planned duration, which is the mean, and the median duration."""
        planned = leg.planned_arrival - leg.departure
        return planned, planned * math.exp(-(self.spread**2) / 2)

    def _overrun(self, z: float, leg: Leg) -> float:
        planned, median = self._durations(leg)
        return min(median * math.exp(self.spread * z) - planned, _LONGEST * leg.horizon)
