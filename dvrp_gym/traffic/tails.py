"""The tails of normal and lognormal delays: what is left of them after a wait."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np


class Tail(NamedTuple):
    """The delays that exceed a wait. If there are none, the mean and the median are that wait.

    Args:
        chance: The probability of such a delay.
        mean: Their mean, counted from the planned arrival.
        median: Their median, likewise.
    """

    chance: float
    mean: float
    median: float


def tail_of(delays: Sequence[float] | np.ndarray, chance: float, waited: float) -> Tail:
    """Return the tail of which ``delays`` are a sample."""
    if not len(delays):
        return Tail(0.0, waited, waited)
    return Tail(chance, float(np.mean(delays)), float(np.median(delays)))


def tail_of_normal(sigma: float, waited: float) -> Tail:
    chance = normal_tail(sigma, waited)
    if not chance / 2:
        return Tail(0.0, waited, waited)
    mean = sigma * NormalDist().pdf(waited / sigma) / chance
    return Tail(chance, mean, -sigma * NormalDist().inv_cdf(chance / 2))


def tail_of_lognormal(
    share: float, median: float, log_sigma: float, longest: float, waited: float
) -> Tail:
    """Return the tail of a lognormal that is cut off at ``longest``, and hits a share of legs."""
    level = math.log(max(waited / median, 1e-300)) / log_sigma if median else math.inf
    chance = normal_tail(1, level)
    if waited >= longest or not share * chance / 2:
        return Tail(0.0, waited, waited)
    cut = math.log(longest / median) / log_sigma
    uncut = normal_tail(1, level - log_sigma) - normal_tail(1, cut - log_sigma)
    total = median * math.exp(log_sigma**2 / 2) * uncut + longest * normal_tail(1, cut)
    middle = median * math.exp(-log_sigma * NormalDist().inv_cdf(chance / 2))
    return Tail(share * chance, total / chance, min(middle, longest))


def cut_lognormal_mean(median: float, log_sigma: float, longest: float) -> float:
    cut = math.log(longest / median) / log_sigma
    below = median * math.exp(log_sigma**2 / 2) * normal_tail(1, log_sigma - cut)
    return below + longest * normal_tail(1, cut)


def z_beyond(rng: np.random.Generator, median: float, log_sigma: float, waited: float) -> float:
    """A standard normal z, given that ``median * exp(log_sigma * z)`` exceeds ``waited``."""
    level = math.log(max(waited / median, 1e-300)) / log_sigma
    return normal_beyond(rng, 1, max(level, -8))


def normal_tail(sigma: float, level: float) -> float:
    return 0.5 * math.erfc(level / sigma / math.sqrt(2)) if sigma else 0.0


def normal_beyond(rng: np.random.Generator, sigma: float, level: float) -> float:
    tail = normal_tail(sigma, level) * (1 - rng.random())
    return -sigma * NormalDist().inv_cdf(tail) if tail else level
