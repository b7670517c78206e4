"""The advice as sentences, with the fleet's own ids and clock times."""

import math

from dvrp_agents.advising.outcome import Change, Order, Visit
from dvrp_agents.advising.savings import Saving
from dvrp_agents.policies.lineup import one_line
from dvrp_gym import Simulation
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.simulation.vehicle import Vehicle, vehicle_name


class Words:
    """Writes each paragraph as a list of lines. In ``day``, the advice has been carried out."""

    def __init__(self, day: Simulation) -> None:
        self._day, self._reading = day, day.instance.reading

    def moment(self, time: float) -> str:
        return self._reading.moment(time, ".1f").removesuffix(".0")

    def heading(self, title: str) -> str:
        return f"The time is {self.moment(self._day.now)}. {title}."

    def describe_vehicle(self, k: int, before: Vehicle, orders: list[Order]) -> list[str]:
        name = _vehicle(self._day.vehicle_ids[k])
        expected = "has no estimate"
        if before.estimate is not None:
            expected = f"is now expected at {self.moment(before.estimate)}"
        if before.working:
            trouble = f"is still at work at {self._stop(before.place)}. It was planned to finish"
        else:
            trouble = f"is late on its way to {self._stop(before.place)}. It was planned to arrive"
        lines = [f"{name} {trouble} at {self.moment(before.planned_arrival)}, and {expected}."]
        for order in orders:
            if order["action"] != "wait":
                lines.append(f"  {_placing(order)}")
        if self._day.dispatcher.vehicles[k].turning_back:
            lines.append(f"  Have {name} turn back to {self._stop(before.origin)}.")
        else:
            lines.append(f"  {self._next_step(k, orders[-1])}")
        if saving := orders[0]["saving"]:
            other = (
                "reassigning now" if orders[0]["action"] == "wait" else "waiting for the vehicle"
            )
            lines.append(f"  {_describe_saving(saving, other)}")
        return lines

    def describe_caller(self, order: Order) -> list[str]:
        lines = [f"{one_line(order['customer'] or '')} is calling.", f"  {_placing(order)}"]
        if saving := order["saving"]:
            other = "subcontracting" if order["action"] == "accept" else "serving the customer"
            lines.append(f"  {_describe_saving(saving, other)}")
        return lines

    def _next_step(self, k: int, order: Order) -> str:
        dispatcher, until = self._day.dispatcher, order["until"]
        has_lost_one = order["action"] != "wait"
        customer = self._stop(dispatcher.next_customer(k))
        go_on, ends, ended = "Let it drive on", "arrives", "arrived"
        if dispatcher.vehicles[k].working:
            go_on, ends, ended = "Let it work on", "finishes", "finished"
        wait = go_on if has_lost_one else "Wait"
        if until is None:
            cause = ""
            if not has_lost_one and order["customer"] is None:
                cause = " It has no customer to give up."
            elif not has_lost_one and dispatcher.alternative(k) is None:
                cause = f" No other vehicle can take {customer} now."
            return f"{wait} until it {ends}.{cause}"
        if self._reading.clock:  # round up, so that the time is not shown too early
            minutes = convert(until, self._reading.unit, "minutes")
            until = convert(math.ceil(minutes - 1e-9), "minutes", self._reading.unit)
        verb = "reassign" if order["then"] == "reassign" else "ask again about"
        if has_lost_one:
            return f"{wait}. If it has not {ended} by {self.moment(until)}, {verb} {customer}."
        return (
            f"{wait} until {self.moment(until)}. If it has not {ended} by then, {verb} {customer}."
        )

    def describe_routes(
        self, before: dict[str, list[str]], after: dict[str, list[str]], changes: list[Change]
    ) -> list[str]:
        lines = ["These are the routes from now on:"]
        for vehicle, route in after.items():
            was = "" if route == before[vehicle] else f" (before: {_route(before[vehicle])})"
            lines.append(f"  {_vehicle(vehicle)}: {_route(route)}{was}")
        for change in changes:
            customer, taker = one_line(change["customer"]), _vehicle(change["to_vehicle"])
            if (giver := change["from_vehicle"]) is None:
                lines.append(f"{customer} is new, and goes to {taker}.")
            else:
                lines.append(f"{customer} moves from {_vehicle(giver)} to {taker}.")
        return lines if before != after else [*lines, "No route has changed."]

    def describe_lateness(self, late: list[Visit]) -> list[str]:
        if not late:
            return ["If there is no further delay, no customer will be reached late."]
        lines = ["If there is no further delay, these customers will be reached late:"]
        for visit in late:
            lines.append(
                f"  {one_line(visit['customer'])} by {self._duration(visit['lateness'])}: "
                f"{_vehicle(visit['vehicle'])} arrives at {self.moment(visit['arrival'])}, and the "
                f"window closes at {self.moment(visit['due'])}."
            )
        return lines

    def footnotes(self, orders: list[Order], notes: list[str]) -> list[str]:
        savings = [order["saving"] for order in orders if order["saving"]]
        if not savings:
            return notes
        settings, unit = self._day.settings, (self._reading.unit or "time units").removesuffix("s")
        return [
            f"A saving is the mean difference in cost over {savings[0]['samples']:,} sampled "
            "futures. Both choices meet the same futures, in which the policy is not asked again. "
            f"One {unit} of driving costs {settings.travel_weight:g}, and one {unit} of lateness "
            f"costs {settings.customer_lateness_weight:g}.",
            *notes,
        ]

    def _stop(self, row: int) -> str:
        return one_line(self._day.instance.ids[row]) if row else "the depot"

    def _duration(self, time: float) -> str:
        unit = self._reading.unit
        amount = _amount(convert(time, unit, "minutes"))
        if unit is None:
            return amount
        return f"{amount} minute" if amount == "1" else f"{amount} minutes"


def _placing(order: Order) -> str:
    customer = one_line(order["customer"] or "")
    if order["to_vehicle"] is None:
        return f"Pass {customer} to another firm."
    return f"Give {customer} to {_vehicle(order['to_vehicle'])}."


def _describe_saving(saving: Saving, other: str) -> str:
    mean, low, high = saving["mean"], saving["low"], saving["high"]
    if high < 0:
        return (
            f"The samples speak against this advice: it costs {_amount(-mean)} more than {other} "
            f"(95% interval: {_amount(-high)} to {_amount(-low)})."
        )
    text = (
        f"This advice saves {_amount(mean)} compared with {other} "
        f"(95% interval: {_amount(low)} to {_amount(high)})."
    )
    if low <= 0:
        text += " The interval includes 0, so the samples do not show which choice is better."
    return text


def _amount(value: float) -> str:
    return plain_number(value, digits=2)


def _vehicle(label: str) -> str:
    return vehicle_name(one_line(label))


def _route(customers: list[str]) -> str:
    return ", ".join(map(one_line, customers)) or "no customers"
