"""The screen, which rules out most cuts between one route and all the others, before any scan.

It needs one factor all day. A leg that an exchange keeps then costs the same to drive, so the
exchange can save only the legs that it cuts and the lateness after the cuts. It pays at least for
its new legs, and for the lateness at their ends. Where both routes give a segment, the lateness
after the second cuts is left out, since it depends on the first.
"""

import numpy as np

from dvrp_gym.dispatch import line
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
from dvrp_gym.dispatch.line import lanes_at, stop_at
from dvrp_gym.dispatch.packing import Pack, search_at
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import first_movable
from dvrp_gym.dispatch.strip import distances
from dvrp_gym.dispatch.workspace import Workspace


@kernel
def screen(pack: Pack, a: int, start: int) -> None:
    """Find the cuts worth scanning between route ``a``, at ``start``, and each route before it.

    Route a is cut before ``here``, and a route b before ``j`` plus the lane's number.
    """
    problem, plan, work = search_at(pack)
    links, stride = work.links, start // WIDTH * WIDTH + 2 * WIDTH
    back = _measure_links(problem, plan, work, a, start, stride)
    never, rate = spread(np.inf), problem.least_rate
    for j in range(1, start, WIDTH):
        penalty_b = lanes_at(work, line.PENALTY, j)
        # For a's next three cuts, the least that each adds as the second cut of a swap.
        one_on = two_on = three_on = never
        for i in range(plan.length[a] + 1, first_movable(plan, a) - 1, -1):
            here, to_b, to_a = start + i, (i - 1) * stride + j, back + i * stride + j - 1
            penalty_a = stop_at(work, line.PENALTY, here)

            # Each route's beginning, followed by the other's stop after the cut.
            at_b = stop_at(work, line.LEFT, here - 1) + load(links, to_b)
            a_takes = fused(rate, load(links, to_b), -stop_at(work, line.STAKE, here))
            a_takes = _late(a_takes, penalty_b, at_b - lanes_at(work, line.DEADLINE, j))
            at_a = lanes_at(work, line.LEFT, j - 1) + load(links, to_a)
            b_takes = rate * load(links, to_a) - lanes_at(work, line.STAKE, j)
            b_takes = _late(b_takes, penalty_a, at_a - stop_at(work, line.DEADLINE, here))

            least = a_takes + b_takes + smaller(smaller(one_on, two_on), three_on)
            second_cut = never
            for size in range(1, line.LONGEST + 1):
                # Only b gives, and a goes on to its own stop.
                leg = load(links, to_a + size)
                left = at_b + lanes_at(work, line.DURATION + size, j)
                arrival = larger(left, lanes_at(work, line.SOONEST, j + size - 1)) + leg
                cost = fused(rate, leg, a_takes + lanes_at(work, line.GIVING + size, j))
                cost = _late(cost, penalty_a, arrival - stop_at(work, line.LATEST, here))
                least = smaller(least, cost)

                crossed = rate * (leg + load(links, to_b + size))
                second_cut = smaller(second_cut, crossed - lanes_at(work, line.LEG_OUT + size, j))

                # Only a gives.
                leg = load(links, to_b + size * stride)
                left = at_a + stop_at(work, line.DURATION + size, here)
                arrival = larger(left, stop_at(work, line.SOONEST, here + size - 1)) + leg
                cost = fused(rate, leg, b_takes + stop_at(work, line.GIVING + size, here))
                cost = _late(cost, penalty_b, arrival - lanes_at(work, line.LATEST, j))
                least = smaller(least, cost)
            _keep_cuts(plan, work, a, i, j, start, below(least, 0.0))
            one_on, two_on, three_on = second_cut - stop_at(work, line.LEG, here), one_on, two_on


@inline
def _late(cost: Lanes, penalty: Number, lateness: Lanes) -> Lanes:
    return fused(penalty, larger(lateness, 0.0), cost)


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
            sites = lanes_at(work, line.SITE, j)
            store(work.links, i * stride + j, distances(problem, site, sites))
            if not problem.symmetric:
                store(work.links, back + i * stride + j, distances(problem, sites, site))
    return back


@inline
def _keep_cuts(plan: Plan, work: Workspace, a: int, i: int, at: int, end: int, passed: int) -> None:
    """For each lane that passed, note the cut of the shorter route, which a scan goes by."""
    while seldom(passed) and at < end:
        if passed & 1:
            b = int(stop_at(work, line.VEHICLE, at))
            is_shorter = by_length(plan, a, b)[0] == a
            work.cuts[b] |= cut_bit(i if is_shorter else int(stop_at(work, line.POSITION, at)))
        passed, at = passed >> 1, at + 1
