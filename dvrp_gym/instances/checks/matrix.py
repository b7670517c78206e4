"""Is this matrix that of these stops? Roads follow distance loosely: only gross misfits count."""

from collections.abc import Iterator, Sequence

import numpy as np

from dvrp_gym.instances.distances import euclidean, great_circle_km

_SAMPLE = 100
_MOST_CONTRARY, _MOST_CONTRARY_FOR_ONE = 0.25, 0.5
"""Shares of comparisons. A matrix in a random order has a half, and real roads under a tenth."""
_FEWEST, _FEWEST_FOR_ONE = 5, 20


def matrix_doubt(
    matrices: Sequence[np.ndarray], ids: Sequence[str], coords: np.ndarray | None, geographic: bool
) -> str | None:
    """The gravest doubt on one file's matrices."""
    doubts = [message for times in matrices for message in zero_doubts(times, ids)]
    if not doubts and coords is not None:
        distances = great_circle_km(coords) if geographic else euclidean(coords)
        doubts += misfit_doubts(matrices[0], distances, ids)
    return next(iter(doubts), None)


def zero_doubts(times: np.ndarray, ids: Sequence[str]) -> Iterator[str]:
    """A leg of 0 is right between stops at one place, and those are equally far from the rest."""
    zeros = np.argwhere((times == 0) & ~np.eye(len(ids), dtype=bool))
    if not len(zeros):
        return
    if not times.any():
        yield "all its travel times are 0."
        return
    sample = times[:: 1 + len(ids) // _SAMPLE]
    typical = np.median(sample[sample > 0]) if sample.any() else times.max()
    odd = [
        (a, b)
        for a, b in zeros[:: 1 + len(zeros) // 2000]
        if np.abs(times[a] - times[b]).max() > typical / 2
    ]
    if odd:
        stop = int(np.bincount(np.ravel(odd)).argmax())
        origin, destination = next(pair for pair in odd if stop in pair)
        yield (
            f"stop {ids[stop]!r} has travel times of 0 with stops that are elsewhere, as from "
            f"{ids[origin]!r} to {ids[destination]!r}. Does 0 stand for a route that was not "
            "found, or for a half of the matrix that was left out?"
        )


def misfit_doubts(times: np.ndarray, distances: np.ndarray, ids: Sequence[str]) -> Iterator[str]:
    """From each stop, compare two others, of which one is at least twice as far as the other.

    The comparison is contrary if the farther one is the quicker to reach.
    """
    places = np.arange(len(ids))
    compared, contrary = np.zeros(len(ids)), np.zeros(len(ids))
    for stop in places:
        others = np.delete(places, stop)[:: 1 + len(ids) // _SAMPLE]
        far, slow = distances[stop, others], times[stop, others] + times[others, stop]
        farther = far[:, None] > 2 * far
        compared[stop], contrary[stop] = farther.sum(), (farther & (slow[:, None] < slow)).sum()
    shares = np.where(compared >= _FEWEST_FOR_ONE, contrary / compared.clip(1), 0)
    if compared.sum() >= _FEWEST and contrary.sum() > _MOST_CONTRARY * compared.sum():
        yield (
            "it does not fit the stops' coordinates: of two stops, one at least twice as far as "
            "the other, the farther is the quicker to reach in "
            f"{contrary.sum() / compared.sum():.0%} of cases. Is it in another order than the stop "
            "list, or for other stops? Labels on its rows and columns settle the order."
        )
    elif shares[worst := int(shares.argmax())] > _MOST_CONTRARY_FOR_ONE:
        yield (
            f"it does not fit the coordinates of {ids[worst]!r}, from where far stops "
            "are quicker to reach than near ones. Check that stop, and the order of the matrix."
        )
