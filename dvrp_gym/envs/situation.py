"""The figures that the features share, so that no figure is computed twice.

Every figure comes from the ``Dispatcher``, which has no access to the future.
"""

import math
from functools import cached_property

from dvrp_gym.simulation import Simulation
from dvrp_gym.simulation.dispatcher import Dispatcher

TICKS_A_DAY = 30


def price_in_ticks(day: Simulation, delay_share: float = 1.0) -> float:
    """The projected cost in ticks, with this share of the mean delay on every future leg."""
    cost = day.dispatcher.expected_cost(delay_share * day.mean_delay)
    return cost * TICKS_A_DAY / day.instance.horizon


class FleetFigures:
    """The plan, a customer, and the vehicles that can take work, other than overdue ``k``."""

    def __init__(self, dispatcher: Dispatcher, k: int | None, customer: int, unit: float) -> None:
        self.dispatcher, self.customer, self.unit = dispatcher, customer, unit
        self.now, self.survey = dispatcher.now, dispatcher.survey()
        self.horizon = dispatcher.due[0] - dispatcher.ready[0]

        self.stops: list[int] = dispatcher.plan.length.tolist()
        self.others: list[int] = []
        self.other_stops: list[int] = []
        for other, is_available in enumerate(dispatcher.plan.available.tolist()):
            if dispatcher.vehicles[other].serving:
                self.stops[other] += 1
            if is_available and other != k:
                self.others.append(other)
                self.other_stops.append(self.stops[other])
        self.per_other = 1 / (len(self.others) or 1)

    def share_of_capacity(self, demand: float) -> float:
        return demand / (self.dispatcher.capacity or math.inf)

    @cached_property
    def rooms(self) -> list[float]:
        """Each vehicle's free room, as a share of the capacity (rule 23)."""
        return [self.share_of_capacity(room) for room in self.dispatcher.free_room().tolist()]


class DelayFigures(FleetFigures):
    """The fleet's figures at a delay, and those of overdue vehicle ``k`` and its next customer."""

    def __init__(self, dispatcher: Dispatcher, k: int, unit: float) -> None:
        customer, vehicle = dispatcher.next_customer(k), dispatcher.vehicles[k]
        super().__init__(dispatcher, k, customer, unit)
        self.k, self.vehicle = k, vehicle
        self.arrival = reached = arrival = dispatcher.expected_arrival(k)
        """The arrival that plans assume: now, or the vehicle's estimate under rule 27."""
        if customer and not vehicle.serving:
            reached = self.survey.arrivals.item(customer)
        self.slack = dispatcher.due[customer] - reached
        self.wait = max(dispatcher.ready[customer] - reached, 0)

        self.estimate = self.now if vehicle.estimate is None else vehicle.estimate
        self.cost = dispatcher.cost_on_arrival(k, arrival)
        self.cost_a_unit_later = dispatcher.cost_on_arrival(k, arrival + unit)
        self.place = dispatcher.alternative(k)
        self.saving = self.insertion = self.fee = 0.0
        if self.place:
            self.saving = self._saving(arrival, self.cost)
            self.insertion = self.place.cost
            self.fee = dispatcher.settings.reassignment_fee or 0.0

    def saving_at_estimate(self) -> float:
        """The cost that the vehicle saves without its next customer, if the estimate is right."""
        arrival = max(self.estimate, self.now)
        if self.place and arrival == self.arrival:
            return self.saving
        return self._saving(arrival, self.dispatcher.cost_on_arrival(self.k, arrival))

    def _saving(self, arrival: float, cost: float) -> float:
        dispatcher = self.dispatcher
        if dispatcher.turns_back(self.k):
            not_driven = dispatcher.settings.travel_weight * (arrival - self.now)
            return cost + not_driven - dispatcher.cost_on_turning_back(self.k)
        return cost - dispatcher.cost_on_arrival(self.k, arrival, without_next=True)


class Preview:
    """The plan before a reassignment, and after it and its re-optimisation."""

    def __init__(self, situation: DelayFigures, after: Dispatcher) -> None:
        self.before, self.after = situation.dispatcher, after
        self.k, self.now, self.unit = situation.k, situation.now, situation.unit
        self.situation, self.customer = situation, situation.customer
        self.arrival = situation.arrival
        likely_taker = None if situation.place is None else situation.place.vehicle
        self.taker = after.owner(self.customer, likely_taker)
        self.gain = self.before.projected_cost() - after.projected_cost()
        self._diverted = self.before.turns_back(self.k)
        self._cost_left = 0.0 if self._diverted else after.cost_on_arrival(self.k, self.arrival)

    def gain_on_arrival(self, arrival: float) -> float:
        """The gain from reassigning, if the late vehicle arrives at this time."""
        return self._gain_if_later(arrival, self.before.cost_on_arrival(self.k, arrival))

    def gain_a_unit_later(self) -> float:
        return self._gain_if_later(self.arrival + self.unit, self.situation.cost_a_unit_later)

    def _gain_if_later(self, arrival: float, cost_of_waiting: float) -> float:
        dearer = cost_of_waiting - self.situation.cost
        if self._diverted:  # the rest of the delay is then not driven either
            longer = arrival - self.arrival
            return self.gain + dearer + self.before.settings.travel_weight * longer
        return self.gain + dearer - (self.after.cost_on_arrival(self.k, arrival) - self._cost_left)

    def gain_if_cancelled(self) -> float:
        """The gain if the late vehicle arrives as expected, and serves the customer after all."""
        after, customer, arrival = self.after, self.customer, self.arrival
        if self._diverted or not self.situation.vehicle.serving:
            return self.gain
        if not after.has_room(self.k, customer):
            return self.gain
        free = max(arrival, after.ready[customer]) + after.service[customer]
        gain = self.gain + self._cost_left - after.lateness_cost(customer, arrival)
        if self.taker == self.k:  # handed back
            return gain - after.cost_of_route(self.k, free, without=customer)
        relief = after.survey().cost[self.taker] - after.cost_of_route(self.taker, without=customer)
        return gain + relief - after.cost_of_route(self.k, free)

    def gain_in_traffic(self, leg_delay: float) -> float:
        return self.before.expected_cost(leg_delay) - self.after.expected_cost(leg_delay)

    def reached(self) -> float:
        return self.after.survey().arrivals.item(self.customer)

    def taker_leaves(self) -> float:
        """When the new vehicle can set out for the customer."""
        position = self.after.plan.customers(self.taker).index(self.customer) + 1
        return self.after.free_for(self.taker, position)
