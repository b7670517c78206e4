"""The two halves of a CROSS exchange, for eight cuts of route ``b`` at once.

A *graft* is one route's prefix followed by a segment of the other. It is driven exactly, one
customer at a time. The *rest* is what follows the graft, and is only bounded. Route ``b`` must be
laid out in the strip.

There is one special case: a vehicle that is left at the depot with no customers drives no leg, so
its rest costs nothing, whatever the depot's table says.
"""

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.bounds import floor_bound, rejoin_bound, table_of
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, gather, load, smaller, spread, store
from dvrp_gym.dispatch.legs import drive, hop_to
from dvrp_gym.dispatch.packing import Pack
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import GATE, Problem
from dvrp_gym.dispatch.strip import (
    BARRED,
    LEG,
    PROGRESS,
    SITE,
    SPENT,
    along,
    distances,
    hops,
    tables,
)
from dvrp_gym.dispatch.workspace import Workspace

A, B = range(2)
# work.grafts[size, route]: where a graft of that size ends, what it has cost, and the least that
# the route can cost with it or a longer one.
_PROGRESS, _SPENT, _LEAST = range(3)
# work.links holds the distances from each position of a to each of b, and back.
_OUT, _BACK = range(2)


class Cut(NamedTuple):
    """Route ``a`` is cut before position ``i``, and ``b`` before ``j`` plus the lane's number."""

    a: int
    i: int
    b: int
    j: int
    stride: int
    """The length of a row of ``work.links``."""
    pack: Pack


@inline
def longest_segment(problem: Problem, plan: Plan, vehicle: int, cut: int) -> int:
    return min(problem.max_segment, plan.length[vehicle] + 1 - cut)


@inline
def measure_links(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> int:
    """Copy the distances between the routes, so that lanes can load them. Returns the stride."""
    stride = (plan.length[b] + 1) // WIDTH * WIDTH + 2 * WIDTH
    for i in range(plan.length[a] + 2):
        site = float(plan.routes[a, i])
        for j in range(0, plan.length[b] + 2, WIDTH):
            sites = along(work, SITE, j)
            links = distances(problem, site, sites)
            store(work.links, (2 * i + _OUT) * stride + j, links)
            if not problem.symmetric:
                links = distances(problem, sites, site)
            store(work.links, (2 * i + _BACK) * stride + j, links)
    return stride


@inline
def bound_without(problem: Problem, plan: Plan, work: Workspace, vehicle: int) -> None:
    """Store a prepared route's bound after it gives a segment and takes nothing.

    The bound is indexed by the segment's first customer and size, and size 0 holds the least
    bound. It depends on no other route, so it serves every pair until this route changes.
    """
    route = plan.routes[vehicle]
    for i in range(1, plan.length[vehicle] + 1):
        least, progress = np.inf, work.progress[vehicle, i - 1]
        for size in range(1, longest_segment(problem, plan, vehicle, i) + 1):
            rest, bound = route[i + size], work.spent[vehicle, i - 1]
            if not _empties(plan, vehicle, i, size):
                table = table_of(problem, work, rest)
                distance = problem.distance[route[i - 1], rest]
                bound += rejoin_bound(problem, work, table, distance, progress)
            work.without[route[i], size], least = bound, smaller(least, bound)
        work.without[route[i], 0] = least


@inline
def a_without(plan: Plan, work: Workspace, cut: Cut, size_a: int) -> float:
    return work.without[plan.routes[cut.a, cut.i], size_a]


@inline
def b_without(work: Workspace, j: int, size_b: int) -> Lanes:
    """Load b's bounds. A lane past the depot reads a stale bound, but its graft is barred."""
    return gather(work.without, along(work, SITE, j) * float(work.without.shape[1]) + float(size_b))


@inline
def grow_onto_a(problem: Problem, plan: Plan, work: Workspace, cut: Cut, size: int) -> Lanes:
    """Extend route a's graft to this size. Return the least that the route can then cost."""
    a, i, j = cut.a, cut.i, cut.j
    if size == 1:
        progress, spent = spread(work.progress[a, i - 1]), spread(work.spent[a, i - 1])
        distance = _link(work, cut, _OUT, i - 1, j)
    else:
        progress, spent = _get(work, size - 1, A, _PROGRESS), _get(work, size - 1, A, _SPENT)
        distance = along(work, LEG, j + size - 1)
    spent += along(work, BARRED, j + size - 1)
    progress, spent = drive(problem, hops(work, j + size - 1, distance), progress, spent)
    kept = table_of(problem, work, plan.routes[a, i + longest_segment(problem, plan, a, i)])
    return _keep(work, size, A, progress, spent, floor_bound(work, kept, progress))


@inline
def grow_onto_b(problem: Problem, plan: Plan, work: Workspace, cut: Cut, size: int) -> Lanes:
    """Extend route b's graft to this size. Return the least that the route can then cost."""
    a, i, b, j = cut[:4]
    site = plan.routes[a, i + size - 1]
    if size == 1:
        progress, spent = along(work, PROGRESS, j - 1), along(work, SPENT, j - 1)
        distance = _link(work, cut, _BACK, i, j - 1)
    else:
        progress, spent = _get(work, size - 1, B, _PROGRESS), _get(work, size - 1, B, _SPENT)
        distance = spread(problem.distance[plan.routes[a, i + size - 2], site])
    spent += np.inf if site == 0 or plan.banned[b, site] else 0.0
    hop = hop_to(problem, site, distance, problem.sites[site, GATE])
    progress, spent = drive(problem, hop, progress, spent)
    kept = tables(work, j + longest_segment(problem, plan, b, j))
    return _keep(work, size, B, progress, spent, floor_bound(work, kept, progress))


@inline
def least_with(work: Workspace, route: int, size: int) -> Lanes:
    return _get(work, size, route, _LEAST)


@inline
def link_to_rest(work: Workspace, cut: Cut, route: int, size_a: int, size_b: int) -> Lanes:
    """The distance from the end of the route's graft to its rest."""
    if route == A:
        return _link(work, cut, _BACK, cut.i + size_a, cut.j + size_b - 1)
    return _link(work, cut, _OUT, cut.i + size_a - 1, cut.j + size_b)


@inline
def bound_a(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, size_a: int, size_b: int
) -> Lanes:
    """The cost of route a's stored graft, plus the cell bound of its rest."""
    rest = table_of(problem, work, plan.routes[cut.a, cut.i + size_a])
    distance, progress = (
        link_to_rest(work, cut, A, size_a, size_b),
        _get(work, size_b, A, _PROGRESS),
    )
    return _get(work, size_b, A, _SPENT) + rejoin_bound(problem, work, rest, distance, progress)


@inline
def bound_b(problem: Problem, work: Workspace, cut: Cut, size_a: int, size_b: int) -> Lanes:
    """The cost of route b's stored graft, plus the cell bound of its rest."""
    rest = tables(work, cut.j + size_b)
    distance, progress = (
        link_to_rest(work, cut, B, size_a, size_b),
        _get(work, size_a, B, _PROGRESS),
    )
    return _get(work, size_a, B, _SPENT) + rejoin_bound(problem, work, rest, distance, progress)


@inline
def _keep(
    work: Workspace, size: int, route: int, progress: Lanes, spent: Lanes, floor: Lanes
) -> Lanes:
    _put(work, size, route, _PROGRESS, progress)
    _put(work, size, route, _SPENT, spent)
    _put(work, size, route, _LEAST, spent + floor)
    return spent + floor


@inline
def _empties(plan: Plan, vehicle: int, start: int, size: int) -> bool:
    """Whether the segment is the whole route of a vehicle at the depot."""
    return size == plan.length[vehicle] and start == 1 and plan.routes[vehicle, 0] == 0


@inline
def _link(work: Workspace, cut: Cut, direction: int, i: int, j: int) -> Lanes:
    return load(work.links, (2 * i + direction) * cut.stride + j)


@inline
def _get(work: Workspace, size: int, route: int, field: int) -> Lanes:
    return load(work.grafts, (8 * size + 4 * route + field) * WIDTH)


@inline
def _put(work: Workspace, size: int, route: int, field: int, value: Lanes) -> None:
    store(work.grafts, (8 * size + 4 * route + field) * WIDTH, value)
