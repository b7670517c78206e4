"""The checks across a stored state's keys, which make it a record that fits the day."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.errors import StateError, shown, suggest
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.crew import folded, unfit_vehicles
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state import FORMAT_VERSION, State, VehicleState, fingerprint
from dvrp_gym.simulation.state_schema import StateEntry, VehicleEntry
from dvrp_gym.simulation.vehicle import DONE, DRIVING, OVERDUE, SAVED_BY_NAME, Vehicle

_CUSTOMER_LISTS = ("served", "unplanned", "to_call", "calling", "subcontracted", "withdrawn")
_WHEN_STOPPED = ("at", "free_at", "last_planned", "planned_end", "depot_lateness", "ended")
_OF_A_LEG = ("from", "left", "to", "planned")
_ON_THE_ROAD = (*_OF_A_LEG, "serving", "turning_back")
_WHEN_LATE = ("tolerance", "limit", "review", "pinned", "timetable", "expected", "renewal")


def read_state(
    stored: Mapping[str, Any], source: str, instance: Instance, settings: Settings
) -> State:
    """Check and read a state. ``stored`` and ``source`` come from ``load_state``."""
    version = stored.get("format")
    if isinstance(version, int | float) and version not in range(1, FORMAT_VERSION + 1):
        hint = " Install a newer dvrp-gym." if version > FORMAT_VERSION else ""
        cause = f"'format' is {shown(version)}, but only 1 to {FORMAT_VERSION} can be read.{hint}"
        raise StateError(f"{source}: {cause}")
    return _Reader(StateEntry.of(stored, source, instance), source, instance, settings).state()


def fits(stored: Mapping[str, Any], instance: Instance) -> bool:
    """Whether the state has a fingerprint, and it is this instance's."""
    try:
        top = StateEntry.of(stored, "The state", instance)
    except StateError:
        return False
    return top.fingerprint == fingerprint(instance, top.known_at_start + top.called)


def _with_ended(entry: VehicleEntry) -> VehicleEntry:
    """Migrate a vehicle that format 1 saved as not 'available', which meant that its day ended."""
    given = {key: getattr(entry, key) for key in entry.model_fields_set - {"available"}}
    if entry.has("at"):
        given["ended"] = True
    return VehicleEntry.model_construct(**given)


class _Reader:
    def __init__(
        self, top: StateEntry, source: str, instance: Instance, settings: Settings
    ) -> None:
        self.top, self.source, self.instance, self.settings = top, source, instance, settings
        self.ids, self.now = instance.ids, top.now
        self.places: dict[int, str] = {}
        """The list in which each customer was found, for error messages."""
        self.unplanned = list(top.unplanned)
        """Those so listed, those of vehicles that are out of service, and new jobs in no list."""

    def state(self) -> State:
        top = self.top
        self._check_the_instance()
        for key in _CUSTOMER_LISTS:
            self._place(getattr(top, key), repr(key))
        if top.subcontracted and self.settings.subcontract_fee is None:
            raise self._error("'subcontracted' lists customers, which needs a `subcontract_fee`.")
        vehicles = self._vehicles()
        rows = range(len(self.ids) - len(self.instance.reading.new_jobs), len(self.ids))
        unlisted = [row for row in rows if row not in self.places]
        self._place(unlisted, "'new'")
        self.unplanned += unlisted
        self._check_nobody_is_forgotten()
        self._check_who_can_serve(vehicles)
        self._check_the_times()
        known_at_start, called = self._order_of_calls()
        late = {one.id: k for k, one in enumerate(vehicles) if one.vehicle.status is OVERDUE}
        if top.decision is not None and top.decision not in late:
            raise self._error(f"'decision' is {top.decision!r}, but no late vehicle has that id.")
        return State(
            now=self.now,
            served={customer: top.served_at.get(customer, math.nan) for customer in top.served},
            unplanned=self.unplanned,
            to_call=top.to_call,
            calling=top.calling,
            subcontracted=top.subcontracted,
            vehicles=vehicles,
            known_at_start=known_at_start,
            called=called,
            called_at=top.called_at,
            withdrawn=top.withdrawn,
            decision=None if top.decision is None else late[top.decision],
            reassigned_at=top.reassigned_at,
            totals={
                key: value for key, value in top.totals if value is not None and key != "remarks"
            },
            search_key=None if top.search.key is None else int(top.search.key, 16),
            searches=int(top.search.number),
        )

    def _error(self, cause: str, entry: VehicleEntry = None) -> StateError:
        vehicle = "" if entry is None else f", vehicle {entry.id!r}"
        return StateError(f"{self.source}{vehicle}: {cause}")

    def _refuse(self, entry: VehicleEntry, keys: Iterable[str], reason: str) -> None:
        for key in filter(entry.has, keys):
            raise self._error(f"{key!r} cannot be given, since {reason}.", entry)

    def _check_order(self, times: dict[str, float], entry: VehicleEntry = None) -> None:
        """Check that the first of two times, by their keys, is not after the second."""
        (key, time), (later_key, later) = times.items()
        if time > later:
            moment = self.instance.reading.moment
            cause = f"{key!r} ({moment(time)}) is after {later_key!r} ({moment(later)})."
            raise self._error(cause, entry)

    # The day and its customers

    def _check_the_instance(self) -> None:
        top, instance = self.top, self.instance
        if top.fingerprint not in (None, fingerprint(instance, top.known_at_start + top.called)):
            raise self._error(
                f"'fingerprint' shows that it was not saved on the stops of {instance.name}. "
                "A generator makes a different instance for each seed, so give the instance of "
                "the saved day. If you have changed the stops on purpose, remove 'fingerprint'."
            )
        if top.fingerprint is None and (title := instance.reading.unread_numbers):
            raise self._error(
                f"its numbers may be the rows of {instance.name}, or those in {title!r}. "
                f'Say `columns="id={title}"` for that column, or `columns="id="` for the rows.'
            )

    def _check_the_times(self) -> None:
        top, reading, closing = self.top, self.instance.reading, self.instance.due.item(0)
        for key in ("served_at", "reassigned_at", "called_at"):
            for customer, time in getattr(top, key).items():
                self._check_known(key, customer)
                self._check_order({f"{key}: {self.ids[customer]}": time, "now": self.now})
        if unserved := top.served_at.keys() - set(top.served):
            name = self.ids[min(unserved)]
            raise self._error(f"'served_at' has {name!r}, who is not in 'served'.")
        if self.now > closing + self.instance.horizon / 2 and top.fingerprint is None:
            reading.confirmed.require(
                "late-state",
                self.source,
                f"'now' is {reading.moment(self.now)}, long after the depot closes at "
                f"{reading.moment(closing)}. A number counts in the instance's time unit.",
            )

    def _place(self, customers: list[int], place: str) -> None:
        for customer in customers:
            if first := self.places.get(customer):
                cause = (
                    f"the stop {self.ids[customer]!r} is listed twice: in {first} and in {place}."
                )
                if first.startswith("the 'to'") or place.startswith("the 'to'"):
                    cause += " If the vehicle has lost that customer, set its 'serving' to false."
                raise self._error(cause)
            self.places[customer] = place

    def _check_nobody_is_forgotten(self) -> None:
        missing = [name for row, name in enumerate(self.ids) if row and row not in self.places]
        if missing:
            more = f" and {len(missing) - 10:,} more" if len(missing) > 10 else ""
            raise self._error(
                f"no list has {', '.join(map(repr, missing[:10]))}{more}. Put each customer in "
                f"{', '.join(map(repr, _CUSTOMER_LISTS))}, or a vehicle's 'to' or 'route'."
            )

    def _check_known(self, key: str, stop: int, entry: VehicleEntry = None) -> None:
        if self.places.get(stop) == "'to_call'":
            raise self._error(f"{key!r} has {self.ids[stop]!r}, who is still in 'to_call'.", entry)

    def _order_of_calls(self) -> tuple[list[int], list[int]]:
        """Return the customers known at the start, and those who have called since."""
        top, seen = self.top, set[int]()
        for key in ("known_at_start", "called"):
            for customer in getattr(top, key):
                self._check_known(key, customer)
                if customer in seen:
                    raise self._error(f"{key!r} lists {self.ids[customer]!r} a second time.")
                seen.add(customer)
        others = sorted(self.places.keys() - set(top.to_call) - seen)
        if top.has("known_at_start"):
            return top.known_at_start, top.called + others
        callers = [customer for customer in top.calling if customer in others]
        return [c for c in others if c not in callers], top.called + callers

    # The vehicles

    def _vehicles(self) -> list[VehicleState]:
        entries, fleet = self.top.vehicles, self.settings.fleet(self.instance)
        if len(entries) != fleet:
            other_fleet = f", or give `vehicles={len(entries)}`" if entries else ""
            raise self._error(
                f"'vehicles' lists {len(entries)}, but the fleet has {fleet}. List every vehicle, "
                f"including idle vehicles{other_fleet}."
            )
        vehicles: dict[str, VehicleState] = {}
        for entry in entries:
            if entry.id in vehicles:
                raise self._error(f"'vehicles' has the 'id' {entry.id!r} twice.")
            vehicles[entry.id] = self._vehicle(entry)
        if not self.settings.crew:
            return list(vehicles.values())
        names = list(dict(self.settings.crew))
        members = {folded(name): one for name, one in vehicles.items()}
        if strangers := [name for name in vehicles if folded(name) not in map(folded, names)]:
            cause = f"the vehicle {strangers[0]!r} is not in the `crew`."
            raise self._error(cause + suggest(strangers[0], names))
        if absent := [name for name in names if folded(name) not in members]:
            raise self._error(f"'vehicles' lacks {absent[0]!r}, who is in the `crew`.")
        return [members[folded(name)] for name in names]

    def _check_who_can_serve(self, vehicles: list[VehicleState]) -> None:
        unfit = unfit_vehicles(self.settings.crew, self.instance, len(vehicles))
        for k, one in enumerate(vehicles):
            if wrong := [customer for customer in one.customers if unfit[k, customer]]:
                raise self._error(
                    f"the vehicle lacks a skill that {self.ids[wrong[0]]!r} needs. Move that "
                    "customer to 'unplanned', or correct the `crew`.",
                    one,
                )
        in_service = [k for k, one in enumerate(vehicles) if not one.vehicle.out_of_service]
        for customer in (*self.unplanned, *self.top.calling, *self.top.to_call):
            if all(unfit[k, customer] or customer in vehicles[k].banned for k in in_service):
                raise self._error(
                    f"every vehicle that could serve {self.ids[customer]!r} is 'out_of_service' or "
                    "has them in 'banned'. If they will not be served, list them in 'withdrawn'."
                )

    def _vehicle(self, entry: VehicleEntry) -> VehicleState:
        """Read a vehicle, and take from it the customers that it cannot keep."""
        if self.top.format == 1 and self.top.fingerprint and not entry.available:
            entry = _with_ended(entry)
        withdrawn = set(self.top.withdrawn)
        next_stop = [entry.to] if entry.to and entry.serving and not entry.turning_back else []
        listed = [*next_stop, *entry.route]
        if entry.out_of_service or not entry.available:
            stranded = [customer for customer in listed if customer not in withdrawn]
            self._place(stranded, f"the 'route' of {entry.id!r}")
            self.unplanned += stranded
            return replace(self._out_of_service(entry), listed=listed)
        if withdrawn.isdisjoint(listed):
            return self._in_service(entry)
        changes: dict[str, Any] = {
            "route": [customer for customer in entry.route if customer not in withdrawn],
            "chosen": [customer for customer in entry.chosen if customer not in withdrawn],
        }
        if withdrawn.intersection(next_stop):
            changes["serving"] = False
        if entry.pinned and withdrawn.intersection(entry.route[:1]):
            changes["pinned"] = False
        return replace(self._in_service(entry.model_copy(update=changes)), listed=listed)

    def _out_of_service(self, entry: VehicleEntry) -> VehicleState:
        """Where the vehicle is, and what it carries, no longer matter."""
        vehicle = Vehicle(
            DONE,
            planned_arrival=entry.last_planned,
            depot_lateness=entry.depot_lateness,
            overload=0.0 if self.settings.capacity_of(self.instance) is None else entry.overload,
            out_of_service=True,
            sound_until=entry.sound_until,
        )
        return VehicleState(entry.id, vehicle, [], self._free_at(entry), False, [], [])

    def _free_at(self, entry: VehicleEntry) -> float:
        return float(entry.free_at if entry.has("free_at") else self.instance.ready[0])

    def _in_service(self, entry: VehicleEntry) -> VehicleState:
        if not entry.has("at") and not entry.has("to"):
            raise self._error(
                "give 'at' for a vehicle at a stop, or 'to' for one on the road.", entry
            )
        own = Vehicle(**{field.name: getattr(entry, field.name) for field in SAVED_BY_NAME})
        vehicle = self._stopped(entry, own) if entry.has("at") else self._on_the_road(entry, own)
        if not vehicle.working:
            self._refuse(entry, ["cascading"], "the vehicle has no 'planned_end'")
        if vehicle.serving:
            self._place([vehicle.place], f"the 'to' of {entry.id!r}")
        self._place(entry.route, f"the 'route' of {entry.id!r}")

        may_be_done = vehicle.place == 0 and not entry.route and not vehicle.turning_back
        is_going_home = may_be_done and vehicle.on_the_road
        available = not entry.ended and (entry.has("available") or not is_going_home)
        if entry.ended and not may_be_done:
            raise self._error("'ended' needs the depot in 'at', and no 'route'.", entry)
        if off_route := set(entry.chosen) - set(entry.route):
            stop = self.ids[min(off_route)]
            raise self._error(f"'chosen' has {stop!r}, who is not in the 'route'.", entry)
        free_at = self._free_at(entry)
        one = VehicleState(
            entry.id, vehicle, entry.route, free_at, available, entry.banned, entry.chosen
        )
        if misplaced := set(entry.banned) & set(one.customers):
            stop, place = self.ids[min(misplaced)], self.places[min(misplaced)]
            raise self._error(f"'banned' has {stop!r}, who is in {place}.", entry)
        one = self._with_load(entry, one)
        if vehicle.status is OVERDUE:
            return self._with_decisions(entry, one)
        self._refuse(entry, _WHEN_LATE, "the vehicle is not late")
        return one

    def _stopped(self, entry: VehicleEntry, own: Vehicle) -> Vehicle:
        self._refuse(entry, _ON_THE_ROAD, "'at' says that the vehicle is at a stop")
        self._check_known("at", entry.at, entry)
        vehicle = replace(own, place=entry.at, planned_arrival=entry.last_planned)
        if entry.has("planned_end"):
            return self._at_work(entry, vehicle)
        self._refuse(entry, ["estimate"], "'at' says that the vehicle is at a stop")
        if entry.ended:
            return replace(vehicle, status=DONE)
        self._refuse(entry, ["depot_lateness"], "the vehicle has not 'ended' its day")
        return vehicle

    def _at_work(self, entry: VehicleEntry, vehicle: Vehicle) -> Vehicle:
        others = [key for key in _WHEN_STOPPED if key not in ("at", "planned_end")]
        self._refuse(entry, others, "'planned_end' says that the vehicle is at work")
        if entry.at not in self.top.served:
            raise self._error("with 'planned_end', the stop in 'at' must be in 'served'.", entry)
        if not self.settings.service_spread:
            cause = "'planned_end' needs a `service_spread`. If the end is known, give 'free_at'."
            raise self._error(cause, entry)
        vehicle.begin_work(entry.planned_end, self.instance.service.item(entry.at))
        return self._late_or_not(entry, vehicle, "planned_end")

    def _on_the_road(self, entry: VehicleEntry, own: Vehicle) -> Vehicle:
        self._refuse(entry, _WHEN_STOPPED, "'to' says that the vehicle is on the road")
        if missing := [key for key in _OF_A_LEG if not entry.has(key)]:
            raise self._error(f"the key {missing[0]!r} is missing.", entry)
        self._check_known("from", entry.origin, entry)
        self._check_known("to", entry.to, entry)
        left, planned = entry.left, entry.planned
        self._check_order({"left": left, "now": self.now}, entry)
        self._check_order({"left": left, "planned": planned}, entry)
        vehicle = replace(own, status=DRIVING, place=entry.to, origin=entry.origin)
        vehicle = replace(vehicle, departed=left, planned_arrival=planned)
        if own.turning_back:
            self._refuse(entry, ("estimate", "serving"), "the vehicle is turning back")
            return vehicle
        if entry.to == 0:
            self._refuse(entry, ["serving"], "'to' is the depot")
        vehicle = replace(vehicle, serving=entry.serving and entry.to != 0)
        if entry.estimate is not None:
            self._check_order({"left": left, "estimate": entry.estimate}, entry)
        return self._late_or_not(entry, vehicle, "planned")

    def _late_or_not(self, entry: VehicleEntry, vehicle: Vehicle, planned_key: str) -> Vehicle:
        planned, estimate = vehicle.planned_arrival, entry.estimate
        is_overdue = planned < self.now or (planned == self.now and entry.has("timetable"))
        if estimate is None:
            return replace(vehicle, status=OVERDUE) if is_overdue else vehicle
        if not is_overdue and estimate <= planned:  # it shows no delay
            return vehicle
        self._check_order({planned_key: planned, "estimate": estimate}, entry)
        if self.settings.tracking is None:
            remedy = "Give `tracking=0` if estimates are exact, or a larger value if they are not."
            raise self._error(f"'estimate' needs tracking. {remedy}", entry)
        return replace(vehicle, status=OVERDUE, estimate=estimate, tracked=estimate)

    def _with_load(self, entry: VehicleEntry, one: VehicleState) -> VehicleState:
        vehicle, capacity = one.vehicle, self.settings.capacity_of(self.instance)
        load, otherwise = vehicle.load, 'give it, or `capacity="ignore"`.'
        if capacity is None:
            if load and self.settings.capacity != "ignore":
                raise self._error(f"'load' needs a `capacity`: {otherwise}", entry)
            return replace(one, vehicle=replace(vehicle, load=0.0, overload=0.0))
        last_stop = vehicle.origin if vehicle.on_the_road else vehicle.place
        if not entry.has("load") and last_stop != 0:
            raise self._error(f"'load' is missing: {otherwise}", entry)
        most, over = capacity * (1 + ROUNDING), f"over the `capacity` of {capacity:.12g}."
        if load > most + vehicle.overload:
            raise self._error(f"'load' is {load:.12g}, {over}", entry)
        if load and vehicle.status is DONE:
            raise self._error(
                "'load' must be 0, since the vehicle has unloaded at the depot.", entry
            )
        if (booked := one.booked(self.instance)) > most and not entry.has("overload"):
            cause = f"the 'load' and the demands on the 'route' come to {booked:.12g}, {over}"
            raise self._error(f"{cause} Move a customer to 'unplanned'.", entry)
        return one

    def _with_decisions(self, entry: VehicleEntry, one: VehicleState) -> VehicleState:
        """Read what was decided about a late vehicle. If nothing was, a decision is due now."""
        if entry.tolerance == math.inf:
            self._refuse(entry, ["limit"], "the vehicle has no finite 'tolerance'")
        vehicle = replace(one.vehicle, tolerance=entry.tolerance)
        if entry.pinned and (not entry.has("limit") or vehicle.is_on_first_limit or not one.route):
            cause = "'pinned' needs a 'limit', a 'route', and 'serving' to be false."
            raise self._error(cause, entry)
        is_settled = entry.has("tolerance") or entry.has("review") or one.id == self.top.decision
        is_handled, renewal = entry.has("timetable"), None
        if self.settings.expect_delays:  # an expectation that is missing or stale is made anew
            is_handled = is_handled and entry.has("renewal") and entry.renewal >= self.now
            if entry.estimate is not None and entry.estimate > self.now:
                is_handled = is_handled and entry.renewal == entry.estimate
            renewal = entry.renewal if is_handled else None
            if is_handled and entry.expected is not None:
                vehicle = replace(vehicle, estimate=entry.expected)
        return replace(
            one,
            vehicle=vehicle,
            pinned=entry.pinned,
            renewal=renewal,
            timetable=entry.timetable if is_handled else None,
            limit=max(entry.limit, self.now) if entry.has("limit") else None,
            review=max(entry.review, self.now) if is_settled else self.now,
        )
