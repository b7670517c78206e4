"""What a user's optimiser is shown: a copy of the plan that holds the known customers alone."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np

from dvrp_gym.dispatch import Plan, Search
from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.dispatch.problem import DEMAND, LATENESS_WEIGHT
from dvrp_gym.errors import InputError, check_count
from dvrp_gym.simulation.office import Office

Routes = Sequence[Sequence[int]]


class RouteError(InputError):
    """Some routes break a rule. ``customer`` is the view's number of the customer, or else 0."""

    def __init__(self, cause: str, customer: int = 0) -> None:
        super().__init__(cause)
        self.customer = customer


class PlanView:
    """The plan at one re-optimisation, as ``Optimiser.improve`` gets it. It is read-only.

    Places have numbers of their own here, since the instance's rows would give away who is still
    to call. The depot is 0, and the customers follow from 1 in the order in which they became
    known. A customer keeps their number all day. Times are in the instance's unit.

    Args:
        office: The day's dispatcher, which makes the view. The view keeps no link to it.
        known: The rows of the depot and of the known customers. The view does not keep them.
        modified: The value of the attribute ``modified``.
        number: The value of the attribute ``number``.
        key: The seed of ``rng``.

    Attributes:
        now: The current time.
        number: How many searches the day has had before this one.
        rng: A generator that depends on the day's seed and ``number`` alone.
        ready, due, service: (places,) the windows and the service times.
        demand: (places,) what a vehicle collects; zeros if the instance has no demands.
        lateness_weight: (places,) the cost of being one time unit late, priority included.
        coords: (places, 2), or None if the instance has none.
        travel_times: (places, places) the time from row to column at factor 1. See ``arrival``.
        travel_weight: The cost of one time unit of driving.
        leg_delay: The delay that plans expect on every leg.
        min_saving: New routes that move a customer to another vehicle are adopted only if they
            save more than this (rule 35).
        starts: (vehicles,) where each route begins: where the vehicle is, or is driving to.
        free_at: (vehicles,) when each vehicle can leave its start. An overdue vehicle counts as
            arriving now, or at its estimate with ``plan_on_estimate``.
        estimates: (vehicles,) each overdue vehicle's estimated arrival, or else NaN.
        available: (vehicles,) False once a vehicle heads home. Its route must then stay empty.
        pinned: (vehicles,) True if the vehicle's first customer must stay first.
        banned: (vehicles, places) True where the vehicle may not be given the customer.
        room: (vehicles,) the most demand that each route may hold; infinite without a capacity.
        modified: (vehicles,) True for the routes whose change led to this search.
    """

    def __init__(
        self, office: Office, known: list[int], modified: np.ndarray, number: int, key: int
    ) -> None:
        rows = np.array(known)
        problem, instance = office._search.problem.of_places(rows), office.instance
        fleet = range(len(office.vehicles))
        self._plan = plan = _renumbered(office.plan_to_search(), rows)
        self._search, self._forecast = Search(problem, len(fleet)), office.forecast

        self.now, self.number, self.rng = office.now, number, np.random.default_rng([key, number])
        self.ready, self.due = instance.ready[rows], instance.due[rows]
        self.service, self.demand = instance.service[rows], problem.sites[:, DEMAND]
        self.lateness_weight = problem.sites[:, LATENESS_WEIGHT]
        self.coords = None if instance.coords is None else instance.coords[rows]
        self.travel_times = problem.distance
        self.travel_weight, self.leg_delay = problem.travel_weight, problem.pad
        self.min_saving = office.min_saving

        self.starts = plan.routes[:, 0].astype(int)
        self.free_at = np.array([plan.start(k, self.now) for k in fleet])
        self.estimates = np.array([vehicle.estimate for vehicle in office.vehicles], float)
        self.available, self.pinned = plan.available.view(), plan.pinned.view()
        self.banned, self.modified = plan.banned.view(), modified.copy()
        planned = [self.demand[route].sum() for route in self.routes]
        self.room = np.maximum(problem.capacity - plan.load, planned)

        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._frozen = True

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in vars(self):
            raise AttributeError(
                f"The plan is read-only, so {name} cannot be set. To change the plan, return new "
                "routes from improve()."
            )
        super().__setattr__(name, value)

    @property
    def routes(self) -> list[list[int]]:
        """Each vehicle's uncommitted customers, in order. Every use gives new lists."""
        return _routes_of(self._plan)

    def arrival(self, origin: int, destination: int, departure: float) -> float:
        """The time at which plans expect a leg to end, with rush hours and ``leg_delay``."""
        distance = self.travel_times.item(origin, destination)
        return self._forecast.arrival(departure, distance) + self.leg_delay

    def factor(self, time: float) -> float:
        """The factor that multiplies ``travel_times`` at a time, by the long-term forecast."""
        return self._forecast.factors[bisect_right(self._forecast.boundaries, time)]

    def route_cost(self, vehicle: int, route: Sequence[int]) -> float:
        """The weighted travel time and lateness of one vehicle's route, the leg home included."""
        if type(vehicle) is not int or not 0 <= vehicle < len(self.starts):
            check_count("vehicle", vehicle, least=-len(self.starts), most=len(self.starts) - 1)
        start, free_at = self.starts.item(vehicle), self.free_at.item(vehicle)
        return self._search.cost_of_stops(start, free_at, self._read_route(vehicle, route))

    def cost(self, routes: Routes) -> float:
        """The sum of the routes' costs, whether or not they are allowed or complete."""
        return sum(self.route_cost(k, route) for k, route in enumerate(self._list_routes(routes)))

    def allows(self, routes: Routes) -> bool:
        """Whether ``improve`` may return these routes."""
        try:
            self.check(routes)
        except RouteError:
            return False
        return True

    def check(self, routes: Routes) -> list[list[int]]:
        """Return the routes as plain lists, or raise an ``InputError`` that says what is wrong."""
        read = [self._read_route(k, route) for k, route in enumerate(self._list_routes(routes))]
        self._check_everyone_once(read)
        for vehicle, route in enumerate(read):
            self._check_vehicle(vehicle, route)
        return read

    def descent(self, routes: Routes | None = None) -> list[list[int]]:
        """Return the routes that the built-in descent (rule 9) finds.

        If you give other ``routes`` to start from, the descent tries the moves of every route.
        """
        plan, modified = self._copy_with(routes), self.modified.copy()
        if routes is not None:
            modified[:] = True
        self._search.reoptimise(plan, self.now, modified, self.min_saving)
        return _routes_of(plan)

    def ruin_and_recreate(self, iterations: int, routes: Routes | None = None) -> list[list[int]]:
        """Return the routes that the built-in ruin and recreate finds, drawing from ``rng``."""
        plan, iterations = self._copy_with(routes), check_count("iterations", iterations, least=0)
        key = int(self.rng.integers(2**62))
        self._search.rebuild(plan, self.now, self.modified.copy(), iterations, key, self.min_saving)
        return _routes_of(plan)

    def _copy_with(self, routes: Routes | None) -> Plan:
        plan = self._plan.copy()
        if routes is not None:
            for vehicle, route in enumerate(self.check(routes)):
                plan.set_customers(vehicle, route)
        return plan

    def _list_routes(self, routes: Any) -> list[Any]:
        listed, fleet = _as_list(routes, "the routes"), len(self.starts)
        if len(listed) != fleet:
            raise RouteError(
                f"there are {len(listed)} routes for {fleet} vehicles. Give a route for each "
                "vehicle, in order, even if that route is empty."
            )
        return listed

    def _read_route(self, vehicle: int, route: Any) -> list[int]:
        stops, places = _as_list(route, f"vehicle {vehicle}'s route"), len(self.ready)
        for stop in stops:
            whole = type(stop) is int or (isinstance(stop, Integral) and type(stop) is not bool)
            if not whole or not 0 < stop < places:
                raise RouteError(
                    f"vehicle {vehicle}'s route holds {stop!r}, which is not a known customer. Use "
                    f"the whole numbers from 1 to {places - 1}, and leave out the depot (rule 25)."
                )
        return list(map(int, stops))

    def _check_everyone_once(self, routes: list[list[int]]) -> None:
        wanted, seen = {customer for route in self.routes for customer in route}, set()
        for route in routes:
            for customer in route:
                if customer not in wanted:
                    raise _refusal(
                        customer, "is already served, or a vehicle is driving there (rule 10)"
                    )
                if customer in seen:
                    raise _refusal(customer, "is repeated, but must be served only once (rule 11)")
                seen.add(customer)
        if lost := wanted - seen:
            raise _refusal(min(lost), "is in no route, but every customer must be served (rule 11)")

    def _check_vehicle(self, vehicle: int, route: list[int]) -> None:
        before = self._plan.customers(vehicle)
        if route and not self.available[vehicle]:
            raise _refusal(route[0], f"is on vehicle {vehicle}, which has headed home (rule 11)")
        if self.pinned[vehicle] and route[:1] != before[:1]:
            raise _refusal(
                before[0], f"is pinned, and must stay first on vehicle {vehicle} (rule 13)"
            )
        for customer in route:
            if self.banned[vehicle, customer]:
                raise _refusal(
                    customer,
                    f"is banned from vehicle {vehicle}: that vehicle lost the customer (rules 14, "
                    "17), another was chosen for the customer (rule 30), or it lacks their skill "
                    "(rule 36)",
                )
        demand, room = self.demand[route].sum(), self.room[vehicle]
        if demand > room + ROUNDING * self._search.problem.capacity:
            added = max(set(route) - set(before), key=self.demand.item)
            raise _refusal(
                added,
                f"exceeds the capacity of vehicle {vehicle}: the route's demand is {demand:.12g}, "
                f"but the vehicle has room for only {room:.12g} (rule 23)",
            )


def _refusal(customer: int, cause: str) -> RouteError:
    return RouteError(f"customer {customer} {cause}.", customer)


def _as_list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping | Set):
        raise RouteError(f"{name} must be a list, not {value!r:.80}.")
    return list(value)


def _routes_of(plan: Plan) -> list[list[int]]:
    return [plan.customers(vehicle) for vehicle in range(len(plan.length))]


def _renumbered(plan: Plan, rows: np.ndarray) -> Plan:
    """A copy of the plan over these rows of the instance alone, numbered in their order."""
    numbers = np.zeros(plan.banned.shape[1], plan.routes.dtype)
    numbers[rows] = range(len(rows))
    routes = numbers.take(plan.routes[:, : len(rows) + 1])
    return plan.copy()._replace(routes=routes, banned=plan.banned.take(rows, axis=1))
