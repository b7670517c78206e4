"""95% intervals for skewed costs.

A few bad days carry much of a difference. So each side of the interval is the bootstrap-t's, or
Student's if that is longer, plus room for one more outlying day, which may fall on either side.

The seed is the unit that is resampled. Instances that are played with one seed share their draws,
so their days are not independent, and treating them as if they were would understate the error.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

RESAMPLES = 4_000
FEWEST_DIFFERENCES = 6
"""The fewest seeds that must differ. Fewer would not be significant even if all had one sign."""
_BOOTSTRAP_SEEDS = range(8, 10_001)  # fewer have too few resamples, and more have no need
_OUTLYING = 4  # median distances from the mean; for normal data, 2.7 standard deviations
_FEW_SEEDS = 1_000  # up to here the resamples are kept as floats, and beyond it as bytes
_CELLS_IN_CACHE = 100_000
_TIE = 1e-9
_LARGEST_LOG = 700  # if nearly all seeds are alike, the bootstrap-t can pass what exp() takes


def interval(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval of each column's mean, for (seeds, columns). One seed gives NaN."""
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
    """Return ``interval``, or NaN where ties leave too few differences to show their spread."""
    low, high = np.where(enough_differ(differences), interval(differences), math.nan)
    return low, high


def with_runs(mean: float, low: float, high: float, *run_means: np.ndarray) -> tuple[float, float]:
    """Widen an interval over seeds by the variation between training runs.

    Each of ``run_means`` holds one policy's runs, on the scale of the interval. Student's
    half-width for their mean is added to each side in quadrature. How runs differ from day to day
    is then counted twice, which errs on the wide side.
    """
    from scipy.special import stdtrit

    square = sum(
        stdtrit(len(means) - 1, 0.975) ** 2 * means.var(ddof=1) / len(means)
        for means in run_means
        if len(means) > 1
    )
    if not square:
        return low, high
    below, above = math.sqrt((mean - low) ** 2 + square), math.sqrt((high - mean) ** 2 + square)
    return mean - below, mean + above


def differences_from(costs: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Return each day's cost less the baseline's. A mere rounding error counts as a tie."""
    found = costs - baseline
    return np.where(np.abs(found) <= _TIE * np.abs(costs), 0.0, found)


def log_ratio_errors(costs: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Return each seed's part in the error of log(mean cost / mean baseline), to first order.

    Both arrays are (seeds, columns). A dear day raises both means, so the two errors partly cancel.
    """
    return costs / costs.mean(axis=0) - baseline / baseline.mean(axis=0)


def saving_interval(
    costs: Sequence[np.ndarray], baselines: Sequence[np.ndarray]
) -> tuple[float, float, float]:
    """Return the mean over some tasks of the percent saved, and the two ends of its interval.

    There is an array of (runs, seeds) for each task. The interval is made for the logarithm of the
    ratio of costs, so it allows for the baseline's own variation, and stays below 100.
    """
    pairs = list(zip(costs, baselines, strict=True))
    if any(base.mean() <= 0 for _, base in pairs):
        return math.nan, math.nan, math.nan
    ratio = float(np.mean([own.mean() / base.mean() for own, base in pairs]))
    errors = own_runs = base_runs = differing = np.zeros(1)
    for own, base in pairs:
        if own.mean() > 0:
            weight = own.mean() / base.mean() / ratio / len(pairs)
            errors = errors + weight * log_ratio_errors(own.mean(axis=0), base.mean(axis=0))
            own_runs = own_runs + weight * own.mean(axis=1) / own.mean()
            base_runs = base_runs + weight * base.mean(axis=1) / base.mean()
        differing = differing + np.abs(differences_from(own.mean(axis=0), base.mean(axis=0)))
    saving = 100 * (1 - ratio)
    if not enough_differ(differing):
        return saving, math.nan, math.nan
    (low,), (high,) = interval(errors[:, None])
    low, high = with_runs(0.0, low, high, own_runs, base_runs)
    highest = ratio * math.exp(high) if high < _LARGEST_LOG else math.inf
    return saving, 100 * (1 - highest), 100 * (1 - ratio * math.exp(low))


def enough_differ(differences: np.ndarray) -> np.ndarray:
    return np.count_nonzero(differences, axis=0) >= min(len(differences), FEWEST_DIFFERENCES)


def _bootstrap_errors(centred: np.ndarray) -> np.ndarray:
    """Return the bootstrap-t's critical values for the low and the high end of the interval."""
    mean, square = _resampled_moments(centred)
    variance = np.where(square - mean**2 > 1e-12 * square, square - mean**2, math.inf)
    ratios = mean / np.sqrt(variance / (len(centred) - 1))  # 0 where it has no spread
    low, high = np.quantile(ratios, [0.025, 0.975], axis=0)
    return np.array([high, -low])


def _resampled_moments(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each resample's mean and mean square, as arrays of (resamples, columns)."""
    seeds = len(centred)
    if seeds <= _FEW_SEEDS:
        shares = _shares(seeds)
        return shares @ centred, shares @ centred**2
    mean, square = np.empty((2, RESAMPLES, centred.shape[1]))
    all_counts, squares, step = _counts(seeds), centred**2, _CELLS_IN_CACHE // seeds
    for first in range(0, RESAMPLES, step):
        block = slice(first, first + step)
        counts = all_counts[block].astype(float)
        mean[block], square[block] = counts @ centred, counts @ squares
    return mean / seeds, square / seeds


@lru_cache(maxsize=2)
def _counts(seeds: int) -> np.ndarray:
    """Return how often each resample holds each seed. It is cached, since drawing is slow."""
    rng, counts = np.random.default_rng(0), np.empty((RESAMPLES, seeds), np.uint8)
    chances = np.full(seeds, 1 / seeds)
    for resample in counts:
        resample[:] = rng.multinomial(seeds, chances)
    return counts


@lru_cache(maxsize=1)
def _shares(seeds: int) -> np.ndarray:
    return _counts(seeds) / seeds
