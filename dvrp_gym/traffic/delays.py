"""The built-in delay models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dvrp_gym.errors import check_number
from dvrp_gym.instances import Instance
from dvrp_gym.instances.distances import typical_legs
from dvrp_gym.traffic.delay_model import DelayModel, Leg
from dvrp_gym.traffic.tails import (
    Tail,
    cut_lognormal_mean,
    normal_beyond,
    normal_tail,
    tail_of_lognormal,
    tail_of_normal,
    z_beyond,
)


@dataclass(frozen=True)
class NormalDelays(DelayModel, built_in=True):
    """The paper's delays, ``max(0, N(0, sigma))``. The tolerance unit is sigma.

    Args:
        sigma: The normal's standard deviation, in the instance's time unit.
    """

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
        return normal_beyond(rng, self.sigma, waited)

    def tail(self, leg: Leg, waited: float) -> Tail:
        return tail_of_normal(self.sigma, waited)

    def _summary(self) -> str:
        return f"sigma {self.sigma:g}"


@dataclass(frozen=True)
class IncidentDelays(DelayModel, built_in=True):
    """Normal delays plus, with some probability, an exponential of mean ``scale * horizon``.

    The tolerance unit is horizon / 30.

    Args:
        sigma: The normal part's standard deviation, in the instance's time unit.
        probability: The share of legs with an incident.
        scale: An incident's mean duration, as a share of the horizon.
    """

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
        """Draw exactly: either the normal part exceeds ``waited``, or an incident adds the rest."""
        mean = self.scale * leg.horizon
        bridged = self.probability * self._chance_to_bridge(waited, mean)
        alone = normal_tail(self.sigma, waited)
        if rng.random() * (alone + bridged) >= alone:
            return waited + rng.exponential(mean)  # an exponential forgets how long it has run
        incident = rng.exponential(mean) if rng.random() < self.probability else 0.0
        return normal_beyond(rng, self.sigma, waited) + incident

    def tail(self, leg: Leg, waited: float) -> Tail:
        from scipy.optimize import brentq  # slow to import

        incident = self.scale * leg.horizon

        def chance(level: float) -> float:
            bridged = self.probability * self._chance_to_bridge(level, incident)
            return normal_tail(self.sigma, level) + bridged

        whole, alone = chance(waited), tail_of_normal(self.sigma, waited)
        if not whole / 2:
            return Tail(0.0, waited, waited)
        total = alone.chance * (alone.mean + self.probability * incident)
        total += (whole - alone.chance) * (waited + incident)
        far = waited + 10 * (self.sigma + incident)
        return Tail(whole, total / whole, brentq(lambda t: chance(t) - whole / 2, waited, far))

    def _summary(self) -> str:
        return f"sigma {self.sigma:g} with incidents"

    def _chance_to_bridge(self, waited: float, mean: float) -> float:
        """P(X <= waited < X + E), for the normal part X and an incident E."""
        if self.sigma == 0:
            return math.exp(-waited / mean)
        from scipy.special import log_ndtr  # slow to import

        shift = self.sigma / mean
        exponent = shift**2 / 2 - waited / mean
        upper, lower = log_ndtr([waited / self.sigma - shift, -shift]) + exponent
        return 0.5 * math.exp(-waited / mean) + math.exp(upper) - math.exp(lower)


@dataclass(frozen=True)
class HeavyTailedDelays(DelayModel, built_in=True):
    """Some ``share`` of the legs is late by a lognormal time, as real trucks are.

    The tolerance unit is horizon / 60.

    Args:
        share: The share of legs that are late.
        median: Their median delay, as a share of the horizon.
        log_sigma: The standard deviation of the delay's logarithm.
        longest: The delay at which they are cut off, as a share of the horizon.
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
        return self.share * horizon * cut_lognormal_mean(self.median, self.log_sigma, self.longest)

    def tolerance_unit(self, horizon: float) -> float:
        return horizon / 60

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        z = z_beyond(rng, self.median * leg.horizon, self.log_sigma, waited)
        return max(self._delay(z, leg), waited)

    def tail(self, leg: Leg, waited: float) -> Tail:
        median, longest = self.median * leg.horizon, self.longest * leg.horizon
        return tail_of_lognormal(self.share, median, self.log_sigma, longest, waited)

    def _summary(self) -> str:
        return "heavy-tailed delays"

    def _delay(self, z: float, leg: Leg) -> float:
        return leg.horizon * min(self.median * math.exp(self.log_sigma * z), self.longest)


@dataclass(frozen=True)
class ProportionalDelays(DelayModel, built_in=True):
    """Some ``share`` of the legs is late, by the planned duration times a lognormal factor.

    The defaults have the shape of a carrier's log of trucks. The tolerance unit is horizon / 60.

    Args:
        share: The share of legs that are late.
        median: Their median delay, as a share of the leg's planned duration.
        log_sigma: The standard deviation of the delay's logarithm.
        longest: The delay at which they are cut off, as a share of the horizon.
    """

    share: float = 0.5
    median: float = 0.34
    log_sigma: float = 1.35
    longest: float = 0.5
    _usual_legs: tuple[float, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        check_number("share", self.share, most=1)
        for name in ("median", "log_sigma", "longest"):
            check_number(name, getattr(self, name), least=1e-9, most=20)

    def for_day(self, instance: Instance, known: Sequence[int]) -> Self:
        """Return a copy whose mean delay is that of legs between the known customers."""
        if not len(known):
            return self
        day = replace(self)
        object.__setattr__(day, "_usual_legs", tuple(usual_legs(instance, known).tolist()))
        return day

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return self._delay(rng.standard_normal(), leg) if rng.random() < self.share else 0.0

    def mean(self, horizon: float) -> float:
        if not self._usual_legs:  # it depends on the legs, so it has to be estimated
            return super().mean(horizon)
        total = sum(
            cut_lognormal_mean(self.median * leg, self.log_sigma, self.longest * horizon)
            for leg in self._usual_legs
            if leg > 0
        )
        return self.share * total / len(self._usual_legs)

    def tolerance_unit(self, horizon: float) -> float:
        return horizon / 60

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        median = self._median_delay(leg)
        if median == 0:
            return waited
        return max(self._delay(z_beyond(rng, median, self.log_sigma, waited), leg), waited)

    def tail(self, leg: Leg, waited: float) -> Tail:
        median, longest = self._median_delay(leg), self.longest * leg.horizon
        return tail_of_lognormal(self.share, median, self.log_sigma, longest, waited)

    def describe(self) -> dict[str, float]:
        """Return the parameters that an output folder records."""
        return {name: getattr(self, name) for name in ("share", "median", "log_sigma", "longest")}

    def _summary(self) -> str:
        return "proportional delays"

    def _median_delay(self, leg: Leg) -> float:
        return self.median * (leg.planned_arrival - leg.departure)

    def _delay(self, z: float, leg: Leg) -> float:
        delay = self._median_delay(leg) * math.exp(self.log_sigma * z)
        return min(delay, self.longest * leg.horizon)


@dataclass(frozen=True)
class CityDelays(ProportionalDelays, built_in=True):
    """Proportional delays with the shape of taxis' and couriers' logs (rule 37)."""

    median: float = 0.25
    log_sigma: float = 1.0

    def _summary(self) -> str:
        return "city delays"


def usual_legs(instance: Instance, known: Sequence[int]) -> np.ndarray:
    """Return ten quantiles of the short legs among the depot and the known customers."""
    legs = typical_legs(instance.travel_times, [0, *known])
    return np.quantile(legs, np.arange(0.05, 1, 0.1))
