"""95% intervals for skewed costs.

A few bad days carry much of a difference. So each side of the interval is the bootstrap-t's, or
Student's if that is longer, plus room for one more outlying day, which may fall on either side.

The seed is the unit that is resampled. Instances that are played with one seed share their draws,
so their days are not independent, and treating them as if they were would understate the error.
"""

import math

import numpy as np

RESAMPLES = 4_000
FEWEST_DIFFERENCES = 6
"""With fewer, not even all of them having one sign would be significant."""
_BOOTSTRAP_SEEDS = range(8, 10_001)  # fewer have too few resamples, and more have no need
_OUTLYING = 4  # median distances from the mean; for normal data, 2.7 standard deviations
_CELLS_AT_ONCE = 4_000_000


def interval(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the mean of each column of ``samples``, (seeds, columns). One seed gives NaN."""
    from scipy.special import stdtrit

    seeds, mean = len(samples), samples.mean(axis=0)
    if seeds < 2:
        return mean * math.nan, mean * math.nan
    errors, room = np.full((2, len(mean)), stdtrit(seeds - 1, 0.975)), 0.0
    if seeds in _BOOTSTRAP_SEEDS:
        errors = np.maximum(errors, _bootstrap_errors(samples - mean))
        distances = np.abs(samples - mean)
        outlying = distances.max(axis=0) - _OUTLYING * np.median(distances, axis=0)
        room = np.maximum(outlying, 0) / seeds
    below, above = errors * samples.std(axis=0, ddof=1) / math.sqrt(seeds) + room
    return mean - below, mean + above


def paired_interval(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As ``interval``, but NaN where ties leave too few differences to show their spread."""
    enough = np.count_nonzero(differences, axis=0) >= min(len(differences), FEWEST_DIFFERENCES)
    low, high = np.where(enough, interval(differences), math.nan)
    return low, high


def _bootstrap_errors(centred: np.ndarray) -> np.ndarray:
    """By how many of its standard errors a resample's mean is too high, or too low, 1 in 40."""
    seeds, rng = len(centred), np.random.default_rng(0)
    step, ratios = _CELLS_AT_ONCE // seeds, []
    for done in range(0, RESAMPLES, step):
        shares = rng.multinomial(seeds, [1 / seeds] * seeds, min(step, RESAMPLES - done)) / seeds
        mean, square = shares @ centred, shares @ centred**2
        variance = np.where(square - mean**2 > 1e-12 * square, square - mean**2, math.inf)
        ratios.append(mean / np.sqrt(variance / (seeds - 1)))  # 0 where it has no spread
    low, high = np.quantile(np.concatenate(ratios), [0.025, 0.975], axis=0)
    return np.array([high, -low])
