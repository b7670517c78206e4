"""The compiled kernels, as Python calls them."""

import threading
from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.dispatch.descent import DONE, STARTING, descend
from dvrp_gym.dispatch.insertion import cheapest_insertion
from dvrp_gym.dispatch.lanes import WIDTH
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.rebuilding import MOST_REMOVED, Rebuilding, rebuild
from dvrp_gym.dispatch.schedule import plan_cost, route_cost, survey_routes
from dvrp_gym.dispatch.workspace import aligned, make_workspace

_NO_GAINS = np.empty(0)
_EFFORT = 10_000_000
_EXAMPLE = Plan.empty(1, 1, 0.0)


class Insertion(NamedTuple):
    vehicle: int
    position: int
    cost: float


class Survey(NamedTuple):
    """A plan's figures, a value for each vehicle. ``survey_routes`` defines them."""

    cost: list[float]
    lateness: list[float]
    slack: list[float]
    finish: list[float]
    arrivals: np.ndarray
    """(places,) valid for the customers in a route."""


class Search:
    """Evaluates and improves plans for one problem. It holds scratch memory and no state."""

    def __init__(self, problem: Problem, vehicles: int) -> None:
        self.problem, self.vehicles = problem, vehicles
        places = len(problem.sites)
        self._work = work = make_workspace(vehicles, places, problem.max_segment)
        self._trials = trials = aligned(2, places // WIDTH * WIDTH + WIDTH)
        self._busy = threading.Lock()
        problem.distance.flags.writeable = False  # part of the compiled type; pickling loses it
        plan = _EXAMPLE
        self._descend = entry_point(
            descend, lambda: (problem, plan, work, 0.0, plan.pinned, _NO_GAINS, 0, 0)
        )
        self._insertion = entry_point(
            cheapest_insertion, lambda: (problem, plan, trials, 0.0, 0, 0)
        )
        self._survey = entry_point(survey_routes, lambda: (problem, plan, 0.0, trials, _NO_GAINS))
        self._route_cost = entry_point(route_cost, lambda: (problem, plan.routes[0], 0.0, 0, 0))
        self._plan_cost = entry_point(plan_cost, lambda: (problem, plan, 0.0, 0.0))

    def __reduce__(self) -> tuple[type, tuple[Problem, int]]:
        return type(self), (self.problem, self.vehicles)

    def cheapest_insertion(
        self, plan: Plan, now: float, customer: int, excluded: int = -1
    ) -> Insertion | None:
        """The cheapest place on any vehicle but ``excluded`` that may take the customer."""
        found = self._insertion(self.problem, plan, self._trials, now, customer, excluded)
        return Insertion(*found) if found[0] >= 0 else None

    def reoptimise(
        self, plan: Plan, now: float, modified: np.ndarray, gains: np.ndarray = _NO_GAINS
    ) -> int:
        """Improve ``plan`` in place. See ``descend``."""
        stage, moves = STARTING, 0
        with self._busy:  # forks share the workspace, and may run in threads
            while stage != DONE:
                stage, moves = self._descend(
                    self.problem, plan, self._work, now, modified, gains, stage, moves
                )
        return moves

    def rebuild(
        self, plan: Plan, now: float, modified: np.ndarray, iterations: int, key: int
    ) -> None:
        """Ruin and recreate, then descend from the routes that it changed. ``key`` seeds it."""
        removed, random = np.empty(MOST_REMOVED, np.uint16), np.array([key], np.uint64)
        state = Rebuilding(plan.copy(), plan.copy(), removed, plan.routes[0].copy(), random)
        before = [plan.customers(k) for k in range(self.vehicles)]
        fixed = self.problem, plan, state, self._trials, now
        run = entry_point(rebuild, lambda: (*fixed, 0, 0, 0))
        step = 1 + _EFFORT // (1 + int(plan.length @ plan.length))  # pauses let Python see Ctrl-C
        for first in range(0, iterations, step):
            run(*fixed, first, min(first + step, iterations), iterations)
        changed = np.array([plan.customers(k) != route for k, route in enumerate(before)])
        if changed.any():
            self.reoptimise(plan, now, changed)
            modified |= changed

    def route_cost(
        self, plan: Plan, vehicle: int, start: float, skipped: int = 0, left_out: int = 0
    ) -> float:
        """What the vehicle's route costs if it begins at ``start``, less some stops."""
        return self._route_cost(self.problem, plan.routes[vehicle], start, skipped, left_out)

    def route_cost_from(self, plan: Plan, vehicle: int, place: int, start: float) -> float:
        """The same, if it begins at another place."""
        route = plan.routes[vehicle].copy()
        route[0] = place
        return self._route_cost(self.problem, route, start, 0, 0)

    def plan_cost(self, plan: Plan, now: float, leg_delay: float) -> float:
        """The sum of ``survey``'s costs, and quicker."""
        return self._plan_cost(self.problem, plan, now, leg_delay)

    def survey(self, plan: Plan, now: float, leg_delay: float | None = None) -> Survey:
        """``leg_delay`` puts a delay on every future leg, in place of the one planned for."""
        problem = self.problem if leg_delay is None else self.problem._replace(pad=leg_delay)
        figures, arrivals = np.empty((4, self.vehicles)), np.zeros(len(problem.sites))
        self._survey(problem, plan, now, figures, arrivals)
        cost, lateness, slack, finish = figures.tolist()
        return Survey(cost, lateness, slack, finish, arrivals)
