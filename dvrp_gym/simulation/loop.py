"""The event loop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dvrp_gym.errors import check_count
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.copy_detector import CALLERS, COPIES, FORKS, tell_detector
from dvrp_gym.simulation.decision import DELAY, KINDS, REQUEST, Decision, check_kinds
from dvrp_gym.simulation.dispatcher import Dispatcher
from dvrp_gym.simulation.events import Event
from dvrp_gym.simulation.future import Future
from dvrp_gym.simulation.optimiser import Optimiser
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.vehicle import DONE, OVERDUE, STOPPED

NEVER = math.inf
_SAME_INSTANT = 1e-11  # of the horizon: rounding must not split one instant of a cascade in two

TIMED_EVENTS = (
    *("_arrive", "_finish", "_break_down", "_call", "_withdraw"),
    *("_renew", "reassign", "_review", "_depart"),
)
"""The method that handles each kind of timed event, in the order of rule 16."""
ARRIVAL, FINISH, BREAKDOWN, CALL, WITHDRAWAL, RENEWAL, LIMIT, REVIEW, DEPARTURE = range(9)


class EventLoop(ABC):
    """Runs a day's events in order. ``Simulation`` supplies the dispatcher and the future."""

    known: list[int]
    dispatcher: Dispatcher
    _future: Future
    _detector_key: str | None = None
    _open: int | None = None
    """The vehicle that ``advance`` has returned, until something is decided about it."""
    _is_asking = False
    """Whether ``next_decision`` has returned the first of ``calling``."""
    _unhandled_delays: tuple[int, ...] | None = None
    """A saved state's late vehicles, whose delays the first ``advance`` must react to."""

    def __init__(self, instance: Instance, settings: Settings, seed: int) -> None:
        self.settings = settings.for_sources([instance])
        self.instance = instance = settings.prepare(instance)
        self.seed = check_count("seed", seed, least=0)
        self.tolerance_unit = self.settings.unit(instance)
        self._horizon = instance.horizon
        self.events: list[Event] = []
        self.reassignments = self.cancellations = self.diversions = 0
        self.served: dict[int, float] = {}
        self.calling: tuple[int, ...] = ()
        self.subcontracted: tuple[int, ...] = ()
        self.withdrawn: tuple[int, ...] = ()
        self.plans: list[tuple[int, bytes]] = []
        """The number of events so far and the routes, after each change. Pictures use them."""

        fleet = self.settings.fleet(instance)
        self.vehicle_ids = tuple(map(str, dict(settings.crew) if settings.crew else range(fleet)))
        self._agenda = np.full((len(TIMED_EVENTS), fleet), NEVER)
        """Each vehicle's next time for each kind of event. The customers' use the first column."""

    @property
    def now(self) -> float:
        """The current time, in the instance's unit."""
        return self.dispatcher.now

    @property
    def finished(self) -> bool:
        """Whether no customer is left to serve, and every vehicle is done."""
        settled = len(self.served) + len(self.subcontracted) + len(self.withdrawn)
        nobody_is_left = settled == self.instance.customers
        return nobody_is_left and all(v.status is DONE for v in self.dispatcher.vehicles)

    @property
    def moves(self) -> int:
        """How often a search, after the day's first, has given a customer to another vehicle."""
        return self.dispatcher.moves

    @property
    def optimiser(self) -> Optimiser | None:
        """This day's own copy of a user's optimiser, in its present state."""
        runner = self.dispatcher.runner
        return None if runner is None else runner.optimiser

    def advance(self, until: float = NEVER) -> int | None:
        """Run until a vehicle becomes overdue, or is due for a review.

        Events at the same time come in the order of rule 16, and within a kind by vehicle number.

        Args:
            until: A time at which to stop in any case.

        Returns:
            That vehicle's number, or None when the day is over or the clock has reached ``until``.
        """
        self._run_to_a_decision((DELAY,), until)
        return self._open

    def next_decision(
        self,
        kinds: str | Sequence[str] = KINDS,
        candidates: int | None = None,
        until: float = NEVER,
    ) -> Decision | None:
        """Run until there is something to decide. Unlike ``advance``, also stop at requests.

        Answer a delay with ``tolerate``, ``review_after``, ``reassign`` or ``subcontract``, and a
        request with ``accept`` or ``subcontract``. If you do not, the dispatcher waits for the
        vehicle, or inserts the caller.

        Args:
            kinds: ``"delay"``, ``"request"`` or both. The dispatcher answers any other kind.
            candidates: The most candidates to list. Default: all.
            until: A time at which to stop in any case.

        Returns:
            The decision, or None when the day is over or the clock has reached ``until``.

        Examples:
            Give each caller to the second cheapest vehicle, where there is one:

            >>> import dvrp_gym
            >>> day = dvrp_gym.Simulation(dvrp_gym.generate_instance(customers=20, seed=0))
            >>> while (decision := day.next_decision("request", candidates=2)) is not None:
            ...     if len(decision.candidates) == 2:
            ...         day.accept(to=decision.candidates[1].vehicle)
            >>> day.finished
            True
        """
        most = len(self.vehicle_ids)
        if candidates is not None:
            most = check_count("candidates", candidates)
        return self._next_decision(check_kinds("kinds", kinds), most, until)

    def _next_decision(
        self, kinds: tuple[str, ...], most: int, until: float = NEVER
    ) -> Decision | None:
        self._run_to_a_decision(kinds, until)
        if self._open is not None:
            return self.decision_on(self._open, most)
        if not self._is_asking:
            return None
        customer = self.calling[0]
        return Decision(REQUEST, None, customer, tuple(self.dispatcher.candidates(customer, most)))

    def decision_on(self, k: int, most: int) -> Decision:
        """Return the decision about overdue vehicle ``k``, with at most this many candidates."""
        customer = self.dispatcher.next_customer(k)
        return Decision(DELAY, k, customer, tuple(self.dispatcher.candidates(customer, most, k)))

    def _run_to_a_decision(self, kinds: tuple[str, ...], until: float) -> None:
        """Run the events, and set ``_open`` or ``_is_asking`` if a decision stops them."""
        self._tell_the_detector()
        if self._stops_at_what_is_pending(kinds):
            return
        agenda, dispatcher, fleet = self._agenda, self.dispatcher, len(self.vehicle_ids)
        while True:
            kind, k = divmod(int(agenda.argmin()), fleet)  # the first of equals, as in rule 16
            time = agenda.item(kind, k)
            if time == NEVER:
                return
            if time > until:
                dispatcher.now = max(until, dispatcher.now)
                return
            dispatcher.now = time
            agenda[kind, k] = NEVER
            getattr(self, TIMED_EVENTS[kind])(k)
            if kind == REVIEW and DELAY in kinds:
                self._open = k
                return
            if self.calling and self._stops_at_a_caller(kinds):
                return

    def _tell_the_detector(self) -> None:
        if self._detector_key is not None:
            is_fork = self._future.draws.generation > 0
            tell_detector(self._detector_key, self, FORKS if is_fork else COPIES)
            if is_fork and self._future.requests:
                tell_detector(self._detector_key, self, CALLERS)

    def true_arrival(self, k: int) -> float:
        """Return when vehicle ``k``'s leg really ends. **Outside a fork, that is the future.**

        At work, that is the end of its service, and after a breakdown the time when the office
        learns of it. An agent that asks this counts as a reference, like one that plays a
        ``copy``.
        """
        if self._detector_key is not None and not self._future.draws.generation:
            tell_detector(self._detector_key, None, COPIES)
        return min(self._agenda.item(kind, k) for kind in (ARRIVAL, FINISH, BREAKDOWN))

    def _stops_at_what_is_pending(self, kinds: tuple[str, ...]) -> bool:
        """Let the dispatcher answer what was left open. Stop at a saved state's decisions."""
        if self._unhandled_delays is not None:
            self._catch_up(self._unhandled_delays)
            if self._open is not None and DELAY in kinds:
                return True
        self._open = None
        if self._is_asking:
            self.accept()
        return self._stops_at_a_caller(kinds)

    def _stops_at_a_caller(self, kinds: tuple[str, ...]) -> bool:
        while self.calling and REQUEST not in kinds:
            self.accept()
        self._is_asking = bool(self.calling)
        return self._is_asking

    def summary(self) -> dict[str, Any]:
        """Return the totals of the finished legs, which at the end are the day's totals.

        Returns:
            ``cost``, the weighted sum of ``travel_time``, ``customer_lateness`` and
            ``depot_lateness``, which are in time units; the counts ``reassignments`` and
            ``cancellations``; with diversion, ``diversions``; with a capacity, ``overload``, the
            demand carried in excess; with a fee, ``fees``, which are part of the cost; and where
            their rules are in use, the counts ``subcontracted``, ``withdrawn`` and ``breakdowns``.
        """
        dispatcher = self.dispatcher
        totals = {
            "cost": dispatcher.realised_cost(),
            "travel_time": dispatcher.travel_time,
            "customer_lateness": dispatcher.customer_lateness,
            "depot_lateness": dispatcher.home_lateness,
            "reassignments": self.reassignments,
            "cancellations": self.cancellations,
        }
        if self.settings.diversion:
            totals["diversions"] = self.diversions
        if dispatcher.capacity is not None:
            totals["overload"] = sum(vehicle.overload for vehicle in dispatcher.vehicles)
        settings = self.settings
        if settings.reassignment_fee is not None or settings.subcontract_fee is not None:
            totals["fees"] = dispatcher.fees
        if settings.subcontract_fee is not None:
            totals["subcontracted"] = len(self.subcontracted)
        if settings.withdrawn_share:
            totals["withdrawn"] = len(self.withdrawn)
        if settings.breakdown_share:
            totals["breakdowns"] = sum(vehicle.out_of_service for vehicle in dispatcher.vehicles)
        return totals

    # The answers that the loop gives itself, at a limit and to a caller whom nobody answers

    @abstractmethod
    def reassign(self, k: int) -> bool: ...

    @abstractmethod
    def accept(self) -> None: ...

    # The rules beyond delays, in ``DisruptedLoop``

    @abstractmethod
    def _estimate(self, k: int, tracked: float | None) -> float | None: ...

    @abstractmethod
    def _begin_work(self, k: int) -> None: ...

    @abstractmethod
    def _begin_last_leg(self, k: int) -> None: ...

    # Events

    def _call(self, _: int) -> None:
        _time, customer = self._future.requests.pop()
        self.known.append(customer)
        self.calling += (customer,)
        self._schedule_the_next_call()

    def _depart(self, k: int) -> None:
        dispatcher, future, now = self.dispatcher, self._future, self.dispatcher.now
        if (destination := dispatcher.commit(k)) is None:
            return
        bias, rng = future.open_leg(k, destination)
        planned = dispatcher.short_term_forecast(k, destination, bias)
        dispatcher.set_out(k, destination, planned)
        self._agenda[REVIEW, k] = planned
        self.events.append(Event(now, "depart", k, destination, planned))
        leg = dispatcher.vehicles[k].leg(k, self._horizon)
        self._agenda[ARRIVAL, k] = future.arrival(leg, future.delays.sample(rng, leg))
        if now > future.breaks_after[k]:
            self._begin_last_leg(k)

    def _review(self, k: int) -> None:
        vehicle = self.dispatcher.vehicles[k]
        self._agenda[REVIEW, k] = NEVER
        if vehicle.status is not OVERDUE:
            self._delay(k, self._future.estimate(k, vehicle.planned_arrival))

    def _delay(self, k: int, tracked: float | None) -> None:
        vehicle = self.dispatcher.vehicles[k]
        estimate = self._estimate(k, tracked) if self.settings.expect_delays else tracked
        self.dispatcher.miss_arrival(k, tracked, estimate)
        kind = "overrun" if vehicle.working else "delay"
        self.events.append(Event(self.now, kind, k, vehicle.place, estimated_arrival=estimate))
        if self.settings.uses_estimates and self.dispatcher.plan.available[k]:
            self._reoptimise(k)  # which sets the timetable too
        else:
            self.dispatcher.set_timetable(k)

    def _catch_up(self, late_vehicles: tuple[int, ...]) -> None:
        """React to a saved state's delays."""
        self._unhandled_delays = None
        for k in late_vehicles:
            if (vehicle := self.dispatcher.vehicles[k]).status is OVERDUE:
                self._delay(k, vehicle.tracked)
        if self._open is not None:
            self._review(self._open)

    def _arrive(self, k: int) -> None:
        dispatcher, vehicle = self.dispatcher, self.dispatcher.vehicles[k]
        was_late, was_serving = vehicle.status is OVERDUE, vehicle.serving
        self._stop_watching(k)
        serves = self._serves_on_arrival(k)
        dispatcher.arrive(k, serves)
        self.events.append(Event(dispatcher.now, "arrive", k, vehicle.place, None, serves))
        if serves:
            self.served[vehicle.place] = dispatcher.now
            if not was_serving:
                self._cancel(k, vehicle.place)
        if vehicle.working:
            self._begin_work(k)
        if vehicle.status is not DONE:
            self._go_on(k, was_late)

    def _go_on(self, k: int, was_late: bool) -> None:
        """Plan what follows an arrival, or the end of a service."""
        if was_late and self.settings.replan_on_arrival:
            self._reoptimise(k)
        elif not self.dispatcher.vehicles[k].working:
            self._agenda[DEPARTURE, k] = self.dispatcher.leave_time(k)

    def _divert(self, k: int, customer: int, other: int | None) -> None:
        """Record that the vehicle turned back. The drive back has no delay (rule 17)."""
        vehicle = self.dispatcher.vehicles[k]
        if self._is_broken(k):  # the driver, told to turn back, says so (rule 34)
            self._agenda[BREAKDOWN, k] = self.now
        else:
            self._agenda[ARRIVAL, k] = vehicle.planned_arrival
        self._stop_watching(k)
        self.diversions += 1
        self.events.append(Event(self.now, "divert", k, customer, other_vehicle=other))
        self.events.append(Event(self.now, "depart", k, vehicle.place, vehicle.planned_arrival))

    def _serves_on_arrival(self, k: int) -> bool:
        """The first vehicle to reach a customer serves them, if it has room (rules 15, 23)."""
        vehicle = self.dispatcher.vehicles[k]
        if vehicle.serving:
            return True
        if vehicle.place == 0 or self._is_settled(vehicle.place):
            return False
        return self.dispatcher.has_room(k, vehicle.place)

    def _cancel(self, k: int, customer: int) -> None:
        other = self._take_away(customer)
        self.events.append(Event(self.now, "cancel", k, customer, other_vehicle=other))
        self.cancellations += 1
        self._replanned([other])

    # Bookkeeping

    def _is_settled(self, customer: int) -> bool:
        return (
            customer in self.served or customer in self.subcontracted or customer in self.withdrawn
        )

    def _is_broken(self, k: int) -> bool:
        """Whether the vehicle has broken down, and the office has yet to learn of it."""
        return self._agenda.item(BREAKDOWN, k) < NEVER

    def _take_away(self, customer: int) -> int:
        """Take a customer out of the plan, and return the vehicle that had them."""
        k = self.dispatcher.owner(customer)
        was_next = customer == self.dispatcher.next_customer(k)
        self.dispatcher.release(k, customer)
        if was_next and self._agenda.item(LIMIT, k) < NEVER:
            self._set_limit(k)
        return k

    def _stop_watching(self, k: int) -> None:
        agenda = self._agenda
        agenda[REVIEW, k] = agenda[LIMIT, k] = agenda[RENEWAL, k] = NEVER

    def _schedule_the_next_call(self) -> None:
        requests = self._future.requests
        self._agenda[CALL, 0] = requests[-1][0] if requests else NEVER

    def _set_limit(self, k: int) -> None:
        """Start the limit for the vehicle's next customer, who stays first while it runs."""
        dispatcher, vehicle = self.dispatcher, self.dispatcher.vehicles[k]
        is_first, cascade = vehicle.is_on_first_limit, self.settings.cascade
        ended = not is_first and (cascade == "off" or not dispatcher.next_customer(k))
        if ended or vehicle.tolerance == math.inf:
            self._clear_limit(k)
        else:
            limit = dispatcher.limit(k, vehicle.tolerance)
            ahead = limit - self.now > _SAME_INSTANT * self._horizon
            self._agenda[LIMIT, k] = limit if ahead else self.now
            dispatcher.pin(k, not is_first and cascade == "pinned")

    def _clear_limit(self, k: int) -> None:
        self._agenda[LIMIT, k] = NEVER
        self.dispatcher.pin(k, False)

    def _reoptimise(self, *modified: int) -> None:
        self._replanned(self.dispatcher.reoptimise(*modified))
        if self.settings.cascade == "unpinned":  # each limit follows its route's new first customer
            for other, vehicle in enumerate(self.dispatcher.vehicles):
                if vehicle.status is OVERDUE and not vehicle.is_on_first_limit:
                    self._set_limit(other)

    def _replanned(self, changed: Iterable[int]) -> None:
        self.plans.append((len(self.events), self.dispatcher.plan.pack()))
        self._schedule_departures(changed)

    def _schedule_departures(self, changed: Iterable[int]) -> None:
        """Set the departure times of the stopped vehicles whose routes have changed."""
        for k in changed:
            vehicle = self.dispatcher.vehicles[k]
            if vehicle.status is STOPPED and not vehicle.working:
                self._agenda[DEPARTURE, k] = self.dispatcher.leave_time(k)
