"""CROSS exchange: two routes swap a segment each. One of the segments may be empty.

Each new route is a graft and a rest (see grafts.py). Two bounds reject nearly every move:

- The **floor** ends a graft's growth. Whatever a route gives away, it keeps the stop
  ``max_segment`` places past its cut. A longer graft costs no less and, by FIFO, ends no sooner.
  The floor leaves out the leg from the graft to the rest, so that can be added at its least.
- The **cell bound** prices each rest for the very time at which the graft joins it.

The few moves that pass are driven to the end, so the bounds never decide between moves.
"""

import numpy as np

from dvrp_gym.dispatch.best import Best, keep_better, no_move
from dvrp_gym.dispatch.clock import STEADY
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.grafts import (
    A,
    B,
    Cut,
    a_without,
    b_without,
    bound_a,
    bound_b,
    grow_onto_a,
    grow_onto_b,
    least_with,
    link_to_rest,
    longest_segment,
    measure_links,
)
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, below, seldom, smaller, spread
from dvrp_gym.dispatch.legs import advance
from dvrp_gym.dispatch.loads import exchange_fits
from dvrp_gym.dispatch.packing import Pack, search_at
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem, as_changing, as_steady
from dvrp_gym.dispatch.schedule import finish_route, first_movable
from dvrp_gym.dispatch.strip import lay_out
from dvrp_gym.dispatch.workspace import Workspace

ALL_CUTS = -1


@inline
def by_length(plan: Plan, a: int, b: int) -> tuple[int, int]:
    """The two routes, the shorter first. Of two that are equally long, the earlier is first."""
    return (a, b) if (plan.length[a], a) < (plan.length[b], b) else (b, a)


@inline
def cut_bit(position: int) -> int:
    """The bit that stands for a cut in a set of cuts. In a long route, several share each bit."""
    return 1 << (position & 63)


@kernel
def scan_pair(pack: Pack, a: int, b: int, cuts: int) -> None:
    """Store the best exchange between two prepared routes, and its gain (0 if none helps).

    The routes must be in the order of ``by_length``. Only these ``cuts`` of ``a`` are tried.
    """
    problem, plan, work = search_at(pack)
    if problem.clock.depth == STEADY:
        _scan(as_steady(problem), plan, work, pack, a, b, cuts)
    else:
        _scan(as_changing(problem), plan, work, pack, a, b, cuts)


@inline
def _scan(
    problem: Problem, plan: Plan, work: Workspace, pack: Pack, a: int, b: int, cuts: int
) -> None:
    lay_out(problem, plan, work, b, a)
    stride = measure_links(problem, plan, work, a, b)
    current = work.spent[a, plan.length[a] + 1] + work.spent[b, plan.length[b] + 1]
    best = no_move(problem, current)
    for j in range(first_movable(plan, b), plan.length[b] + 2, WIDTH):
        without_b = b_without(work, j, 0)
        for i in range(first_movable(plan, a), plan.length[a] + 2):
            if not cuts & cut_bit(i):
                continue
            cut = Cut(a, i, b, j, stride, pack)
            most_a, most_b = _grow_grafts(problem, plan, work, cut, without_b, best.limit)
            best = _scan_transfers(problem, plan, work, cut, most_a, most_b, best)
            best = _scan_swaps(problem, plan, work, cut, most_a, most_b, best)
    work.gain[a, b] = work.gain[b, a] = current - best.cost
    work.move[a, b] = best.move
    if best.move:
        work.may_gain[a] = work.may_gain[b] = True


@inline
def _grow_grafts(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, without_b: Lanes, limit: float
) -> tuple[int, int]:
    """Grow both grafts while either may pay. Return the longest useful segments of a and b."""
    room_a = longest_segment(problem, plan, cut.a, cut.i)
    room_b = longest_segment(problem, plan, cut.b, cut.j)
    with_a = grow_onto_a(problem, plan, work, cut, 1)
    with_b = grow_onto_b(problem, plan, work, cut, 1) if room_a else spread(np.inf)
    # A route that gives something either takes nothing, or at least its first graft.
    giving_a, giving_b = smaller(with_a, a_without(plan, work, cut, 0)), smaller(with_b, without_b)
    most_a = most_b = 0
    for size in range(1, max(room_a, room_b) + 1):
        a_may_take, b_may_take = below(with_a + giving_b, limit), below(with_b + giving_a, limit)
        if not a_may_take | b_may_take:
            break
        most_a = min(size, room_a) if b_may_take else most_a
        most_b = min(size, room_b) if a_may_take else most_b
        if a_may_take and size < room_b:
            with_a = grow_onto_a(problem, plan, work, cut, size + 1)
        if b_may_take and size < room_a:
            with_b = grow_onto_b(problem, plan, work, cut, size + 1)
    return most_a, most_b


@inline
def _scan_transfers(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, most_a: int, most_b: int, best: Best
) -> Best:
    """Try the moves in which one of the segments is empty."""
    for size in range(1, most_b + 1):
        bound = bound_a(problem, plan, work, cut, 0, size) + b_without(work, cut.j, size)
        best = _try_exchanges(cut, 0, size, below(bound, best.limit), best)
    for size in range(1, most_a + 1):
        bound = bound_b(problem, work, cut, size, 0) + a_without(plan, work, cut, size)
        best = _try_exchanges(cut, size, 0, below(bound, best.limit), best)
    return best


@inline
def _scan_swaps(
    problem: Problem, plan: Plan, work: Workspace, cut: Cut, most_a: int, most_b: int, best: Best
) -> Best:
    """Try the moves in which both routes give and take."""
    for size_a in range(1, most_a + 1):
        for size_b in range(1, most_b + 1):
            links = link_to_rest(work, cut, A, size_a, size_b)
            links += link_to_rest(work, cut, B, size_a, size_b)
            floors = least_with(work, A, size_b) + least_with(work, B, size_a)
            if below(floors + problem.least_rate * links, best.limit):
                bound = bound_a(problem, plan, work, cut, size_a, size_b)
                passed = below(bound + bound_b(problem, work, cut, size_a, size_b), best.limit)
                best = _try_exchanges(cut, size_a, size_b, passed, best)
    return best


@inline
def _try_exchanges(cut: Cut, size_a: int, size_b: int, passed: int, best: Best) -> Best:
    """Evaluate exactly the move of each lane that has its bit set in ``passed``."""
    a, i, b, j = cut[:4]
    while seldom(passed):
        if passed & 1:
            cost = _exchanged_cost(cut.pack, a, i, size_a, b, j, size_b)
            best = keep_better(best, cost, i << 48 | j << 32 | size_a << 16 | size_b)
        passed, j = passed >> 1, j + 1
    return best


@kernel
def _exchanged_cost(pack: Pack, a: int, i: int, size_a: int, b: int, j: int, size_b: int) -> float:
    """The cost of both routes after an exchange, or infinity if a route has no room."""
    problem, plan, work = search_at(pack)
    if problem.capacity < np.inf and not exchange_fits(problem, plan, a, i, size_a, b, j, size_b):
        return np.inf
    cost = _new_cost(problem, plan, work, a, i, size_a, b, j, size_b)
    return cost + _new_cost(problem, plan, work, b, j, size_b, a, i, size_a)


@inline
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
def apply_exchange(pack: Pack, a: int, b: int) -> None:
    """Make the move that ``scan_pair`` stored for these two routes."""
    _, plan, work = search_at(pack)
    a, b = by_length(plan, a, b)
    move = work.move[a, b]
    i, j, size_a, size_b = move >> 48, move >> 32 & 0xFFFF, move >> 16 & 0xFFFF, move & 0xFFFF
    exchange(plan, work.spare_route, a, i, size_a, b, j, size_b)


@inline
def exchange(
    plan: Plan, spare: np.ndarray, a: int, i: int, size_a: int, b: int, j: int, size_b: int
) -> None:
    for position in range(i, i + size_a):
        spare[position] = plan.routes[a, position]
    splice(plan, a, i, size_a, plan.routes[b], j, size_b)
    splice(plan, b, j, size_b, spare, i, size_a)


@kernel
def splice(
    plan: Plan, vehicle: int, cut: int, dropped: int, source: np.ndarray, start: int, added: int
) -> None:
    """Put ``source[start : start + added]`` in place of ``dropped`` stops from ``cut`` on."""
    route, growth = plan.routes[vehicle], added - dropped
    tail = plan.length[vehicle] + 2 - cut - dropped
    for step in range(tail):
        position = cut + dropped + (tail - 1 - step if growth > 0 else step)
        route[position + growth] = route[position]
    for offset in range(added):
        route[cut + offset] = source[start + offset]
    plan.length[vehicle] += growth
