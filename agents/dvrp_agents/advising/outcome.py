"""The results of a policy's decisions: the orders, the changed routes, and the arrivals."""

import math
from typing import TypedDict

from dvrp_agents.advising.savings import Saving
from dvrp_gym import Simulation
from dvrp_gym.simulation.state import State

_ROUNDING = 1e-9  # lateness below this share of the horizon is a rounding error


class Order(TypedDict):
    """One decision about a late vehicle or a caller. docs/advice.md describes the keys."""

    vehicle: str | None
    customer: str | None
    action: str
    to_vehicle: str | None
    until: float | None
    then: str | None
    saving: Saving | None


class Change(TypedDict):
    customer: str
    from_vehicle: str | None
    to_vehicle: str


class Visit(TypedDict):
    customer: str
    vehicle: str
    arrival: float
    due: float
    lateness: float


def routes_of(state: State, ids: tuple[str, ...]) -> dict[str, list[str]]:
    return {entry.id: [ids[row] for row in entry.customers] for entry in state.vehicles}


def moved_from(day: Simulation, k: int) -> list[int]:
    """Return the customers that late vehicle ``k`` has lost."""
    losses = ("reassign", "subcontract")
    return [event.customer for event in day.events if event.kind in losses and event.vehicle == k]


def order_for_caller(day: Simulation, caller: int, saving: Saving | None) -> Order:
    return _placing(day, None, caller, "accept") | {"saving": saving}


def _placing(day: Simulation, vehicle: str | None, customer: int, action: str) -> Order:
    """Return the order that gives a customer to their new vehicle, or to another firm."""
    name = day.instance.ids[customer]
    if customer in day.subcontracted:
        return _order(vehicle, name, "subcontract")
    return _order(vehicle, name, action, day.vehicle_ids[day.dispatcher.owner(customer)])


def _order(
    vehicle: str | None, customer: str | None, action: str, to_vehicle: str | None = None
) -> Order:
    return Order(
        vehicle=vehicle,
        customer=customer,
        action=action,
        to_vehicle=to_vehicle,
        until=None,
        then=None,
        saving=None,
    )


def orders_for(day: Simulation, after: State, k: int, saving: Saving | None) -> list[Order]:
    """Return an order for each customer that vehicle ``k`` loses, or else one order to wait."""
    entry, next_customer = after.vehicles[k], day.dispatcher.next_customer(k)
    wait = _order(entry.id, day.instance.ids[next_customer] if next_customer else None, "wait")
    orders = [_placing(day, entry.id, lost, "reassign") for lost in moved_from(day, k)] or [wait]
    orders[0]["saving"] = saving
    if next_customer and entry.limit is not None and entry.limit < math.inf:
        orders[-1] |= {"until": entry.limit, "then": "reassign"}
    elif next_customer and entry.review < math.inf:
        orders[-1] |= {"until": entry.review, "then": "ask again"}
    return orders


def changes_between(before: dict[str, list[str]], after: dict[str, list[str]]) -> list[Change]:
    """Return a change for each customer who has moved to another vehicle, or was unplanned."""
    vehicle_before = {customer: vehicle for vehicle, route in before.items() for customer in route}
    return [
        Change(customer=customer, from_vehicle=vehicle_before.get(customer), to_vehicle=vehicle)
        for vehicle, route in after.items()
        for customer in route
        if vehicle_before.get(customer) != vehicle
    ]


def visits(day: Simulation, after: State) -> list[Visit]:
    """Return each planned customer's visit, if the estimates hold and no other leg is delayed.

    The estimates are used here even if the dispatcher plans without them.
    """
    dispatcher, instance = day.dispatcher.copy(), day.instance
    leg_ends = {}
    for k, vehicle in enumerate(dispatcher.vehicles):
        if vehicle.on_the_road or vehicle.working:
            expected = vehicle.planned_arrival if vehicle.estimate is None else vehicle.estimate
            leg_ends[k] = max(expected, day.now)
            dispatcher.expect(k, leg_ends[k])
    planned, found = dispatcher.survey(leg_delay=0.0).arrivals, []
    for k, entry in enumerate(after.vehicles):
        for customer in entry.customers:
            arrival = planned.item(customer) if customer in entry.route else leg_ends[k]
            first = k
            # The vehicle that lost this customer may still get there first (rule 15).
            for other, end in leg_ends.items():
                vehicle = dispatcher.vehicles[other]
                is_expected = vehicle.estimate is not None and vehicle.place == customer
                if is_expected and end < arrival and dispatcher.has_room(other, customer):
                    first, arrival = other, end
            due = instance.due.item(customer)
            lateness = arrival - due if arrival - due > _ROUNDING * instance.horizon else 0.0
            found.append(
                Visit(
                    customer=instance.ids[customer],
                    vehicle=day.vehicle_ids[first],
                    arrival=arrival,
                    due=due,
                    lateness=lateness,
                )
            )
    return found
