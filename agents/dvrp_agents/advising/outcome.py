"""What a policy's decisions come to: the orders, the changes to the plan, and who is late."""

import math
from typing import TypedDict

from dvrp_agents.advising.savings import Saving
from dvrp_gym import Simulation
from dvrp_gym.simulation.state import State

_ROUNDING = 1e-9  # of the horizon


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
    return {one.id: [ids[row] for row in one.customers] for one in state.vehicles}


def moved_from(day: Simulation, k: int) -> list[int]:
    """The customers that a late vehicle has lost."""
    losses = ("reassign", "subcontract")
    return [event.customer for event in day.events if event.kind in losses and event.vehicle == k]


def order_for_caller(day: Simulation, caller: int, saving: Saving | None) -> Order:
    return _placing(day, None, caller, "accept") | {"saving": saving}


def _placing(day: Simulation, vehicle: str | None, customer: int, action: str) -> Order:
    """Where the customer has ended up. One who has left the day has the action subcontract."""
    has_left = customer in day.subcontracted
    return Order(
        vehicle=vehicle,
        customer=day.instance.ids[customer],
        action="subcontract" if has_left else action,
        to_vehicle=None if has_left else day.vehicle_ids[day.dispatcher.owner(customer)],
        until=None,
        then=None,
        saving=None,
    )


def orders_for(day: Simulation, after: State, k: int, saving: Saving | None) -> list[Order]:
    """One for each customer that the vehicle loses, or else one to wait."""
    dispatcher, ids, one = day.dispatcher, day.instance.ids, after.vehicles[k]
    next_customer = dispatcher.next_customer(k)
    wait = Order(
        vehicle=one.id,
        customer=ids[next_customer] if next_customer else None,
        action="wait",
        to_vehicle=None,
        until=None,
        then=None,
        saving=None,
    )
    orders = [_placing(day, one.id, lost, "reassign") for lost in moved_from(day, k)] or [wait]
    orders[0]["saving"] = saving
    if next_customer and one.limit is not None and one.limit < math.inf:
        orders[-1] |= {"until": one.limit, "then": "reassign"}
    elif next_customer and one.review < math.inf:
        orders[-1] |= {"until": one.review, "then": "ask again"}
    return orders


def changes_between(before: dict[str, list[str]], after: dict[str, list[str]]) -> list[Change]:
    """The customers who have another vehicle, or their first."""
    had = {customer: vehicle for vehicle, route in before.items() for customer in route}
    return [
        Change(customer=customer, from_vehicle=had.get(customer), to_vehicle=vehicle)
        for vehicle, route in after.items()
        for customer in route
        if had.get(customer) != vehicle
    ]


def visits(day: Simulation, after: State) -> list[Visit]:
    """When each planned customer is reached, if estimates come true and no other leg is delayed.

    Estimates count here even where the dispatcher plans without them.
    """
    office, instance = day.dispatcher.copy(), day.instance
    leg_ends = {}
    for k, vehicle in enumerate(office.vehicles):
        if vehicle.on_the_road:
            expected = vehicle.planned_arrival if vehicle.estimate is None else vehicle.estimate
            leg_ends[k] = max(expected, day.now)
            office.expect(k, leg_ends[k])
    planned, found = office.survey(leg_delay=0.0).arrivals, []
    for k, one in enumerate(after.vehicles):
        for customer in one.customers:
            arrival = planned.item(customer) if customer in one.route else leg_ends[k]
            first = k
            for other, end in leg_ends.items():  # one that lost them may still be first (rule 15)
                rival = office.vehicles[other]
                is_expected = rival.estimate is not None and rival.place == customer
                if is_expected and end < arrival and office.has_room(other, customer):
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
