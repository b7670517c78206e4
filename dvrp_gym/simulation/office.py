"""What the dispatch office knows and expects. It looks at no customer who has not called."""

import math
from typing import Self

import numpy as np

from dvrp_gym.dispatch import Insertion, Plan, Search, Survey, make_problem
from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.dispatch.packing import Packed
from dvrp_gym.dispatch.problem import DEMAND, LATENESS_WEIGHT
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.crew import unfit_vehicles
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.vehicle import UNDER_WAY, Vehicle
from dvrp_gym.traffic import Forecast

_CONSTANTS = ("settings", "forecast", "pad", "capacity", "home_from", "instance", "_search")
_CUSTOMER_DATA = ("ready", "due", "priority", "service", "demand", "unfit", "_weights")
_TOTALS = ("travel_time", "customer_lateness", "home_lateness", "fees", "moves")
_STATE = ("now", "plan", "vehicles", "reassigned_at", "chosen", "min_saving")
_CACHES = ("_survey", "_survey_time", "_cost", "_cost_time", "_alternative", "_alternative_key")


class Office:
    """The fleet, the plan, and their realised and expected cost. Only a subclass changes them."""

    # Without slots, a day would take 6% longer, because a copy's attributes are slower to look up.
    __slots__ = (*_CONSTANTS, *_CUSTOMER_DATA, *_TOTALS, *_STATE, *_CACHES)

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        search: type[Search],
        mean_delay: float | None = None,
    ) -> None:
        self.settings, self.now = settings, instance.ready.item(0)
        factors = instance.fit.profile if instance.fit else settings.factors
        self.forecast = Forecast(self.now, instance.due.item(0), factors)
        self.pad = 0.0
        if settings.plan_for_delay:
            if mean_delay is None:
                mean_delay = settings.mean_delay(instance)
            self.pad = settings.delay_padding * mean_delay
        self.capacity = settings.capacity_of(instance)
        self.home_from: float | None = None
        if settings.go_home_after is not None:
            self.home_from = self.now + settings.go_home_after * instance.horizon
        self._set_instance(instance, search)

        fleet = settings.fleet(instance)
        self.plan = Plan.empty(fleet, len(self.ready), self.now)
        self.unfit = unfit_vehicles(settings.crew, instance, fleet)
        """(vehicles, places) True where a skill is lacking. These bans are never lifted."""
        self.min_saving, self.moves = settings.least_saving(instance), 0
        self.vehicles = [Vehicle() for _ in range(fleet)]
        self.reassigned_at: dict[int, float] = {}
        self.chosen: dict[int, int] = {}
        """The vehicle of each uncommitted customer for whom one was chosen (rule 30)."""
        self.travel_time = self.customer_lateness = self.home_lateness = self.fees = 0.0
        self._changed()

    def _set_instance(self, instance: Instance, search: type[Search]) -> None:
        """Set all that depends on who the customers are."""
        self.instance, settings = instance, self.settings
        self.ready: tuple[float, ...] = tuple(instance.ready.tolist())
        self.due: tuple[float, ...] = tuple(instance.due.tolist())
        self.priority: tuple[float, ...] = tuple(instance.priority.tolist())
        self.service: tuple[float, ...] = tuple(instance.service.tolist())
        problem = make_problem(
            instance,
            self.forecast,
            weights=(
                settings.travel_weight,
                settings.customer_lateness_weight,
                settings.depot_lateness_weight,
            ),
            pad=self.pad,
            just_in_time=settings.departure == "just-in-time",
            max_segment=settings.max_segment,
            capacity=self.capacity,
            home_from=self.home_from,
        )
        self._weights: list[float] = problem.sites[:, LATENESS_WEIGHT].tolist()
        self.demand: tuple[float, ...] = tuple(problem.sites[:, DEMAND].tolist())
        self._search = search(problem, settings.fleet(instance))

    def copy(self, only: int | None = None) -> Self:
        """Return a copy. With ``only``, it shares the other vehicles, and is for use at once."""
        other = object.__new__(type(self))
        # Written out, since a loop over the names would make a preview a tenth slower.
        other.settings, other.instance, other._search = self.settings, self.instance, self._search
        other.forecast, other.pad, other.home_from = self.forecast, self.pad, self.home_from
        other.ready, other.due, other.service = self.ready, self.due, self.service
        other.priority, other._weights, other.unfit = self.priority, self._weights, self.unfit
        other.capacity, other.demand, other.min_saving = self.capacity, self.demand, self.min_saving
        other.now, other.moves, other.fees = self.now, self.moves, self.fees
        other.travel_time, other.customer_lateness = self.travel_time, self.customer_lateness
        other.home_lateness = self.home_lateness
        other.plan, other.chosen = self.plan.copy(), self.chosen.copy()
        other.reassigned_at = self.reassigned_at.copy()
        if only is None:
            other.vehicles = [vehicle.copy() for vehicle in self.vehicles]
        else:
            other.vehicles = self.vehicles.copy()
            other.vehicles[only] = self.vehicles[only].copy()
        other._changed()
        return other

    def for_instance(self, instance: Instance) -> Self:
        """A copy for an instance that differs only in customers who have not called."""
        other = self.copy()
        other._set_instance(instance, type(self._search))
        return other

    @property
    def problem(self) -> Packed:
        """The day's ``Problem``, as kernels take it."""
        return self._search.packed

    def _changed(self) -> None:
        """Forget the figures that are kept until the plan or the clock changes."""
        self._survey_time = self._cost_time = math.nan
        self._alternative_key: tuple[int, float] | None = None

    # Costs

    def survey(self, leg_delay: float | None = None) -> Survey:
        """Return the plan's figures. The result is cached and shared, so do not write to it."""
        if leg_delay is not None:
            return self._search.survey(self.plan, self.now, leg_delay)
        if self._survey_time != self.now:
            self._survey, self._survey_time = self._search.survey(self.plan, self.now), self.now
        return self._survey

    def realised_cost(self) -> float:
        """The cost of the legs that are over, and the fees so far."""
        settings = self.settings
        return (
            settings.travel_weight * self.travel_time
            + settings.customer_lateness_weight * self.customer_lateness
            + settings.depot_lateness_weight * self.home_lateness
            + self.fees
        )

    def projected_cost(self) -> float:
        """Realised plus planned cost. A leg under way ends at its ``expected_arrival``."""
        return self.committed_cost() + sum(self.survey().cost)

    def expected_cost(self, leg_delay: float) -> float:
        """The projected cost with this delay on every future leg, in place of the padding."""
        return self.committed_cost() + self._search.plan_cost(self.plan, self.now, leg_delay)

    def committed_cost(self) -> float:
        """The cost of the legs that are over or under way."""
        if self._cost_time != self.now:
            travel_weight, cost = self.settings.travel_weight, self.realised_cost()
            for k, vehicle in enumerate(self.vehicles):
                if vehicle.status in UNDER_WAY and not vehicle.working:
                    arrival = self.expected_arrival(k)
                    cost += travel_weight * (arrival - vehicle.departed)
                    is_late = arrival > self.due[vehicle.place]
                    if is_late and (vehicle.serving or not self.plan.available[k]):
                        cost += self.lateness_cost(vehicle.place, arrival)
            self._cost, self._cost_time = cost, self.now
        return self._cost

    def lateness_cost(self, place: int, arrival: float) -> float:
        lateness = arrival - self.due[place]
        return self._weights[place] * lateness if lateness > 0 else 0.0

    # Timing

    def expected_arrival(self, k: int) -> float:
        """The arrival that plans assume for a vehicle on the road or at work (rules 10, 27)."""
        vehicle = self.vehicles[k]
        arrival = vehicle.planned_arrival
        if vehicle.estimate is not None and self.settings.plan_on_estimate:
            arrival = vehicle.estimate
        return arrival if arrival > self.now else self.now

    def planned_arrivals(self) -> np.ndarray:
        """Return a new array of planned arrivals by row, with 0 for every unplanned place."""
        arrivals = self.survey().arrivals.copy()
        for k, vehicle in enumerate(self.vehicles):
            if vehicle.serving:
                arrivals[vehicle.place] = self.expected_arrival(k)
        return arrivals

    def turns_back(self, k: int) -> bool:
        """Whether the overdue vehicle would turn back on losing a customer (rules 17 and 32)."""
        return self.settings.diversion and not self.vehicles[k].working

    def time_to_turn_back(self, k: int) -> float:
        vehicle = self.vehicles[k]
        if vehicle.working:
            return 0.0
        return self.settings.turn_back * (vehicle.planned_arrival - vehicle.departed)

    def route_slack(self, k: int) -> float:
        """The further delay that an overdue vehicle's route absorbs; negative if a stop is late."""
        vehicle, survey, customer = self.vehicles[k], self.survey(), self.next_customer(k)
        arrival = self.expected_arrival(k)
        if vehicle.serving:
            wait = max(self.ready[customer] - arrival, 0)
            return min(self.due[customer] - arrival, wait + survey.slack[k])
        reached = survey.arrivals.item(customer) if customer else arrival
        return min(self.due[customer] - reached, survey.slack[k])

    def free_for(self, k: int, position: int) -> float:
        """When the vehicle can set out for the stop at this position of its route, from 1."""
        if position == 1:
            return self.plan.start(k, self.now)
        previous = self.plan.routes.item(k, position - 1)
        arrival = self.survey().arrivals.item(previous)
        return max(arrival, self.ready[previous]) + self.service[previous]

    def leave_time(self, k: int) -> float:
        """When a stopped vehicle sets out, if its route stays as it is (rules 10, 11 and 24)."""
        place, target = self.vehicles[k].place, self.plan.first(k)
        earliest = self.plan.earliest.item(k)
        free = self.now if self.now > earliest else earliest
        if target and self.settings.departure == "immediate":
            return free
        if not target and not place:
            return max(free, self.due[0])
        aim = (self.ready[target] if target else self.due[0]) - self.pad
        distance = self.instance.travel_times.item(place, target)
        leave = self.forecast.departure(aim, distance)
        if not target and self.home_from is not None:
            leave = min(leave, self.home_from)
        return leave if leave > free else free

    def short_term_forecast(self, k: int, destination: int, bias: float) -> float:
        """The planned arrival of a vehicle that sets out now (rules 5 and 21)."""
        if self.instance.timed is not None:
            return self.instance.timed.arrival(self.vehicles[k].place, destination, self.now)
        distance = self.instance.travel_times.item(self.vehicles[k].place, destination)
        return self.forecast.arrival(self.now, distance, bias)

    def limit(self, k: int, tolerance: float) -> float:
        """When an overdue vehicle loses its next customer (rules 12, 13 and 32)."""
        vehicle = self.vehicles[k]
        if vehicle.is_on_first_limit:
            return vehicle.planned_arrival + tolerance
        customer = self.plan.first(k)
        distance = self.instance.travel_times.item(vehicle.place, customer)
        return self.forecast.departure(vehicle.timetable.item(customer) + tolerance, distance)

    def behind_schedule(self, k: int) -> float:
        """The tolerance whose limit for the overdue vehicle's next customer would be now."""
        vehicle, customer = self.vehicles[k], self.next_customer(k)
        if vehicle.is_on_first_limit or not customer:
            return self.now - vehicle.planned_arrival
        distance = self.instance.travel_times.item(vehicle.place, customer)
        return self.forecast.arrival(self.now, distance) - vehicle.timetable.item(customer)

    # Loads (rule 23)

    def free_room(self) -> np.ndarray:
        """Each vehicle's capacity, less its load and the demand that it has yet to collect."""
        return self._search.free_room(self.plan)

    def has_room(self, k: int, customer: int) -> bool:
        """Whether the vehicle may serve the customer, on top of its load and its route."""
        if self.capacity is None or customer in self.plan.customers(k):
            return True
        return self.demand[customer] <= max(self.free_room().item(k), 0) + ROUNDING * self.capacity

    def excess(self, load: float) -> float:
        """How far a load is over the capacity."""
        if self.capacity is None or load <= self.capacity * (1 + ROUNDING):
            return 0.0
        return load - self.capacity

    # Who has whom

    def may_lose_someone(self, k: int) -> bool:
        """False if no tolerance for this overdue vehicle could make a difference to the day."""
        settings = self.settings
        if not self.vehicles[k].is_on_first_limit:
            if self.turns_back(k) or settings.cascade == "off":
                return False
            if settings.cascade == "pinned":  # the pin binds the search, even with no taker
                return self.plan.first(k) != 0
            # Unpinned, the limit also applies to a first customer that the route gets later.
        if self.capacity is not None or settings.crew or settings.breakdown_share:
            return len(self.vehicles) > 1  # one at home may go out again while others are at work
        available = self.plan.available.tolist()
        return available[k] and sum(available) > 1

    def next_customer(self, k: int) -> int:
        """The customer whom a late vehicle would lose next, or 0 if it has none."""
        vehicle = self.vehicles[k]
        if vehicle.serving:
            return vehicle.place
        return 0 if self.turns_back(k) else self.plan.first(k)  # no cascade (rule 17)

    def alternative(self, k: int) -> Insertion | None:
        """Where a late vehicle's next customer would go, or None if they cannot be moved now."""
        customer = self.next_customer(k)
        if not customer or self.reassigned_at.get(customer) == self.now:
            return None
        if self._alternative_key != (k, self.now):
            self._alternative = self._search.cheapest_insertion(self.plan, self.now, customer, k)
            self._alternative_key = k, self.now
        return self._alternative

    def candidates(self, customer: int, most: int, late: int | None = None) -> list[Insertion]:
        """The customer's cheapest place on each vehicle that may take them, in order (rule 30).

        ``late`` is the overdue vehicle that would lose the customer, if there is one.
        """
        if late is None:
            place = self._search.cheapest_insertion(self.plan, self.now, customer)
        else:
            place = self.alternative(late)
        if place is None:
            return []
        places = [place]
        if most > 1:
            untried = self.plan.available.copy()
            plan, excluded = self.plan._replace(available=untried), -1 if late is None else late
            while len(places) < most:
                untried[places[-1].vehicle] = False
                place = self._search.cheapest_insertion(plan, self.now, customer, excluded)
                if place is None:
                    break
                places.append(place)
        return places

    def place_on(self, k: int, customer: int, late: int | None = None) -> Insertion | None:
        """The customer's cheapest place on vehicle ``k``, or None if ``k`` is not a candidate."""
        if k == late or (late is not None and self.alternative(late) is None):
            return None
        only_k = np.zeros_like(self.plan.available)
        only_k[k] = self.plan.available[k]
        plan = self.plan._replace(available=only_k)
        return self._search.cheapest_insertion(plan, self.now, customer)

    def plan_to_search(self) -> Plan:
        """Return the plan with extra bans, which keep customers on their chosen vehicles."""
        if not self.chosen:
            return self.plan
        barred = self.plan.banned.copy()
        for customer, k in self.chosen.items():
            barred[:, customer] = True
            barred[k, customer] = False
        return self.plan._replace(banned=barred)

    def owner(self, customer: int) -> int:
        """The vehicle that is to serve a known, unserved customer."""
        for k, vehicle in enumerate(self.vehicles):
            driving_there = vehicle.serving and vehicle.place == customer
            if driving_there or customer in self.plan.customers(k):
                return k
        raise ValueError(f"Customer {customer} is in no route.")

    def waiting_at(self, customer: int) -> int | None:
        """The vehicle that has reached the customer, and waits for their window to open."""
        for k, vehicle in enumerate(self.vehicles):
            is_there = vehicle.place == customer and not vehicle.on_the_road
            if is_there and self.now < self.ready[customer] <= self.plan.earliest.item(k):
                return k
        return None
