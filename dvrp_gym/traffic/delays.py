"""Delay models: the unforeseen time that is added to a leg's planned arrival."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dvrp_gym.errors import SettingsError, check_number
from dvrp_gym.instances import Instance
from dvrp_gym.instances.distances import typical_legs

_REJECTION_TRIES = 100_000
_ESTIMATE_TRIES, _FURTHEST_Z = 2_000, 5


class Leg(NamedTuple):
    """What is known when a vehicle sets out. Times are in the instance's unit.

    Args:
        origin: The row of the instance that it leaves. Row 0 is the depot.
        destination: The row that it drives to.
        departure: When it leaves.
        planned_arrival: When it arrives if there is no delay.
        horizon: The length of the depot's window.
    """

    origin: int
    destination: int
    departure: float
    planned_arrival: float
    horizon: float


class DelayModel(ABC):
    """Subclass this for your own delays, and pass an object of it as ``delay_model``.

    Draw only from the ``rng`` you are handed and keep no state between calls. That is what makes
    two policies on one seed meet the same traffic, so ``compare`` refuses a model that does not.
    Only ``sample`` is required. A subclass that changes ``sample`` does not inherit ``mean``,
    ``sample_beyond`` or ``sample_given``. It gets this class's, which follow from ``sample``.

    An output folder records a model by its class, its code and its attributes. To record something
    else in place of the attributes, return it as a dict from a method ``describe()``.

    Attributes:
        built_in: Whether the class comes with dvrp-gym. It is False for every subclass of yours.

    Examples:
        >>> from dvrp_gym import generate_instance, simulate
        >>> class ATenthLonger(DelayModel):
        ...     def sample(self, rng, leg):
        ...         return rng.exponential(0.1 * (leg.planned_arrival - leg.departure))
        >>> day = simulate(generate_instance(customers=10, seed=0), delay_model=ATenthLonger())
        >>> day.mean_delay > 0
        True
    """

    built_in: ClassVar[bool] = False

    def __init_subclass__(cls, built_in: bool = False, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.built_in = built_in
        for name in ("mean", "sample_beyond", "sample_given"):
            owner = next(base for base in cls.__mro__ if name in vars(base))
            written_for = getattr(owner, "sample", DelayModel.sample)
            if written_for not in (cls.sample, DelayModel.sample):
                setattr(cls, name, getattr(DelayModel, name))

    @abstractmethod
    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        """Draw the delay of one leg.

        Args:
            rng: The leg's own generator.
            leg: Where and when the vehicle drives.

        Returns:
            The delay: 0 or more, in the instance's time unit.
        """

    def for_day(self, instance: Instance, known: Sequence[int]) -> "DelayModel":
        """Return the model for one day. ``known`` lists the customers known at its start."""
        return self

    def mean(self, horizon: float) -> float:
        """The mean delay of a leg, which rewards in ticks and ``plan_for_delay`` price plans with.

        If you do not define it, each day estimates it from 4,000 draws of ``sample``. Define it to
        save that time, and for delays so rare that those draws would miss them.
        """
        raise SettingsError(
            f"{type(self).__name__} does not define mean(horizon). "
            "Settings.mean_delay(instance) estimates it."
        )

    def caption(self) -> str:
        """Return a few words that describe the delays, for a table's title."""
        return self._summary() if self.built_in else f"{type(self).__name__} delays"

    def _summary(self) -> str:
        """Return a built-in model's caption. A user's subclass does not inherit it."""
        return f"{type(self).__name__} delays"

    def tolerance_unit(self, horizon: float) -> float:
        """The time that one unit of tolerance stands for."""
        return horizon / 30

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        """Draw a delay, given that it exceeds ``waited``. By default, redraw until one does."""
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
        """Draw a delay above ``waited``, given that ``estimate`` is ``delay * exp(spread * z)``.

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
        return _normal_beyond(rng, self.sigma, waited)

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
        alone = _normal_tail(self.sigma, waited)
        if rng.random() * (alone + bridged) >= alone:
            return waited + rng.exponential(mean)  # an exponential forgets how long it has run
        incident = rng.exponential(mean) if rng.random() < self.probability else 0.0
        return _normal_beyond(rng, self.sigma, waited) + incident

    def _summary(self) -> str:
        return f"sigma {self.sigma:g} with incidents"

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
        return self.share * horizon * _cut_lognormal_mean(self.median, self.log_sigma, self.longest)

    def tolerance_unit(self, horizon: float) -> float:
        return horizon / 60

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        z = _z_beyond(rng, self.median * leg.horizon, self.log_sigma, waited)
        return max(self._delay(z, leg), waited)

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
            _cut_lognormal_mean(self.median * leg, self.log_sigma, self.longest * horizon)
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
        return max(self._delay(_z_beyond(rng, median, self.log_sigma, waited), leg), waited)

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


def usual_legs(instance: Instance, known: Sequence[int]) -> np.ndarray:
    """Return ten quantiles of the short legs among the depot and the known customers."""
    legs = typical_legs(instance.travel_times, [0, *known])
    return np.quantile(legs, np.arange(0.05, 1, 0.1))


def _cut_lognormal_mean(median: float, log_sigma: float, longest: float) -> float:
    cut = math.log(longest / median) / log_sigma
    below = median * math.exp(log_sigma**2 / 2) * _normal_tail(1, log_sigma - cut)
    return below + longest * _normal_tail(1, cut)


def _z_beyond(rng: np.random.Generator, median: float, log_sigma: float, waited: float) -> float:
    """A standard normal z, given that ``median * exp(log_sigma * z)`` exceeds ``waited``."""
    level = math.log(max(waited / median, 1e-300)) / log_sigma
    return _normal_beyond(rng, 1, max(level, -8))


def _normal_tail(sigma: float, level: float) -> float:
    return 0.5 * math.erfc(level / sigma / math.sqrt(2)) if sigma else 0.0


def _normal_beyond(rng: np.random.Generator, sigma: float, level: float) -> float:
    tail = _normal_tail(sigma, level) * (1 - rng.random())
    return -sigma * NormalDist().inv_cdf(tail) if tail else level
