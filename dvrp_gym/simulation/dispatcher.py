"""The dispatcher, which makes every change to the plan or to a vehicle."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from dvrp_gym.dispatch import Insertion, Plan, Search
from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.dispatch.moves import moves_since, owners_in
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.office import Office
from dvrp_gym.simulation.optimiser import OptimiserRunner
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state import State
from dvrp_gym.simulation.vehicle import DONE, DRIVING, OVERDUE, STOPPED, Vehicle


class _PreviewedSearch(NamedTuple):
    """The result of a preview's search, kept for reuse if the previewed change is made."""

    now: float
    began_with: tuple[Any, ...]
    plan: Plan
    modified: list[int]
    runner: OptimiserRunner | None
    """The user's optimiser, in the state that the search left it in."""


class Dispatcher(Office):
    """An ``Office`` that changes its plan. Every change to a route must end in ``_changed``."""

    __slots__ = ("__dict__", "_previewed", "runner", "search_key")

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        search: type[Search],
        mean_delay: float | None = None,
    ) -> None:
        super().__init__(instance, settings, search, mean_delay)
        if instance.skill:
            self.plan.banned[:] = self.unfit
        self.runner: OptimiserRunner | None = None
        """The user's optimiser, if the settings have one."""
        self.search_key = 0
        """The seed of the next search. It grows by one after each search but the day's first."""
        self._previewed: _PreviewedSearch | None = None

    def copy(self, only: int | None = None) -> Self:
        other = super().copy(only)
        other.runner = None if self.runner is None else self.runner.copy()
        other.search_key, other._previewed = self.search_key, self._previewed
        return other

    def resume(self, state: State, search_key: int) -> None:
        """Restore the fleet and the plan of a saved state, without its unplanned customers."""
        plan, self.now = self.plan, state.now
        self.search_key = search_key if state.search_key is None else state.search_key
        self.travel_time, self.fees = state.totals["travel_time"], state.totals["fees"]
        self.customer_lateness = state.totals["customer_lateness"]
        self.moves = state.totals["moves"]
        self.reassigned_at = dict(state.reassigned_at)
        self.vehicles = [one.vehicle.copy() for one in state.vehicles]
        self.home_lateness = sum(vehicle.depot_lateness for vehicle in self.vehicles)
        for k, one in enumerate(state.vehicles):
            plan.routes[k, 0] = one.vehicle.place
            plan.set_customers(k, one.route)
            plan.earliest[k], plan.load[k] = one.free_at, one.vehicle.load
            plan.available[k], plan.pinned[k] = one.available, one.pinned
            plan.banned[k, one.banned] = True
            self.chosen |= dict.fromkeys(one.chosen, k)
            if one.vehicle.on_the_road or one.vehicle.working:
                self.expect(k, self.expected_arrival(k))
        self._changed()
        for vehicle, one in zip(self.vehicles, state.vehicles, strict=True):
            if vehicle.status is OVERDUE:
                vehicle.timetable = self.survey().arrivals.copy()
                for customer, time in (one.timetable or {}).items():
                    vehicle.timetable[customer] = time

    # Requests (rules 8, 9, 29 and 30)

    def plan_the_day(self, customers: list[int], search_key: int) -> None:
        """Insert the customers who are known at the start, in this order."""
        self.search_key, self.min_saving = search_key, 0.0
        self._run_search(tuple({self.insert(c) for c in customers}), self.settings.first_iterations)
        self.min_saving = self.settings.least_saving(self.instance)
        self._changed()

    def insert(self, customer: int) -> int:
        """Insert a new customer at the cheapest place, and return the vehicle."""
        self._take_call(customer)
        return self.reinsert(customer)

    def reinsert(self, customer: int) -> int:
        """Insert a known customer who is in no route, and return the vehicle."""
        place = self._search.cheapest_insertion(self.plan, self.now, customer)
        if place is None:
            place = self._place_of_last_resort(customer)
        self.plan.insert(place.vehicle, place.position, customer)
        self._changed()
        return place.vehicle

    def assign(self, customer: int, place: Insertion) -> None:
        """Give a new customer to a vehicle, from which no search will move them."""
        self._take_call(customer)
        self.plan.insert(place.vehicle, place.position, customer)
        self.chosen[customer] = place.vehicle
        self._changed()

    def subcontract_caller(self, customer: int) -> None:
        self._take_call(customer)
        self.fees += self.settings.subcontract_fee or 0.0
        self._changed()

    def _take_call(self, customer: int) -> None:
        if self.runner is not None:
            self.runner.rows.append(customer)

    def _place_of_last_resort(self, customer: int) -> Insertion:
        """Find a place for a customer whom no vehicle at work may take (rules 11, 23 and 34)."""
        plan, in_service = self.plan, np.array([not one.out_of_service for one in self.vehicles])
        able = in_service & ~self.unfit[:, customer]
        if plan.banned[able, customer].all():  # only those who lost the customer are left
            plan.banned[able, customer] = False
            if place := self._search.cheapest_insertion(plan, self.now, customer):
                return place
        at_home = plan._replace(available=in_service & ~plan.available)
        if place := self._search.cheapest_insertion(at_home, self.now, customer):
            self.recall(place.vehicle)
            return place
        return self._overloading_insertion(customer, able & ~plan.banned[:, customer])

    def _overloading_insertion(self, customer: int, allowed: np.ndarray) -> Insertion:
        """Place a customer who fits nowhere on the allowed vehicle with the most room (rule 23)."""
        assert self.capacity is not None
        room = np.where(allowed, self.free_room(), -math.inf)
        roomiest = room >= room.max() - ROUNDING * self.capacity
        unlimited = self.plan._replace(available=roomiest, load=np.full(len(room), -math.inf))
        place = self._search.cheapest_insertion(unlimited, self.now, customer)
        assert place is not None
        return place

    def recall(self, k: int) -> None:
        """Make a vehicle that is home, or on its way home, available again (rule 11)."""
        vehicle = self.vehicles[k]
        self.plan.available[k] = True
        self._set_depot_lateness(k, 0.0)  # only the last return counts
        if vehicle.status is DONE:
            vehicle.status = STOPPED
        self._changed()

    def reoptimise(self, *modified: int) -> list[int]:
        """Re-optimise from the modified routes (rule 9). Return those and any others changed."""
        previewed, self._previewed, owners = self._previewed, None, owners_in(self.plan)
        if (
            previewed
            and previewed.now == self.now
            and previewed.began_with == self._search_input(modified)
        ):
            self.plan.routes[:], self.plan.length[:] = previewed.plan.routes, previewed.plan.length
            changed = previewed.modified
            if previewed.runner is not None:  # forks share the preview
                self.runner = previewed.runner.copy()
        else:
            changed = self._run_search(modified, self.settings.later_iterations)
        if len(changed) > 1:
            self.moves += moves_since(owners, self.plan)
        self.search_key += 1
        self._changed()
        for k in changed:
            if self.vehicles[k].status is OVERDUE:
                self.set_timetable(k)
        return changed

    # A leg (rules 10 and 11)

    def commit(self, k: int) -> int | None:
        """Fix a stopped vehicle's next stop. Return None if it ends its day at the depot."""
        plan, vehicle = self.plan, self.vehicles[k]
        if destination := plan.first(k):
            plan.remove(k, 0)
            self.chosen.pop(destination, None)
        else:
            plan.available[k], plan.routes[k, 0] = False, 0
        self._changed()
        if destination or vehicle.place:
            return destination
        # The vehicle may be at the depot because it turned back, or because it was recalled.
        vehicle.status = DONE
        self._set_depot_lateness(k, max(plan.earliest.item(k) - self.due[0], 0.0))
        return None

    def set_out(self, k: int, destination: int, planned_arrival: float) -> None:
        vehicle = self.vehicles[k]
        vehicle.status, vehicle.serving = DRIVING, destination != 0 and not vehicle.turning_back
        vehicle.origin, vehicle.place = vehicle.place, destination
        vehicle.departed, vehicle.planned_arrival = self.now, planned_arrival
        self.expect(k, planned_arrival)

    def expect(self, k: int, arrival: float) -> None:
        """Plan the route of a vehicle on the road from this arrival."""
        vehicle, handling = self.vehicles[k], 0.0
        if vehicle.serving:
            ready, handling = self.ready[vehicle.place], self.service[vehicle.place]
            arrival = ready if ready > arrival else arrival
        self.plan.earliest[k], self.plan.handling[k] = arrival, handling
        if self.capacity is not None:
            load = vehicle.load if vehicle.place else 0.0  # it unloads at the depot
            self.plan.load[k] = load + self.demand[vehicle.place] if vehicle.serving else load
        self._changed()

    def miss_arrival(self, k: int, tracked: float | None, estimate: float | None) -> None:
        vehicle = self.vehicles[k]
        self.revise(k, estimate)
        vehicle.status, vehicle.tracked = OVERDUE, tracked

    def set_timetable(self, k: int) -> None:
        self.vehicles[k].timetable = self.survey().arrivals

    def revise(self, k: int, estimate: float | None) -> None:
        self.vehicles[k].estimate = estimate
        if self.settings.uses_estimates:
            self.expect(k, self.expected_arrival(k))

    def arrive(self, k: int, serves: bool) -> None:
        """Add the leg to the totals, and lift the vehicle's pin and bans (rules 14 and 17)."""
        plan, vehicle, now = self.plan, self.vehicles[k], self.now
        if self.settings.diversion:  # a drive back keeps the bans
            is_released = serves
        else:
            is_released = vehicle.status is OVERDUE
        if is_released:
            self._lift_restrictions(k)
        self._end_leg(k)
        place, free = vehicle.place, now
        lateness = now - self.due[place] if now > self.due[place] else 0.0
        if serves:
            self.customer_lateness += self.priority[place] * lateness
            free = max(now, self.ready[place]) + self.service[place]
            if self.settings.service_spread:
                vehicle.begin_work(free, self.service[place])
        if self.capacity is not None:
            self._load_or_unload(k, serves)
        if not plan.available.item(k):
            vehicle.status = DONE
            self._set_depot_lateness(k, lateness)
        plan.earliest[k], plan.handling[k] = free, 0.0
        self._changed()

    def _set_depot_lateness(self, k: int, lateness: float) -> None:
        self.vehicles[k].depot_lateness = lateness
        self.home_lateness = sum(vehicle.depot_lateness for vehicle in self.vehicles)

    def _lift_restrictions(self, k: int) -> None:
        self.plan.pinned[k], self.plan.banned[k] = False, self.unfit[k]

    def _load_or_unload(self, k: int, serves: bool) -> None:
        """Update the vehicle's load when it arrives (rule 23)."""
        vehicle = self.vehicles[k]
        if serves:
            self._add_load(k, self.demand[vehicle.place])
        elif vehicle.place == 0:
            vehicle.load = 0.0
        self.plan.load[k] = vehicle.load

    def _add_load(self, k: int, demand: float) -> None:
        vehicle = self.vehicles[k]
        load = max(vehicle.load + demand, 0.0)
        overload = vehicle.overload + (self.excess(load) - self.excess(vehicle.load))
        vehicle.load, vehicle.overload, self.plan.load[k] = load, max(overload, 0.0), load

    def _end_leg(self, k: int) -> None:
        vehicle = self.vehicles[k]
        self.travel_time += self.now - vehicle.departed
        if self.settings.breakdown_share and not vehicle.turning_back:
            vehicle.sound_until = vehicle.departed
        vehicle.serving = vehicle.turning_back = False
        self._stop(vehicle)

    def _stop(self, vehicle: Vehicle) -> None:
        vehicle.status, vehicle.tolerance = STOPPED, math.inf
        vehicle.estimate = vehicle.tracked = None

    # The end of a service, a withdrawal and a breakdown (rules 32 to 34)

    def finish(self, k: int) -> None:
        """Free a vehicle from its service, now."""
        vehicle = self.vehicles[k]
        if vehicle.status is OVERDUE:
            self._lift_restrictions(k)
        self._stop(vehicle)
        vehicle.working = vehicle.cascading = False
        self.plan.earliest[k] = self.now
        self._changed()

    def call_off(self, k: int) -> None:
        """Free a vehicle that was waiting for the window of a customer who has withdrawn."""
        if self.capacity is not None:
            self._add_load(k, -self.demand[self.vehicles[k].place])
        self.finish(k)

    def break_down(self, k: int) -> list[int]:
        """Take a vehicle out for the day, and return the customers whom it leaves in no route."""
        plan, vehicle = self.plan, self.vehicles[k]
        stranded = [vehicle.place, *plan.customers(k)] if vehicle.serving else plan.customers(k)
        for customer in stranded:
            self.chosen.pop(customer, None)
        self._end_leg(k)
        self._lift_restrictions(k)
        vehicle.status, vehicle.out_of_service, vehicle.place, vehicle.load = DONE, True, 0, 0.0
        plan.set_customers(k, [])
        plan.routes[k, 0], plan.available[k], plan.load[k] = 0, False, 0.0
        plan.earliest[k], plan.handling[k] = self.now, 0.0
        self._changed()
        return stranded

    # A late vehicle (rules 12 to 15, 17, 27 and 29)

    def tolerate(self, k: int, tolerance: float) -> None:
        self.vehicles[k].tolerance = tolerance

    def pin(self, k: int, pinned: bool) -> None:
        """Set whether the route's first customer must stay first (rule 13)."""
        if self.plan.pinned.item(k) != pinned:
            self.plan.pinned[k] = pinned
            self._changed()

    def hand_over(self, k: int, place: Insertion) -> tuple[int, ...]:
        """Move a late vehicle's next customer, and keep them from coming back (rules 12, 14).

        Returns the vehicles from whose routes re-optimisation is to start.
        """
        customer = self.next_customer(k)
        self.release(k, customer)
        self.plan.insert(place.vehicle, place.position, customer)
        self.plan.banned[k, customer] = self.turns_back(k) or not self.settings.hand_back
        self.reassigned_at[customer] = self.now
        self.fees += self.settings.reassignment_fee or 0.0
        return place.vehicle, *self._after_losing(k)

    def subcontract_next(self, k: int) -> tuple[int, ...]:
        """Subcontract a late vehicle's next customer. Return the vehicles to re-optimise."""
        self.release(k, self.next_customer(k))
        self.fees += self.settings.subcontract_fee or 0.0
        return self._after_losing(k)

    def _after_losing(self, k: int) -> tuple[int, ...]:
        """Turn the vehicle back or let it drive on. Return the vehicles to re-optimise."""
        self._changed()
        if self.turns_back(k):
            self.turn_back(k)
            return ()
        self.vehicles[k].cascading = self.vehicles[k].working
        return (k,) if self.settings.uses_estimates else ()

    def turn_back(self, k: int) -> None:
        """Give up the leg, and drive back to the stop where it began (rule 17)."""
        vehicle, back_at = self.vehicles[k], self.now + self.time_to_turn_back(k)
        self._end_leg(k)
        self.plan.routes[k, 0], vehicle.turning_back = vehicle.origin, True
        self.set_out(k, vehicle.origin, back_at)

    def release(self, k: int, customer: int) -> None:
        """Take a customer from a vehicle. If it is driving there, it drives on (rules 12, 15)."""
        vehicle = self.vehicles[k]
        self.chosen.pop(customer, None)
        if customer == self.next_customer(k):
            self.plan.pinned[k] = False
        if vehicle.serving and vehicle.place == customer:
            vehicle.serving = False
            self.expect(k, self.expected_arrival(k))
        else:
            self.plan.remove(k, self.plan.customers(k).index(customer) + 1)
            self._changed()

    # A trial, on a copy

    def after_reassignment(self, k: int) -> Self | None:
        """Return a re-optimised copy in which the late vehicle's next customer is reassigned.

        Read it before the day goes on. If the reassignment is then made, its search is reused.
        """
        if (place := self.alternative(k)) is None:
            return None
        trial = self.copy(only=k)
        return self._preview(trial, trial.hand_over(k, place))

    def after_request(self, customer: int) -> Self:
        """Return a re-optimised copy in which the dispatcher has inserted the caller."""
        trial = self.copy()
        return self._preview(trial, (trial.insert(customer),))

    def _preview(self, trial: Self, modified: tuple[int, ...]) -> Self:
        began_with = trial._search_input(modified)
        changed = trial._run_search(modified, self.settings.later_iterations)
        trial._changed()
        self._previewed = _PreviewedSearch(self.now, began_with, trial.plan, changed, trial.runner)
        return trial

    # The search (rules 9, 25 and 35)

    def _run_search(self, modified: tuple[int, ...], iterations: int) -> list[int]:
        marks = np.zeros(len(self.vehicles), np.bool_)
        for k in modified:
            marks[k] = True
        plan = self.plan_to_search()
        if self.runner is None:
            self._search.reoptimise(plan, self.now, marks, self.min_saving)
        else:
            with self._as_one_move(marks):
                self._adopt_routes_of(self.runner, marks)
        if iterations:
            with self._as_one_move(marks):
                self._search.rebuild(
                    plan, self.now, marks, iterations, self.search_key, self.min_saving
                )
        return marks.nonzero()[0].tolist()

    @contextmanager
    def _as_one_move(self, marks: np.ndarray) -> Iterator[None]:
        """Undo the block's search if it moves customers between vehicles for too little."""
        if not self.min_saving:
            yield
            return
        plan, before, marked = self.plan, self.plan.copy(), marks.copy()
        yield
        was, now = (self._search.plan_cost(one, self.now, self.pad) for one in (before, plan))
        if was - now <= self.min_saving and moves_since(owners_in(before), plan):
            plan.routes[:], plan.length[:], marks[:] = before.routes, before.length, marked

    def _adopt_routes_of(self, runner: OptimiserRunner, marks: np.ndarray) -> None:
        """Put the user's routes in the plan, and mark the routes that count as changed."""
        routes = runner.routes(self, marks, self.search_key)
        changed = np.array([route != self.plan.customers(k) for k, route in enumerate(routes)])
        overdue = np.array([vehicle.status is OVERDUE for vehicle in self.vehicles])
        if changed.any() and (overdue & ~changed & ~marks).any():
            # Rule 9 also marks a route that it changes and changes back, which renews an overdue
            # vehicle's timetable. The same routes must give the same day.
            descended, descent_marks = self.plan_to_search().copy(), marks.copy()
            self._search.reoptimise(descended, self.now, descent_marks, self.min_saving)
            if all(route == descended.customers(k) for k, route in enumerate(routes)):
                changed = descent_marks
        marks |= changed
        for k, route in enumerate(routes):
            self.plan.set_customers(k, route)

    def _search_input(self, modified: tuple[int, ...]) -> tuple[Any, ...]:
        """Return everything that a search depends on, except the time."""
        estimates = None if self.runner is None else [one.estimate for one in self.vehicles]
        return modified, list(self.chosen), estimates, *map(np.ndarray.tobytes, self.plan)
