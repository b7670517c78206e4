"""Counting the customers whom a search gives to another vehicle."""

from collections.abc import Callable
from functools import cache

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.pricing import EXAMPLE


def owners_in(plan: Plan) -> np.ndarray:
    """Return each planned customer's vehicle, by row. The other rows mean nothing."""
    owners = np.empty(plan.routes.shape[1], np.int64)
    _compiled()(plan.routes, plan.length, owners)
    return owners


def moves_since(owners: np.ndarray, plan: Plan) -> int:
    """Count the customers whose vehicle is no longer the one in ``owners``, and update that."""
    return _compiled()(plan.routes, plan.length, owners)


def update_owners(routes: np.ndarray, length: np.ndarray, owners: np.ndarray) -> int:
    changes = 0
    for vehicle in range(len(length)):
        for position in range(1, length[vehicle] + 1):
            changes += owners[routes[vehicle, position]] != vehicle
            owners[routes[vehicle, position]] = vehicle
    return changes


@cache
def _compiled() -> Callable[[np.ndarray, np.ndarray, np.ndarray], int]:
    return entry_point(update_owners, (EXAMPLE.routes, EXAMPLE.length, EXAMPLE.length))
