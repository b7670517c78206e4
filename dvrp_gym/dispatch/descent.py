"""Re-optimisation: a CROSS descent between routes, then a relocation descent within them."""

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.bounds import prepare_route
from dvrp_gym.dispatch.cross import apply_exchange, scan_pair
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.relocation import apply_relocation, best_relocation
from dvrp_gym.dispatch.workspace import Workspace


def descend(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    now: float,
    modified: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Make best-improvement moves that involve a ``modified`` route, marking each route changed.

    Returns the number of moves. Their gains go into ``gains``, as far as it has room.
    """
    vehicles, moves, changed = len(plan.length), 0, work.changed
    for vehicle in range(vehicles):
        changed[vehicle] = modified[vehicle]
        if plan.available[vehicle]:
            prepare_route(problem, plan, work, vehicle, now)

    while True:
        best, best_a, best_b = 0.0, -1, -1
        for a in range(vehicles):
            for b in range(a + 1, vehicles):
                if (modified[a] or modified[b]) and plan.available[a] and plan.available[b]:
                    short, long = (a, b) if plan.length[a] <= plan.length[b] else (b, a)
                    if changed[a] or changed[b]:  # any other pair's best move still stands
                        scan_pair(problem, plan, work, short, long)
                    cost = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
                    if work.gain[short, long] > best + tie(problem, cost):
                        best, best_a, best_b = work.gain[short, long], short, long
        if best_a < 0:
            break
        apply_exchange(plan, work, best_a, best_b)
        if moves < len(gains):
            gains[moves] = best
        moves += 1
        for vehicle in range(vehicles):
            changed[vehicle] = vehicle in (best_a, best_b)
            if changed[vehicle]:
                modified[vehicle] = True
                prepare_route(problem, plan, work, vehicle, now)

    for vehicle in range(vehicles):
        while modified[vehicle] and plan.available[vehicle]:
            source, target, gain = best_relocation(problem, plan, work, vehicle)
            if gain <= 0:
                break
            apply_relocation(plan, vehicle, source, target)
            prepare_route(problem, plan, work, vehicle, now)
            if moves < len(gains):
                gains[moves] = gain
            moves += 1
    return moves
