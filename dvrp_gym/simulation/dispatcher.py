"""What the dispatch office knows and does. It looks at no customer who has not called."""

import copy
from typing import Self

import numpy as np

from dvrp_gym.dispatch import Insertion, Plan, Search, Survey, make_problem
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.vehicle import Status, Vehicle
from dvrp_gym.traffic import Forecast


class Dispatcher:
    """The fleet, the plan, and the cost that they have run up and expect."""

    def __init__(self, instance: Instance, settings: Settings, search: type[Search]) -> None:
        self.instance, self.settings = instance, settings
        self.ready: list[float] = instance.ready.tolist()
        self.due: list[float] = instance.due.tolist()
        self.service: list[float] = instance.service.tolist()
        self.forecast = Forecast(self.ready[0], self.due[0], settings.factors)
        self.just_in_time = settings.departure == "just-in-time"
        self.pad = settings.delays().mean(instance.horizon) if settings.plan_for_delay else 0.0
        problem = make_problem(
            instance,
            self.forecast,
            weights=(
                settings.travel_weight,
                settings.customer_lateness_weight,
                settings.depot_lateness_weight,
            ),
            pad=self.pad,
            just_in_time=self.just_in_time,
            max_segment=settings.max_segment,
        )
        fleet, places = settings.fleet(instance), len(self.ready)
        self.search = search(problem, fleet)

        self.now = self.ready[0]
        self.plan = Plan.empty(fleet, places, self.now)
        self.vehicles = [Vehicle() for _ in range(fleet)]
        self.reassigned_at: dict[int, float] = {}
        self.travel_time = self.customer_lateness = 0.0

    def copy(self) -> Self:
        other = copy.copy(self)
        other.plan, other.reassigned_at = self.plan.copy(), dict(self.reassigned_at)
        other.vehicles = [Vehicle(**vars(vehicle)) for vehicle in self.vehicles]
        return other

    # Costs

    def survey(self, leg_delay: float | None = None) -> Survey:
        return self.search.survey(self.plan, self.now, leg_delay)

    def realised_cost(self) -> float:
        """The cost of the legs that are over."""
        settings = self.settings
        return (
            settings.travel_weight * self.travel_time
            + settings.customer_lateness_weight * self.customer_lateness
            + settings.depot_lateness_weight * sum(v.depot_lateness for v in self.vehicles)
        )

    def projected_cost(self, survey: Survey | None = None) -> float:
        """Realised plus planned cost. An overdue vehicle counts as arriving now."""
        settings, cost = self.settings, self.realised_cost() + sum((survey or self.survey()).cost)
        for k, vehicle in enumerate(self.vehicles):
            if vehicle.on_the_road:
                arrival = max(vehicle.planned_arrival, self.now)
                lateness = max(arrival - self.due[vehicle.place], 0.0)
                cost += settings.travel_weight * (arrival - vehicle.departed)
                if vehicle.serving:
                    cost += settings.customer_lateness_weight * lateness
                elif not self.plan.available[k]:
                    cost += settings.depot_lateness_weight * lateness
        return cost

    def cost_on_arrival(self, k: int, arrival: float, *, without_next: bool = False) -> float:
        """The lateness at the end of a vehicle's leg plus its route's cost, for some arrival."""
        vehicle, settings = self.vehicles[k], self.settings
        lateness = max(arrival - self.due[vehicle.place], 0.0)
        if not self.plan.available[k]:
            return settings.depot_lateness_weight * lateness
        if without_next or not vehicle.serving:
            skipped = int(without_next and not vehicle.serving)
            return self.search.route_cost(self.plan, k, arrival, skipped)
        free = max(arrival, self.ready[vehicle.place]) + self.service[vehicle.place]
        return settings.customer_lateness_weight * lateness + self.search.route_cost(
            self.plan, k, free
        )

    # Timing

    def leave_time(self, k: int) -> float:
        """When a stopped vehicle sets out, if its route stays as it is (rules 10 and 11)."""
        place, target = self.vehicles[k].place, self.plan.first(k)
        free = max(self.plan.earliest.item(k), self.now)
        if target and not self.just_in_time:
            return free
        if not target and not place:
            return max(free, self.due[0])
        aim = (self.ready[target] if target else self.due[0]) - self.pad
        distance = self.instance.travel_times.item(place, target)
        return max(free, self.forecast.departure(aim, distance))

    def expect(self, k: int, arrival: float) -> None:
        """Plan the route of a vehicle on the road from this arrival."""
        vehicle = self.vehicles[k]
        if vehicle.serving:
            arrival = max(arrival, self.ready[vehicle.place])
        self.plan.earliest[k] = arrival
        self.plan.handling[k] = self.service[vehicle.place] if vehicle.serving else 0.0

    def note_timetable(self, k: int) -> None:
        self.vehicles[k].timetable = self.survey().arrivals

    def next_customer(self, k: int) -> int:
        """Whom a late vehicle would lose next; 0 if it has nobody."""
        vehicle = self.vehicles[k]
        return vehicle.place if vehicle.serving else self.plan.first(k)

    def limit(self, k: int, tolerance: float) -> float:
        """When an overdue vehicle loses its next customer (rules 12 and 13)."""
        vehicle = self.vehicles[k]
        if vehicle.serving:
            return vehicle.planned_arrival + tolerance
        customer = self.plan.first(k)
        distance = self.instance.travel_times.item(vehicle.place, customer)
        return self.forecast.departure(vehicle.timetable.item(customer) + tolerance, distance)

    def behind_schedule(self, k: int) -> float:
        """The tolerance whose limit for the overdue vehicle's next customer would be now."""
        vehicle, customer = self.vehicles[k], self.plan.first(k)
        if vehicle.serving or not customer:
            return self.now - vehicle.planned_arrival
        distance = self.instance.travel_times.item(vehicle.place, customer)
        return self.forecast.arrival(self.now, distance) - vehicle.timetable.item(customer)

    # Changes to the plan

    def insert(self, customer: int) -> int:
        """Cheapest insertion of a new customer. Returns the vehicle."""
        plan = self.plan
        place = self.search.cheapest_insertion(plan, self.now, customer)
        if place is None:  # every vehicle is home or on its way there: one goes out again
            plan.available[:] = True
            place = self.search.cheapest_insertion(plan, self.now, customer)
            assert place is not None
            plan.available[:] = False
            plan.available[place.vehicle] = True
            vehicle = self.vehicles[place.vehicle]
            vehicle.depot_lateness = 0.0  # only the last return counts
            if vehicle.status is Status.DONE:
                vehicle.status = Status.STOPPED
        plan.insert(place.vehicle, place.position, customer)
        return place.vehicle

    def reoptimise(self, *modified: int) -> None:
        """Rule 9, over the moves that involve a modified route."""
        marks = np.zeros(len(self.vehicles), np.bool_)
        for k in modified:
            marks[k] = True
        self.search.reoptimise(self.plan, self.now, marks)
        for k, vehicle in enumerate(self.vehicles):
            if vehicle.status is Status.OVERDUE and marks[k]:
                self.note_timetable(k)

    def alternative(self, k: int) -> Insertion | None:
        """Where a late vehicle's next customer would go, or None if they cannot be moved now."""
        customer = self.next_customer(k)
        if not customer or self.reassigned_at.get(customer) == self.now:
            return None
        return self.search.cheapest_insertion(self.plan, self.now, customer, k)

    def hand_over(self, k: int, place: Insertion) -> None:
        """Move a late vehicle's next customer, and keep them from coming back (rules 12, 14)."""
        customer = self.next_customer(k)
        self.release(k, customer)
        self.plan.insert(place.vehicle, place.position, customer)
        self.plan.banned[k, customer] = not self.settings.hand_back
        self.reassigned_at[customer] = self.now

    def release(self, k: int, customer: int) -> None:
        """Take a customer from a vehicle. If it is driving there, it drives on."""
        vehicle = self.vehicles[k]
        if customer == self.next_customer(k):
            self.plan.pinned[k] = False
        if vehicle.serving and vehicle.place == customer:
            vehicle.serving = False
            self.expect(k, vehicle.planned_arrival)
        else:
            self.plan.remove(k, self.plan.customers(k).index(customer) + 1)

    def owner(self, customer: int) -> int:
        """The vehicle that is to serve a known, unserved customer."""
        return next(
            k
            for k, vehicle in enumerate(self.vehicles)
            if (vehicle.serving and vehicle.place == customer) or customer in self.plan.customers(k)
        )

    def after_reassignment(self, k: int) -> Self | None:
        """A copy in which the late vehicle's next customer has moved, re-optimisation included."""
        if (place := self.alternative(k)) is None:
            return None
        trial = self.copy()
        trial.hand_over(k, place)
        trial.reoptimise(place.vehicle)
        return trial
