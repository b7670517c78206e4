"""What a plan costs, and what a customer would add to it. Nothing here changes a plan."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.dispatch.insertion import cheapest_insertion
from dvrp_gym.dispatch.lanes import WIDTH
from dvrp_gym.dispatch.loads import measure_room
from dvrp_gym.dispatch.packing import Packed
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import plan_cost, route_cost, survey_routes
from dvrp_gym.dispatch.workspace import aligned

EXAMPLE = Plan.empty(1, 1, 0.0)
"""An example plan, from which the kernels take their argument types."""


class Insertion(NamedTuple):
    """A place in a route at which a customer can be inserted.

    Attributes:
        vehicle: The vehicle's number, from 0.
        position: The position in the vehicle's route, where 1 is the first.
        cost: What the customer adds to the route's cost.
    """

    vehicle: int
    position: int
    cost: float


class Survey(NamedTuple):
    """A plan's figures. Times are in the instance's unit.

    Attributes:
        cost: For each vehicle, the weighted cost of its route.
        lateness: For each vehicle, its route's lateness, the depot's included.
        slack: For each vehicle, how much later it could start without new lateness.
        finish: For each vehicle, when its last service ends.
        arrivals: (places,) the planned arrivals, valid for the customers in a route.
    """

    cost: list[float]
    lateness: list[float]
    slack: list[float]
    finish: list[float]
    arrivals: np.ndarray


class Pricing:
    """Prices plans for one problem. Each kernel is compiled, or loaded, when first used."""

    def __init__(self, problem: Problem, vehicles: int) -> None:
        self.problem, self.vehicles = problem, vehicles
        self._trials = aligned(2, len(problem.sites) // WIDTH * WIDTH + WIDTH)
        problem.distance.flags.writeable = False  # part of the compiled type; pickling loses it
        self.packed = Packed(problem)

    def __reduce__(self) -> tuple[type, tuple[Problem, int]]:
        return type(self), (self.problem, self.vehicles)

    def cheapest_insertion(
        self, plan: Plan, now: float, customer: int, excluded: int = -1
    ) -> Insertion | None:
        """The cheapest place on any vehicle but ``excluded`` that may take the customer."""
        found = self._insertion(self.packed, plan, self._trials, now, customer, excluded)
        return Insertion(*found) if found[0] >= 0 else None

    def cost_of_stops(self, place: int, start: float, customers: list[int]) -> float:
        """What it costs to leave a place at ``start``, serve these customers and drive home."""
        route = np.array([place, *customers, 0], EXAMPLE.routes.dtype)
        return self._route_cost(self.packed, route, start, 0, 0)

    def plan_cost(self, plan: Plan, now: float, leg_delay: float) -> float:
        """The total cost of the plan's routes. This is quicker than summing ``survey``'s costs."""
        return self._plan_cost(self.packed, plan, now, leg_delay)

    def survey(self, plan: Plan, now: float, leg_delay: float | None = None) -> Survey:
        """Compute the plan's figures. ``leg_delay`` replaces the planned delay on every leg."""
        pad = self.problem.pad if leg_delay is None else leg_delay
        figures, arrivals = np.empty((4, self.vehicles)), np.zeros(len(self.problem.sites))
        self._survey(self.packed, plan, now, pad, figures, arrivals)
        cost, lateness, slack, finish = figures.tolist()
        return Survey(cost, lateness, slack, finish, arrivals)

    def free_room(self, plan: Plan) -> np.ndarray:
        """Each vehicle's capacity less its load and its route's demand; negative if overloaded."""
        room = np.empty(self.vehicles)
        self._free_room(self.packed, plan, room)
        return room

    @cached_property
    def _insertion(self) -> Callable[..., tuple[int, int, float]]:
        example = self.packed, EXAMPLE, self._trials, 0.0, 0, 0
        return entry_point(cheapest_insertion, example)

    @cached_property
    def _route_cost(self) -> Callable[..., float]:
        return entry_point(route_cost, (self.packed, EXAMPLE.routes[0], 0.0, 0, 0))

    @cached_property
    def _plan_cost(self) -> Callable[..., float]:
        return entry_point(plan_cost, (self.packed, EXAMPLE, 0.0, 0.0))

    @cached_property
    def _survey(self) -> Callable[..., None]:
        example = self.packed, EXAMPLE, 0.0, 0.0, self._trials, np.empty(0)
        return entry_point(survey_routes, example)

    @cached_property
    def _free_room(self) -> Callable[..., None]:
        return entry_point(measure_room, (self.packed, EXAMPLE, np.empty(0)))
