"""Exact evaluation of routes."""

import numpy as np

from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import larger, smaller
from dvrp_gym.dispatch.legs import advance, arrival_time, drive, leg_end, load_hop, visit
from dvrp_gym.dispatch.packing import Pack, unpacked
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem

COST, LATENESS, SLACK, FINISH = range(4)


@inline
def start_time(plan: Plan, vehicle: int, now: float) -> float:
    return larger(plan.earliest[vehicle], now) + plan.handling[vehicle]


@inline
def first_movable(plan: Plan, vehicle: int) -> int:
    return 2 if plan.pinned[vehicle] else 1


@inline
def finish_route(
    problem: Problem, route: np.ndarray, position: int, origin: int, progress: float, cost: float
) -> float:
    """Add to ``cost`` the cost of driving from ``origin`` through ``route[position:]`` and home."""
    site = route[position]
    if origin == 0 and site == 0:  # an unused vehicle drives no leg
        return cost
    while True:
        progress, leg_cost = advance(problem, origin, site, progress)
        cost += leg_cost
        if site == 0:
            return cost
        position += 1
        origin, site = site, route[position]


@inline
def _padded(problem: Problem, pad: float) -> Problem:
    """The problem with another delay on every leg. numba does not support ``_replace``."""
    return Problem(*problem[:4], pad, *problem[5:])  # type: ignore[arg-type]


def route_cost(given: Pack, route: np.ndarray, start: float, skipped: int, left_out: int) -> float:
    """The cost of a route that begins at ``start`` and leaves out its first ``skipped`` stops.

    ``left_out`` is one more customer to leave out of the route, or 0.
    """
    problem = unpacked(given)
    progress, cost, origin, position = progress_at(problem.clock, start), 0.0, route[0], 1 + skipped
    while left_out and route[position] != left_out:
        progress, cost = drive(problem, load_hop(problem, origin, route[position]), progress, cost)
        origin, position = route[position], position + 1
    return finish_route(problem, route, position + (left_out != 0), origin, progress, cost)


def plan_cost(given: Pack, plan: Plan, now: float, pad: float) -> float:
    """The cost of all the routes, with the delay ``pad`` on every leg."""
    problem, cost = _padded(unpacked(given), pad), 0.0
    for vehicle in range(len(plan.length)):
        route, start = plan.routes[vehicle], start_time(plan, vehicle, now)
        cost += finish_route(problem, route, 1, route[0], progress_at(problem.clock, start), 0.0)
    return cost


def survey_routes(
    given: Pack, plan: Plan, now: float, pad: float, figures: np.ndarray, arrivals: np.ndarray
) -> None:
    """Fill in each vehicle's ``figures`` (4, vehicles) and each planned customer's arrival.

    COST is the weighted cost of the route. LATENESS includes the depot's. SLACK is how much later
    the route could start without new lateness, at unchanged speeds; it is negative if a stop is
    late already. FINISH is when the last service ends.
    """
    problem = _padded(unpacked(given), pad)
    for vehicle in range(len(plan.length)):
        route, length = plan.routes[vehicle], plan.length[vehicle]
        free = start_time(plan, vehicle, now)
        progress = progress_at(problem.clock, free)
        cost, lateness, waiting, slack = 0.0, 0.0, 0.0, np.inf
        for position in range(1, length + 2 if length or route[0] else 1):
            hop = load_hop(problem, route[position - 1], route[position])
            soonest = arrival_time(problem, progress + hop.distance)
            slack = smaller(slack, waiting + hop.due - soonest)
            waiting += larger(hop.ready - soonest, 0.0)
            end = leg_end(hop, progress)
            arrival = arrival_time(problem, end)
            progress, leg_cost = visit(problem, hop, end)
            cost += leg_cost
            lateness += larger(arrival - hop.due, 0.0)
            if position <= length:
                arrivals[route[position]] = arrival
                free = larger(arrival, hop.ready) + hop.service
        figures[COST, vehicle], figures[LATENESS, vehicle] = cost, lateness
        figures[SLACK, vehicle], figures[FINISH, vehicle] = slack, free
