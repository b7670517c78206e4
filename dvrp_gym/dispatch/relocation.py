"""Relocation: one customer moves to another place in its own route.

A move rotates the stretch from position ``p`` to ``last`` by one, forward or backward. Each lane
shifts both positions by one. The stretch is driven exactly, and the cell bound prices the rest.
"""

from dvrp_gym.dispatch.best import Best, keep_better, no_move
from dvrp_gym.dispatch.bounds import floor_bound, rejoin_bound
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, below
from dvrp_gym.dispatch.legs import drive
from dvrp_gym.dispatch.packing import Pack, search_at
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem, as_changing
from dvrp_gym.dispatch.schedule import finish_route, first_movable
from dvrp_gym.dispatch.strip import (
    BARRED,
    LEG,
    PROGRESS,
    SITE,
    SPENT,
    along,
    distances,
    hops,
    lay_out,
    tables,
)
from dvrp_gym.dispatch.workspace import Workspace


@kernel
def best_relocation(pack: Pack, vehicle: int) -> tuple[int, int, float]:
    """Return a prepared route's best move: old position, new position, and gain (0 if none)."""
    problem, plan, work = search_at(pack)
    problem = as_changing(problem)
    lay_out(problem, plan, work, vehicle, vehicle)
    length = plan.length[vehicle]
    current = work.spent[vehicle, length + 1]
    best = no_move(problem, current)
    for p in range(first_movable(plan, vehicle), length, WIDTH):
        # The schedule without the customer at p grows with the stretch.
        origin, progress, spent = p - 1, along(work, PROGRESS, p - 1), along(work, SPENT, p - 1)
        for last in range(p + 1, length + 1):
            progress, spent = _step(problem, work, origin, last, progress, spent)
            origin = last
            after, total = _step(problem, work, last, p, progress, spent)
            passed = below(_rejoined(problem, work, p, last + 1, after, total), best.limit)
            if passed:
                best = _try_relocations(pack, vehicle, p, last, passed, best)
            passed = below(_moved_earlier(problem, work, p, last, best.limit), best.limit)
            if passed:
                best = _try_relocations(pack, vehicle, last, p, passed, best)
    return best.move >> 16, best.move & 0xFFFF, current - best.cost


@inline
def _step(
    problem: Problem, work: Workspace, origin: int, position: int, progress: Lanes, spent: Lanes
) -> tuple[Lanes, Lanes]:
    """Drive from one position of the strip to another."""
    if position == origin + 1:
        distance = along(work, LEG, position)
    else:
        distance = distances(problem, along(work, SITE, origin), along(work, SITE, position))
    return drive(problem, hops(work, position, distance), progress, spent)


@inline
def _rejoined(
    problem: Problem, work: Workspace, origin: int, position: int, progress: Lanes, spent: Lanes
) -> Lanes:
    distance = distances(problem, along(work, SITE, origin), along(work, SITE, position))
    return spent + rejoin_bound(problem, work, tables(work, position), distance, progress)


@inline
def _moved_earlier(problem: Problem, work: Workspace, p: int, last: int, limit: float) -> Lanes:
    """A bound for moving the customer at ``last`` to ``p``.

    The stop after the stretch is still to come at every step, so its floor can end the drive.
    """
    spent = along(work, SPENT, p - 1) + along(work, BARRED, last)
    progress, spent = _step(problem, work, p - 1, last, along(work, PROGRESS, p - 1), spent)
    origin, rest = last, tables(work, last + 1)
    for position in range(p, last):
        progress, spent = _step(problem, work, origin, position, progress, spent)
        origin, bound = position, spent + floor_bound(work, rest, progress)
        if not below(bound, limit):
            return bound
    return _rejoined(problem, work, last - 1, last + 1, progress, spent)


@kernel
def _try_relocations(
    pack: Pack, vehicle: int, source: int, target: int, passed: int, best: Best
) -> Best:
    """Evaluate exactly the move of each lane that has its bit set in ``passed``."""
    problem, plan, work = search_at(pack)
    route = plan.routes[vehicle]
    while passed and max(source, target) <= plan.length[vehicle]:
        if passed & 1:
            first = min(source, target)
            progress, spent = work.progress[vehicle, first - 1], work.spent[vehicle, first - 1]
            apply_relocation(plan, vehicle, source, target)
            cost = finish_route(problem, route, first, route[first - 1], progress, spent)
            apply_relocation(plan, vehicle, target, source)
            best = keep_better(best, cost, source << 16 | target)
        passed, source, target = passed >> 1, source + 1, target + 1
    return best


@inline
def apply_relocation(plan: Plan, vehicle: int, source: int, target: int) -> None:
    route = plan.routes[vehicle]
    customer, step = route[source], 1 if target > source else -1
    for position in range(source, target, step):
        route[position] = route[position + step]
    route[target] = customer
