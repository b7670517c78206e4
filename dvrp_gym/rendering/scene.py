"""A day as it stood at some time, worked out from its events up to then."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dvrp_gym.simulation import Event, Simulation
from dvrp_gym.simulation.state import State
from dvrp_gym.simulation.vehicle import OVERDUE

SHORT_OF_THE_STOP = 0.85
"""The share of its leg at which an overdue vehicle is drawn, and turns back."""


@dataclass(frozen=True)
class Trip:
    origin: int
    destination: int
    departure: float
    planned_arrival: float
    arrival: float | None = None
    served: bool = False
    estimate: float | None = None
    given_up: bool = False
    """Whether the vehicle turned back. ``arrival`` is then the time when it turned."""
    back: bool = False
    """Whether this trip is the drive back after a diversion."""
    broken: bool = False
    """Whether the vehicle broke down. ``arrival`` is then the time when the office learned it."""
    finished: float | None = None
    """When the service at its end was over, if that was uncertain (rule 32)."""


class Scene:
    """The trips, plans and customers of a day at ``time``, which defaults to the present."""

    def __init__(
        self, day: Simulation, time: float | None = None, deciding: int | None = None
    ) -> None:
        self.instance, self.deciding = day.instance, deciding
        self.time = day.now if time is None else time
        self.events: list[Event] = [event for event in day.events if event.time <= self.time]
        fleet = range(len(day.dispatcher.vehicles))
        count, packed = next(plan for plan in reversed(day.plans) if plan[0] <= len(self.events))
        begun = {(e.vehicle, e.customer) for e in self.events[count:] if e.kind == "depart"}
        routes = day.dispatcher.plan.unpack(packed)
        self.plans = [[stop for stop in routes[k] if (k, stop) not in begun] for k in fleet]
        self.trips: list[list[Trip]] = [[] for _ in fleet]
        self.served_at = np.full(len(day.instance.ready), np.nan)
        self.served = np.zeros(len(self.served_at), bool)
        self.subcontracted = np.zeros(len(self.served_at), bool)
        self.withdrawn = np.zeros(len(self.served_at), bool)
        self.overrunning: set[int] = set()
        self.has_uncertain_services = day.settings.service_spread > 0
        self.calling = list(day.calling) if self.time >= day.now else []
        self.vehicle_ids = day.vehicle_ids
        self.began, self.first_stops = day.instance.ready.item(0), [0 for _ in fleet]
        """The time at which the events begin, and the stop where each vehicle starts."""
        if day.began_from is not None:
            self._begin_from(day.began_from)
        for event in self.events:
            if event.kind == "subcontract":
                self.subcontracted[event.customer] = True
            elif event.vehicle is not None:
                self._apply(event, event.vehicle)

        for stop in map(self.last_stop, fleet):
            if self.time < day.instance.ready[stop]:  # the vehicle waits for the window
                self.served[stop] = False

        self.known = np.zeros(len(self.served_at), bool)
        self.known[day.known] = True
        self.known[list(day.calling)] = bool(self.calling)
        later = day.events[len(self.events) :]
        self.known[[event.customer for event in later if event.kind == "request"]] = False
        is_past_due = np.where(self.served, self.served_at, self.time) > day.instance.due
        self.late = self.known & ~self.subcontracted & ~self.withdrawn & is_past_due
        self.charges = sorted(self._charges(day))
        """When each amount in the cost so far fell due, its name in a summary, and its size."""
        self.weights = {
            "travel_time": day.settings.travel_weight,
            "customer_lateness": day.settings.customer_lateness_weight,
            "depot_lateness": day.settings.depot_lateness_weight,
            "fees": 1.0,
        }
        self.cost = float(sum(self.weights[part] * amount for _, part, amount in self.charges))

    def _apply(self, event: Event, k: int) -> None:
        trips, customer = self.trips[k], event.customer
        if event.planned_arrival is not None:
            back = bool(trips) and trips[-1].given_up
            trips.append(
                Trip(self.last_stop(k), customer, event.time, event.planned_arrival, back=back)
            )
        elif event.kind in ("delay", "expect") and trips and trips[-1].arrival is None:
            trips[-1] = replace(trips[-1], estimate=event.estimated_arrival)
        elif event.kind == "divert":
            trips[-1] = replace(trips[-1], arrival=event.time, given_up=True)
        elif event.kind == "breakdown":
            trips[-1] = replace(trips[-1], arrival=event.time, broken=True)
        elif event.kind == "arrive":
            trips[-1] = replace(trips[-1], arrival=event.time, served=bool(event.served))
            if event.served:
                self.served[customer], self.served_at[customer] = True, event.time
        elif event.kind == "overrun":
            self.overrunning.add(k)
        elif event.kind == "finish":
            self.overrunning.discard(k)
            if trips:  # a day from a state may begin at work
                trips[-1] = replace(trips[-1], finished=event.time)
        elif event.kind == "withdraw":
            if self.served[customer] and trips:  # the vehicle was waiting for the window
                trips[-1] = replace(trips[-1], served=False)
            self.withdrawn[customer], self.served[customer] = True, False

    def _begin_from(self, state: State) -> None:
        self.began, self.withdrawn[state.withdrawn] = state.now, True
        self.served[list(state.served)] = self.subcontracted[state.subcontracted] = True
        self.served_at[list(state.served)] = list(state.served.values())
        for k, one in enumerate(state.vehicles):
            vehicle = one.vehicle
            self.first_stops[k] = vehicle.origin if vehicle.on_the_road else vehicle.place
            if vehicle.working and vehicle.status is OVERDUE:
                self.overrunning.add(k)
            if vehicle.on_the_road:
                leg = vehicle.origin, vehicle.place, vehicle.departed, vehicle.planned_arrival
                self.trips[k] = [Trip(*leg, estimate=vehicle.estimate, back=vehicle.turning_back)]

    def last_stop(self, vehicle: int) -> int:
        """The stop where the vehicle stands, or that it is driving to."""
        trips = self.trips[vehicle]
        return trips[-1].destination if trips else self.first_stops[vehicle]

    def is_broken(self, vehicle: int) -> bool:
        return any(trip.broken for trip in self.trips[vehicle][-1:])

    def in_use(self) -> list[int]:
        fleet = range(len(self.trips))
        return [k for k in fleet if self.trips[k] or self.plans[k] or self.first_stops[k]] or [0]

    def is_overdue(self, vehicle: int) -> bool:
        trips = self.trips[vehicle]
        if not trips or trips[-1].arrival is not None:
            return vehicle in self.overrunning
        return trips[-1].planned_arrival <= self.time or trips[-1].estimate is not None

    def position(self, vehicle: int) -> np.ndarray:
        """The vehicle's assumed position. An overdue vehicle stands just short of its stop."""
        coords, trips = self.instance.coords, self.trips[vehicle]
        assert coords is not None
        if not trips or (trips[-1].arrival is not None and not trips[-1].broken):
            return coords[self.last_stop(vehicle)]
        trip = trips[-1]
        duration = trip.planned_arrival - trip.departure
        driven = (self.time if trip.arrival is None else trip.arrival) - trip.departure
        share = min(driven / duration if duration else 1, SHORT_OF_THE_STOP)
        start = coords[trip.origin]
        if trip.back and len(trips) > 1:
            start = self.turning_point(trips[-2])
        return start + share * (coords[trip.destination] - start)

    def turning_point(self, trip: Trip) -> np.ndarray:
        """The point at which a vehicle is drawn turning back."""
        coords = self.instance.coords
        assert coords is not None
        start, end = coords[trip.origin], coords[trip.destination]
        return start + SHORT_OF_THE_STOP * (end - start)

    def headline(self) -> str:
        now = self.instance.time_text(self.time, ",.1f")
        closing = self.instance.time_text(self.instance.due[0], ",.6g")
        counts = {"subcontracted": self.subcontracted.sum(), "withdrawn": self.withdrawn.sum()}
        gone = "".join(f", {name} {count}" for name, count in counts.items() if count)
        return (
            f"time {now} (depot closes at {closing}), cost so far {self.cost:,.1f}, "
            f"served {self.served.sum()} of {self.known.sum()}{gone}"
        )

    def _charges(self, day: Simulation) -> Iterator[tuple[float, str, float]]:
        """Yield the parts of each finished leg, and each fee, as in ``Simulation.summary``."""
        settings, due, state = day.settings, self.instance.due, day.began_from
        if state is not None:
            for part in ("travel_time", "customer_lateness", "fees"):
                yield state.now, part, state.totals[part]
        for k, trips in enumerate(self.trips):
            for trip in trips:
                if trip.arrival is None:
                    continue
                yield trip.arrival, "travel_time", trip.arrival - trip.departure
                late = max(trip.arrival - due[trip.destination], 0)
                if trip.served and late:
                    priority = self.instance.priority[trip.destination]
                    yield trip.arrival, "customer_lateness", priority * late
                elif trip is trips[-1] and not trip.destination and not trip.broken:
                    yield trip.arrival, "depot_lateness", late
            if not trips and state is not None:
                yield state.now, "depot_lateness", state.vehicles[k].vehicle.depot_lateness
        fees = {"reassign": settings.reassignment_fee, "subcontract": settings.subcontract_fee}
        for event in self.events:
            if fee := fees.get(event.kind):
                yield event.time, "fees", fee
