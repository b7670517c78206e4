"""Re-plan with PyVRP (pip install pyvrp), beside the built-in dispatchers. See docs/optimisers.md.

PyVRP has whole numbers, no rush hours and its own price for lateness. So it only proposes routes,
and ``plan.cost`` decides.
"""

import time

import numpy as np
import pyvrp
from pyvrp.search import OPERATORS, LocalSearch, compute_neighbours

from dvrp_agents import Entry, compare
from dvrp_gym import PlanView


class PyVRP:
    """Rounds of PyVRP's perturbation and local search, from the cheapest routes so far."""

    def __init__(self, first_rounds: int = 200, later_rounds: int = 20) -> None:
        self.first_rounds, self.later_rounds = first_rounds, later_rounds

    def improve(self, plan: PlanView) -> list[list[int]]:
        best = plan.descent()
        customers = [customer for route in best for customer in route]
        if len(customers) < 2:
            return best
        fleet = np.flatnonzero(plan.available).tolist()
        data = translate(plan, fleet, customers)
        rng = pyvrp.RandomNumberGenerator(seed=int(plan.rng.integers(2**31)))
        search = LocalSearch(data, rng, compute_neighbours(data))
        for operator in OPERATORS:
            if operator.supports(data):
                search.add_operator(operator(data))
        penalties = pyvrp.CostEvaluator([100], tw_penalty=2, dist_penalty=0)

        client = {customer: index for index, customer in enumerate(customers)}
        visits = [[client[customer] for customer in best[k]] for k in fleet]
        tours = [pyvrp.Route(data, stops, kind) for kind, stops in enumerate(visits) if stops]
        solution, lowest = pyvrp.Solution(data, tours), plan.cost(best)
        for _ in range(self.later_rounds if plan.number else self.first_rounds):
            proposal = search(solution, penalties)
            routes: list[list[int]] = [[] for _ in best]
            for tour in proposal.routes():
                stops = [customers[visit.idx] for visit in tour if visit.is_client()]
                routes[fleet[tour.vehicle_type()]] = stops
            cost = plan.cost(routes)
            if cost < lowest and plan.allows(routes):  # PyVRP knows of no pins or bans
                solution, lowest, best = proposal, cost, routes
        return plan.descent(best)


def translate(plan: PlanView, fleet: list[int], customers: list[int]) -> pyvrp.ProblemData:
    """Each vehicle is a type of its own, with a depot where its route starts. Time starts now."""
    ticks = 100_000 / (plan.due[0] - plan.ready[0])
    ready, due = (np.maximum(times - plan.now, 0) * ticks for times in (plan.ready, plan.due))
    units = 10_000 / (plan.demand.max() or 1)
    clients = [
        pyvrp.Client(
            location=customer,
            pickup=[int(plan.demand[customer] * units)],
            service_duration=int(plan.service[customer] * ticks),
            tw_early=int(ready[customer]),
            tw_late=int(due[customer]),
        )
        for customer in customers
    ]
    depots, vehicles = [pyvrp.Depot(location=0)], []
    for k in fleet:
        free = int((plan.free_at[k] - plan.now) * ticks)
        room = int(min(plan.room[k], plan.demand.sum()) * units)
        window = {"tw_early": free, "tw_late": max(free, int(due[0]))}
        vehicles.append(pyvrp.VehicleType(capacity=[room], start_depot=len(depots), **window))
        depots.append(pyvrp.Depot(location=int(plan.starts[k])))

    # One matrix must do for the whole day: each leg takes the traffic of its customer's window.
    factors = [plan.factor(moment) for moment in np.maximum(plan.ready, plan.now)]
    times = ((plan.travel_times * factors + plan.leg_delay) * ticks).astype(int)
    np.fill_diagonal(times, 0)
    locations = [pyvrp.Location(0, 0) for _ in plan.ready]
    return pyvrp.ProblemData(locations, clients, depots, vehicles, [times], [times])


if __name__ == "__main__":
    entries = {name: Entry("fixed:inf", dispatcher=name) for name in ("careful", "thorough")}
    entries["PyVRP"] = Entry("fixed:inf", dispatcher="careful", optimiser=PyVRP())
    compare("RC201", entries, seeds=10, jobs=1).tables()[0].print()
    for label, entry in entries.items():
        began = time.process_time()
        days = len(compare("RC201", [entry], seeds=2, jobs=1).rows)
        print(f"{label}: {1000 * (time.process_time() - began) / days:.0f} ms a day")
