"""Check that a matrix belongs to the stops. Roads wind, so only gross misfits count."""

from collections.abc import Iterator, Sequence

import numpy as np

from dvrp_gym.instances.distances import euclidean, great_circle_km

_SAMPLE = 100
_MOST_CONTRARY, _MOST_CONTRARY_FOR_ONE = 0.25, 0.5
"""Limits on the share of contrary comparisons. A shuffled matrix has 0.5, real roads under 0.1."""
_FEWEST, _FEWEST_FOR_ONE = 5, 20


def matrix_doubts(
    matrices: Sequence[np.ndarray], ids: Sequence[str], coords: np.ndarray | None, geographic: bool
) -> Iterator[tuple[str, str]]:
    """Yield the word that confirms each doubt about one file's matrices, and its message."""
    for times in matrices:
        for message in zero_doubts(times, ids):
            yield "zero-times", message
    if coords is not None:
        distances = great_circle_km(coords) if geographic else euclidean(coords)
        for message in misfit_doubts(matrices[0], distances, ids):
            yield "matrix-misfit", message


def zero_doubts(times: np.ndarray, ids: Sequence[str]) -> Iterator[str]:
    """Doubt travel times of 0 between stops whose other times show them to be apart."""
    zeros = np.argwhere((times == 0) & ~np.eye(len(ids), dtype=bool))
    if not len(zeros):
        return
    if not times.any():
        yield "all travel times in the matrix are 0. Check how it was exported."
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
            f"stop {ids[stop]!r} has travel times of 0 to or from stops that are elsewhere, such "
            f"as from {ids[origin]!r} to {ids[destination]!r}. If 0 stands for a route that was "
            "not found, or for a half of the matrix that was left out, fill in the real times."
        )


def misfit_doubts(times: np.ndarray, distances: np.ndarray, ids: Sequence[str]) -> Iterator[str]:
    """Doubt a matrix in which far stops are often quicker to reach than near ones.

    From each stop, this compares pairs of others of which one is over twice as far away. A
    comparison is contrary if the farther stop is the quicker to reach.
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
            "the matrix does not fit the stops' coordinates: in "
            f"{contrary.sum() / compared.sum():.0%} of cases, a stop is quicker to reach than one "
            "that is less than half as far away. The matrix may be for other stops, or in another "
            "order. To settle the order, label its rows and columns with the stops' ids."
        )
    elif shares[worst := int(shares.argmax())] > _MOST_CONTRARY_FOR_ONE:
        yield (
            f"the matrix does not fit the coordinates of {ids[worst]!r}: from there, far stops "
            "are quicker to reach than near ones. Check that stop, and the order of the matrix."
        )
