"""A day whose clock stands still, so that a policy can be asked about the present alone."""

from typing import Any, SupportsIndex

from dvrp_gym.simulation.day import Simulation
from dvrp_gym.simulation.loop import NEVER
from dvrp_gym.simulation.vehicle import OVERDUE


class Present(Simulation):
    """It is over once all that is due now is decided. Nobody arrives, calls or sets out.

    Its copies and forks are ordinary days, which a planning agent can play on.
    """

    def advance(self, until: float = NEVER) -> int | None:
        if self._news is not None and (k := self._catch_up(self._news)) is not None:
            return k
        self._open = None
        while self.now in self._limits:
            self.reassign(self._limits.index(self.now))
        for k, vehicle in enumerate(self.dispatcher.vehicles):
            if vehicle.status is OVERDUE and self._reviews[k] == self.now:
                return self._review(k)
        return None

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _blank_day, (), vars(self)


def _blank_day() -> Simulation:
    return object.__new__(Simulation)
