"""Re-optimisation: a CROSS descent between routes, then a relocation descent within them."""

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.bounds import prepare_route
from dvrp_gym.dispatch.clock import STEADY
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.cross import ALL_CUTS, apply_exchange, by_length, scan_pair
from dvrp_gym.dispatch.grafts import bound_without
from dvrp_gym.dispatch.line import LONGEST, line_up, line_up_unchanged
from dvrp_gym.dispatch.packing import Pack, packed, search_at, unpacked
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.relocation import apply_relocation, best_relocation
from dvrp_gym.dispatch.screen import screen
from dvrp_gym.dispatch.workspace import Workspace

STARTING, CROSSING, RELOCATING, DONE = range(4)
_EFFORT = 2_000_000
"""The pairs of positions that one call looks at, which take some hundredths of a second."""


def descend(
    given: Pack,
    plan: Plan,
    scratch: Pack,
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
    problem, work = unpacked(given), unpacked(scratch)
    pack, vehicles, effort = packed((given, plan, scratch)), len(plan.length), 0
    if stage == STARTING:
        stage = CROSSING
        work.gain[:], work.may_gain[:] = 0.0, False
        for vehicle in range(vehicles):
            work.changed[vehicle] = modified[vehicle]
        _prepare(pack, plan.available, now)

    line_end = 0
    while stage == CROSSING:
        line_end = _scan_changed(pack, line_end)
        a, b, gain = _best_exchange(problem, plan, work, min_saving)
        if a < 0:
            break
        apply_exchange(pack, a, b)
        moves = _note(gains, moves, gain)
        for vehicle in range(vehicles):
            work.changed[vehicle] = vehicle in (a, b)
            effort += (plan.length[a] + plan.length[b]) * plan.length[vehicle]
        modified[a] = modified[b] = True
        _prepare(pack, work.changed, now)
        if effort > _EFFORT:
            return CROSSING, moves

    for vehicle in range(vehicles):
        while modified[vehicle] and plan.available[vehicle] and plan.length[vehicle] > 1:
            source, target, gain = best_relocation(pack, vehicle)
            if gain <= 0:
                break
            apply_relocation(plan, vehicle, source, target)
            for other in range(vehicles):
                work.changed[other] = other == vehicle
            _prepare(pack, work.changed, now)
            moves = _note(gains, moves, gain)
            effort += plan.length[vehicle] ** 2
            if effort > _EFFORT:
                return RELOCATING, moves
    return DONE, moves


@kernel
def _prepare(pack: Pack, which: np.ndarray, now: float) -> None:
    problem, plan, work = search_at(pack)
    for vehicle in range(len(plan.length)):
        if which[vehicle]:
            prepare_route(problem, plan, work, vehicle, now)
            bound_without(problem, plan, work, vehicle)


@kernel
def _scan_changed(pack: Pack, end: int) -> int:
    """Store the best exchange of each pair with a changed route. Any other pair's still stands.

    ``end`` is where the screen's line ends, or 0 if there is none yet. Returns its new end.
    """
    problem, plan, work = search_at(pack)
    vehicles = len(plan.length)
    screens = problem.clock.depth == STEADY and problem.max_segment <= LONGEST
    if screens:
        end = line_up_unchanged(pack, end)
    for a in range(vehicles):
        if not (plan.available[a] and work.changed[a]):
            continue
        work.cuts[:] = 0 if screens else ALL_CUTS
        if screens:
            start, end = end, line_up(pack, a, end)
            screen(pack, a, start)
        for b in range(vehicles):
            if not plan.available[b] or (work.changed[b] and b >= a):
                continue
            short, long = by_length(plan, a, b)
            if not (work.cuts[b] and plan.length[long]):
                work.gain[a, b] = work.gain[b, a] = 0.0
            else:
                scan_pair(pack, short, long, work.cuts[b])
    return end


@inline
def _best_exchange(
    problem: Problem, plan: Plan, work: Workspace, min_saving: float
) -> tuple[int, int, float]:
    """Return the two routes of the best exchange and its gain. The routes are -1 if none helps."""
    best, best_a, best_b = min_saving, -1, -1
    for a in range(len(plan.length)):
        if not work.may_gain[a]:
            continue
        for b in range(a + 1, len(plan.length)):
            if work.gain[a, b] > best:
                cost = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
                if work.gain[a, b] > best + tie(problem, cost):
                    best, best_a, best_b = work.gain[a, b], a, b
    return best_a, best_b, best


@inline
def _note(gains: np.ndarray, moves: int, gain: float) -> int:
    if moves < len(gains):
        gains[moves] = gain
    return moves + 1
