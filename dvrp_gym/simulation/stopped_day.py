"""A day whose clock stands still, so that a policy can be asked about the present alone."""

from typing import Any, SupportsIndex

from dvrp_gym.simulation.day import Simulation
from dvrp_gym.simulation.decision import DELAY
from dvrp_gym.simulation.loop import LIMIT, REVIEW
from dvrp_gym.simulation.vehicle import OVERDUE


class StoppedDay(Simulation):
    """A day that ends once the decisions due now are made. Nobody arrives, calls or sets out.

    Its copies and forks are ordinary days, which a planning agent can play on.
    """

    def _run_to_a_decision(self, kinds: tuple[str, ...], until: float) -> None:
        if self._stops_at_what_is_pending(kinds):
            return
        while self.now in self._agenda[LIMIT]:
            self.reassign(self._agenda[LIMIT].tolist().index(self.now))
        for k, vehicle in enumerate(self.dispatcher.vehicles):
            if (
                DELAY in kinds
                and vehicle.status is OVERDUE
                and self._agenda.item(REVIEW, k) == self.now
            ):
                self._review(k)
                self._open = k
                return

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _blank_day, (), vars(self)


def _blank_day() -> Simulation:
    return object.__new__(Simulation)
