"""The advice as sentences, with the fleet's own ids and clock times."""

import math

from dvrp_agents.advising.outcome import Change, Order
from dvrp_agents.advising.savings import Saving
from dvrp_agents.advising.schedule import Exchange, Return, Visit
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
        return self._day.instance.time_text(time, ".1f").removesuffix(".0")

    def heading(self, title: str) -> str:
        return f"The time is {self.moment(self._day.now)}. {title}."

    def describe_vehicle(self, k: int, before: Vehicle, orders: list[Order]) -> list[str]:
        name = _vehicle(self._day.vehicle_ids[k])
        if before.working:
            trouble = f"is still at work at {self._stop(before.place)}. The planned end"
        else:
            trouble = f"is late on the way to {self._stop(before.place)}. The planned arrival"
        planned = self.moment(before.planned_arrival)
        lines = [f"{name} {trouble} was {planned}, and {self._expectation(k, before)}."]
        for order in orders:
            if order["action"] != "wait":
                lines.append(f"  {_placing(order)}")
        if self._day.dispatcher.vehicles[k].turning_back:
            lines.append(f"  Have {name} turn back to {self._stop(before.origin)}.")
        else:
            lines.append(f"  {self._next_step(k, orders[-1])}")
        if saving := orders[0]["saving"]:
            is_waiting = orders[0]["action"] == "wait"
            other = "reassigning now" if is_waiting else f"waiting for {name} however long"
            lines.append(f"  {_describe_saving(saving, other)}")
        return lines

    def describe_caller(self, order: Order) -> list[str]:
        lines = [f"{one_line(order['customer'] or '')} is calling.", f"  {_placing(order)}"]
        if saving := order["saving"]:
            other = "subcontracting" if order["action"] == "accept" else "serving the customer"
            lines.append(f"  {_describe_saving(saving, other)}")
        return lines

    def _expectation(self, k: int, before: Vehicle) -> str:
        known, expected = "there is no estimate", self._day.dispatcher.vehicles[k].estimate
        if before.tracked is not None:
            if before.tracked >= self._day.now:
                return f"the estimate is {self.moment(before.tracked)}"
            known = f"the estimate of {self.moment(before.tracked)} has passed"
        if expected is None or expected <= self._day.now:
            return known
        return f"{known}. After such a wait, the delay model expects {self.moment(expected)}"

    def _next_step(self, k: int, order: Order) -> str:
        dispatcher, until = self._day.dispatcher, order["until"]
        name = _vehicle(self._day.vehicle_ids[k])
        has_lost_one = order["action"] != "wait"
        go_on, ends, ended = f"Let {name} drive on", "arrives", "arrived"
        if dispatcher.vehicles[k].working:
            go_on, ends, ended = f"Let {name} work on", "finishes", "finished"
        reason = f" {order['reason']}" if order["reason"] else ""
        if order["customer"] is None:
            reason = f" {name} has no customer to give up."
        if until is None:
            return f"{go_on}.{reason}" if has_lost_one else f"Wait until {name} {ends}.{reason}"
        if self._reading.clock:  # round up, so that the time is not shown too early
            minutes = convert(until, self._reading.unit, "minutes")
            until = convert(math.ceil(minutes - 1e-9), "minutes", self._reading.unit)
        verb = "reassign" if order["then"] == "reassign" else "ask again about"
        then = f"{verb} {self._stop(dispatcher.next_customer(k))}.{reason}"
        if has_lost_one:
            return f"{go_on}. If {name} has not {ended} by {self.moment(until)}, {then}"
        return f"Wait until {self.moment(until)}. If {name} has not {ended} by then, {then}"

    def describe_changes(
        self,
        before: dict[str, list[str]],
        after: dict[str, list[str]],
        changes: list[Change],
        exchanges: list[Exchange],
    ) -> list[str]:
        """List the changes that cannot be avoided, and then each exchange with its saving."""
        ids, sentences = self._day.instance.ids, {}
        withdrawn = {ids[row] for row in self._day.withdrawn}
        passed_on = {ids[row] for row in self._day.subcontracted}
        for vehicle, route in before.items():
            for customer in route:
                if customer in withdrawn:
                    sentences[customer] = (
                        f"has withdrawn, and leaves the route of {_vehicle(vehicle)}"
                    )
                elif customer in passed_on:
                    sentences[customer] = f"moves from {_vehicle(vehicle)} to another firm"
        for change in changes:
            giver, taker = change["from_vehicle"], _vehicle(change["to_vehicle"])
            sentences[change["customer"]] = f"is new, and goes to {taker}"
            if giver is not None:
                sentences[change["customer"]] = f"moves from {_vehicle(giver)} to {taker}"
        optional = []
        for exchange in exchanges:
            moved = [name for name in exchange["customers"] if name in sentences]
            optional += [f"{one_line(name)} {sentences.pop(name)}." for name in moved]
            subject = "this change" if len(moved) == 1 else f"this group of {len(moved)} changes"
            optional.append(f"  In the plan, {subject} {_saves(exchange['saving'])}.")
        lines = [f"{one_line(name)} {sentence}." for name, sentence in sentences.items()]
        if lines and optional:
            lines.append("")
        for vehicle, route in after.items():
            stayers = [name for name in before[vehicle] if name in route]
            if stayers != [name for name in route if name in stayers]:
                optional.append(f"The stops of {_vehicle(vehicle)} have a new order.")
        return [*lines, *optional] or ["No route has changed."]

    def describe_routes(
        self, routes: dict[str, list[str]], visits: list[Visit], returns: list[Return]
    ) -> list[str]:
        arrivals = {visit["customer"]: self.moment(visit["arrival"]) for visit in visits}
        ends = {one["vehicle"]: one for one in returns}
        lines = [
            "These are the routes from now on, with the arrivals if there is no further delay:"
        ]
        for vehicle, (name, route) in zip(
            self._day.dispatcher.vehicles, routes.items(), strict=True
        ):
            stops = [f"{one_line(customer)} at {arrivals[customer]}" for customer in route]
            if end := ends.get(name):
                stops.append(f"back by {self.moment(end['arrival'])}")
                if end["overtime"]:
                    stops.append(f"with an overtime of {self.duration(end['overtime'])}")
            idle = "out of service" if vehicle.out_of_service else "at the depot"
            lines.append(f"  {_vehicle(name)}: {', '.join(stops) or idle}")
        return lines

    def describe_lateness(self, late: list[Visit]) -> list[str]:
        if not late:
            return ["If there is no further delay, no customer will be reached late."]
        lines = ["If there is no further delay, these customers will be reached late:"]
        for visit in late:
            lines.append(
                f"  {one_line(visit['customer'])} by {self.duration(visit['lateness'])}: "
                f"{_vehicle(visit['vehicle'])} arrives at {self.moment(visit['arrival'])}, and the "
                f"window closes at {self.moment(visit['due'])}."
            )
        return lines

    def footnotes(
        self, orders: list[Order], exchanges: list[Exchange], notes: list[str]
    ) -> list[str]:
        settings, unit = self._day.settings, (self._reading.unit or "time units").removesuffix("s")
        lines, savings = [], [order["saving"] for order in orders if order["saving"]]
        if savings:
            lines.append(
                f"The samples are {savings[0]['samples']:,} futures, which both choices meet, and "
                "in which the policy makes every later decision."
            )
        if savings or exchanges:
            lines.append(
                f"One {unit} of driving costs {settings.travel_weight:g}, and one {unit} of "
                f"lateness costs {settings.customer_lateness_weight:g}."
            )
        return [*lines, *notes]

    def _stop(self, row: int) -> str:
        return one_line(self._day.instance.ids[row]) if row else "the depot"

    def duration(self, time: float) -> str:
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


def _saves(amount: float) -> str:
    return f"saves {_amount(amount)}" if amount >= 0 else f"costs {_amount(-amount)} more"


def _describe_saving(saving: Saving, other: str) -> str:
    mean, low, high = saving["mean"], saving["low"], saving["high"]
    is_clear = low > 0 or high < 0
    if mean < 0:
        low, high = -high, -low
    text = (
        f"In the samples, this advice {_saves(mean)} compared with {other} "
        f"(95% interval: {_amount(low)} to {_amount(high)})."
    )
    if not is_clear:
        return f"{text} The interval includes 0, so they do not show which choice is better."
    return text if mean > 0 else f"{text} So {other} is the better choice."


def _amount(value: float) -> str:
    return plain_number(value, digits=2)


def _vehicle(label: str) -> str:
    return vehicle_name(one_line(label))
