"""The best move so far, and how ties are broken."""

from typing import NamedTuple

from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.problem import DUE, Problem


class Best(NamedTuple):
    cost: float
    move: int
    """The move's positions, 16 bits each, so that an earlier move is smaller. 0 means no move."""
    limit: float
    """A move whose lower bound is this or more can neither win nor tie."""
    margin: float


@inline
def tie(problem: Problem, cost: float) -> float:
    """The margin within which costs count as equal, so that the earliest move wins.

    Rounding therefore never picks a move, and the time unit does not matter. The second term
    covers the rounding of times, for costs near 0.
    """
    return 1e-9 * cost + 1e-13 * (abs(problem.sites[0, DUE]) + problem.day_span)


@inline
def no_move(problem: Problem, current: float) -> Best:
    return Best(current, 0, current, tie(problem, current))


@inline
def keep_better(best: Best, cost: float, move: int) -> Best:
    if cost < best.cost - best.margin or (cost <= best.cost + best.margin and move < best.move):
        return Best(cost, move, cost + 2 * best.margin, best.margin)
    return best
