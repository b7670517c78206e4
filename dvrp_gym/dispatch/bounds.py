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

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.clock import leg_times, progress_at, time_saved
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import (
    WIDTH,
    Lanes,
    Number,
    gather,
    larger,
    load,
    smaller,
    spread,
    store,
)
from dvrp_gym.dispatch.legs import advance, leg_end, load_hop, visit
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import GATE, READY, RELEASE, Problem
from dvrp_gym.dispatch.schedule import start_time
from dvrp_gym.dispatch.workspace import CELLS, Workspace

_VERSION, _SUCCESSOR, _SUCCESSOR_VERSION = range(3)
_PROGRESS, _COST, _FALLING = (row * (CELLS + WIDTH) for row in range(3))
_BEFORE, _AFTER = 0.12, 0.2
"""The shares of a day that a grid covers around the stop's planned time. The outer cells are
open-ended, so a table holds for every arrival, and is only looser out there."""


class Table(NamedTuple):
    """The location of a stop's table of bounds, or of one stop's table in each lane."""

    site: Number
    edge: Number
    density: Number
    gate: Number
    release: Number


@inline
def table_of(problem: Problem, work: Workspace, site: int) -> Table:
    gate, release = problem.sites[site, GATE], problem.sites[site, RELEASE]
    return Table(float(site), work.grid[site, 0], work.grid[site, 1], gate, release)


@inline
def _cell(table: Table, progress: Number) -> Number:
    return smaller(larger((progress - table.edge) * table.density, 0.0), CELLS - 1)


@inline
def floor_bound(work: Workspace, table: Table, progress: Lanes) -> Lanes:
    """A lower bound on the stop's cost to go, for any arrival at or after ``progress``."""
    return gather(work.floor, table.site * CELLS + _cell(table, progress))


@inline
def rejoin_bound(
    problem: Problem, work: Workspace, table: Table, distance: Number, progress: Lanes
) -> Lanes:
    """The cell bound: a lower bound on the cost of a leg to the stop and of the route after it."""
    end = larger(progress + distance, smaller(table.gate, table.release + distance))
    driving = problem.travel_weight * (leg_times(problem.clock, end, distance)[1] + problem.pad)
    return driving + gather(work.cost_to_go, table.site * CELLS + _cell(table, end))


@inline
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
            or _cell(table_of(problem, work, site), progress) > 0.85 * CELLS  # about to loosen
        ):
            _tabulate(problem, work, route, position, progress)
            basis[site, _VERSION] += 1
            basis[site, _SUCCESSOR] = successor
            basis[site, _SUCCESSOR_VERSION] = basis[successor, _VERSION]


@inline
def _tabulate(
    problem: Problem, work: Workspace, route: np.ndarray, position: int, reached: float
) -> None:
    """Drive ``route[position:]`` from the left edge of every cell, and bound each cell."""
    clock, site, edges = problem.clock, route[position], work.edges
    # Every arrival before the window opens costs the same, so the first cell is driven from there.
    opening = progress_at(clock, problem.sites[site, READY] - problem.pad)
    reached = larger(reached, opening)
    first = larger(opening, reached - _BEFORE * problem.day_span)
    width = (reached - first + _AFTER * problem.day_span) / (CELLS - 1)
    work.grid[site, 0], work.grid[site, 1] = first, 1 / width

    for cell in range(CELLS):
        edges[0, cell] = first + cell * width
    edges[0, 0] = opening
    hop = load_hop(problem, site, site)
    for cell in range(0, CELLS, WIDTH):
        progress, cost = visit(problem, hop, load(edges, _PROGRESS + cell))
        store(edges, _PROGRESS + cell, progress)
        store(edges, _COST + cell, cost - problem.travel_weight * problem.pad)  # no leg was driven
        store(edges, _FALLING + cell, spread(0.0))
    most_falling = 0.0
    while route[position]:
        hop = load_hop(problem, route[position], route[position + 1])
        for cell in range(0, CELLS, WIDTH):
            end = leg_end(hop, load(edges, _PROGRESS + cell))
            progress, cost = visit(problem, hop, end)
            falling = load(edges, _FALLING + cell) + time_saved(clock, end, hop.distance)
            store(edges, _PROGRESS + cell, progress)
            store(edges, _COST + cell, load(edges, _COST + cell) + cost)
            store(edges, _FALLING + cell, falling)
        most_falling += clock.most_saving * hop.distance
        position += 1

    edges[2, CELLS] = most_falling  # the last cell has no right edge
    floor = np.inf
    for cell in range(CELLS - 1, -1, -1):
        bound = edges[1, cell] - problem.travel_weight * (edges[2, cell + 1] - edges[2, cell])
        floor = smaller(floor, bound)
        work.cost_to_go[site, cell], work.floor[site, cell] = bound, floor
