"""The events beyond the paper's: expected arrivals, overruns, withdrawals and breakdowns."""

import math

import numpy as np

from dvrp_gym.simulation.events import Event
from dvrp_gym.simulation.loop import (
    ARRIVAL,
    BREAKDOWN,
    FINISH,
    NEVER,
    RENEWAL,
    REVIEW,
    WITHDRAWAL,
    EventLoop,
)
from dvrp_gym.simulation.vehicle import OVERDUE
from dvrp_gym.traffic import Tail

UNNOTICED = 0.1
"""The share of the horizon for which a breakdown looks like a delay, without tracking."""


class DisruptedLoop(EventLoop):
    """The event loop, with rules 31 to 34."""

    # Expected arrivals (rule 31)

    def median_arrival(self, k: int) -> float:
        """Return the median of an overdue vehicle's arrival, by the delay model and the wait.

        A tracking estimate that has not passed is returned instead. Nothing of the future is used.
        """
        vehicle = self.dispatcher.vehicles[k]
        if vehicle.tracked is not None and vehicle.tracked > self.now:
            return vehicle.tracked
        return vehicle.planned_arrival + self._tail(k).median

    def chance_of_the_wait(self, k: int) -> float:
        """Return the chance that the delay model gives to a delay as long as the wait so far."""
        return self._tail(k).chance

    def _tail(self, k: int) -> Tail:
        vehicle, future = self.dispatcher.vehicles[k], self._future
        model = future.overruns if vehicle.working else future.usual_delays
        return model.tail(vehicle.leg(k, self._horizon), max(self.now - vehicle.planned_arrival, 0))

    def _estimate(self, k: int, tracked: float | None) -> float | None:
        """Return the office's estimate for an overdue vehicle, and schedule its renewal."""
        if tracked is not None and tracked > self.now:
            self._agenda[RENEWAL, k] = tracked
            return tracked
        planned, tail = self.dispatcher.vehicles[k].planned_arrival, self._tail(k)
        if not tail.chance:  # the model has no delay so long
            self._agenda[RENEWAL, k] = NEVER
            return tracked
        # A policy's own tolerance unit must not change the dispatcher. The second term keeps the
        # renewals few where the unit is tiny beside the delay.
        unit = self._future.usual_delays.tolerance_unit(self._horizon)
        interval = max(unit / 2, (self.now - planned) / 100)
        self._agenda[RENEWAL, k] = max(self.now + interval, math.nextafter(self.now, NEVER))
        return planned + tail.mean

    def _renew(self, k: int) -> None:
        vehicle = self.dispatcher.vehicles[k]
        estimate = self._estimate(k, vehicle.tracked)
        self.dispatcher.revise(k, estimate)
        self.events.append(Event(self.now, "expect", k, vehicle.place, estimated_arrival=estimate))
        if self.settings.uses_estimates and self.dispatcher.plan.available[k]:
            self._reoptimise(k)

    # Service times (rule 32)

    def _begin_work(self, k: int) -> None:
        service = self.dispatcher.vehicles[k].leg(k, self._horizon)
        self._agenda[REVIEW, k] = service.planned_arrival
        self._agenda[FINISH, k] = max(self._future.open_service(service), self.now)

    def _finish(self, k: int) -> None:
        vehicle = self.dispatcher.vehicles[k]
        was_late = vehicle.status is OVERDUE
        self._stop_watching(k)
        self.dispatcher.finish(k)
        self.events.append(Event(self.now, "finish", k, vehicle.place))
        self._go_on(k, was_late)

    # Withdrawals (rule 33)

    def _withdraw(self, _: int) -> None:
        _time, customer = self._future.withdrawals.pop()
        self._schedule_the_next_withdrawal()
        if not self._is_settled(customer):
            k = self._take_away(customer)
        elif (
            customer in self.served
            and (waiting := self.dispatcher.waiting_at(customer)) is not None
        ):
            k = waiting
            del self.served[customer]
            self._agenda[FINISH, k] = self._agenda[REVIEW, k] = NEVER
            self.dispatcher.call_off(k)
        else:
            return
        self.withdrawn += (customer,)
        self.events.append(Event(self.now, "withdraw", k, customer))
        self._reoptimise(k)

    def _schedule_the_next_withdrawal(self) -> None:
        withdrawals = self._future.withdrawals
        self._agenda[WITHDRAWAL, 0] = withdrawals[-1][0] if withdrawals else NEVER

    # Breakdowns (rule 34)

    def _begin_last_leg(self, k: int) -> None:
        """Let the vehicle's present leg never end, unless the day cannot do without the vehicle."""
        self._future.breaks_after[k] = NEVER
        if self._is_indispensable(k):
            return
        unnoticed = UNNOTICED * self._horizon if self.settings.tracking is None else 0.0
        noticed = self.dispatcher.vehicles[k].planned_arrival + unnoticed
        self._agenda[ARRIVAL, k], self._agenda[BREAKDOWN, k] = NEVER, max(noticed, self.now)

    def _is_indispensable(self, k: int) -> bool:
        others = [
            other
            for other, vehicle in enumerate(self.dispatcher.vehicles)
            if other != k and not vehicle.out_of_service and not self._is_broken(other)
        ]
        if not others:
            return True
        needing_k = np.flatnonzero(self.dispatcher.unfit[others].all(axis=0)).tolist()
        return not all(map(self._is_settled, needing_k))

    def _break_down(self, k: int) -> None:
        self._stop_watching(k)
        self.events.append(Event(self.now, "breakdown", k, self.dispatcher.vehicles[k].place))
        takers = []
        for customer in self.dispatcher.break_down(k):
            takers.append(self.dispatcher.reinsert(customer))
            self.events.append(Event(self.now, "reinsert", takers[-1], customer))
        if takers:
            self._reoptimise(*takers)
