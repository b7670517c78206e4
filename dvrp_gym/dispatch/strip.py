"""The strip: one route laid out with a row for each quantity, so lanes load adjacent stops."""

import numpy as np

from dvrp_gym.dispatch.bounds import Table
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import WIDTH, Lanes, Number, gather, load
from dvrp_gym.dispatch.legs import Hop
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DUE, GATE, LATENESS_WEIGHT, READY, RELEASE, SERVICE, Problem
from dvrp_gym.dispatch.workspace import Workspace

# Rows 0 to 5 are those of Problem.sites.
SITE, LEG, PROGRESS, SPENT, BARRED, _EDGE, _DENSITY = range(6, 13)


@inline
def lay_out(problem: Problem, plan: Plan, work: Workspace, vehicle: int, taker: int) -> None:
    """Fill the strip from a prepared route, and pad it with the depot.

    An infinite cost switches a lane off. SPENT is infinite past the last customer, and BARRED at
    every position that holds no customer whom ``taker`` may be given.
    """
    strip, length, previous = work.strip, plan.length[vehicle], plan.routes[vehicle, 0]
    for position in range(length + 2 + WIDTH):
        inside = position <= length
        site = plan.routes[vehicle, position if inside else length + 1]
        for row in range(SITE):
            strip[row, position] = problem.sites[site, row]
        strip[SITE, position], strip[LEG, position] = site, problem.distance[previous, site]
        strip[PROGRESS, position] = work.progress[vehicle, position] if inside else 0.0
        strip[SPENT, position] = work.spent[vehicle, position] if inside else np.inf
        strip[BARRED, position] = 0.0 if inside and not plan.banned[taker, site] else np.inf
        strip[_EDGE, position], strip[_DENSITY, position] = work.grid[site, 0], work.grid[site, 1]
        previous = site


@inline
def along(work: Workspace, row: int, position: int) -> Lanes:
    return load(work.strip, row * work.strip.shape[1] + position)


@inline
def hops(work: Workspace, position: int, distance: Lanes) -> Hop:
    """Load hops to customers. A lane with the depot is switched off, so RELEASE is not needed."""
    return Hop(
        distance,
        along(work, GATE, position),
        along(work, READY, position),
        along(work, DUE, position),
        along(work, SERVICE, position),
        along(work, LATENESS_WEIGHT, position),
    )


@inline
def tables(work: Workspace, position: int) -> Table:
    return Table(
        along(work, SITE, position),
        along(work, _EDGE, position),
        along(work, _DENSITY, position),
        along(work, GATE, position),
        along(work, RELEASE, position),
    )


@inline
def distances(problem: Problem, origins: Number, sites: Number) -> Lanes:
    return gather(problem.distance, origins * float(len(problem.sites)) + sites)
