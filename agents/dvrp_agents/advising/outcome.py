"""The results of a policy's decisions: the orders, and the changed routes."""

import math
from typing import TypedDict

import numpy as np

from dvrp_agents.advising.savings import Saving
from dvrp_agents.analysis.rows import one_line
from dvrp_gym import Simulation
from dvrp_gym.simulation.state import State


class Order(TypedDict):
    """One decision about a late vehicle or a caller. docs/advice.md describes the keys."""

    vehicle: str | None
    customer: str | None
    action: str
    to_vehicle: str | None
    until: float | None
    then: str | None
    reason: str | None
    saving: Saving | None


class Change(TypedDict):
    customer: str
    from_vehicle: str | None
    to_vehicle: str


def routes_of(state: State, ids: tuple[str, ...]) -> dict[str, list[str]]:
    """Return each vehicle's customers, as the state lists them."""
    return {
        entry.id: [ids[row] for row in entry.listed or entry.customers] for entry in state.vehicles
    }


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
        reason=None,
        saving=None,
    )


def orders_for(day: Simulation, after: State, k: int, saving: Saving | None) -> list[Order]:
    """Return an order for each customer that vehicle ``k`` loses, or else one order to wait."""
    entry, next_customer = after.vehicles[k], day.dispatcher.next_customer(k)
    wait = _order(entry.id, day.instance.ids[next_customer] if next_customer else None, "wait")
    orders = [_placing(day, entry.id, lost, "reassign") for lost in moved_from(day, k)] or [wait]
    orders[0]["saving"], orders[-1]["reason"] = saving, _hindrance(day, k, next_customer)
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


def _hindrance(day: Simulation, k: int, customer: int) -> str | None:
    """Say why no other vehicle may take late vehicle ``k``'s next customer, if that is so."""
    dispatcher = day.dispatcher
    if not customer or dispatcher.alternative(k) is not None:
        return None
    name = one_line(day.instance.ids[customer])
    in_service = np.array([not vehicle.out_of_service for vehicle in dispatcher.vehicles])
    conditions = {
        "is in service": in_service,
        f"has the skills that {name} needs": ~dispatcher.unfit[:, customer],
        f"is allowed to take {name}": ~dispatcher.plan.banned[:, customer],
        f"that could take {name} is still at work": dispatcher.plan.available,
    }
    others = np.arange(len(in_service)) != k
    for words, meets in conditions.items():
        others &= meets
        if not others.any():
            return f"No other vehicle {words}."
    if dispatcher.reassigned_at.get(customer) == day.now:
        return f"{name} has only just been moved."
    return f"No other vehicle has room for {name}."
