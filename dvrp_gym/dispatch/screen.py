"""The screen, which rules out most cuts between one route and all the others, before any scan.

It needs one factor all day. A leg that an exchange keeps then costs the same to drive, so the
exchange can save only the legs that it cuts and the lateness after the cuts. It pays at least for
its new legs, and for the lateness at their ends. A new leg begins at the planned time if it leaves
a route's unchanged beginning, and otherwise no sooner than its origin could ever be served.

The routes lie end to end in the *line*, so that the lanes are full however short the routes are.
"""

import numpy as np

from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.cross import by_length, cut_bit
from dvrp_gym.dispatch.lanes import (
    WIDTH,
    Lanes,
    Number,
    below,
    fused,
    larger,
    load,
    seldom,
    smaller,
    spread,
    store,
)
from dvrp_gym.dispatch.packing import Pack, search_at
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DUE, LATENESS_WEIGHT, READY, SERVICE, Problem, as_steady
from dvrp_gym.dispatch.schedule import first_movable
from dvrp_gym.dispatch.strip import distances
from dvrp_gym.dispatch.workspace import Workspace

LONGEST = 3
"""The longest segment that the screen allows for."""

# The line's rows. Times are given as progress.
_SITE, _VEHICLE, _POSITION = range(3)
_LEFT = 3  # when the vehicle is planned to leave the stop
_SOONEST = 4  # the soonest that any vehicle could leave it
_DEADLINE, _PENALTY = 5, 6  # when lateness begins there, and what each unit of it costs
_LEG = 7  # the cost of driving to the stop
_STAKE = 8  # the most that a cut before the stop can save
# Three rows for each size of the segment that begins at the stop:
_GIVING = 8  # the least change in its route's cost without it, plus the legs within it
_DURATION = _GIVING + LONGEST  # the least time from setting out for it to leaving it, but the leg
_LEG_OUT = _DURATION + LONGEST  # the cost of the leg that leaves it


@kernel
def line_up_unchanged(pack: Pack, end: int) -> int:
    """Leave only the unchanged routes in a line that ends at ``end``, and return its new end.

    The changed routes' old places stay as gaps, while there is room for their new ones.
    """
    _, plan, work = search_at(pack)
    vehicles = len(plan.length)
    room = plan.routes.shape[1] + 2 * vehicles - end
    for vehicle in range(vehicles):
        if work.changed[vehicle]:
            room -= plan.length[vehicle] + 2
    if end and room >= 0:
        for at in range(end):
            if work.changed[int(work.line[_VEHICLE, at])]:
                _rule_out(work.line, at)
        return end
    end = 0
    for vehicle in range(vehicles):
        if plan.available[vehicle] and not work.changed[vehicle]:
            end = line_up(pack, vehicle, end)
    return end


@inline
def _rule_out(line: np.ndarray, at: int) -> None:
    """Let no cut fall before this stop, and no segment begin at it."""
    line[_STAKE, at] = -np.inf
    for size in range(1, LONGEST + 1):
        line[_GIVING + size, at], line[_LEG_OUT + size, at] = np.inf, -np.inf


@kernel
def line_up(pack: Pack, vehicle: int, start: int) -> int:
    """Put a prepared route into the line at ``start``, and return where it ends."""
    problem, plan, work = search_at(pack)
    problem = as_steady(problem)
    line, route, length = work.line, plan.routes[vehicle], plan.length[vehicle]
    sites, padding = problem.sites, problem.travel_weight * problem.pad
    current, later_legs = work.spent[vehicle, length + 1], 0.0
    for position in range(length + 1, -1, -1):
        site, at = route[position], start + position
        line[_SITE, at], line[_VEHICLE, at], line[_POSITION, at] = site, vehicle, position
        line[_LEFT, at] = work.progress[vehicle, position]
        line[_SOONEST, at] = progress_at(problem.clock, sites[site, READY] + sites[site, SERVICE])
        line[_DEADLINE, at] = progress_at(problem.clock, sites[site, DUE] - problem.pad)
        line[_PENALTY, at] = sites[site, LATENESS_WEIGHT] * problem.clock.time.slope
        _rule_out(line, at)
        if position < first_movable(plan, vehicle):
            continue
        line[_LEG, at] = problem.least_rate * problem.distance[route[position - 1], site]
        line[_STAKE, at] = current - work.spent[vehicle, position - 1] - later_legs - padding
        later_legs += line[_LEG, at] + padding
        within, duration = padding, 0.0
        for size in range(1, min(problem.max_segment, length + 1 - position) + 1):
            line[_GIVING + size, at] = work.without[site, size] - current + within
            last, following = route[position + size - 1], route[position + size]
            duration += progress_at(problem.clock, problem.pad + sites[last, SERVICE])
            line[_DURATION + size, at], line[_LEG_OUT + size, at] = duration, line[_LEG, at + size]
            duration += problem.distance[last, following]
            within += line[_LEG, at + size] + padding
    return start + length + 2


@kernel
def screen(pack: Pack, a: int, start: int) -> None:
    """Find the cuts worth scanning between route ``a``, at ``start``, and each route before it."""
    problem, plan, work = search_at(pack)
    line, links, stride = work.line, work.links, start // WIDTH * WIDTH + 2 * WIDTH
    back = _measure_links(problem, plan, work, a, start, stride)
    never, rate = spread(np.inf), problem.least_rate
    for j in range(1, start, WIDTH):
        deadline_b, penalty_b = _along(work, _DEADLINE, j), _along(work, _PENALTY, j)
        second_cuts = never, never, never  # the best partner of each of a's next three cuts
        for i in range(plan.length[a] + 1, first_movable(plan, a) - 1, -1):
            here = np.uint64(start + i)
            out, home = (i - 1) * stride + j, back + i * stride + j - 1
            deadline_a, penalty_a = line[_DEADLINE, here], line[_PENALTY, here]
            leg = load(links, out)
            at_b = line[_LEFT, start + i - 1] + leg
            onto_a = _late(at_b, deadline_b, penalty_b, fused(rate, leg, -line[_STAKE, here]))
            leg = load(links, home)
            at_a = _along(work, _LEFT, j - 1) + leg
            onto_b = _late(at_a, deadline_a, penalty_a, rate * leg - _along(work, _STAKE, j))

            least = (
                onto_a + onto_b + smaller(smaller(second_cuts[0], second_cuts[1]), second_cuts[2])
            )
            second_cut = never
            for size in range(1, LONGEST + 1):
                leg = load(links, home + size)
                left = larger(
                    at_b + _along(work, _DURATION + size, j), _along(work, _SOONEST, j + size - 1)
                )
                b_gives = fused(rate, leg, onto_a + _along(work, _GIVING + size, j))
                least = smaller(least, _late(left + leg, deadline_a, penalty_a, b_gives))

                crossed = rate * (leg + load(links, out + size)) - _along(work, _LEG_OUT + size, j)
                second_cut = smaller(second_cut, crossed)

                leg = load(links, out + size * stride)
                left = larger(
                    at_a + line[_DURATION + size, here], line[_SOONEST, here + np.uint64(size - 1)]
                )
                a_gives = fused(rate, leg, onto_b + line[_GIVING + size, here])
                least = smaller(_late(left + leg, deadline_b, penalty_b, a_gives), least)
            _keep_cuts(plan, work, a, i, j, start, below(least, 0.0))
            second_cuts = second_cut - line[_LEG, here], second_cuts[0], second_cuts[1]


@inline
def _measure_links(
    problem: Problem, plan: Plan, work: Workspace, a: int, start: int, stride: int
) -> int:
    """Copy the distances from each stop of route ``a`` to the line. Return where those back are."""
    stops = plan.length[a] + 2
    back = 0 if problem.symmetric else stops * stride
    for i in range(stops):
        site = float(plan.routes[a, i])
        for j in range(0, start, WIDTH):
            sites = _along(work, _SITE, j)
            store(work.links, i * stride + j, distances(problem, site, sites))
            if not problem.symmetric:
                store(work.links, back + i * stride + j, distances(problem, sites, site))
    return back


@inline
def _along(work: Workspace, row: int, at: int) -> Lanes:
    return load(work.line, row * work.line.shape[1] + at)


@inline
def _late(arrival: Lanes, deadline: Number, penalty: Number, cost: Lanes) -> Lanes:
    """Add the cost of any lateness to ``cost``."""
    return fused(penalty, larger(arrival - deadline, 0.0), cost)


@inline
def _keep_cuts(plan: Plan, work: Workspace, a: int, i: int, at: int, end: int, passed: int) -> None:
    """For each lane that passed, note the cut of the shorter route, which a scan goes by."""
    while seldom(passed) and at < end:
        if passed & 1:
            b = int(work.line[_VEHICLE, at])
            is_shorter = by_length(plan, a, b)[0] == a
            work.cuts[b] |= cut_bit(i if is_shorter else int(work.line[_POSITION, at]))
        passed, at = passed >> 1, at + 1
