"""A day as it stood at some time, worked out from its events up to then."""

from dataclasses import dataclass, replace

import numpy as np

from dvrp_gym.rendering.times import moment
from dvrp_gym.simulation import Event, Simulation

_SHORT = 0.85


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
    """The vehicle turned back. ``arrival`` is then the time when it did."""
    back: bool = False
    """This is the drive back."""


class Scene:
    """``time`` defaults to the present."""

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
        for event in self.events:
            trips = self.trips[event.vehicle]
            if event.planned_arrival is not None:
                origin = trips[-1].destination if trips else 0
                trips.append(
                    Trip(
                        origin,
                        event.customer,
                        event.time,
                        event.planned_arrival,
                        back=bool(trips) and trips[-1].given_up,
                    )
                )
            elif event.estimated_arrival is not None:
                trips[-1] = replace(trips[-1], estimate=event.estimated_arrival)
            elif event.kind == "divert":
                trips[-1] = replace(trips[-1], arrival=event.time, given_up=True)
            elif event.kind == "arrive":
                trips[-1] = replace(trips[-1], arrival=event.time, served=bool(event.served))
                if event.served:
                    self.served_at[event.customer] = event.time

        self.known = np.zeros(len(self.served_at), bool)
        self.known[day.known] = True
        later = day.events[len(self.events) :]
        self.known[[event.customer for event in later if event.kind == "request"]] = False
        self.served = ~np.isnan(self.served_at)
        self.late = self.known & (
            np.where(self.served, self.served_at, self.time) > day.instance.due
        )
        self.cost = self._cost_so_far(day)

    def in_use(self) -> list[int]:
        return [k for k, trips in enumerate(self.trips) if trips or self.plans[k]] or [0]

    def is_overdue(self, vehicle: int) -> bool:
        trips = self.trips[vehicle]
        return bool(trips) and trips[-1].arrival is None and trips[-1].planned_arrival <= self.time

    def position(self, vehicle: int) -> np.ndarray:
        """Where the dispatcher believes it is. An overdue vehicle stands just short of its stop."""
        coords, trips = self.instance.coords, self.trips[vehicle]
        assert coords is not None
        if not trips or trips[-1].arrival is not None:
            return coords[trips[-1].destination if trips else 0]
        trip = trips[-1]
        duration = trip.planned_arrival - trip.departure
        share = min((self.time - trip.departure) / duration if duration else 1, _SHORT)
        start = self.turning_point(trips[-2]) if trip.back else coords[trip.origin]
        return start + share * (coords[trip.destination] - start)

    def turning_point(self, trip: Trip) -> np.ndarray:
        """Where a vehicle is drawn to give up a leg."""
        coords = self.instance.coords
        assert coords is not None
        return coords[trip.origin] + _SHORT * (coords[trip.destination] - coords[trip.origin])

    def headline(self) -> str:
        closing = moment(self.instance, self.instance.due[0], ",.6g")
        return (
            f"time {moment(self.instance, self.time)} (depot closes at {closing}), "
            f"cost so far {self.cost:,.1f}, served {self.served.sum()} of {self.known.sum()}"
        )

    def _cost_so_far(self, day: Simulation) -> float:
        """That of the legs that are over, and the fees, as in ``Simulation.summary``."""
        settings, due = day.settings, self.instance.due
        driving = sum(
            t.arrival - t.departure for trips in self.trips for t in trips if t.arrival is not None
        )
        homecomings = [
            trips[-1].arrival for trips in self.trips if trips and not trips[-1].destination
        ]
        reassignments = sum(event.kind == "reassign" for event in self.events)
        return float(
            settings.travel_weight * driving
            + settings.customer_lateness_weight
            * (self.instance.priority * np.maximum(self.served_at - due, 0))[self.served].sum()
            + settings.depot_lateness_weight
            * sum(max(t - due[0], 0) for t in homecomings if t is not None)
            + (settings.reassignment_fee or 0.0) * reassignments
        )
