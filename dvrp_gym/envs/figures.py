"""The compiled features: all that need a route to be priced, or the whole fleet to be counted.

``measure`` writes each into the field of ``out`` that has its name, in the instance's time unit.
"""

from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.dispatch import Plan
from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.loads import most_to_add
from dvrp_gym.dispatch.packing import Pack, unpacked
from dvrp_gym.dispatch.problem import DEMAND, DUE, LATENESS_WEIGHT, READY, SERVICE
from dvrp_gym.dispatch.schedule import (
    COST,
    FINISH,
    LATENESS,
    finish_route,
    plan_cost,
    route_cost,
    start_time,
    survey_routes,
)

_plan_cost, _route_cost, _survey = kernel(plan_cost), kernel(route_cost), kernel(survey_routes)


class Look(NamedTuple):
    """What the office knows beside its plan. ``k`` is the overdue vehicle, or -1 at a request."""

    now: float
    unit: float
    k: int = -1
    customer: int = 0
    """The customer whom the vehicle would lose next, or 0."""
    is_serving: bool = False
    arrival: float = 0.0
    """The arrival that plans assume: now, or the vehicle's estimate under rule 27."""
    estimate: float = 0.0
    turns_back: bool = False
    origin: int = 0
    time_back: float = 0.0
    can_reassign: bool = False
    insertion_cost: float = 0.0
    fee: float = 0.0
    has_preview: bool = False
    committed_before: float = 0.0
    """With a preview, the cost of the legs that are over or under way."""
    committed_after: float = 0.0


def measure(
    given: Pack,
    before: Plan,
    after: Plan,
    look: Look,
    serving: np.ndarray,
    routes: np.ndarray,
    arrivals: np.ndarray,
    layout: np.ndarray,
    figures: np.ndarray,
) -> None:
    """``after`` is the previewed plan. ``routes`` and ``arrivals`` are room for a survey.

    ``figures`` is filled in as a record of ``layout``'s type. Plain floats are quicker to make.
    """
    out = figures.view(layout.dtype)[0]
    pad = unpacked(given).pad
    _survey(given, before, look.now, pad, routes, arrivals)
    _of_the_fleet(before, look, serving, routes, out)
    if look.k < 0:
        return
    _of_the_delay(given, before, look, routes, arrivals, out)
    if look.has_preview:
        cost_before = look.committed_before + _total(routes, COST)
        _survey(given, after, look.now, pad, routes, arrivals)
        gain = cost_before - (look.committed_after + _total(routes, COST))
        _of_the_preview(given, before, after, look, gain, out)
        _of_the_taker(given, after, look, gain, routes, arrivals, out)


@inline
def _total(routes: np.ndarray, row: int) -> float:
    total = 0.0
    for vehicle in range(routes.shape[1]):
        total += routes[row, vehicle]
    return total


@inline
def _of_the_fleet(
    plan: Plan, look: Look, serving: np.ndarray, routes: np.ndarray, out: Any
) -> None:
    """The *others* are the vehicles that can take work, apart from the overdue one."""
    vehicles, others, fewest, first_free = len(plan.length), 0, np.inf, np.inf
    for vehicle in range(vehicles):
        customers = plan.length[vehicle] + serving[vehicle]
        out.customers_left += customers
        if vehicle == look.k:
            out.route_customers = customers
        elif plan.available[vehicle]:
            others += 1
            out.others_idle += customers == 0
            out.others_mean_customers += customers
            out.others_mean_lateness += routes[LATENESS, vehicle]
            fewest, first_free = min(fewest, customers), min(first_free, routes[FINISH, vehicle])
    out.customers_left /= vehicles
    out.work_left = _total(routes, FINISH) / vehicles - look.now
    if others:
        out.others_available = others
        out.others_mean_customers /= others
        out.others_mean_lateness /= others
        out.others_fewest_customers, out.others_first_free = fewest, first_free - look.now


@inline
def _of_the_delay(
    given: Pack, plan: Plan, look: Look, routes: np.ndarray, arrivals: np.ndarray, out: Any
) -> None:
    sites = unpacked(given).sites
    customer, reached = look.customer, look.arrival
    if customer and not look.is_serving:
        reached = arrivals[customer]
    out.customer_slack = sites[customer, DUE] - reached
    out.route_lateness = routes[LATENESS, look.k]
    if look.is_serving:
        out.route_lateness += max(-out.customer_slack, 0.0)
    cost = _waiting(given, plan, look, look.arrival)
    out.lateness_at_stake = _waiting(given, plan, look, look.arrival + look.unit) - cost
    if customer:
        out.customer_wait = max(sites[customer, READY] - reached, 0.0)
        out.saving_at_estimate = _saving(given, plan, look, look.estimate)
    if look.can_reassign:
        out.removal_saving = _saving(given, plan, look, look.arrival)
        out.insertion_cost = look.insertion_cost
        out.reassignment_gain = out.removal_saving - look.insertion_cost - look.fee


@inline
def _of_the_preview(
    given: Pack, before: Plan, after: Plan, look: Look, gain: float, out: Any
) -> None:
    arrival, unit = look.arrival, look.unit
    out.preview_gain = gain
    out.preview_gain_1_later = gain + _extra_gain(given, before, after, look, arrival + unit)
    out.preview_gain_4_later = gain + _extra_gain(given, before, after, look, arrival + 4 * unit)
    out.preview_gain_at_estimate = gain + _extra_gain(given, before, after, look, look.estimate)
    out.preview_gain_light_delays = _gain_in_traffic(given, before, after, look, unit / 8)
    out.preview_gain_heavy_delays = _gain_in_traffic(given, before, after, look, unit / 2)
    out.preview_route_customers = after.length[look.k] - before.length[look.k]
    for vehicle in range(len(before.length)):
        out.preview_vehicles_in_use += min(after.length[vehicle], 1) - min(
            before.length[vehicle], 1
        )


@inline
def _of_the_taker(
    given: Pack,
    after: Plan,
    look: Look,
    gain: float,
    routes: np.ndarray,
    arrivals: np.ndarray,
    out: Any,
) -> None:
    problem, k, customer = unpacked(given), look.k, look.customer
    taker, position = _place_of(after, customer)
    start = leaves = start_time(after, taker, look.now)
    if position > 1:
        previous = after.routes[taker, position - 1]
        leaves = _done_at(given, previous, arrivals[previous])
    out.preview_customer_reached_in = arrivals[customer] - look.now
    out.preview_taker_leaves_in = leaves - look.now

    # The late vehicle may arrive as expected, and serve the customer after all (rule 15).
    has_room = taker == k or problem.sites[customer, DEMAND] <= most_to_add(problem, after, k)
    if look.is_serving and has_room and not look.turns_back:
        free = _done_at(given, customer, look.arrival)
        gain += _driving_on(given, after, k, look.arrival, 0)
        gain -= _lateness_cost(given, customer, look.arrival)
        if taker == k:  # handed back
            gain -= _route_cost(given, after.routes[k], free, 0, customer)
        else:
            gain += routes[COST, taker] - _route_cost(
                given, after.routes[taker], start, 0, customer
            )
            gain -= _route_cost(given, after.routes[k], free, 0, 0)
    out.preview_gain_if_cancelled = gain


@inline
def _place_of(plan: Plan, customer: int) -> tuple[int, int]:
    for vehicle in range(len(plan.length)):
        for position in range(1, plan.length[vehicle] + 1):
            if plan.routes[vehicle, position] == customer:
                return vehicle, position
    return 0, 0


@inline
def _done_at(given: Pack, site: int, arrival: float) -> float:
    sites = unpacked(given).sites
    return max(arrival, sites[site, READY]) + sites[site, SERVICE]


@inline
def _lateness_cost(given: Pack, site: int, arrival: float) -> float:
    sites = unpacked(given).sites
    return sites[site, LATENESS_WEIGHT] * max(arrival - sites[site, DUE], 0.0)


@inline
def _driving_on(given: Pack, plan: Plan, k: int, arrival: float, skipped: int) -> float:
    """What is left to pay for a vehicle that serves nobody where it arrives."""
    if not plan.available[k]:
        return _lateness_cost(given, 0, arrival)
    return _route_cost(given, plan.routes[k], arrival, skipped, 0)


@inline
def _waiting(given: Pack, plan: Plan, look: Look, arrival: float) -> float:
    """The cost of the late vehicle's lateness and remaining route, if it keeps its customer."""
    if not look.is_serving:
        return _driving_on(given, plan, look.k, arrival, 0)
    free = _done_at(given, look.customer, arrival)
    route = _route_cost(given, plan.routes[look.k], free, 0, 0)
    return _lateness_cost(given, look.customer, arrival) + route


@inline
def _saving(given: Pack, plan: Plan, look: Look, arrival: float) -> float:
    """What the late vehicle saves without its next customer, if its leg ends at ``arrival``."""
    problem, cost = unpacked(given), _waiting(given, plan, look, arrival)
    if not look.turns_back:
        return cost - _driving_on(given, plan, look.k, arrival, 0 if look.is_serving else 1)
    back = progress_at(problem.clock, look.now + look.time_back)
    route = finish_route(problem, plan.routes[look.k], 1, look.origin, back, 0.0)
    not_driven = problem.travel_weight * (arrival - look.now)
    return cost + not_driven - (problem.travel_weight * look.time_back + route)


@inline
def _extra_gain(given: Pack, before: Plan, after: Plan, look: Look, arrival: float) -> float:
    """How much more reassigning gains, if the late vehicle arrives at another time."""
    k, expected = look.k, look.arrival
    dearer = _waiting(given, before, look, arrival) - _waiting(given, before, look, expected)
    if look.turns_back:  # the rest of the delay is then not driven either
        return dearer + unpacked(given).travel_weight * (arrival - expected)
    still = _driving_on(given, after, k, arrival, 0) - _driving_on(given, after, k, expected, 0)
    return dearer - still


@inline
def _gain_in_traffic(given: Pack, before: Plan, after: Plan, look: Look, pad: float) -> float:
    cost_before = look.committed_before + _plan_cost(given, before, look.now, pad)
    return cost_before - (look.committed_after + _plan_cost(given, after, look.now, pad))
