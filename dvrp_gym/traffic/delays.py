"""Delay models: the unforeseen time that is added to a leg's planned arrival."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dvrp_gym.errors import SettingsError, check_number
from dvrp_gym.instances import Instance

_REJECTION_TRIES = 100_000
_ESTIMATE_TRIES, _FURTHEST_Z = 2_000, 5


class Leg(NamedTuple):
    """What is known when a vehicle sets out. Places are instance rows; 0 is the depot."""

    origin: int
    destination: int
    departure: float
    planned_arrival: float
    horizon: float
    """The length of the depot's window."""


class DelayModel(ABC):
    """Subclass this for your own delays, and pass an object of it as ``delay_model``.

    Draw only from the ``rng`` you are handed and keep no state between calls. That is what makes
    two policies on one seed meet the same traffic.
    """

    @abstractmethod
    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        """A delay for the leg: 0 or more, in the instance's time unit."""

    def for_day(self, instance: Instance, known: Sequence[int]) -> "DelayModel":
        """The model for one day, given the customers who are known at its start."""
        return self

    def mean(self, horizon: float) -> float:
        """The mean delay of a leg. Only ``plan_for_delay`` asks for it."""
        raise SettingsError(
            f"plan_for_delay needs {type(self).__name__} to define mean(horizon). "
            "It is on with the careful and thorough dispatchers."
        )

    def tolerance_unit(self, horizon: float) -> float:
        """The time that one unit of tolerance stands for."""
        return horizon / 30

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        """A delay given that it exceeds ``waited``, for forks. By default, draw until one does."""
        for _ in range(_REJECTION_TRIES):
            if (delay := self.sample(rng, leg)) > waited:
                return delay
        raise SettingsError(
            f"{type(self).__name__} gave no delay above {waited:g} in {_REJECTION_TRIES:,} draws. "
            "Define sample_beyond(rng, leg, waited) to fork days with so rare a delay."
        )

    def sample_given(
        self, rng: np.random.Generator, leg: Leg, waited: float, estimate: float, spread: float
    ) -> float:
        """A delay beyond ``waited``, given that ``estimate`` is ``delay * exp(spread * z)``.

        Each draw is kept with the likelihood of the estimate, which is exact. If none of many is
        kept, one of them is picked by that likelihood.
        """
        if not spread or not estimate:
            return max(estimate, waited)
        least = max(waited, estimate * math.exp(-_FURTHEST_Z * spread))
        best = (-math.inf, estimate)
        for _ in range(_ESTIMATE_TRIES):
            delay = self.sample_beyond(rng, leg, least)
            z = math.log(max(delay / estimate, 1e-300)) / spread
            if rng.random() < math.exp(-z * z / 2):
                return delay
            best = max(best, (rng.gumbel() - z * z / 2, delay))
        return max(best[1], waited)


@dataclass(frozen=True)
class NormalDelays(DelayModel):
    """The paper's delays, ``max(0, N(0, sigma))``. The tolerance unit is sigma."""

    sigma: float

    def __post_init__(self) -> None:
        check_number("sigma", self.sigma)

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return max(0.0, self.sigma * rng.standard_normal())

    def mean(self, horizon: float) -> float:
        return self.sigma / math.sqrt(2 * math.pi)

    def tolerance_unit(self, horizon: float) -> float:
        return self.sigma or super().tolerance_unit(horizon)

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        return _normal_beyond(rng, self.sigma, waited)


@dataclass(frozen=True)
class IncidentDelays(DelayModel):
    """Normal delays plus, with some probability, an exponential of mean ``scale * horizon``."""

    sigma: float = 1.0
    probability: float = 0.03
    scale: float = 0.125

    def __post_init__(self) -> None:
        check_number("sigma", self.sigma)
        check_number("incident_probability", self.probability, most=1)
        check_number("incident_scale", self.scale, positive=True)

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        delay = max(0.0, self.sigma * rng.standard_normal())
        if rng.random() < self.probability:
            delay += rng.exponential(self.scale * leg.horizon)
        return delay

    def mean(self, horizon: float) -> float:
        return NormalDelays(self.sigma).mean(horizon) + self.probability * self.scale * horizon

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        """Exact. Either the normal part alone exceeds the wait, or an incident bridges the gap."""
        mean = self.scale * leg.horizon
        bridged = self.probability * self._chance_to_bridge(waited, mean)
        alone = _normal_tail(self.sigma, waited)
        if rng.random() * (alone + bridged) >= alone:
            return waited + rng.exponential(mean)  # an exponential forgets how long it has run
        incident = rng.exponential(mean) if rng.random() < self.probability else 0.0
        return _normal_beyond(rng, self.sigma, waited) + incident

    def _chance_to_bridge(self, waited: float, mean: float) -> float:
        """P(X <= waited < X + E), for the normal part X and an incident E."""
        if self.sigma == 0:
            return math.exp(-waited / mean)
        from scipy.special import log_ndtr  # slow to import, and only forks need it

        shift = self.sigma / mean
        exponent = shift**2 / 2 - waited / mean
        upper, lower = log_ndtr([waited / self.sigma - shift, -shift]) + exponent
        return 0.5 * math.exp(-waited / mean) + math.exp(upper) - math.exp(lower)


@dataclass(frozen=True)
class HeavyTailedDelays(DelayModel):
    """Some ``share`` of the legs is late by a lognormal time, as real trucks are.

    ``median`` and ``longest`` are shares of the horizon. The tolerance unit is horizon / 60.
    """

    share: float = 0.5
    median: float = 0.003
    log_sigma: float = 1.5
    longest: float = 0.5

    def __post_init__(self) -> None:
        check_number("share", self.share, most=1)
        for name in ("median", "log_sigma", "longest"):
            check_number(name, getattr(self, name), least=1e-9, most=20)

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return self._delay(rng.standard_normal(), leg) if rng.random() < self.share else 0.0

    def mean(self, horizon: float) -> float:
        cut = math.log(self.longest / self.median) / self.log_sigma
        below = (
            self.median * math.exp(self.log_sigma**2 / 2) * _normal_tail(1, self.log_sigma - cut)
        )
        return self.share * horizon * (below + self.longest * _normal_tail(1, cut))

    def tolerance_unit(self, horizon: float) -> float:
        return horizon / 60

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        level = math.log(max(waited / (self.median * leg.horizon), 1e-300)) / self.log_sigma
        return max(self._delay(_normal_beyond(rng, 1, max(level, -8)), leg), waited)

    def _delay(self, z: float, leg: Leg) -> float:
        return leg.horizon * min(self.median * math.exp(self.log_sigma * z), self.longest)


def _normal_tail(sigma: float, level: float) -> float:
    return 0.5 * math.erfc(level / sigma / math.sqrt(2)) if sigma else 0.0


def _normal_beyond(rng: np.random.Generator, sigma: float, level: float) -> float:
    tail = _normal_tail(sigma, level) * (1 - rng.random())
    return -sigma * NormalDist().inv_cdf(tail) if tail else level
