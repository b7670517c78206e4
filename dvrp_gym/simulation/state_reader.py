"""Reading a stored state strictly, into a record that fits the instance and the settings."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.errors import StateError
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state import FORMAT_VERSION, State, VehicleState, fingerprint
from dvrp_gym.simulation.state_fields import Fields
from dvrp_gym.simulation.vehicle import DONE, DRIVING, OVERDUE, STOPPED, Vehicle

_CUSTOMER_LISTS = ("served", "unplanned", "to_call", "calling", "subcontracted")
_HISTORY = ("totals", "served_at", "reassigned_at", "known_at_start", "called", "search")
KEYS = ("format", "now", *_CUSTOMER_LISTS, "vehicles", "decision", *_HISTORY, "fingerprint")
_OF_ANY_VEHICLE = ("id", "route", "available", "load", "overload", "banned", "chosen")
_WHEN_STOPPED = ("at", "free_at", "last_planned", "depot_lateness")
_ON_THE_ROAD = ("from", "left", "to", "planned", "estimate", "serving", "turning_back")
_WHEN_LATE = ("tolerance", "limit", "review", "pinned", "timetable")
VEHICLE_KEYS = (*_OF_ANY_VEHICLE, *_WHEN_STOPPED, *_ON_THE_ROAD, *_WHEN_LATE)
_COSTS, _COUNTS = ("travel_time", "customer_lateness", "fees"), ("reassignments", "cancellations")


def read_state(
    stored: Mapping[str, Any], source: str, instance: Instance, settings: Settings
) -> State:
    """Check and read a state. ``stored`` and ``source`` come from ``load_state``."""
    fields = _fields(stored, source, instance)
    if (version := fields.count("format")) != FORMAT_VERSION:
        hint = " Install a newer dvrp-gym." if version > FORMAT_VERSION else ""
        raise fields.error(f"'format' is {version}, but only {FORMAT_VERSION} can be read.{hint}")
    fields.allow_only(KEYS)
    if "fingerprint" in fields and not _has_the_fingerprint(fields):
        raise fields.error(
            f"'fingerprint' shows that the state was not saved on the stops of {instance.name}. "
            "A generator makes a different instance for each seed, so give the instance of "
            "the saved day. If you have changed the stops on purpose, remove 'fingerprint'."
        )
    if "fingerprint" not in fields and (title := instance.reading.unread_numbers):
        raise fields.error(
            f"its numbers may be the rows of {instance.name}, or those of the column {title!r}. "
            f'Say `columns="id={title}"` for that column, or `columns="id="` for the rows.'
        )
    return _Reader(fields, settings).state()


def with_fleet_of(stored: Mapping[str, Any], instance: Instance, settings: Settings) -> Settings:
    """Take the fleet's size from the state, if the settings and the instance give none."""
    listed = stored.get("vehicles")
    if settings.vehicles or instance.vehicles:
        return settings
    count = len(listed) if isinstance(listed, list | tuple) else 0
    return replace(settings, vehicles=max(count, 1), spare_vehicles=0)


def fits(stored: Mapping[str, Any], instance: Instance) -> bool:
    """Whether the state has a fingerprint, and it is this instance's."""
    try:
        return _has_the_fingerprint(_fields(stored, "The state", instance))
    except StateError:
        return False


def _has_the_fingerprint(fields: Fields) -> bool:
    known = fields.customers("known_at_start", []) + fields.customers("called", [])
    return fields.name("fingerprint") == fingerprint(fields.instance, known)


def _fields(stored: Mapping[str, Any], source: str, instance: Instance) -> Fields:
    return Fields(stored, source, instance, {name: row for row, name in enumerate(instance.ids)})


class _Reader:
    def __init__(self, fields: Fields, settings: Settings) -> None:
        self.top, self.settings, self.instance = fields, settings, fields.instance
        self.ids, self.opening = self.instance.ids, self.instance.ready.item(0)
        self.capacity = settings.capacity_of(self.instance)
        self.now = fields.time("now")
        self.places: dict[int, str] = {}
        """The list in which each customer was found, for error messages."""
        self.served = self._place(fields.customers("served"), "'served'")
        self.unplanned = self._place(fields.customers("unplanned", []), "'unplanned'")
        self.to_call = self._place(fields.customers("to_call", []), "'to_call'")
        self.calling = self._place(fields.customers("calling", []), "'calling'")
        self.subcontracted = self._place(fields.customers("subcontracted", []), "'subcontracted'")
        if self.subcontracted and settings.subcontract_fee is None:
            raise fields.error("'subcontracted' lists customers, which needs a `subcontract_fee`.")
        self.decision = fields.name("decision") if "decision" in fields else None

    def state(self) -> State:
        vehicles = self._vehicles()
        self._check_nobody_is_forgotten()
        known_at_start, called = self._order_of_calls()
        search_key, searches = self._search()
        state = State(
            now=self.now,
            served=self._times_served(),
            unplanned=self.unplanned,
            to_call=self.to_call,
            calling=self.calling,
            subcontracted=self.subcontracted,
            vehicles=vehicles,
            known_at_start=known_at_start,
            called=called,
            decision=self._open_decision(vehicles),
            reassigned_at=self._past_times("reassigned_at"),
            totals=self._totals(),
            search_key=search_key,
            searches=searches,
        )
        closing = self.instance.due.item(0)
        if self.now > closing + self.instance.horizon / 2 and "fingerprint" not in self.top:
            now, closes = map(self.instance.reading.moment, (self.now, closing))
            self.instance.reading.confirmed.require(
                "late-state",
                self.top.where,
                f"'now' is {now}, long after the depot closes at {closes}. A number counts in the "
                "instance's time unit.",
            )
        return state

    # The customers

    def _place(self, customers: list[int], place: str) -> list[int]:
        for customer in customers:
            if customer in self.places:
                first, hint = self.places[customer], ""
                if first.startswith("the 'to'") or place.startswith("the 'to'"):
                    hint = " If the vehicle has lost that customer, set its 'serving' to false."
                raise self.top.error(
                    f"the stop {self.ids[customer]!r} is listed twice: in {first} and in {place}."
                    f"{hint}"
                )
            self.places[customer] = place
        return customers

    def _check_nobody_is_forgotten(self) -> None:
        missing = [name for row, name in enumerate(self.ids) if row and row not in self.places]
        if missing:
            more = f" and {len(missing) - 10:,} more" if len(missing) > 10 else ""
            raise self.top.error(
                f"no list has {', '.join(map(repr, missing[:10]))}{more}. Put each customer in "
                f"{', '.join(map(repr, _CUSTOMER_LISTS))}, or a vehicle's 'to' or 'route'."
            )

    def _check_known(self, fields: Fields, key: str, stops: Iterable[int]) -> None:
        for stop in stops:
            if self.places.get(stop) == "'to_call'":
                raise fields.error(f"{key!r} has {self.ids[stop]!r}, who is still in 'to_call'.")

    def _order_of_calls(self) -> tuple[list[int], list[int]]:
        """Return the customers known at the start, and those who have called since."""
        top, known = self.top, sorted(self.places.keys() - set(self.to_call))
        listed = {key: top.customers(key, []) for key in ("known_at_start", "called")}
        seen: set[int] = set()
        for key, customers in listed.items():
            self._check_known(top, key, customers)
            for customer in customers:
                if customer in seen:
                    raise top.error(f"{key!r} lists {self.ids[customer]!r} a second time.")
                seen.add(customer)
        others = [customer for customer in known if customer not in seen]
        if "known_at_start" not in top:
            callers = [customer for customer in self.calling if customer in others]
            return [c for c in others if c not in callers], listed["called"] + callers
        return listed["known_at_start"], listed["called"] + others

    def _past_times(self, key: str) -> dict[int, float]:
        times = self.top.times_by_customer(key)
        for customer, time in times.items():
            self.top.check_order(f"{key}: {self.ids[customer]}", time, "now", self.now)
        return times

    def _times_served(self) -> dict[int, float]:
        times = self._past_times("served_at")
        if unserved := times.keys() - set(self.served):
            name = self.ids[min(unserved)]
            raise self.top.error(f"'served_at' has {name!r}, who is not in 'served'.")
        return {customer: times.get(customer, math.nan) for customer in self.served}

    # The day so far

    def _totals(self) -> dict[str, Any]:
        fields = self.top.inner(self.top.get("totals", {}), "'totals'")
        fields.allow_only((*_COSTS, *_COUNTS, "diversions"))
        totals: dict[str, Any] = {key: fields.amount(key) for key in _COSTS}
        totals |= {key: fields.count(key, 0) for key in _COUNTS}
        if "diversions" in fields:  # the default is the number of reassignments
            totals["diversions"] = fields.count("diversions")
        return totals

    def _search(self) -> tuple[int | None, int]:
        fields = self.top.inner(self.top.get("search", {}), "'search'")
        fields.allow_only(("key", "number"))
        if "key" not in fields:
            return None, fields.count("number", 1)
        if not re.fullmatch("[0-9a-f]{1,15}|[0-7][0-9a-f]{15}", fields.name("key")):
            raise fields.wrong("key", "the hexadecimal text that was saved")
        return int(fields.name("key"), 16), fields.count("number", 1)

    def _open_decision(self, vehicles: list[VehicleState]) -> int | None:
        if self.decision is None:
            return None
        for k, one in enumerate(vehicles):
            if one.id == self.decision and one.vehicle.status is OVERDUE:
                return k
        raise self.top.error(f"'decision' is {self.decision!r}, but no late vehicle has that id.")

    # The vehicles

    def _vehicles(self) -> list[VehicleState]:
        entries, fleet = self.top.items("vehicles"), self.settings.fleet(self.instance)
        if len(entries) != fleet:
            other_fleet = f", or give `vehicles={len(entries)}`" if entries else ""
            raise self.top.error(
                f"'vehicles' lists {len(entries)}, but the fleet has {fleet}. List every vehicle, "
                f"including idle vehicles{other_fleet}."
            )
        vehicles: dict[str, VehicleState] = {}
        for number, entry in enumerate(entries, start=1):
            name = self.top.inner(entry, f"item {number} of 'vehicles'").name("id")
            if name in vehicles:
                raise self.top.error(f"'vehicles' has the 'id' {name!r} twice.")
            vehicles[name] = self._vehicle(self.top.inner(entry, f"vehicle {name!r}"), name)
        return list(vehicles.values())

    def _vehicle(self, fields: Fields, name: str) -> VehicleState:
        fields.allow_only(VEHICLE_KEYS)
        if "at" not in fields and "to" not in fields:
            raise fields.error("give 'at' if the vehicle is at a stop, or 'to' if it is driving.")
        vehicle = self._stopped(fields) if "at" in fields else self._on_the_road(fields)
        if vehicle.serving:
            self._place([vehicle.place], f"the 'to' of {name!r}")
        route = self._place(fields.customers("route", []), f"the 'route' of {name!r}")

        may_be_done = vehicle.place == 0 and not route and not vehicle.turning_back
        available = fields.flag("available", not (may_be_done and vehicle.on_the_road))
        if not available and not may_be_done:
            raise fields.error(
                "'available' can be false only at the depot or on the way home, with no 'route'."
            )
        banned = fields.customers("banned", [])
        free_at = fields.time("free_at", self.opening)
        chosen = fields.customers("chosen", [])
        if off_route := set(chosen) - set(route):
            stop = self.ids[min(off_route)]
            raise fields.error(f"'chosen' has {stop!r}, who is not in the vehicle's 'route'.")
        one = VehicleState(name, vehicle, route, free_at, available, banned, chosen)
        not_planned = (*self.unplanned, *self.to_call, *self.calling)
        if misplaced := set(banned) & {*one.customers, *not_planned}:
            row = min(misplaced)
            raise fields.error(f"'banned' has {self.ids[row]!r}, who is in {self.places[row]}.")
        one = self._with_load(fields, one)
        if vehicle.status is OVERDUE:
            return self._with_decisions(fields, one)
        fields.refuse(_WHEN_LATE, "the vehicle is not late")
        return one

    def _stopped(self, fields: Fields) -> Vehicle:
        fields.refuse(_ON_THE_ROAD, "'at' says that the vehicle is at a stop")
        place = fields.stop("at")
        self._check_known(fields, "at", [place])
        is_done = not fields.flag("available", True)
        if not is_done:
            fields.refuse(["depot_lateness"], "the vehicle is still available")
        return Vehicle(
            DONE if is_done else STOPPED,
            place,
            planned_arrival=fields.time("last_planned") if "last_planned" in fields else 0.0,
            depot_lateness=fields.amount("depot_lateness"),
        )

    def _on_the_road(self, fields: Fields) -> Vehicle:
        fields.refuse(_WHEN_STOPPED, "'to' says that the vehicle is on the road")
        origin, place = fields.stop("from"), fields.stop("to")
        self._check_known(fields, "from", [origin])
        self._check_known(fields, "to", [place])
        left, planned = fields.time("left"), fields.time("planned")
        fields.check_order("left", left, "now", self.now)
        fields.check_order("left", left, "planned", planned)
        if fields.flag("turning_back", False):
            fields.refuse(("estimate", "serving"), "the vehicle is turning back")
            return Vehicle(DRIVING, place, origin, left, planned, turning_back=True)
        if place == 0:
            fields.refuse(["serving"], "'to' is the depot")
        serving = fields.flag("serving", place != 0)

        is_overdue = planned < self.now or (planned == self.now and "timetable" in fields)
        estimate = self._estimate(fields, left, planned, is_overdue)
        status = OVERDUE if is_overdue or estimate is not None else DRIVING
        return Vehicle(status, place, origin, left, planned, serving, estimate=estimate)

    def _estimate(
        self, fields: Fields, left: float, planned: float, is_overdue: bool
    ) -> float | None:
        """Return the vehicle's estimate, or None if it is absent or shows no delay."""
        if "estimate" not in fields:
            return None
        estimate = fields.time("estimate")
        fields.check_order("left", left, "estimate", estimate)
        if is_overdue:
            fields.check_order("planned", planned, "estimate", estimate)
        elif estimate <= planned:
            return None
        if self.settings.tracking is None:
            remedy = "Give `tracking=0` if estimates are exact, or a larger value if they are not."
            raise fields.error(f"'estimate' needs tracking. {remedy}")
        return estimate

    def _with_load(self, fields: Fields, one: VehicleState) -> VehicleState:
        load, overload, capacity = fields.amount("load"), fields.amount("overload"), self.capacity
        if capacity is None:
            if load and self.settings.capacity != "ignore":
                raise fields.error("'load' needs a `capacity`: give it, or `capacity=\"ignore\"`.")
            return one
        vehicle = replace(one.vehicle, load=load, overload=overload)
        last_stop = vehicle.origin if vehicle.on_the_road else vehicle.place
        if "load" not in fields and last_stop != 0:
            raise fields.error("'load' is missing: give it, or `capacity=\"ignore\"`.")
        most = capacity * (1 + ROUNDING)
        if load > most + overload:
            raise fields.error(f"'load' is {load:.12g}, over the `capacity` of {capacity:.12g}.")
        if load and vehicle.status is DONE:
            raise fields.error("'load' must be 0, since the vehicle has unloaded at the depot.")
        one = replace(one, vehicle=vehicle)
        if (booked := one.booked(self.instance)) > most and "overload" not in fields:
            raise fields.error(
                f"the vehicle's 'load' and the demands on its 'route' come to {booked:.12g}, over "
                f"the `capacity` of {capacity:.12g}. Move a customer to 'unplanned'."
            )
        return one

    def _with_decisions(self, fields: Fields, one: VehicleState) -> VehicleState:
        """Read what was decided about a late vehicle. If nothing was, a decision is due now."""
        vehicle, limit, timetable = one.vehicle, None, None
        if "tolerance" in fields:
            vehicle = replace(vehicle, tolerance=fields.amount("tolerance", largest=math.inf))
        if vehicle.tolerance == math.inf:
            fields.refuse(["limit"], "the vehicle has no finite 'tolerance'")
        if "limit" in fields:
            limit = max(fields.time("limit", largest=math.inf), self.now)
        review = math.inf if "tolerance" in fields or one.id == self.decision else self.now
        if "review" in fields:
            review = max(fields.time("review", largest=math.inf), self.now)
        if "timetable" in fields:
            timetable = fields.times_by_customer("timetable")
        pinned = fields.flag("pinned", False)
        if pinned and (limit is None or vehicle.serving or not one.route):
            raise fields.error("'pinned' needs a 'limit', a 'route', and 'serving' to be false.")
        return replace(
            one, vehicle=vehicle, pinned=pinned, timetable=timetable, limit=limit, review=review
        )
