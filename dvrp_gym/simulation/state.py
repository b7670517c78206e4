"""The present state of a day: all that the office knows, as a record and in its stored form."""

import copy
import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from dvrp_gym.instances import Instance
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state_rules import rules_as_dict
from dvrp_gym.simulation.vehicle import OVERDUE, SAVED_BY_NAME, Vehicle

FORMAT_VERSION = 2
"""Format 2 adds keys. One of them is 'ended', for which format 1 saved 'available' as false."""
StateSpec: TypeAlias = Mapping[str, Any] | str | PathLike[str]
"""The stored form, or the path of a JSON file that holds it."""


@dataclass(frozen=True)
class VehicleState:
    """A vehicle, its part of the plan, and what has been decided about it. Stops are rows."""

    id: str
    vehicle: Vehicle
    route: list[int]
    free_at: float
    """When a stopped vehicle can leave."""
    available: bool
    banned: list[int]
    chosen: list[int]
    """The customers in the route for whom this vehicle was chosen (rule 30)."""
    pinned: bool = False
    timetable: dict[int, float] | None = None
    """An overdue vehicle's timetable. It is None until the dispatcher reacts to the delay."""
    limit: float | None = None
    """When the vehicle loses its next customer. None means that its tolerance decides."""
    review: float = math.inf
    """When the vehicle next needs a decision, unless it arrives first."""
    renewal: float | None = None
    """When the office next renews its estimate (rule 31)."""
    listed: list[int] | None = None
    """The customers as they were written, if it cannot keep them all (rules 33 and 34)."""

    @property
    def customers(self) -> list[int]:
        """The customers still to serve: any whom the vehicle is driving to, then its route."""
        return [self.vehicle.place, *self.route] if self.vehicle.serving else self.route

    def booked(self, instance: Instance) -> float:
        """The load that the vehicle will have at the end of its route (rule 23)."""
        assert instance.demand is not None
        unloads_first = self.vehicle.on_the_road and self.vehicle.place == 0
        load = 0.0 if unloads_first else self.vehicle.load
        return load + float(instance.demand[self.customers].sum())


@dataclass(frozen=True)
class State:
    """A day's complete state, checked against the instance and the settings. It never changes."""

    now: float
    served: dict[int, float]
    """When a vehicle reached each customer, or NaN where that is not known."""
    unplanned: list[int]
    to_call: list[int]
    calling: list[int]
    """The customers who have called and wait for an answer, in order."""
    subcontracted: list[int]
    vehicles: list[VehicleState]
    known_at_start: list[int]
    """The customers known at the start. The mean delay is taken over legs between them."""
    called: list[int]
    """The other known customers, in the order of their calls."""
    called_at: dict[int, float]
    """When they called, where that is known. The chance of a withdrawal depends on it."""
    withdrawn: list[int]
    decision: int | None
    reassigned_at: dict[int, float]
    totals: dict[str, Any]
    search_key: int | None
    searches: int
    to_replan: tuple[int, ...] = ()
    """The vehicles whose routes are searched from as the day begins. Only ``advise`` sets any."""

    def late_vehicles(self) -> list[int]:
        return [k for k, one in enumerate(self.vehicles) if one.vehicle.status is OVERDUE]

    def as_dict(self, instance: Instance, settings: Settings) -> dict[str, Any]:
        """Return the stored form. Times are numbers, because clock times would be rounded."""
        ids, capacity, vehicles = instance.ids, settings.capacity_of(instance), []
        for k, one in enumerate(self.vehicles):
            entry = _vehicle_as_dict(one, ids)
            if capacity is not None:
                entry["load"] = one.vehicle.load
                if one.booked(instance) > capacity:  # which only an 'overload' allows
                    entry["overload"] = one.vehicle.overload
            if one.vehicle.status is OVERDUE:
                entry |= _decisions_as_dict(one, ids, is_open=k == self.decision)
            vehicles.append(entry)
        stored: dict[str, Any] = {
            "format": FORMAT_VERSION,
            "now": self.now,
            "served": _names(sorted(self.served), ids),
            "unplanned": _names(self.unplanned, ids),
            "to_call": _names(sorted(self.to_call), ids),
            "vehicles": vehicles,
        }
        if self.calling:
            stored["calling"] = _names(self.calling, ids)
        if self.subcontracted:
            stored["subcontracted"] = _names(self.subcontracted, ids)
        if self.withdrawn:
            stored["withdrawn"] = _names(self.withdrawn, ids)
        if instance.reading.new_jobs:
            stored["new"] = copy.deepcopy(list(instance.reading.new_jobs))
        if self.decision is not None:
            stored["decision"] = self.vehicles[self.decision].id
        stored["totals"] = dict(self.totals)
        stored["served_at"] = _times_by_name(self.served, ids)
        if self.reassigned_at:
            stored["reassigned_at"] = _times_by_name(self.reassigned_at, ids)
        stored["known_at_start"] = _names(self.known_at_start, ids)
        stored["called"] = _names(self.called, ids)
        if self.called_at:
            stored["called_at"] = _times_by_name(self.called_at, ids)
        if self.search_key is not None:  # as text, since many programs would round such a number
            stored["search"] = {"key": f"{self.search_key:x}", "number": self.searches}
        stored["fingerprint"] = fingerprint(instance, [*self.known_at_start, *self.called])
        stored["settings"] = rules_as_dict(settings)
        return stored


def fingerprint(instance: Instance, known: Iterable[int]) -> str:
    """Digest the depot and these customers. Ids cannot tell generated instances apart."""
    rows = [0, *known]
    columns = [instance.ready[rows], instance.due[rows], instance.service[rows]]
    if instance.coords is not None:
        columns += list(instance.coords[rows].T)
    return hashlib.sha256(np.array(columns, "<f8").tobytes()).hexdigest()[:12]


def _vehicle_as_dict(one: VehicleState, ids: tuple[str, ...]) -> dict[str, Any]:
    """Return a vehicle's stored form, without the keys that the reader's defaults supply."""
    vehicle = one.vehicle
    stored: dict[str, Any] = {"id": one.id}
    if vehicle.on_the_road:
        stored["from"], stored["left"] = ids[vehicle.origin], vehicle.departed
        stored["to"], stored["planned"] = ids[vehicle.place], vehicle.planned_arrival
    elif vehicle.working:
        stored["at"], stored["planned_end"] = ids[vehicle.place], vehicle.planned_arrival
    else:
        stored["at"], stored["free_at"] = ids[vehicle.place], one.free_at
    stored["route"] = _names(one.route, ids)
    if vehicle.tracked is not None:
        stored["estimate"] = vehicle.tracked
    if vehicle.estimate != vehicle.tracked:
        stored["expected"] = vehicle.estimate
    for field in SAVED_BY_NAME:
        if (value := getattr(vehicle, field.name)) != field.default:
            stored[field.name] = value

    if vehicle.on_the_road and vehicle.place and not (vehicle.serving or vehicle.turning_back):
        stored["serving"] = False
    if one.available and vehicle.on_the_road and not vehicle.place:
        stored["available"] = True
    if not (one.available or vehicle.on_the_road or vehicle.out_of_service):
        stored["ended"] = True
    if "free_at" in stored and vehicle.planned_arrival:
        stored["last_planned"] = vehicle.planned_arrival
    if one.banned:
        stored["banned"] = _names(one.banned, ids)
    if one.chosen:
        stored["chosen"] = _names(one.chosen, ids)
    return stored


def _decisions_as_dict(one: VehicleState, ids: tuple[str, ...], is_open: bool) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    if one.vehicle.tolerance < math.inf:
        stored["tolerance"] = one.vehicle.tolerance
        stored["limit"] = "inf" if one.limit == math.inf else one.limit
    elif one.review == math.inf and not is_open:
        stored["tolerance"] = "inf"
    if one.review < math.inf:
        stored["review"] = one.review
    if one.renewal is not None:
        stored["renewal"] = "inf" if one.renewal == math.inf else one.renewal
    if one.pinned:
        stored["pinned"] = True
    if one.timetable is not None:
        stored["timetable"] = _times_by_name(one.timetable, ids)
    return stored


def _names(rows: Iterable[int], ids: tuple[str, ...]) -> list[str]:
    return [ids[row] for row in rows]


def _times_by_name(times: Mapping[int, float], ids: tuple[str, ...]) -> dict[str, float]:
    return {ids[row]: times[row] for row in sorted(times) if not math.isnan(times[row])}
