"""Re-optimisation: a CROSS descent between routes, then a relocation descent within them."""

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.bounds import prepare_route
from dvrp_gym.dispatch.clock import STEADY
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.cross import apply_exchange, scan_pair
from dvrp_gym.dispatch.grafts import bound_without
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem, as_changing, as_steady
from dvrp_gym.dispatch.relocation import apply_relocation, best_relocation
from dvrp_gym.dispatch.workspace import Workspace

STARTING, CROSSING, RELOCATING, DONE = range(4)
_EFFORT = 2_000_000
"""The pairs of positions that one call looks at, which take some hundredths of a second."""


def descend(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    now: float,
    modified: np.ndarray,
    min_saving: float,
    gains: np.ndarray,
    stage: int,
    moves: int,
) -> tuple[int, int]:
    """Make best-improvement moves that involve a ``modified`` route, marking each route changed.

    A move between two routes must save more than ``min_saving`` (rule 35).
    Returns the stage and the number of moves; call it again with those until the stage is DONE.
    The pauses let Python see Ctrl-C. The moves' gains go into ``gains``, as far as it has room.
    """
    vehicles, effort = len(plan.length), 0
    if stage == STARTING:
        stage = CROSSING
        for vehicle in range(vehicles):
            work.changed[vehicle] = modified[vehicle]
        _prepare(problem, plan, work, plan.available, now)

    while stage == CROSSING:
        a, b, gain = _best_exchange(problem, plan, work, modified, min_saving)
        if a < 0:
            break
        apply_exchange(plan, work, a, b)
        moves = _note(gains, moves, gain)
        for vehicle in range(vehicles):
            work.changed[vehicle] = vehicle in (a, b)
            effort += (plan.length[a] + plan.length[b]) * plan.length[vehicle]
        modified[a] = modified[b] = True
        _prepare(problem, plan, work, work.changed, now)
        if effort > _EFFORT:
            return CROSSING, moves

    for vehicle in range(vehicles):
        while modified[vehicle] and plan.available[vehicle]:
            source, target, gain = best_relocation(problem, plan, work, vehicle)
            if gain <= 0:
                break
            apply_relocation(plan, vehicle, source, target)
            for other in range(vehicles):
                work.changed[other] = other == vehicle
            _prepare(problem, plan, work, work.changed, now)
            moves = _note(gains, moves, gain)
            effort += plan.length[vehicle] ** 2
            if effort > _EFFORT:
                return RELOCATING, moves
    return DONE, moves


@kernel
def _prepare(problem: Problem, plan: Plan, work: Workspace, which: np.ndarray, now: float) -> None:
    """Prepare all the marked routes in one call, because passing the arguments is slow."""
    for vehicle in range(len(plan.length)):
        if which[vehicle]:
            prepare_route(problem, plan, work, vehicle, now)
            bound_without(problem, plan, work, vehicle)


@inline
def _best_exchange(
    problem: Problem, plan: Plan, work: Workspace, modified: np.ndarray, min_saving: float
) -> tuple[int, int, float]:
    """Return the two routes of the best exchange and its gain. The routes are -1 if none helps."""
    best, best_a, best_b = min_saving, -1, -1
    for a in range(len(plan.length)):
        for b in range(a + 1, len(plan.length)):
            if (modified[a] or modified[b]) and plan.available[a] and plan.available[b]:
                short, long = (a, b) if plan.length[a] <= plan.length[b] else (b, a)
                if not plan.length[long]:  # neither has anyone to give
                    continue
                if work.changed[a] or work.changed[b]:  # any other pair's best move still stands
                    if problem.clock.depth == STEADY:
                        scan_pair(as_steady(problem), plan, work, short, long)
                    else:
                        scan_pair(as_changing(problem), plan, work, short, long)
                cost = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
                if work.gain[short, long] > best + tie(problem, cost):
                    best, best_a, best_b = work.gain[short, long], short, long
    return best_a, best_b, best


@inline
def _note(gains: np.ndarray, moves: int, gain: float) -> int:
    if moves < len(gains):
        gains[moves] = gain
    return moves + 1
