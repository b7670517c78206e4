"""The public interface of the compiled search, which checks every argument."""

from typing import Any

import numpy as np

from dvrp_gym.dispatch.checks import (
    check_array,
    check_plan,
    check_time,
    check_writable,
    checked_problem,
)
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.pricing import Insertion, Survey
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.unchecked import NO_GAINS, UncheckedSearch
from dvrp_gym.errors import InputError, check_count
from dvrp_gym.instances.instance import MAX_VEHICLES


class Search(UncheckedSearch):
    """Prices and improves plans for one problem. It holds scratch memory and no state.

    A plan that does not fit the problem, or a row or vehicle that does not exist, raises an
    ``InputError``. To use a search of your own in a day, write an ``Optimiser``.

    Args:
        problem: A problem from ``make_problem``.
        vehicles: The size of the fleet in every plan that the search is given.
    """

    def __init__(self, problem: Problem, vehicles: int) -> None:
        fleet = check_count("vehicles", vehicles, most=MAX_VEHICLES)
        super().__init__(checked_problem(problem), fleet)

    def cheapest_insertion(
        self, plan: Plan, now: float, customer: int, excluded: int = -1
    ) -> Insertion | None:
        self._check_plan(plan)
        check_time("now", now)
        self._check_row("customer", customer, least=1)
        check_count("excluded", excluded, least=-1, most=MAX_VEHICLES)
        return super().cheapest_insertion(plan, now, customer, excluded)

    def route_cost(
        self, plan: Plan, vehicle: int, start: float, skipped: int = 0, left_out: int = 0
    ) -> float:
        self._check_route(plan, vehicle, start)
        customers = plan.customers(vehicle)
        check_count("skipped", skipped, least=0, most=len(customers))
        self._check_row("left_out", left_out, least=0)
        if left_out and left_out not in customers[skipped:]:
            raise InputError(
                f"left_out must be a customer in vehicle {vehicle}'s route who is not skipped, "
                f"but row {left_out} is not such a customer."
            )
        return super().route_cost(plan, vehicle, start, skipped, left_out)

    def route_cost_from(self, plan: Plan, vehicle: int, place: int, start: float) -> float:
        self._check_route(plan, vehicle, start)
        self._check_row("place", place, least=0)
        return super().route_cost_from(plan, vehicle, place, start)

    def cost_of_stops(self, place: int, start: float, customers: list[int]) -> float:
        self._check_row("place", place, least=0)
        check_time("start", start)
        rows = [self._check_row("Each of the customers", row, least=1) for row in customers]
        return super().cost_of_stops(place, start, rows)

    def plan_cost(self, plan: Plan, now: float, leg_delay: float) -> float:
        self._check_plan(plan)
        check_time("now", now)
        check_time("leg_delay", leg_delay)
        return super().plan_cost(plan, now, leg_delay)

    def survey(self, plan: Plan, now: float, leg_delay: float | None = None) -> Survey:
        self._check_plan(plan)
        check_time("now", now)
        if leg_delay is not None:
            check_time("leg_delay", leg_delay)
        return super().survey(plan, now, leg_delay)

    def free_room(self, plan: Plan) -> np.ndarray:
        self._check_plan(plan)
        if plan.load.size == 0:  # there is no capacity
            return np.full(self.vehicles, np.inf)
        return super().free_room(plan)

    def reoptimise(
        self, plan: Plan, now: float, modified: np.ndarray, gains: np.ndarray = NO_GAINS
    ) -> int:
        self._check_search(plan, now, modified)
        check_array("gains", gains, np.float64, (np.size(gains),))
        check_writable("gains", gains)
        return super().reoptimise(plan, now, modified, gains)

    def rebuild(
        self, plan: Plan, now: float, modified: np.ndarray, iterations: int, key: int
    ) -> None:
        self._check_search(plan, now, modified)
        iterations = check_count("iterations", iterations, least=0, most=2**62)
        key = check_count("key", key, least=0, most=2**64 - 1)
        super().rebuild(plan, now, modified, iterations, key)

    def _check_plan(self, plan: Plan) -> None:
        with_loads = self.problem.capacity < np.inf
        check_plan(plan, self.vehicles, len(self.problem.sites), with_loads)

    def _check_row(self, name: str, row: Any, least: int) -> int:
        return check_count(name, row, least=least, most=len(self.problem.sites) - 1)

    def _check_route(self, plan: Plan, vehicle: int, start: float) -> None:
        """Check a route's arguments. A negative vehicle counts from the end, as in a list."""
        self._check_plan(plan)
        check_count("vehicle", vehicle, least=-self.vehicles, most=self.vehicles - 1)
        check_time("start", start)

    def _check_search(self, plan: Plan, now: float, modified: np.ndarray) -> None:
        self._check_plan(plan)
        check_time("now", now)
        check_array("modified", modified, np.bool_, (self.vehicles,))
        check_writable("the plan", plan.routes, plan.length)
        check_writable("modified", modified)
