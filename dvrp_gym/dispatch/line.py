"""The line: all routes end to end, with a row for each quantity that the screen needs.

Lanes that run along it are full, however short the routes are. Times are given as progress.
"""

import numpy as np

from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.lanes import Lanes, load
from dvrp_gym.dispatch.packing import Pack, search_at
from dvrp_gym.dispatch.problem import DUE, LATENESS_WEIGHT, READY, SERVICE, as_steady
from dvrp_gym.dispatch.schedule import first_movable
from dvrp_gym.dispatch.workspace import Workspace

LONGEST = 3
"""The longest segment that the line describes."""

SITE, VEHICLE, POSITION = range(3)
LEFT = 3  # when the vehicle is planned to leave the stop
SOONEST = 4  # the soonest that any vehicle could leave it
DEADLINE, PENALTY = 5, 6  # when lateness begins there, and what each unit of it costs
LATEST = 7  # the arrival from which that penalty is due, there or later on the route
LEG = 8  # the cost of driving to the stop
STAKE = 9  # the most that a cut before the stop can save
# Row ``name + size`` is about the segment of that size which begins at the stop:
GIVING = 9  # the least change in its route's cost without it, plus the legs within it
DURATION = GIVING + LONGEST  # the least time from reaching it to leaving it, with its padding
LEG_OUT = DURATION + LONGEST  # the cost of the leg that leaves it


@inline
def lanes_at(work: Workspace, row: int, at: int) -> Lanes:
    return load(work.line, row * work.line.shape[1] + at)


@inline
def stop_at(work: Workspace, row: int, at: int) -> float:
    return float(work.line[row, np.uint64(at)])  # an unsigned index needs no check of its sign


@kernel
def line_up(pack: Pack, vehicle: int, start: int) -> int:
    """Put a prepared route into the line at ``start``, and return where it ends."""
    problem, plan, work = search_at(pack)
    line, route, length = work.line, plan.routes[vehicle], plan.length[vehicle]
    sites, clock, pad = problem.sites, as_steady(problem).clock, problem.pad
    current, padding = work.spent[vehicle, length + 1], problem.travel_weight * pad
    later_legs = 0.0
    for position in range(length + 1, -1, -1):
        site, at = route[position], start + position
        line[SITE, at], line[VEHICLE, at], line[POSITION, at] = site, vehicle, position
        line[LEFT, at] = work.progress[vehicle, position]
        line[SOONEST, at] = progress_at(clock, sites[site, READY] + sites[site, SERVICE])
        line[DEADLINE, at] = line[LATEST, at] = progress_at(clock, sites[site, DUE] - pad)
        line[PENALTY, at] = sites[site, LATENESS_WEIGHT] * clock.time.slope
        _rule_out(line, at)
        if position < first_movable(plan, vehicle):
            continue
        line[LEG, at] = problem.least_rate * problem.distance[route[position - 1], site]
        line[STAKE, at] = current - work.spent[vehicle, position - 1] - later_legs - padding
        later_legs += line[LEG, at] + padding

        within, duration = padding, 0.0
        for size in range(1, min(problem.max_segment, length + 1 - position) + 1):
            last, following = route[position + size - 1], route[position + size]
            duration += progress_at(clock, pad + sites[last, SERVICE])
            line[GIVING + size, at] = work.without[site, size] - current + within
            line[DURATION + size, at], line[LEG_OUT + size, at] = duration, line[LEG, at + size]
            duration += problem.distance[last, following]
            within += line[LEG, at + size] + padding
            if size == 1 and line[PENALTY, at + 1] >= line[PENALTY, at]:
                line[LATEST, at] = min(line[DEADLINE, at], line[LATEST, at + 1] - duration)
    return start + length + 2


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
            if work.changed[int(work.line[VEHICLE, at])]:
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
    line[STAKE, at] = -np.inf
    for size in range(1, LONGEST + 1):
        line[GIVING + size, at], line[LEG_OUT + size, at] = np.inf, -np.inf
