"""CROSS exchange: two routes swap a segment each. One of the segments may be empty.

Each new route is a graft and a rest (see grafts.py). Two bounds reject nearly every move:

- The **floor** ends a segment's growth. Whatever a route gives away, it keeps the stop
  ``max_segment`` places past its cut. A longer graft costs no less and, by FIFO, ends no sooner.
- The **cell bound** prices each rest for the very time at which the graft joins it.

The few moves that pass are driven to the end, so the bounds never decide between moves.
"""

import numpy as np

from dvrp_gym.dispatch.best import Best, keep_better, no_move
from dvrp_gym.dispatch.bounds import floor_bound
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.grafts import (
    Cut,
    bound_rest_of_b,
    bound_route_a,
    floor_of_b,
    floors_of_b,
    graft_onto_a,
    grow_graft_onto_b,
    measure_links,
)
from dvrp_gym.dispatch.lanes import WIDTH, below
from dvrp_gym.dispatch.legs import advance
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import finish_route, first_movable
from dvrp_gym.dispatch.strip import PROGRESS, SPENT, along, lay_out
from dvrp_gym.dispatch.workspace import Workspace


@kernel
def scan_pair(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> None:
    """Store the best exchange between two prepared routes, and its gain (0 if none helps).

    It is quickest when ``b`` is the longer route.
    """
    lay_out(problem, plan, work, b, a)
    stride = measure_links(problem, plan, work, a, b)
    current = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
    best = no_move(problem, current)
    for j in range(first_movable(plan, b), plan.length[b] + 2, WIDTH):
        kept_b, least_b = floors_of_b(problem, plan, work, b, j)
        for i in range(first_movable(plan, a), plan.length[a] + 2):
            cut = Cut(a, i, b, j, stride)
            longest, least_a = graft_onto_a(problem, plan, work, cut, least_b, best.limit)
            progress, spent = along(work, PROGRESS, j - 1), along(work, SPENT, j - 1)
            for size_a in range(min(problem.max_segment, plan.length[a] + 1 - i) + 1):
                if size_a:
                    if plan.banned[b, plan.routes[a, i + size_a - 1]]:
                        break
                    progress, spent = grow_graft_onto_b(
                        problem, plan, work, cut, size_a, progress, spent
                    )
                    if not below(least_a + spent + floor_bound(work, kept_b, progress), best.limit):
                        break
                for size_b in range(0 if size_a else 1, longest + 1):
                    bound = bound_route_a(problem, plan, work, cut, size_a, size_b) + spent
                    if not below(bound + floor_of_b(work, size_b), best.limit):
                        continue
                    bound += bound_rest_of_b(problem, plan, work, cut, size_a, size_b, progress)
                    passed = below(bound, best.limit)
                    if passed:
                        best = _try_exchanges(
                            problem, plan, work, cut, size_a, size_b, passed, best
                        )
    work.gain[a, b], work.move[a, b] = current - best.cost, best.move


@inline
def _try_exchanges(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    cut: Cut,
    size_a: int,
    size_b: int,
    passed: int,
    best: Best,
) -> Best:
    """Evaluate exactly the move of each lane that has its bit set in ``passed``."""
    a, i, b, j, _ = cut
    while passed:
        if passed & 1:
            cost = _new_cost(problem, plan, work, a, i, size_a, b, j, size_b)
            cost += _new_cost(problem, plan, work, b, j, size_b, a, i, size_a)
            best = keep_better(best, cost, i << 48 | j << 32 | size_a << 16 | size_b)
        passed, j = passed >> 1, j + 1
    return best


@kernel
def _new_cost(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    taker: int,
    cut: int,
    dropped: int,
    giver: int,
    start: int,
    added: int,
) -> float:
    """The exact cost of one of the two routes after an exchange."""
    origin = plan.routes[taker, cut - 1]
    progress, spent = work.progress[taker, cut - 1], work.spent[taker, cut - 1]
    for site in plan.routes[giver, start : start + added]:
        progress, cost = advance(problem, origin, site, progress)
        origin, spent = site, spent + cost
    return finish_route(problem, plan.routes[taker], cut + dropped, origin, progress, spent)


@kernel
def apply_exchange(plan: Plan, work: Workspace, a: int, b: int) -> None:
    """Make the move that ``scan_pair(a, b)`` stored."""
    move = work.move[a, b]
    i, j, size_a, size_b = move >> 48, move >> 32 & 0xFFFF, move >> 16 & 0xFFFF, move & 0xFFFF
    for position in range(i, i + size_a):
        work.spare_route[position] = plan.routes[a, position]
    _splice(plan, a, i, size_a, plan.routes[b], j, size_b)
    _splice(plan, b, j, size_b, work.spare_route, i, size_a)


@kernel
def _splice(
    plan: Plan, vehicle: int, cut: int, dropped: int, source: np.ndarray, start: int, added: int
) -> None:
    route, growth = plan.routes[vehicle], added - dropped
    tail = plan.length[vehicle] + 2 - cut - dropped
    for step in range(tail):
        position = cut + dropped + (tail - 1 - step if growth > 0 else step)
        route[position + growth] = route[position]
    for offset in range(added):
        route[cut + offset] = source[start + offset]
    plan.length[vehicle] += growth
