"""An open decision's figures. All come from the ``Dispatcher``, which cannot see the future."""

import math
from functools import cached_property

import numpy as np

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.envs.features import FIGURES
from dvrp_gym.envs.figures import Look, measure
from dvrp_gym.simulation import Simulation
from dvrp_gym.simulation.dispatcher import Dispatcher

TICKS_A_DAY = 30
_EXAMPLE, _LAYOUT = Look(now=0.0, unit=0.0), np.zeros(1, FIGURES)


def price_in_ticks(day: Simulation, delay_share: float = 1.0) -> float:
    """The projected cost in ticks, with this share of the mean delay on every future leg."""
    cost = day.dispatcher.expected_cost(delay_share * day.mean_delay)
    return cost * TICKS_A_DAY / day.instance.horizon


class Situation:
    """The fleet, a customer, and overdue vehicle ``k``, which is None at a request.

    Args:
        preview: Whether to try the reassignment, with its re-optimisation.
        estimate: When the vehicle is thought to arrive. Default: its own estimate, or now.

    Attributes:
        figures: The compiled features, in the order of ``FIGURES``.
    """

    def __init__(
        self,
        day: Simulation,
        k: int | None,
        customer: int,
        preview: bool = False,
        estimate: float | None = None,
    ) -> None:
        self.dispatcher = dispatcher = day.dispatcher
        self.k, self.customer, self.now, self.unit = k, customer, dispatcher.now, day.tolerance_unit
        self.horizon = dispatcher.due[0] - dispatcher.ready[0]
        trial = dispatcher.after_reassignment(k) if preview and k is not None else None
        look = Look(self.now, self.unit) if k is None else self._look_at(k, trial, estimate)
        serving = np.array([vehicle.serving for vehicle in dispatcher.vehicles], bool)
        routes, arrivals = np.empty((4, len(serving))), np.empty(len(dispatcher.due))
        self.figures = figures = np.zeros(len(FIGURES))
        problem, before, after = dispatcher.problem, dispatcher.plan, (trial or dispatcher).plan
        example = problem, before, after, _EXAMPLE, serving, routes, arrivals, _LAYOUT, figures
        compiled = entry_point(measure, example)
        compiled(problem, before, after, look, serving, routes, arrivals, _LAYOUT, figures)

    def figure(self, name: str) -> float:
        return self.figures.item(FIGURES.names.index(name))

    def _look_at(self, k: int, trial: Dispatcher | None, estimate: float | None) -> Look:
        dispatcher, now = self.dispatcher, self.now
        self.vehicle = vehicle = dispatcher.vehicles[k]
        self.place = place = dispatcher.alternative(k)
        if estimate is None:
            estimate = now if vehicle.estimate is None else vehicle.estimate
        self.estimate = estimate
        return Look(
            now=now,
            unit=self.unit,
            k=k,
            customer=self.customer,
            is_serving=vehicle.serving,
            arrival=dispatcher.expected_arrival(k),
            estimate=max(estimate, now),
            turns_back=dispatcher.turns_back(k),
            origin=vehicle.origin,
            time_back=dispatcher.time_to_turn_back(k),
            can_reassign=place is not None,
            insertion_cost=place.cost if place else 0.0,
            fee=dispatcher.settings.reassignment_fee or 0.0,
            has_preview=trial is not None,
            committed_before=dispatcher.committed_cost(),
            committed_after=(trial or dispatcher).committed_cost(),
        )

    @cached_property
    def others(self) -> list[int]:
        """The vehicles that can take work, apart from the overdue one."""
        available = np.flatnonzero(self.dispatcher.plan.available).tolist()
        return [other for other in available if other != self.k]

    def share_of_capacity(self, demand: float) -> float:
        return demand / (self.dispatcher.capacity or math.inf)

    @cached_property
    def rooms(self) -> list[float]:
        """Each vehicle's free room, as a share of the capacity (rule 23)."""
        return [self.share_of_capacity(room) for room in self.dispatcher.free_room().tolist()]
