"""The built-in ways to improve a plan: the descent, and ruin and recreate."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.dispatch.descent import DONE, STARTING, descend
from dvrp_gym.dispatch.packing import Packed
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.pricing import EXAMPLE, Pricing
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.rebuilding import MOST_REMOVED, Rebuilding, rebuild
from dvrp_gym.dispatch.workspace import make_workspace

NO_GAINS = np.empty(0)
_EFFORT = 10_000_000


class Search(Pricing):
    """Prices and improves plans. It checks no argument, so users get a ``PlanView`` instead."""

    def __init__(self, problem: Problem, vehicles: int) -> None:
        super().__init__(problem, vehicles)
        self._work = Packed(make_workspace(vehicles, len(problem.sites), problem.max_segment))
        self._busy = threading.Lock()

    def reoptimise(
        self,
        plan: Plan,
        now: float,
        modified: np.ndarray,
        min_saving: float = 0.0,
        gains: np.ndarray = NO_GAINS,
    ) -> int:
        """Improve ``plan`` in place. See ``descend``."""
        stage, moves = STARTING, 0
        with self._busy:  # forks share the workspace, and may run in threads
            while stage != DONE:
                stage, moves = self._descend(
                    self.packed, plan, self._work, now, modified, min_saving, gains, stage, moves
                )
        return moves

    def rebuild(
        self,
        plan: Plan,
        now: float,
        modified: np.ndarray,
        iterations: int,
        key: int,
        min_saving: float,
    ) -> None:
        """Ruin and recreate with the seed ``key``, then descend from the changed routes."""
        removed, random = np.empty(MOST_REMOVED, np.uint16), np.array([key], np.uint64)
        trial = plan.copy()
        if self.problem.capacity < np.inf:  # an overloaded vehicle may get back what it had
            trial.load[:] += np.minimum(self.free_room(plan), 0.0)
        state = Rebuilding(plan.copy(), trial, removed, plan.routes[0].copy(), random)
        before = [plan.customers(k) for k in range(self.vehicles)]
        fixed = self.packed, plan, state, self._trials, float(now)
        run = entry_point(rebuild, (*fixed, 0, 0, 0))
        step = 1 + _EFFORT // (1 + int(plan.length @ plan.length))  # pauses let Python see Ctrl-C
        for first in range(0, iterations, step):
            run(*fixed, first, min(first + step, iterations), iterations)
        changed = np.array([plan.customers(k) != route for k, route in enumerate(before)])
        if changed.any():
            self.reoptimise(plan, now, changed, min_saving)
            modified |= changed

    @cached_property
    def _descend(self) -> Callable[..., tuple[int, int]]:
        example = self.packed, EXAMPLE, self._work, 0.0, EXAMPLE.pinned, 0.0, NO_GAINS, 0, 0
        return entry_point(descend, example)
