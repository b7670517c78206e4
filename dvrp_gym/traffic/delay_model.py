"""What a delay model is: the unforeseen time that is added to a leg's planned arrival."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dvrp_gym.errors import SettingsError
from dvrp_gym.instances import Instance
from dvrp_gym.traffic.tails import Tail, tail_of

_REJECTION_TRIES = 100_000
_ESTIMATE_TRIES, _FURTHEST_Z = 2_000, 5
_TAIL_DELAYS, _TAIL_TRIES = 200, 20_000


class Leg(NamedTuple):
    """What is known when a vehicle sets out. Times are in the instance's unit.

    Args:
        origin: The row of the instance that it leaves. Row 0 is the depot.
        destination: The row that it drives to.
        departure: When it leaves.
        planned_arrival: When it arrives if there is no delay.
        horizon: The length of the depot's window.
        vehicle: The number of the vehicle that drives it.
    """

    origin: int
    destination: int
    departure: float
    planned_arrival: float
    horizon: float
    vehicle: int = 0


class SeenLeg(NamedTuple):
    """What the office has seen of one leg's delay.

    Args:
        leg: The leg.
        delay: Its delay, or else how long the vehicle was seen to be overdue.
        has_arrived: False if the vehicle is still overdue or turned back, so the delay is longer.
        estimated_delay: The delay by the tracking estimate, if there was one.
    """

    leg: Leg
    delay: float
    has_arrived: bool
    estimated_delay: float | None = None


class DelayModel(ABC):
    """Subclass this for your own delays, and pass an object of it as ``delay_model``.

    Draw only from the ``rng`` you are handed and keep no state between calls. That is what makes
    two policies on one seed meet the same traffic, so ``compare`` refuses a model that does not.
    Only ``sample`` is required. A subclass that changes ``sample`` does not inherit ``mean``,
    ``tail``, ``sample_beyond`` or ``sample_given``. It gets this class's, which use ``sample``.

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
        for name in ("mean", "tail", "sample_beyond", "sample_given"):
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

    def draw_day(self, rng: np.random.Generator, seen: Sequence[SeenLeg]) -> "DelayModel":
        """Draw what holds for a whole day, such as a jam, and return a copy that holds it.

        The copy draws the legs' delays. The office never sees it: ``mean`` and ``tail`` are asked
        of this model, and a fork draws its own day.

        Args:
            rng: The day's generator. Do not keep it.
            seen: The legs so far, which the draw should agree with. At the opening there are none.
        """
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

    def tail(self, leg: Leg, waited: float) -> Tail:
        """Describe the delays above ``waited``, from which the office expects an arrival (rule 31).

        By default they are the first 200 such delays among at most 20,000 draws, each on a day of
        its own. The draws have a fixed key. Define it to be quicker, or exact.
        """
        rng, delays, draws = np.random.default_rng(0), list[float](), 0
        while len(delays) < _TAIL_DELAYS and draws < _TAIL_TRIES:
            draws += 1
            if (delay := self.draw_day(rng, ()).sample(rng, leg)) > waited:
                delays.append(delay)
        return tail_of(delays, len(delays) / draws, waited)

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
