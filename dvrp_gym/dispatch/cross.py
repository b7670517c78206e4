"""CROSS exchange: two routes swap a segment each. One of the segments may be empty.

A move cuts route ``a`` before position ``i`` and route ``b`` before ``j``. Each lane takes one
``j``. A *graft* is a route's prefix followed by a segment of the other route; it is evaluated
exactly, one customer at a time. Two bounds from bounds.py then reject nearly every move:

- The **floor** ends a segment's growth. Whatever a route gives away, it keeps the stop
  ``max_segment`` places past its cut. A longer graft costs no less and, by FIFO, ends no sooner.
- The **cell bound** prices the rest of each route for the very time at which the graft joins it.

The few moves that pass are driven to the end, so the bounds never decide between moves.
"""

import numpy as np

from dvrp_gym.dispatch.bounds import floor_bound, rejoin_bound, table_of
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, below, load, spread, store
from dvrp_gym.dispatch.legs import advance, drive, hop_to
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import beats, finish_route, first_movable, tie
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

# work.grafts[size] holds route a's graft of that size, and the least that the rest of b then costs.
_PROGRESS, _SPENT, _REST_OF_B = range(3)
# work.links holds the distances from each position of a to each of b, and back.
_OUT, _BACK = range(2)


@kernel
def scan_pair(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> None:
    """Store the best exchange between two prepared routes, and its gain (0 if none helps).

    It is quickest when ``b`` is the longer route.
    """
    route, length_a, length_b = plan.routes[a], plan.length[a], plan.length[b]
    lay_out(problem, plan, work, b, a)
    stride = _measure_links(problem, plan, work, a, b)
    current = work.spent[a, length_a + 1] + work.spent[b, length_b + 1]
    best, best_order, limit, margin = current, 0, current, tie(problem, current)
    for j in range(first_movable(plan, b), length_b + 2, WIDTH):
        # A vehicle that is left at the depot with no customers drives no leg, and costs nothing.
        b_unused_at = length_b if j == 1 and plan.routes[b, 0] == 0 else -1
        most = min(problem.max_segment, length_b + 1 - j)
        for size in range(most + 1):
            floor = floor_bound(work, tables(work, j + size), along(work, PROGRESS, j - 1))
            _put(work, size, _REST_OF_B, spread(0.0) if size == b_unused_at else floor)
        kept_b = tables(work, j + most)
        least_b = along(work, SPENT, j - 1) + _get(work, most, _REST_OF_B)

        for i in range(first_movable(plan, a), length_a + 2):
            first_leg = _link(work, stride, _OUT, i - 1, j)
            longest, least_a = _graft_onto_a(
                problem, plan, work, a, i, j, first_leg, least_b, limit
            )
            progress_b, spent_b = along(work, PROGRESS, j - 1), along(work, SPENT, j - 1)
            for size_a in range(min(problem.max_segment, length_a + 1 - i) + 1):
                after = i + size_a
                if size_a:
                    if plan.banned[b, route[after - 1]]:
                        break
                    if size_a == 1:
                        distance = _link(work, stride, _BACK, i, j - 1)
                    else:
                        distance = spread(problem.distance[route[after - 2], route[after - 1]])
                    hop = hop_to(problem, route[after - 1], distance)
                    progress_b, spent_b = drive(problem, hop, progress_b, spent_b)
                    if not below(least_a + spent_b + floor_bound(work, kept_b, progress_b), limit):
                        break
                rest_a = table_of(problem, work, route[after])
                for size_b in range(0 if size_a else 1, longest + 1):
                    bound = _get(work, size_b, _SPENT) + spent_b
                    if size_b:
                        distance = _link(work, stride, _BACK, after, j + size_b - 1)
                    else:
                        distance = spread(problem.distance[route[i - 1], route[after]])
                    if size_b or route[i - 1] or route[after]:
                        progress_a = _get(work, size_b, _PROGRESS)
                        bound += rejoin_bound(problem, work, rest_a, distance, progress_a)
                    if not below(bound + _get(work, size_b, _REST_OF_B), limit):
                        continue
                    rest_b = tables(work, j + size_b)
                    if size_a:
                        distance = _link(work, stride, _OUT, after - 1, j + size_b)
                    else:
                        distance = distances(problem, along(work, SITE, j - 1), rest_b.site)
                    if size_a or size_b != b_unused_at:
                        bound += rejoin_bound(problem, work, rest_b, distance, progress_b)
                    passed, cut = below(bound, limit), j
                    while passed:
                        if passed & 1:
                            cost = _new_cost(problem, plan, work, a, i, size_a, b, cut, size_b)
                            cost += _new_cost(problem, plan, work, b, cut, size_b, a, i, size_a)
                            order = i << 48 | cut << 32 | size_a << 16 | size_b
                            if beats(cost, order, best, best_order, margin):
                                best, best_order, limit = cost, order, cost + 2 * margin
                                work.move[a, b, 0], work.move[a, b, 1] = i, size_a
                                work.move[b, a, 0], work.move[b, a, 1] = cut, size_b
                        passed, cut = passed >> 1, cut + 1
    work.gain[a, b] = work.gain[b, a] = current - best


@inline
def _graft_onto_a(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    a: int,
    i: int,
    j: int,
    distance: Lanes,
    least_b: Lanes,
    limit: float,
) -> tuple[int, Lanes]:
    """Store route a's grafts. Returns the largest useful size, and the least that a can cost."""
    kept = plan.routes[a, min(i + problem.max_segment, plan.length[a] + 1)]
    table = table_of(problem, work, kept)
    progress, spent = spread(work.progress[a, i - 1]), spread(work.spent[a, i - 1])
    least = spent + floor_bound(work, table, progress) if kept else spent
    size = 0
    while True:
        _put(work, size, _PROGRESS, progress)
        _put(work, size, _SPENT, spent)
        if size == problem.max_segment:
            return size, least
        spent += along(work, BARRED, j + size)
        progress, spent = drive(problem, hops(work, j + size, distance), progress, spent)
        if not below(spent + floor_bound(work, table, progress) + least_b, limit):
            return size, least
        size += 1
        distance = along(work, LEG, j + size)


@inline
def _get(work: Workspace, size: int, field: int) -> Lanes:
    return load(work.grafts, (3 * size + field) * WIDTH)


@inline
def _put(work: Workspace, size: int, field: int, value: Lanes) -> None:
    store(work.grafts, (3 * size + field) * WIDTH, value)


@inline
def _measure_links(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> int:
    """Copy the distances between the routes, so that lanes can load them. Returns the stride."""
    stride = (plan.length[b] + 1) // WIDTH * WIDTH + 2 * WIDTH
    for j in range(0, plan.length[b] + 2, WIDTH):
        sites = along(work, SITE, j)
        for i in range(plan.length[a] + 2):
            site = float(plan.routes[a, i])
            store(work.links, (2 * i + _OUT) * stride + j, distances(problem, site, sites))
            store(work.links, (2 * i + _BACK) * stride + j, distances(problem, sites, site))
    return stride


@inline
def _link(work: Workspace, stride: int, direction: int, i: int, j: int) -> Lanes:
    return load(work.links, (2 * i + direction) * stride + j)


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
    """Make the move that ``scan_pair`` stored."""
    i, size_a = work.move[a, b, 0], work.move[a, b, 1]
    j, size_b = work.move[b, a, 0], work.move[b, a, 1]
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
