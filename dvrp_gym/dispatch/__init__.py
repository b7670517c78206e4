"""The dispatcher's plan and the compiled search that builds it."""

from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.pricing import Insertion, Survey
from dvrp_gym.dispatch.problem import Problem, make_problem
from dvrp_gym.dispatch.search import Search

__all__ = ["Insertion", "Plan", "Problem", "Search", "Survey", "make_problem"]
