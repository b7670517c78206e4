"""The compiled kernels, as Python calls them."""

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.dispatch.descent import descend
from dvrp_gym.dispatch.insertion import cheapest_insertion
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import survey_routes
from dvrp_gym.dispatch.workspace import make_workspace

_NO_GAINS = np.empty(0)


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
        self.problem = problem
        self.vehicles = vehicles
        self._work = make_workspace(vehicles, len(problem.sites))
        boundaries = len(problem.clock.marks)
        self._descend = entry_point(descend, boundaries)
        self._insertion = entry_point(cheapest_insertion, boundaries)
        self._survey = entry_point(survey_routes, boundaries)

    def __reduce__(self) -> tuple[type, tuple[Problem, int]]:
        return type(self), (self.problem, self.vehicles)

    def cheapest_insertion(
        self, plan: Plan, now: float, customer: int, excluded: int = -1
    ) -> Insertion | None:
        """The cheapest place on any vehicle but ``excluded`` that may take the customer."""
        found = self._insertion(self.problem, plan, now, customer, excluded)
        return Insertion(*found) if found[0] >= 0 else None

    def reoptimise(
        self, plan: Plan, now: float, modified: np.ndarray, gains: np.ndarray = _NO_GAINS
    ) -> int:
        """Improve ``plan`` in place. See ``descend``."""
        return self._descend(self.problem, plan, self._work, now, modified, gains)

    def survey(self, plan: Plan, now: float) -> Survey:
        figures, arrivals = np.empty((self.vehicles, 4)), np.zeros(len(self.problem.sites))
        self._survey(self.problem, plan, now, figures, arrivals)
        cost, lateness, slack, finish = figures.T.tolist()
        return Survey(cost, lateness, slack, finish, arrivals)
