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
    below,
    larger,
    load,
    seldom,
    smaller,
    spread,
    store,
)
from dvrp_gym.dispatch.packing import Pack, unpacked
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
# Two rows for each size of the segment that begins at the stop:
_GIVING = 8  # the least change in its route's cost without it, plus the legs within it
_LEG_OUT = _GIVING + LONGEST  # the cost of the leg that leaves it


@kernel
def line_up(pack: Pack, vehicle: int, start: int) -> int:
    """Put a prepared route into the line at ``start``, and return where it ends.

    An infinite cost or saving rules out a cut that is not allowed, or a segment that is too long.
    """
    problem, plan, work = unpacked(pack)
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
        line[_STAKE, at] = -np.inf
        for size in range(1, LONGEST + 1):
            line[_GIVING + size, at], line[_LEG_OUT + size, at] = np.inf, -np.inf
        if position < first_movable(plan, vehicle):
            continue
        line[_LEG, at] = problem.least_rate * problem.distance[route[position - 1], site]
        line[_STAKE, at] = current - work.spent[vehicle, position - 1] - later_legs - padding
        later_legs += line[_LEG, at] + padding
        within = padding
        for size in range(1, min(problem.max_segment, length + 1 - position) + 1):
            line[_GIVING + size, at] = work.without[site, size] - current + within
            line[_LEG_OUT + size, at] = line[_LEG, at + size]
            within += line[_LEG, at + size] + padding
    return start + length + 2


@kernel
def screen(pack: Pack, a: int, start: int) -> None:
    """Find the cuts worth scanning between route ``a``, at ``start``, and each route before it."""
    problem, plan, work = unpacked(pack)
    line, links, stride = work.line, work.links, start // WIDTH * WIDTH + 2 * WIDTH
    back = _measure_links(problem, plan, work, a, start, stride)
    never = spread(np.inf)
    for j in range(1, start, WIDTH):
        # Each has a value for the next three cuts of a, where a segment that begins here can end.
        second_cuts = rejoins = never, never, never
        for i in range(plan.length[a] + 1, first_movable(plan, a) - 1, -1):
            here, out, home = start + i, (i - 1) * stride + j, back + i * stride + j - 1
            onto_a = _to_lanes(problem, work, line[_LEFT, here - 1], load(links, out), j)
            onto_a = onto_a - line[_STAKE, here]
            onto_b = _to_stop(problem, work, _along(work, _LEFT, j - 1), load(links, home), here)
            onto_b = onto_b - _along(work, _STAKE, j)

            least = second_cut = never
            for size in range(1, LONGEST + 1):
                soonest = _along(work, _SOONEST, j + size - 1)
                rejoin = _to_stop(problem, work, soonest, load(links, home + size), here)
                b_gives = onto_a + rejoin + _along(work, _GIVING + size, j)
                a_gives = onto_b + rejoins[size - 1] + line[_GIVING + size, here]
                both_give = onto_a + onto_b + second_cuts[size - 1]
                least = smaller(smaller(least, both_give), smaller(a_gives, b_gives))
                crossed = rejoin + problem.least_rate * load(links, out + size)
                second_cut = smaller(second_cut, crossed - _along(work, _LEG_OUT + size, j))
            _keep_cuts(plan, work, a, i, j, start, below(least, 0.0))

            rejoin = _to_lanes(problem, work, line[_SOONEST, here - 1], load(links, out), j)
            rejoins = rejoin, rejoins[0], rejoins[1]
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
def _to_lanes(problem: Problem, work: Workspace, left: float, distance: Lanes, at: int) -> Lanes:
    """The least cost of a new leg to each lane's stop, with the lateness there."""
    lateness = larger(left + distance - _along(work, _DEADLINE, at), 0.0)
    return problem.least_rate * distance + _along(work, _PENALTY, at) * lateness


@inline
def _to_stop(problem: Problem, work: Workspace, left: Lanes, distance: Lanes, at: int) -> Lanes:
    """The least cost of a new leg from each lane's stop, with the lateness at its end."""
    lateness = larger(left + distance - work.line[_DEADLINE, at], 0.0)
    return problem.least_rate * distance + work.line[_PENALTY, at] * lateness


@inline
def _keep_cuts(plan: Plan, work: Workspace, a: int, i: int, at: int, end: int, passed: int) -> None:
    """For each lane that passed, note the cut of the shorter route, which a scan goes by."""
    while seldom(passed) and at < end:
        if passed & 1:
            b = int(work.line[_VEHICLE, at])
            is_shorter = by_length(plan, a, b)[0] == a
            work.cuts[b] |= cut_bit(i if is_shorter else int(work.line[_POSITION, at]))
        passed, at = passed >> 1, at + 1
