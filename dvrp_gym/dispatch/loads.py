"""Capacity checks. They only rule out moves, so every bound on the cost stays valid."""

import numpy as np

from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.packing import Pack, unpacked
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DEMAND, Problem

ROUNDING = 1e-9
"""The share of the capacity that is put down to rounding: 0.1 and 0.2 fit into 0.3."""


@inline
def demand_of(problem: Problem, plan: Plan, vehicle: int, start: int, size: int) -> float:
    """The total demand of ``size`` consecutive stops of a route."""
    total = 0.0
    for position in range(start, start + size):
        total += problem.sites[plan.routes[vehicle, position], DEMAND]
    return total


@inline
def most_to_add(problem: Problem, plan: Plan, vehicle: int) -> float:
    """How much the route's demand may grow. An overloaded vehicle may keep its excess."""
    planned = demand_of(problem, plan, vehicle, 1, plan.length[vehicle])
    return max(problem.capacity - plan.load[vehicle] - planned, 0.0) + ROUNDING * problem.capacity


@inline
def exchange_fits(
    problem: Problem, plan: Plan, a: int, i: int, size_a: int, b: int, j: int, size_b: int
) -> bool:
    """Whether two routes have room to swap the segments that begin at ``i`` and ``j``."""
    growth_a = demand_of(problem, plan, b, j, size_b) - demand_of(problem, plan, a, i, size_a)
    return abs(growth_a) <= most_to_add(problem, plan, a if growth_a > 0 else b)


def measure_room(given: Pack, plan: Plan, room: np.ndarray) -> None:
    """Fill in each vehicle's free room. It is negative where the vehicle is overloaded."""
    problem = unpacked(given)
    for vehicle in range(len(room)):
        planned = demand_of(problem, plan, vehicle, 1, plan.length[vehicle])
        room[vehicle] = problem.capacity - plan.load[vehicle] - planned
