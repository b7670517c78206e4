"""Cheapest insertion."""

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import WIDTH, load, store
from dvrp_gym.dispatch.legs import advance, drive, load_hop
from dvrp_gym.dispatch.loads import most_to_add
from dvrp_gym.dispatch.packing import Pack, unpacked
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DEMAND, Problem
from dvrp_gym.dispatch.schedule import first_movable, start_time


def cheapest_insertion(
    given: Pack, plan: Plan, trials: np.ndarray, now: float, customer: int, excluded: int
) -> tuple[int, int, float]:
    """Return the best vehicle, position and added cost. The vehicle is -1 if there is none."""
    problem = unpacked(given)
    best_vehicle, best_position, best = -1, 0, np.inf
    for vehicle in range(len(plan.length)):
        if vehicle == excluded or not plan.available[vehicle] or plan.banned[vehicle, customer]:
            continue
        if problem.capacity < np.inf and (
            problem.sites[customer, DEMAND] > most_to_add(problem, plan, vehicle)
        ):
            continue
        current = _try_every_position(problem, plan, trials, now, customer, vehicle)
        for position in range(first_movable(plan, vehicle), plan.length[vehicle] + 2):
            cost = trials[1, position - 1]
            if cost - current < best - tie(problem, cost):
                best_vehicle, best_position, best = vehicle, position, cost - current
    return best_vehicle, best_position, best


@inline
def _try_every_position(
    problem: Problem, plan: Plan, trials: np.ndarray, now: float, customer: int, vehicle: int
) -> float:
    """Leave in ``trials[1]`` the route's cost with the customer at each position.

    One pass drives all the trials: at each stop, one more trial joins those under way.
    Returns the cost without the customer.
    """
    route, costs = plan.routes[vehicle], trials.shape[1]
    progress, spent = progress_at(problem.clock, start_time(plan, vehicle, now)), 0.0
    for done in range(plan.length[vehicle] + 1):
        origin, site = route[done], route[done + 1]
        hop = load_hop(problem, origin, site)
        for at in range(0, done, WIDTH):
            after, cost = drive(problem, hop, load(trials, at), load(trials, costs + at))
            store(trials, at, after)
            store(trials, costs + at, cost)
        reached, detour = advance(problem, origin, customer, progress)
        onward = load_hop(problem, customer, site)
        trials[0, done], trials[1, done] = drive(problem, onward, reached, detour + spent)
        if origin or site:  # an unused vehicle drives no leg
            progress, spent = drive(problem, hop, progress, spent)
    return spent
