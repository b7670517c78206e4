"""CROSS exchange: two routes swap a segment each. One of the segments may be empty."""

import numpy as np

from dvrp_gym.dispatch.bounds import floor_bound, rejoin_bound
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.legs import advance
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import TIE, finish_route, first_movable
from dvrp_gym.dispatch.workspace import Workspace

# A graft is one route's prefix followed by a segment of the other. work.grafts[side, size] holds:
_PROGRESS, _SPENT, _LEAST = range(3)


@inline
def _graft(
    problem: Problem,
    plan: Plan,
    work: Workspace,
    side: int,
    taker: int,
    cut: int,
    giver: int,
    start: int,
    budget: float,
) -> int:
    """Extend the taker's prefix with the giver's customers; return the largest useful size."""
    kept = plan.routes[taker, min(cut + problem.max_segment, plan.length[taker] + 1)]
    origin = plan.routes[taker, cut - 1]
    progress, spent = work.progress[taker, cut - 1], work.spent[taker, cut - 1]
    size = 0
    while size < problem.max_segment:
        site = plan.routes[giver, start + size]
        if site == 0 or plan.banned[taker, site]:
            break
        progress, cost = advance(problem, origin, site, progress)
        spent += cost
        least = spent + floor_bound(work, kept, progress)
        if least >= budget:
            break
        origin = site
        size += 1
        work.grafts[side, size, _PROGRESS] = progress
        work.grafts[side, size, _SPENT] = spent
        work.grafts[side, size, _LEAST] = least
    return size


@inline
def _open_graft(
    problem: Problem, plan: Plan, work: Workspace, side: int, taker: int, cut: int
) -> float:
    kept = plan.routes[taker, min(cut + problem.max_segment, plan.length[taker] + 1)]
    progress, spent = work.progress[taker, cut - 1], work.spent[taker, cut - 1]
    least = spent + (floor_bound(work, kept, progress) if kept else 0.0)
    work.grafts[side, 0, _PROGRESS] = progress
    work.grafts[side, 0, _SPENT] = spent
    work.grafts[side, 0, _LEAST] = least
    return least


@kernel
def scan_pair(problem: Problem, plan: Plan, work: Workspace, a: int, b: int) -> None:
    """Store the best exchange between two prepared routes, and its gain (0 if none helps)."""
    route_a, route_b, grafts = plan.routes[a], plan.routes[b], work.grafts
    current = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
    best = current
    for i in range(first_movable(plan, a), plan.length[a] + 2):
        least_a = _open_graft(problem, plan, work, 0, a, i)
        for j in range(first_movable(plan, b), plan.length[b] + 2):
            least_b = _open_graft(problem, plan, work, 1, b, j)
            most_b = _graft(problem, plan, work, 0, a, i, b, j, best - least_b)
            most_a = _graft(problem, plan, work, 1, b, j, a, i, best - least_a)
            for size_a in range(most_a + 1):
                end_b = route_a[i + size_a - 1] if size_a else route_b[j - 1]
                progress_b, spent_b = grafts[1, size_a, _PROGRESS], grafts[1, size_a, _SPENT]
                for size_b in range(0 if size_a else 1, most_b + 1):
                    end_a = route_b[j + size_b - 1] if size_b else route_a[i - 1]
                    progress_a, spent_a = grafts[0, size_b, _PROGRESS], grafts[0, size_b, _SPENT]
                    rest_a = rejoin_bound(problem, work, end_a, route_a[i + size_a], progress_a)
                    rest_b = rejoin_bound(problem, work, end_b, route_b[j + size_b], progress_b)
                    if spent_a + rest_a + spent_b + rest_b >= best:
                        continue
                    cost = finish_route(problem, route_a, i + size_a, end_a, progress_a, spent_a)
                    if cost + spent_b + rest_b >= best:
                        continue
                    cost += finish_route(problem, route_b, j + size_b, end_b, progress_b, spent_b)
                    if cost < best - TIE * current:
                        best = cost
                        move = work.move[a, b]
                        move[0], move[1], move[2], move[3] = i, size_a, j, size_b
    work.gain[a, b] = current - best


@kernel
def apply_exchange(plan: Plan, work: Workspace, a: int, b: int) -> None:
    """Make the move that ``scan_pair`` stored."""
    move, old_a = work.move[a, b], work.spare_route
    i, size_a, j, size_b = np.int64(move[0]), np.int64(move[1]), np.int64(move[2]), np.int64(move[3])
    for offset in range(size_a):
        old_a[i + offset] = plan.routes[a, i + offset]
    _splice(plan, a, i, size_a, plan.routes[b], j, size_b)
    _splice(plan, b, j, size_b, old_a, i, size_a)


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
