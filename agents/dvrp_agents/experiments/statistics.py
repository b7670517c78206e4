"""Bootstrap intervals.

The seed is the unit that is resampled. Instances that are played with one seed share their draws,
so their days are not independent, and treating them as if they were would understate the error.
"""

import math
from collections.abc import Callable

import numpy as np

RESAMPLES = 4_000
_CELLS_AT_ONCE = 4_000_000


def interval(
    samples: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray] = lambda means: means
) -> tuple[np.ndarray, np.ndarray]:
    """A 95% interval for a function of the means of ``samples``, (seeds, columns).

    ``statistic`` maps (resamples, columns) to (resamples, ...). The percentile interval is too
    narrow for few seeds, so it is stretched to the width of Student's. One seed gives NaN.
    """
    from scipy.special import ndtri, stdtrit

    seeds, estimate = len(samples), statistic(samples.mean(axis=0)[None])[0]
    if seeds < 2:
        return estimate * math.nan, estimate * math.nan
    rng, step = np.random.default_rng(0), max(1, _CELLS_AT_ONCE // samples.size)
    means = np.concatenate(
        [
            samples[rng.integers(seeds, size=(min(step, RESAMPLES - done), seeds))].mean(axis=1)
            for done in range(0, RESAMPLES, step)
        ]
    )
    stretch = math.sqrt(seeds / (seeds - 1)) * stdtrit(seeds - 1, 0.975) / ndtri(0.975)
    low, high = np.percentile(statistic(means), [2.5, 97.5], axis=0)
    return estimate + stretch * (low - estimate), estimate + stretch * (high - estimate)
