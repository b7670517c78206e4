"""Relocation: one customer moves to another place in its own route."""

from dvrp_gym.dispatch.bounds import floor_bound, rejoin_bound
from dvrp_gym.dispatch.compilation import kernel
from dvrp_gym.dispatch.legs import advance
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import TIE, finish_route, first_movable
from dvrp_gym.dispatch.workspace import Workspace


@kernel
def best_relocation(
    problem: Problem, plan: Plan, work: Workspace, vehicle: int
) -> tuple[int, int, float]:
    """The old position, the new one and the gain (0 if no move helps), for a prepared route."""
    route, length, first = plan.routes[vehicle], plan.length[vehicle], first_movable(plan, vehicle)
    current = work.spent[vehicle, length + 1]
    best, best_source, best_target = current, 0, 0
    for source in range(first, length + 1):
        customer, successor = route[source], route[source + 1]

        for target in range(first, source):
            progress, spent = work.progress[vehicle, target - 1], work.spent[vehicle, target - 1]
            progress, cost = advance(problem, route[target - 1], customer, progress)
            origin, spent = customer, spent + cost
            for position in range(target, source):
                progress, cost = advance(problem, origin, route[position], progress)
                origin, spent = route[position], spent + cost
                if spent + floor_bound(work, successor, progress) >= best:
                    break
            else:
                if spent + rejoin_bound(problem, work, origin, successor, progress) < best:
                    cost = finish_route(problem, route, source + 1, origin, progress, spent)
                    if cost < best - TIE * current:
                        best, best_source, best_target = cost, source, target

        origin = route[source - 1]
        progress, spent = work.progress[vehicle, source - 1], work.spent[vehicle, source - 1]
        for target in range(source + 1, length + 1):
            progress, cost = advance(problem, origin, route[target], progress)
            origin, spent = route[target], spent + cost
            after, cost = advance(problem, origin, customer, progress)
            cost += spent
            if cost + rejoin_bound(problem, work, customer, route[target + 1], after) < best:
                cost = finish_route(problem, route, target + 1, customer, after, cost)
                if cost < best - TIE * current:
                    best, best_source, best_target = cost, source, target
    return best_source, best_target, current - best


@kernel
def apply_relocation(plan: Plan, vehicle: int, source: int, target: int) -> None:
    route = plan.routes[vehicle]
    customer, step = route[source], 1 if target > source else -1
    for position in range(source, target, step):
        route[position] = route[position + step]
    route[target] = customer
