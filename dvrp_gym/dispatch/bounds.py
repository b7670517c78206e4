"""Lower bounds on the cost of the rest of a route, looked up in constant time.

A stop's *cost to go* is its own lateness plus the cost of every later leg, as a function of the
progress at which the leg to it ends. It is not monotone: a later vehicle may reach a faster period.

**Cell bound.** A leg takes ``factor * distance`` plus, for each boundary, the step in the factor
times the distance driven beyond that boundary. By FIFO, neither that distance nor any lateness
falls when the vehicle is later. So the cost to go is ``rising - falling``, where ``falling`` sums
the savings from boundaries that speed traffic up, and both parts grow with the arrival. Between
two edges of a grid it is therefore at least ``rising(left) - falling(right)``.

**Floor.** The least cell bound from a cell onward. It holds for any arrival at or after a given
one, so it can be used before the arrival is known.

A table depends on the stops that follow and on nothing else. It is kept until they change.
"""

import numpy as np

from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.legs import (
    Hop,
    advance,
    driven_past,
    driving_time,
    larger,
    leg_end,
    load_hop,
    progress_at,
    smaller,
    visit,
)
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DUE, GATE, READY, Clock, Problem
from dvrp_gym.dispatch.schedule import start_time
from dvrp_gym.dispatch.workspace import CELLS, Workspace

_EDGE, _DENSITY = range(2)
_VERSION, _SUCCESSOR, _SUCCESSOR_VERSION = range(3)
_MARGIN = 0.25
"""A grid reaches this share of a day beyond the depot's closing, or beyond the stop's time if later."""


@inline
def _cell(work: Workspace, site: int, progress: float) -> np.uint32:
    cell = (progress - work.grid[site, _EDGE]) * work.grid[site, _DENSITY]
    return np.uint32(smaller(larger(cell, 0.0), float(CELLS)))


@inline
def floor_bound(work: Workspace, site: int, progress: float) -> float:
    """At most the cost to go of ``site``, for any vehicle that is not there by ``progress``."""
    return work.floor[site, _cell(work, site, progress)]


@inline
def rejoin_bound(
    problem: Problem, work: Workspace, origin: int, site: int, progress: float
) -> float:
    """At most the cost of leaving ``origin`` for ``site`` and driving the rest of its route."""
    if origin == 0 and site == 0:
        return 0.0
    distance = problem.distance[origin, site]
    end = larger(progress + distance, problem.sites[site, GATE])
    driving = problem.travel_weight * (driving_time(problem.clock, end, distance) + problem.pad)
    return driving + work.cost_to_go[site, _cell(work, site, end)]


@kernel
def prepare_route(problem: Problem, plan: Plan, work: Workspace, vehicle: int, now: float) -> None:
    """Bring the route's prefix schedule and its stops' tables up to date."""
    route, length = plan.routes[vehicle], plan.length[vehicle]
    progress, spent = progress_at(problem.clock, start_time(plan, vehicle, now)), 0.0
    work.progress[vehicle, 0], work.spent[vehicle, 0] = progress, spent
    for position in range(1, length + 2):
        if length or route[0]:
            progress, cost = advance(problem, route[position - 1], route[position], progress)
            spent += cost
        work.progress[vehicle, position], work.spent[vehicle, position] = progress, spent

    basis = work.basis
    if basis[0, _VERSION] < 0:
        _tabulate(problem, work, route, length + 1, progress)
        basis[0, _VERSION] = 0
    for position in range(length, 0, -1):
        site, successor = route[position], route[position + 1]
        progress = work.progress[vehicle, position]
        if (
            basis[site, _SUCCESSOR] != successor
            or basis[site, _SUCCESSOR_VERSION] != basis[successor, _VERSION]
            or _cell(work, site, progress) == CELLS  # still valid, but too loose out there
        ):
            _tabulate(problem, work, route, position, progress)
            basis[site, _VERSION] += 1
            basis[site, _SUCCESSOR] = successor
            basis[site, _SUCCESSOR_VERSION] = basis[successor, _VERSION]


@inline
def _saving(clock: Clock, end: float, distance: float) -> float:
    """The driving time that a leg saves thanks to the boundaries that speed traffic up."""
    saving = 0.0
    for k in range(len(clock.marks)):
        saving += larger(-clock.factor_steps[k], 0.0) * driven_past(clock.marks[k], end, distance)
    return saving


@kernel
def _tabulate(
    problem: Problem, work: Workspace, route: np.ndarray, position: int, reached: float
) -> None:
    """Drive ``route[position:]`` from every edge of the stop's grid, and bound each cell."""
    clock, site = problem.clock, route[position]
    # Every arrival before the window opens costs the same, so the grid starts there.
    first = progress_at(clock, problem.sites[site, READY] - problem.pad)
    last = larger(progress_at(clock, problem.sites[0, DUE]), reached)
    width = (larger(last - first, 0.0) + _MARGIN * problem.day_span) / CELLS
    work.grid[site, _EDGE], work.grid[site, _DENSITY] = first, 1 / width

    progress, cost, falling = work.lanes[0], work.lanes[1], work.lanes[2]
    hop = load_hop(problem, site, site)
    hop = Hop(0.0, hop.gate, hop.ready, hop.due, hop.service, hop.lateness_weight)
    for edge in range(CELLS + 1):
        progress[edge], lateness = visit(problem, hop, first + edge * width)
        cost[edge], falling[edge] = lateness - problem.travel_weight * problem.pad, 0.0
    most_falling = 0.0
    while route[position]:
        hop = load_hop(problem, route[position], route[position + 1])
        for edge in range(CELLS + 1):
            end = leg_end(hop, progress[edge])
            progress[edge], leg_cost = visit(problem, hop, end)
            cost[edge] += leg_cost
            falling[edge] += _saving(clock, end, hop.distance)
        most_falling += _saving(clock, np.inf, hop.distance)
        position += 1

    falling[CELLS + 1] = most_falling  # the last cell has no right edge
    floor = np.inf
    for cell in range(CELLS, -1, -1):
        bound = cost[cell] - problem.travel_weight * (falling[cell + 1] - falling[cell])
        floor = smaller(floor, bound)
        work.cost_to_go[site, cell], work.floor[site, cell] = bound, floor
