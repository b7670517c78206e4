"""Cheapest insertion."""

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.legs import advance, progress_at
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import finish_route, first_movable, start_time


def cheapest_insertion(
    problem: Problem, plan: Plan, now: float, customer: int, excluded: int
) -> tuple[int, int, float]:
    """The vehicle, position and added cost. The vehicle is -1 if none may take the customer."""
    best_vehicle, best_position, best = -1, 0, np.inf
    for vehicle in range(len(plan.length)):
        if vehicle == excluded or not plan.available[vehicle] or plan.banned[vehicle, customer]:
            continue
        route = plan.routes[vehicle]
        progress, spent = progress_at(problem.clock, start_time(plan, vehicle, now)), 0.0
        current = finish_route(problem, route, 1, route[0], progress, spent)
        for position in range(1, plan.length[vehicle] + 2):
            if position >= first_movable(plan, vehicle):
                after, cost = advance(problem, route[position - 1], customer, progress)
                cost += spent
                if cost - current < best:  # no later leg costs less than nothing
                    cost = finish_route(problem, route, position, customer, after, cost)
                    if cost - current < best - tie(problem, cost):
                        best_vehicle, best_position, best = vehicle, position, cost - current
            progress, cost = advance(problem, route[position - 1], route[position], progress)
            spent += cost
    return best_vehicle, best_position, best
