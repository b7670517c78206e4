"""The methods that answer a decision about an overdue vehicle or a caller."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from dvrp_gym.dispatch import Insertion
from dvrp_gym.errors import ActionError, SettingsError, check_count, check_number
from dvrp_gym.simulation.disruptions import DisruptedLoop
from dvrp_gym.simulation.events import Event
from dvrp_gym.simulation.loop import NEVER, REVIEW
from dvrp_gym.simulation.vehicle import OVERDUE


class AnsweringLoop(DisruptedLoop):
    """The event loop, with a method for each answer that a decision can be given."""

    def run(self, tolerance: float = math.inf) -> dict[str, Any]:
        """Finish the day with the paper's policy, a fixed tolerance.

        Args:
            tolerance: The tolerance for every leg, in time units. The default never reassigns.

        Returns:
            The ``summary``.
        """
        tolerance = check_number("tolerance", tolerance, most=math.inf)
        while (k := self.advance()) is not None:
            self.tolerate(k, tolerance)
        return self.summary()

    def tolerate(self, k: int, tolerance: float) -> None:
        """Set the tolerance for the vehicle's current leg or service, including its cascade.

        Args:
            k: An overdue vehicle.
            tolerance: The time to wait after the planned arrival. Infinity never reassigns.
        """
        self._take_up(k)
        self.dispatcher.tolerate(k, check_number("tolerance", tolerance, most=math.inf))
        self._set_limit(k)

    def distinct_tolerances(self, k: int | None, tolerances: Sequence[float]) -> np.ndarray:
        """Return an action mask of the tolerances that could lead to different days.

        Args:
            k: The overdue vehicle, or None if there is nothing to decide.
            tolerances: The tolerances to choose from, in any unit.

        Returns:
            A bool for each tolerance. False means that it gives the same day as the longest.
        """
        dispatcher, longest = self.dispatcher, max(tolerances)
        if k is None or not dispatcher.may_lose_someone(k):
            mask = np.zeros(len(tolerances), bool)
            mask[list(tolerances).index(longest)] = True
            return mask
        if dispatcher.capacity is not None and longest == math.inf:
            # Only a limit that falls now is sure to find no room: any search can make some.
            # Unpinned, a tolerance outlives its limit.
            one_try = dispatcher.vehicles[k].serving and self.settings.cascade != "unpinned"
            if one_try and dispatcher.alternative(k) is None:
                return np.array(tolerances) > 0
        return _all_true(len(tolerances)).copy()

    def review_after(self, k: int, interval: float) -> None:
        """Have ``advance`` return this vehicle again, unless it arrives within the interval.

        Args:
            k: An overdue vehicle.
            interval: The time from now until the review, in time units.
        """
        self._take_up(k)
        interval = check_number("interval", interval, most=math.inf)
        soonest = math.nextafter(self.now, NEVER) if interval else self.now  # rounding may eat it
        self._agenda[REVIEW, k] = max(self.now + interval, soonest)

    def reassign(self, k: int, to: int | None = None) -> bool:
        """Move the overdue vehicle's next customer to another vehicle, now.

        Args:
            k: An overdue vehicle.
            to: The number of the candidate that takes the customer. Default: the cheapest.

        Returns:
            False if the vehicle has no customer, or no other vehicle may take the customer.
        """
        self._check_overdue(k)
        dispatcher = self.dispatcher
        customer = dispatcher.next_customer(k)
        place = dispatcher.alternative(k) if to is None else self._place_on(to, customer, k)
        self._take_up(k)
        if place is None:
            self._clear_limit(k)
            return False
        self.events.append(Event(self.now, "reassign", k, customer, other_vehicle=place.vehicle))
        self.reassignments += 1
        self._lose(k, customer, place.vehicle, dispatcher.hand_over(k, place))
        return True

    def accept(self, to: int | None = None) -> None:
        """Take on the customer who has just called.

        Args:
            to: The number of the candidate that takes the customer. No search then moves the
                customer. By default the dispatcher chooses the vehicle, and may change it later.
        """
        customer = self._caller()
        if to is None:
            k = self.dispatcher.insert(customer)
            self._end_call(k)
        else:
            place = self._place_on(to, customer)
            self.dispatcher.assign(customer, place)
            k = place.vehicle
            self._end_call(k)
            self.events.append(Event(self.now, "assign", k, customer))
        self._reoptimise(k)

    def subcontract(self, k: int | None = None) -> bool:
        """Pass a customer to another firm, for the ``subcontract_fee`` (rule 29).

        Args:
            k: The overdue vehicle whose next customer is passed on. Default: pass on the caller.

        Returns:
            False if the vehicle has no customer to lose.
        """
        if self.settings.subcontract_fee is None:
            raise SettingsError("A customer cannot be subcontracted without a `subcontract_fee`.")
        if k is None:
            customer = self._caller()
            self._end_call(None)
        else:
            self._take_up(k)
            customer = self.dispatcher.next_customer(k)
            if not customer:
                return False
        self.subcontracted += (customer,)
        self.events.append(Event(self.now, "subcontract", k, customer))
        if k is None:
            self.dispatcher.subcontract_caller(customer)
        else:
            self._lose(k, customer, None, self.dispatcher.subcontract_next(k))
        return True

    def _caller(self) -> int:
        if not self.calling:
            raise ValueError("No customer is calling, so there is no request to answer.")
        return self.calling[0]

    def _end_call(self, taker: int | None) -> None:
        self.events.append(Event(self.now, "request", taker, self.calling[0]))
        self.calling, self._is_asking = self.calling[1:], False

    def _place_on(self, taker: int, customer: int, late: int | None = None) -> Insertion:
        taker = check_count("to", taker, least=0, most=len(self.vehicle_ids) - 1)
        if (place := self.dispatcher.place_on(taker, customer, late)) is None:
            raise ActionError(
                f"Vehicle {taker} may not take the customer. Choose one of the decision's "
                "candidates, or leave out `to`."
            )
        return place

    def _lose(self, k: int, customer: int, taker: int | None, modified: tuple[int, ...]) -> None:
        """Divert a vehicle that has lost a customer or set its next limit, and re-plan."""
        if self.dispatcher.vehicles[k].turning_back:
            self._divert(k, customer, taker)
        else:
            self._set_limit(k)
        if modified:
            self._reoptimise(*modified)
        else:
            self._replanned([k])

    def _take_up(self, k: int) -> None:
        """Check that the vehicle is overdue, and close its open decision."""
        self._check_overdue(k)
        if self._open == k:
            self._open = None

    def _check_overdue(self, k: int) -> None:
        if self.dispatcher.vehicles[k].status is not OVERDUE:
            raise ValueError(f"Vehicle {k} is not overdue, so there is nothing to decide.")


@cache
def _all_true(size: int) -> np.ndarray:
    return np.ones(size, bool)
