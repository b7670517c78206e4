"""When a plan reaches each stop and the depot, and what the moves between vehicles save."""

from typing import TypedDict

from dvrp_gym import Simulation

_ROUNDING = 1e-9  # lateness below this share of the horizon is a rounding error


class Visit(TypedDict):
    customer: str
    vehicle: str
    arrival: float
    due: float
    lateness: float


class Return(TypedDict):
    vehicle: str
    arrival: float
    overtime: float


class Exchange(TypedDict):
    """The moves among some vehicles, which do not depend on any other vehicle's."""

    vehicles: list[str]
    customers: list[str]
    saving: float


class Schedule:
    """A day's plan, if the estimates hold. They are used even if the dispatcher ignores them."""

    def __init__(self, day: Simulation) -> None:
        self.day, self._dispatcher = day, day.dispatcher.copy()
        self.state = day.record()
        self._leg_ends: dict[int, float] = {}
        for k, vehicle in enumerate(self._dispatcher.vehicles):
            if vehicle.on_the_road or vehicle.working:
                expected = vehicle.planned_arrival if vehicle.estimate is None else vehicle.estimate
                self._leg_ends[k] = max(expected, day.now)
                self._dispatcher.expect(k, self._leg_ends[k])
        self._undelayed = self._dispatcher.survey(leg_delay=0.0)

    def visits(self) -> list[Visit]:
        """Return each planned customer's visit, if no other leg is delayed."""
        dispatcher, instance, found = self._dispatcher, self.day.instance, []
        for k, entry in enumerate(self.state.vehicles):
            for customer in entry.customers:
                first, arrival = k, self._undelayed.arrivals.item(customer)
                if customer not in entry.route:
                    arrival = self._leg_ends[k]
                # The vehicle that lost this customer may still get there first (rule 15).
                for other, end in self._leg_ends.items():
                    vehicle = dispatcher.vehicles[other]
                    is_expected = vehicle.estimate is not None and vehicle.place == customer
                    if is_expected and end < arrival and dispatcher.has_room(other, customer):
                        first, arrival = other, end
                found.append(
                    Visit(
                        customer=instance.ids[customer],
                        vehicle=self.day.vehicle_ids[first],
                        arrival=arrival,
                        due=instance.due.item(customer),
                        lateness=self._lateness(customer, arrival),
                    )
                )
        return found

    def returns(self) -> list[Return]:
        """Return how soon each vehicle that is out, or has work, can be back at the depot."""
        dispatcher, found = self._dispatcher, []
        for k, vehicle in enumerate(dispatcher.vehicles):
            last_stop = [vehicle.place, *dispatcher.plan.customers(k)][-1]
            if last_stop or vehicle.on_the_road:
                distance = self.day.instance.travel_times.item(last_stop, 0)
                arrival = dispatcher.forecast.arrival(self._undelayed.finish[k], distance)
                name, overtime = self.day.vehicle_ids[k], self._lateness(0, arrival)
                found.append(Return(vehicle=name, arrival=arrival, overtime=overtime))
        return found

    def exchanges_against(self, kept: "Schedule") -> list[Exchange]:
        """Group the moves that set this plan apart from ``kept``, and price each group."""
        ours, theirs = self._owners(), kept._owners()
        moves = {c: {k, ours.get(c, k)} for c, k in theirs.items() if ours.get(c) != k}
        groups: list[set[int]] = []
        for pair in moves.values():
            joined = pair.union(*(group for group in groups if group & pair))
            groups = [*(group for group in groups if not group & pair), joined]
        return [
            Exchange(
                vehicles=[self.day.vehicle_ids[k] for k in sorted(group)],
                customers=[self.day.instance.ids[c] for c, pair in moves.items() if pair & group],
                saving=sum(kept._cost_of(k) - self._cost_of(k) for k in group),
            )
            for group in groups
        ]

    def _owners(self) -> dict[int, int]:
        vehicles = self.state.vehicles
        return {customer: k for k, entry in enumerate(vehicles) for customer in entry.customers}

    def _cost_of(self, k: int) -> float:
        """The dispatcher's price for the rest of a vehicle's day, with the fees for its losses."""
        dispatcher, settings = self._dispatcher, self.day.settings
        vehicle, cost = dispatcher.vehicles[k], dispatcher.survey().cost[k]
        cost += settings.depot_lateness_weight * vehicle.depot_lateness
        if vehicle.on_the_road:
            cost += settings.travel_weight * (self._leg_ends[k] - self.day.now)
            if vehicle.serving or not dispatcher.plan.available[k]:
                cost += dispatcher.lateness_cost(vehicle.place, self._leg_ends[k])
        fees = {"reassign": settings.reassignment_fee, "subcontract": settings.subcontract_fee}
        own_events = [event for event in self.day.events if event.vehicle == k]
        return cost + sum(fees.get(event.kind) or 0.0 for event in own_events)

    def _lateness(self, place: int, arrival: float) -> float:
        lateness = arrival - self.day.instance.due.item(place)
        return lateness if lateness > _ROUNDING * self.day.instance.horizon else 0.0
