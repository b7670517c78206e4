"""A day: how it begins, at the opening or from a saved state, and how it is saved and forked."""

import copy
import math
from typing import Any, Self

import numpy as np

from dvrp_gym.dispatch import Search
from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.errors import SettingsError, check_choice, check_count
from dvrp_gym.instances import Instance
from dvrp_gym.instances.callers import with_other_callers
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.simulation.dispatcher import Dispatcher
from dvrp_gym.simulation.events import Event
from dvrp_gym.simulation.future import Future
from dvrp_gym.simulation.loop import LIMIT, RENEWAL, REVIEW
from dvrp_gym.simulation.optimiser import OptimiserRunner
from dvrp_gym.simulation.redrawing import RedrawingLoop
from dvrp_gym.simulation.scenarios import default_scenario
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state import State, StateSpec, VehicleState
from dvrp_gym.simulation.state_file import LoadedState, load_state, with_fleet_of, with_new_jobs_of
from dvrp_gym.simulation.state_rules import saved_rules
from dvrp_gym.simulation.vehicle import OVERDUE
from dvrp_gym.traffic import Stream


class Simulation(RedrawingLoop):
    """One simulated day. ``advance`` runs it until an overdue vehicle needs a decision.

    Your code then sets a tolerance (``tolerate``), or decides directly (``reassign``,
    ``review_after``), and advances again. ``next_decision`` also stops at each request, and
    lists the vehicles that may take the customer. A day can be copied and pickled.

    Args:
        instance: The depot, the customers and the fleet.
        settings: The model's constants. Default: the paper's. A stop list needs settings.
        seed: The seed that fixes the requests and the traffic, whatever is decided.
        search: The class that prices plans and holds the built-in search. For a search of your
            own, set ``optimiser`` in the settings.

    Attributes:
        instance: The instance as it is played. All times are in the instance's unit.
        events: The event log so far.
        known: The rows of the customers who have called, or were known at the start.
        served: The time at which a vehicle reached each served customer. The time is NaN if the
            day began from a state that does not give it.
        calling: The customer whose request is open, then any other callers from a saved state.
        subcontracted: The customers who were passed to another firm, in that order.
        withdrawn: The customers who have withdrawn, in that order. They are not in ``served``.
        vehicle_ids: A label for each vehicle: its number, its name in the crew, or its id in the
            saved state.
        tolerance_unit: The time that one unit of tolerance stands for.
        mean_delay: The mean delay of a leg.
        dispatcher: The vehicles and the plan. Read them, and change nothing.

    Examples:
        Wait ten time units for every late vehicle:

        >>> import dvrp_gym
        >>> day = dvrp_gym.Simulation(dvrp_gym.generate_instance(customers=20, seed=0), seed=1)
        >>> while (vehicle := day.advance()) is not None:
        ...     day.tolerate(vehicle, 10)
        >>> day.finished, len(day.served)
        (True, 20)
    """

    def __init__(
        self,
        instance: Instance,
        settings: Settings | None = None,
        seed: int = 0,
        *,
        search: type[Search] = Search,
    ) -> None:
        super().__init__(instance, settings or Settings.of(default_scenario([instance])), seed)
        self._future = Future(self.settings, len(self.vehicle_ids), self.seed)
        self.known = self._future.draw_requests(self.instance, self.settings.dynamic_share)
        self._open_the_office(self.known.copy(), search)
        self.dispatcher.plan_the_day(self.known, self._future.search_key())
        is_booked = instance.reading.format == STOP_LIST and not self._future.requests
        if is_booked and self._is_overloaded():
            self._plan_the_largest_first(search)
        self._take_up_the_future(soonest=self.now)
        self._replanned(range(len(self.vehicle_ids)))

    def _is_overloaded(self) -> bool:
        capacity = self.dispatcher.capacity
        return capacity is not None and self.dispatcher.free_room().min() < -ROUNDING * capacity

    def _plan_the_largest_first(self, search: type[Search]) -> None:
        """Plan again in the order that packs best, and refuse if that overloads too (rule 23)."""
        self._open_the_office(self._known_at_start, search)
        demand = self.dispatcher.demand
        order = sorted(self.known, key=lambda customer: (-demand[customer], customer))
        self.dispatcher.plan_the_day(order, self._future.search_key())
        if self._is_overloaded():
            raise SettingsError(
                f"The demands of {self.instance.name} are {sum(demand):,.10g} in all, and no plan "
                f"was found that fits them into {len(self.vehicle_ids)} x "
                f"{self.dispatcher.capacity:,.10g}. Give more `vehicles`, a larger `capacity`, or "
                '`capacity="ignore"`.'
            )

    def _open_the_office(self, known_at_start: list[int], search: type[Search]) -> None:
        instance, self._known_at_start = self.instance, known_at_start
        self.mean_delay = self.settings.mean_delay(instance, known_at_start)
        self.dispatcher = Dispatcher(instance, self.settings, search, self.mean_delay)
        if self.settings.optimiser is not None:
            name = f"{instance.name} with seed {self.seed}"
            self.dispatcher.runner = OptimiserRunner(self.settings.optimiser, name)

    # Saved states

    def state(self) -> dict[str, Any]:
        """Return all that the office knows now, and nothing of the future. See docs/advice.md.

        Returns:
            A dict that can be written as JSON, and from which ``from_state`` begins a day.
        """
        return self.record().as_dict(self.instance, self.settings)

    @classmethod
    def from_state(
        cls,
        instance: Instance,
        state: StateSpec | LoadedState,
        settings: Settings | None = None,
        seed: int = 0,
    ) -> Self:
        """Begin a day in the middle, from a saved state. The day's ``events`` start there.

        The unplanned customers are inserted at once. ``advance`` first returns any vehicle whose
        decision is open, and then the other late vehicles about which nothing has been decided.

        Args:
            instance: The instance, including the customers who are still to call.
            state: A dict from ``state``, a dict written by hand, or the path of a JSON file.
            settings: The model's constants, which must agree with any that the state holds.
                Default: the state's, or else the paper's. A stop list needs some.
            seed: Fixes the rest of the day, which is drawn as in a ``fork``.

        Returns:
            The day.

        Raises:
            InputError: The state is wrong. The message names the key and the id.

        Examples:
            >>> import dvrp_gym
            >>> day = dvrp_gym.Simulation(dvrp_gym.generate_instance(customers=20, seed=0))
            >>> late = day.advance()
            >>> again = dvrp_gym.Simulation.from_state(day.instance, day.state(), seed=1)
            >>> again.advance() == late and again.state() == day.state()
            True
        """
        from dvrp_gym.simulation.state_reader import read_state  # slow to import

        stored, source = loaded = load_state(state)
        instance, rules = with_new_jobs_of(loaded, instance), saved_rules(stored, source)
        if settings is None:
            settings = rules.settings() if rules else Settings.of(default_scenario([instance]))
        elif rules:
            rules.check(settings, instance)
        settings = with_fleet_of(stored, instance, settings)
        record = read_state(stored, source, instance, settings)
        return cls.from_record(instance, record, settings, seed)

    def record(self) -> State:
        """Return the record behind ``state``. This method is internal, for ``advise``."""
        dispatcher, at_start = self.dispatcher, set(self._known_at_start)
        runner, now = dispatcher.runner, self.now
        draws_to_search = runner is not None or self.settings.later_iterations > 0
        totals = {
            "travel_time": dispatcher.travel_time,
            "customer_lateness": dispatcher.customer_lateness,
            "fees": dispatcher.fees,
            "reassignments": self.reassignments,
            "cancellations": self.cancellations,
            "moves": self.moves,
        }
        if self.settings.diversion and self.diversions != self.reassignments:
            totals["diversions"] = self.diversions
        called = [customer for customer in self.known if customer not in at_start]
        call_times = self._call_times() if self.settings.withdrawn_share else {}
        return State(
            now=now,
            served=self.served.copy(),
            unplanned=[],
            to_call=sorted(set(range(1, self.instance.customers + 1)) - set(self.known)),
            calling=list(self.calling),
            subcontracted=list(self.subcontracted),
            vehicles=[self._record_of(k) for k in range(len(self.vehicle_ids))],
            known_at_start=self._known_at_start,
            called=called,
            called_at={customer: call_times[customer] for customer in called if call_times},
            withdrawn=list(self.withdrawn),
            decision=self._open,
            reassigned_at={c: time for c, time in dispatcher.reassigned_at.items() if time == now},
            totals=totals,
            search_key=dispatcher.search_key if draws_to_search else None,
            searches=1 if runner is None else runner.searches,
        )

    def _record_of(self, k: int) -> VehicleState:
        plan, vehicle = self.dispatcher.plan, self.dispatcher.vehicles[k]
        route, timetable, renewal = plan.customers(k), None, None
        if vehicle.status is OVERDUE and k not in (self._unhandled_delays or ()):
            timetable = {customer: vehicle.timetable.item(customer) for customer in route}
            if self.settings.expect_delays:
                renewal = self._agenda.item(RENEWAL, k)
        return VehicleState(
            id=self.vehicle_ids[k],
            vehicle=vehicle.copy(),
            route=route,
            free_at=plan.earliest.item(k),
            available=plan.available.item(k),
            banned=np.flatnonzero(plan.banned[k] & ~self.dispatcher.unfit[k]).tolist(),
            chosen=[customer for customer in route if customer in self.dispatcher.chosen],
            pinned=plan.pinned.item(k),
            timetable=timetable,
            limit=self._agenda.item(LIMIT, k),
            review=self._agenda.item(REVIEW, k),
            renewal=renewal,
        )

    @classmethod
    def from_record(cls, instance: Instance, state: State, settings: Settings, seed: int) -> Self:
        """Begin a day from a state that has already been read. This method is internal."""
        day = object.__new__(cls)
        RedrawingLoop.__init__(day, instance, settings, seed)
        day._future = Future.after(state, day.instance, settings, day.seed)
        day._open_the_office(state.known_at_start, Search)
        day._resume(state)
        return day

    def _resume(self, state: State) -> None:
        dispatcher = self.dispatcher
        dispatcher.resume(state, self._future.search_key())
        self.began_from, self._open, self._unhandled_delays = state, state.decision, ()
        self.known, self.served = [*state.known_at_start, *state.called], state.served.copy()
        self.reassignments = state.totals["reassignments"]
        self.cancellations = state.totals["cancellations"]
        if self.settings.diversion:
            self.diversions = state.totals.get("diversions", self.reassignments)
        self.calling, self.subcontracted = tuple(state.calling), tuple(state.subcontracted)
        self.vehicle_ids = tuple(one.id for one in state.vehicles)
        self.withdrawn = tuple(state.withdrawn)
        self._take_up_the_future(soonest=math.nextafter(state.now, math.inf))
        for k, one in enumerate(state.vehicles):
            if one.vehicle.status is OVERDUE:
                self._agenda[REVIEW, k] = one.review
                if one.limit is None:
                    self._set_limit(k)
                else:
                    self._agenda[LIMIT, k] = one.limit
                if one.timetable is None:
                    self._unhandled_delays += (k,)
                if one.renewal is not None:
                    self._agenda[RENEWAL, k] = one.renewal
            elif one.vehicle.working or (one.vehicle.on_the_road and not one.vehicle.turning_back):
                self._agenda[REVIEW, k] = one.vehicle.planned_arrival
        self._replanned(range(len(self.vehicle_ids)))

        if self.settings.expect_delays and (state.unplanned or state.to_replan):
            for k in self._unhandled_delays:  # or an overdue vehicle would seem to arrive now
                dispatcher.revise(k, self._estimate(k, dispatcher.vehicles[k].tracked))
        takers = [dispatcher.insert(customer) for customer in state.unplanned]
        for k, customer in zip(takers, state.unplanned, strict=True):
            self.events.append(Event(self.now, "request", k, customer))
        if dispatcher.runner is not None:
            dispatcher.runner.rows = [0, *(c for c in self.known if c not in self.calling)]
            dispatcher.runner.searches = state.searches
        if takers or state.to_replan:
            self._reoptimise(*takers, *state.to_replan)

    # Forks and copies

    def fork(self, seed: int, callers: str = "same") -> Self:
        """Return a copy of the day in which everything unknown is drawn anew from ``seed``.

        The fork redraws the delays, the service times, the times of the remaining calls, and any
        withdrawals and breakdowns. The draws agree with all that the office has seen, such as the
        wait so far and any estimate.

        Args:
            seed: Forks of one state with the same seed meet the same future.
            callers: With ``"same"``, the fork still knows *who* will call: where they are, and
                their windows and service times. ``"new"`` draws as many new callers from the
                instance's generator, and raises an ``InputError`` if there is no generator.

        Returns:
            A day that can be played on without changing this one.
        """
        other = self._copy_the_past()
        other.seed = check_count("seed", seed, least=0)
        if other.dispatcher.runner is not None:
            other.dispatcher.runner.day_name += f", forked with seed {other.seed}"
        other._future = self._future.redrawn(other.seed, self.instance, self.now)
        if check_choice("callers", callers, ("same", "new")) == "new":
            other._draw_other_callers()
        other._take_up_the_future(soonest=self.now)
        return other

    def _draw_other_callers(self) -> None:
        rng, capacity = self._future.draws.at(Stream.CALLERS), self.dispatcher.capacity
        self.instance = with_other_callers(self.instance, self.known, self.now, capacity, rng)
        self.dispatcher = self.dispatcher.for_instance(self.instance)
        model = self.settings.delays().for_day(self.instance, self._known_at_start)
        self._future.usual_delays = self._future.delays = model
        self._future.time_the_calls(self.instance, self.now)
        self._detector_key = None  # such a fork knows nothing that would have to be reported

    def copy(self) -> Self:
        """Return a copy that **holds the real future**: the same calls, traffic and arrivals.

        An agent that decides by playing such a copy has seen the future, so it counts as a
        reference and not as a policy. A policy plans on a ``fork``.

        Returns:
            A day that can be played on without changing this one.
        """
        other = self._copy_the_past()
        other._future = self._future.copy()
        return other

    def _copy_the_past(self) -> Self:
        other = copy.copy(self)
        other.dispatcher = self.dispatcher.copy()
        other._agenda = self._agenda.copy()
        for name in ("events", "plans", "served", "known"):
            setattr(other, name, getattr(self, name).copy())
        return other


def simulate(
    instance: Instance, tolerance: float = math.inf, seed: int = 0, **settings: Any
) -> Simulation:
    """Play one day with a fixed tolerance.

    Args:
        instance: The depot, the customers and the fleet.
        tolerance: The tolerance for every leg, in the instance's unit. The default never reassigns.
        seed: Fixes the requests and the traffic.
        **settings: ``scenario``, ``dispatcher``, and any field of ``Settings``.

    Returns:
        The finished day, with its ``summary()`` and ``events``.

    Examples:
        >>> import dvrp_gym
        >>> instance = dvrp_gym.generate_instance(customers=20, seed=0)
        >>> dvrp_gym.simulate(instance, seed=1, scenario="field").summary()["reassignments"]
        0
    """
    rules = Settings.of(settings.pop("scenario", None) or default_scenario([instance]), **settings)
    rules.check(instance)
    day = Simulation(instance, rules, seed)
    day.run(tolerance)
    return day
