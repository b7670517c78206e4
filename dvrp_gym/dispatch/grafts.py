"""The two halves of a CROSS exchange, for eight cuts of route ``b`` at once.

A *graft* is one route's prefix followed by a segment of the other. It is driven exactly, one
customer at a time. The *rest* is what follows the graft, and is only bounded. Route ``b`` must be
laid out in the strip.

One case is apart: a vehicle that is left at the depot with no customers drives no leg, so its rest
costs nothing, whatever the depot's table says.
"""

from typing import NamedTuple

from dvrp_gym.dispatch.bounds import Table, floor_bound, rejoin_bound, table_of
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, below, load, spread, store
from dvrp_gym.dispatch.legs import drive, hop_to
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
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

# work.grafts[size] holds route a's graft of that size, and the floor of b's rest after giving it.
_PROGRESS, _SPENT, _FLOOR_OF_B = range(3)
# work.links holds the distances from each position of a to each of b, and back.
_OUT, _BACK = range(2)


class Cut(NamedTuple):
    """Route ``a`` is cut before position ``i``, and ``b`` before ``j`` plus the lane's number."""

    a: int
    i: int
    b: int
    j: int
    stride: int
    """Of ``work.links``."""


@inline
def measure_links(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> int:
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
def floors_of_b(
    problem: Problem, plan: Plan, work: Workspace, b: int, j: int
) -> tuple[Table, Lanes]:
    """Store the floor of b's rest for each size of segment that it may give.

    Returns the table of the stop that b keeps in any case, and the least that b can cost.
    """
    most = min(problem.max_segment, plan.length[b] + 1 - j)
    for size in range(most + 1):
        floor = floor_bound(work, tables(work, j + size), along(work, PROGRESS, j - 1))
        _put(work, size, _FLOOR_OF_B, spread(0.0) if _empties(plan, b, j, size) else floor)
    return tables(work, j + most), along(work, SPENT, j - 1) + _get(work, most, _FLOOR_OF_B)


@inline
def floor_of_b(work: Workspace, size_b: int) -> Lanes:
    return _get(work, size_b, _FLOOR_OF_B)


@inline
def graft_onto_a(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, least_b: Lanes, limit: float
) -> tuple[int, Lanes]:
    """Store route a's grafts. Returns the largest useful size, and the least that a can cost."""
    a, i, _, j, _ = cut
    kept = plan.routes[a, min(i + problem.max_segment, plan.length[a] + 1)]
    table = table_of(problem, work, kept)
    progress, spent = spread(work.progress[a, i - 1]), spread(work.spent[a, i - 1])
    least = spent + floor_bound(work, table, progress) if kept else spent
    size, distance = 0, _link(work, cut, _OUT, i - 1, j)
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
def grow_graft_onto_b(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    cut: Cut,
    size_a: int,
    progress: Lanes,
    spent: Lanes,
) -> tuple[Lanes, Lanes]:
    """Drive route b's graft on to the customer that gives it this size."""
    site = plan.routes[cut.a, cut.i + size_a - 1]
    if size_a == 1:
        distance = _link(work, cut, _BACK, cut.i, cut.j - 1)
    else:
        distance = spread(problem.distance[plan.routes[cut.a, cut.i + size_a - 2], site])
    return drive(problem, hop_to(problem, site, distance), progress, spent)


@inline
def bound_route_a(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, size_a: int, size_b: int
) -> Lanes:
    """Route a's stored graft, plus the cell bound of its rest."""
    a, i, _, j, _ = cut
    spent, rest = _get(work, size_b, _SPENT), plan.routes[a, i + size_a]
    if size_b:
        distance = _link(work, cut, _BACK, i + size_a, j + size_b - 1)
    elif _empties(plan, a, i, size_a):
        return spent
    else:
        distance = spread(problem.distance[plan.routes[a, i - 1], rest])
    progress = _get(work, size_b, _PROGRESS)
    return spent + rejoin_bound(problem, work, table_of(problem, work, rest), distance, progress)


@inline
def bound_rest_of_b(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    cut: Cut,
    size_a: int,
    size_b: int,
    progress: Lanes,
) -> Lanes:
    """The cell bound of route b's rest, after a graft that ends at ``progress``."""
    _, i, b, j, _ = cut
    rest = tables(work, j + size_b)
    if size_a:
        distance = _link(work, cut, _OUT, i + size_a - 1, j + size_b)
    elif _empties(plan, b, j, size_b):
        return spread(0.0)
    else:
        distance = distances(problem, along(work, SITE, j - 1), rest.site)
    return rejoin_bound(problem, work, rest, distance, progress)


@inline
def _empties(plan: Plan, vehicle: int, start: int, size: int) -> bool:
    """Whether the segment is the whole route of a vehicle at the depot."""
    return size == plan.length[vehicle] and start == 1 and plan.routes[vehicle, 0] == 0


@inline
def _link(work: Workspace, cut: Cut, direction: int, i: int, j: int) -> Lanes:
    return load(work.links, (2 * i + direction) * cut.stride + j)


@inline
def _get(work: Workspace, size: int, field: int) -> Lanes:
    return load(work.grafts, (3 * size + field) * WIDTH)


@inline
def _put(work: Workspace, size: int, field: int, value: Lanes) -> None:
    store(work.grafts, (3 * size + field) * WIDTH, value)
