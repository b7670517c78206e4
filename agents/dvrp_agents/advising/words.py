"""Advice in a dispatcher's words, with the fleet's own ids and clock times."""

import math

from dvrp_agents.advising.outcome import Change, Order, Visit
from dvrp_agents.advising.savings import Saving
from dvrp_agents.policies.lineup import one_line
from dvrp_gym import Simulation
from dvrp_gym.instances.units import convert
from dvrp_gym.simulation.vehicle import Vehicle, vehicle_name


class Words:
    """Each ``on_`` method returns a paragraph's lines. ``day`` has the advice carried out."""

    def __init__(self, day: Simulation) -> None:
        self._day, self._reading = day, day.instance.reading

    def moment(self, time: float) -> str:
        return self._reading.moment(time, ".1f").removesuffix(".0")

    def heading(self, title: str) -> str:
        return f"The time is {self.moment(self._day.now)}. {title}."

    def on_a_vehicle(self, k: int, was: Vehicle, orders: list[Order]) -> list[str]:
        """``was`` is the vehicle before the advice."""
        name, office = _vehicle(self._day.vehicle_ids[k]), self._day.dispatcher
        expected = "has no estimate"
        if was.estimate is not None:
            expected = f"its estimate is {self.moment(was.estimate)}"
        lines = [
            f"{name} is late on its way to {self._stop(was.place)}. It was planned for "
            f"{self.moment(was.planned_arrival)}, and {expected}."
        ]
        for order in orders:
            if order["action"] != "wait":
                lines.append(f"  {_placing(order)}")
        if office.vehicles[k].turning_back:
            lines.append(f"  Have {name} turn back to {self._stop(was.origin)}.")
        else:
            lines.append(f"  {self._next_step(k, orders[-1])}")
        if saving := orders[0]["saving"]:
            other = "reassigning now" if orders[0]["action"] == "wait" else "waiting for it"
            lines.append(f"  {_on_a_saving(saving, other)}")
        return lines

    def on_a_caller(self, order: Order) -> list[str]:
        lines = [f"{one_line(order['customer'] or '')} is calling.", f"  {_placing(order)}"]
        if saving := order["saving"]:
            other = "subcontracting them" if order["action"] == "accept" else "serving them"
            lines.append(f"  {_on_a_saving(saving, other)}")
        return lines

    def _next_step(self, k: int, order: Order) -> str:
        office, until = self._day.dispatcher, order["until"]
        has_lost_one = order["action"] != "wait"
        wait = "Let it drive on" if has_lost_one else "Wait"
        if until is None:
            cause = ""
            if not has_lost_one and order["customer"] is None:
                cause = " It has no customer to give up."
            elif not has_lost_one and office.alternative(k) is None:
                cause = f" No other vehicle can take {self._stop(office.next_customer(k))} now."
            return f"{wait} until it arrives.{cause}"
        if self._reading.clock:  # so that the time has come when the clock shows it
            minutes = convert(until, self._reading.unit, "minutes")
            until = convert(math.ceil(minutes - 1e-9), "minutes", self._reading.unit)
        customer = self._stop(office.next_customer(k))
        then = (
            f"reassign {customer}" if order["then"] == "reassign" else f"ask again about {customer}"
        )
        if has_lost_one:
            return f"{wait}. If it has not arrived by {self.moment(until)}, {then}."
        return f"{wait} until {self.moment(until)}. If it has not arrived by then, {then}."

    def on_the_routes(
        self, before: dict[str, list[str]], after: dict[str, list[str]], changes: list[Change]
    ) -> list[str]:
        lines = ["These are the routes from now on:"]
        for vehicle, route in after.items():
            was = "" if route == before[vehicle] else f" (before: {_route(before[vehicle])})"
            lines.append(f"  {_vehicle(vehicle)}: {_route(route)}{was}")
        for change in changes:
            customer, taker = one_line(change["customer"]), _vehicle(change["to_vehicle"])
            if change["from_vehicle"] is None:
                lines.append(f"{customer} is new, and goes to {taker}.")
            else:
                lines.append(
                    f"{customer} moves from {_vehicle(change['from_vehicle'])} to {taker}."
                )
        return lines if before != after else [*lines, "No route has changed."]

    def on_lateness(self, late: list[Visit]) -> list[str]:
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

    def on_the_method(self, orders: list[Order], notes: list[str]) -> list[str]:
        savings = [order["saving"] for order in orders if order["saving"]]
        if not savings:
            return notes
        settings, unit = self._day.settings, (self._reading.unit or "time units").removesuffix("s")
        return [
            f"A saving is the mean over {savings[0]['samples']:,} futures, with its 95% interval. "
            "Both choices meet the same futures, in which nobody is asked again. One "
            f"{unit} of driving costs {settings.travel_weight:g}, and one of lateness costs "
            f"{settings.customer_lateness_weight:g}.",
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


def _on_a_saving(saving: Saving, other: str) -> str:
    mean, low, high = saving["mean"], saving["low"], saving["high"]
    if high < 0:
        figures = f"{_amount(-mean)} ({_amount(-high)} to {_amount(-low)})"
        return f"The samples speak against this advice: it costs {figures} more than {other}."
    sentence = f"Against {other}, this saves {_amount(mean)} ({_amount(low)} to {_amount(high)})."
    if low <= 0:
        reach = f"as far as {saving['samples']:,} samples can tell"
        return f"{sentence} That includes 0, so {reach}, the choice hardly matters."
    return sentence


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value + 0.0:.2g}"


def _vehicle(label: str) -> str:
    return vehicle_name(one_line(label))


def _route(customers: list[str]) -> str:
    return ", ".join(map(one_line, customers)) or "no customers"
