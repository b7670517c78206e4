"""A day's decisions in words: what was known, what was chosen, and what came of it."""

import math
from dataclasses import dataclass
from typing import Any

from dvrp_agents.policies.references import what_if_gain
from dvrp_agents.policies.trace import Choice, Trace
from dvrp_gym import Instance, Simulation
from dvrp_gym.envs.features import FeatureObserver
from dvrp_gym.instances.units import convert
from dvrp_gym.simulation import Decision, Event
from dvrp_gym.simulation.vehicle import vehicle_name

LOSSES = ("reassign", "subcontract")
"""The events, and the answers, by which a late vehicle loses a customer."""
_LOSSES_TOLD = 3


class FactFinder(Trace):
    """A trace that notes what a dispatcher would say, in the place of the features."""

    def observe(
        self, day: Simulation, decision: Decision, observer: FeatureObserver
    ) -> dict[str, Any]:
        if decision.vehicle is None:
            return {}
        vehicle = day.dispatcher.vehicles[decision.vehicle]
        return {
            "place": vehicle.place,
            "planned": vehicle.planned_arrival,
            "estimate": vehicle.estimate,
            "gain": what_if_gain(day, decision.vehicle),
        }


@dataclass
class Told:
    """An entry in the page's list of decisions."""

    time: float
    vehicle: int | None
    customer: int
    title: str
    known: str
    chosen: str
    outcome: str
    intervenes: bool
    """Whether a customer was reassigned, subcontracted or given to a chosen vehicle."""
    looks: int = 1
    """Looks at one late vehicle that all end in waiting share an entry."""


def decimals_for(instance: Instance) -> int:
    """Those that show four digits of the day's length, or five of a day like Solomon's."""
    fewest = 1 if instance.horizon < 10_000 else 0
    return min(max(fewest, 3 - math.floor(math.log10(instance.horizon))), 9)


class Story:
    """Tells of one finished day. ``words.js`` writes times and names in the same way."""

    def __init__(self, day: Simulation) -> None:
        self._day, self._instance, self._decimals = day, day.instance, decimals_for(day.instance)
        self._fates = {e.customer: e for e in day.events if e.served or e.kind == "subcontract"}

    def tell(self, choices: list[Choice]) -> list[Told]:
        entries: list[Told] = []
        waiting: dict[int | None, tuple[Any, Told]] = {}
        for choice in choices:
            _, k, customer, _ = choice.decision
            question = customer, choice.known.get("planned")
            earlier, entry = waiting.pop(k, (None, None))
            if entry is not None and choice.answer == "wait" and question == earlier:
                entry.looks += 1
                entry.chosen = f"Wait, at each of {entry.looks} looks up to {self.at(choice.time)}."
            else:
                entry = self._of_a_request(choice) if k is None else self._of_a_delay(choice, k)
                entries.append(entry)
            if choice.answer == "wait":
                waiting[k] = question, entry
        return entries

    def at(self, time: float) -> str:
        return self._instance.reading.moment(time, f".{self._decimals}f")

    def stop(self, row: int) -> str:
        return f"customer {self._instance.ids[row]}" if row else "the depot"

    def vehicle(self, k: int | None) -> str:
        assert k is not None
        return vehicle_name(self._day.vehicle_ids[k])

    def loss(self, event: Event) -> str:
        """Whom a late vehicle lost, and to whom."""
        taker = "another firm" if event.other_vehicle is None else self.vehicle(event.other_vehicle)
        return f"{self.stop(event.customer)} to {taker}"

    def _of_a_request(self, choice: Choice) -> Told:
        _, _, customer, candidates = choice.decision
        opens, closes = self._instance.ready[customer], self._instance.due[customer]
        known = f"Their window is from {self.at(opens)} to {self.at(closes)}. "
        if candidates:
            known += (
                f"Their cheapest place is with {self.vehicle(candidates[0].vehicle)}, and adds "
                f"{self._amount(candidates[0].cost)} to the plan's cost."
            )
        else:
            known += "No vehicle is free to take them."
        title, outcome = _opening(f"{self.stop(customer)} calls"), self._fate(customer)
        chosen, intervenes = self._chosen(choice), choice.answer != "accept"
        return Told(choice.time, None, customer, title, known, chosen, outcome, intervenes)

    def _of_a_delay(self, choice: Choice, k: int) -> Told:
        customer, events = choice.decision.customer, self._rest_of_the_leg(choice, k)
        title = _opening(f"{self.vehicle(k)} is late for {self.stop(choice.known['place'])}")
        losses = [event for event in events if event.kind in LOSSES]
        outcome = [f"At {self.at(e.time)} it lost {self.loss(e)}." for e in losses[:_LOSSES_TOLD]]
        if len(losses) > _LOSSES_TOLD:
            outcome.append(f"In all, it lost {len(losses)} customers.")
        if choice.answer in LOSSES:  # later ones have entries of their own
            outcome = []
        end = events[-1]
        if end.kind == "divert":
            outcome.append(f"It turned back at {self.at(end.time)}.")
        else:
            delay = self._span(end.time - choice.known["planned"])
            outcome.append(f"It arrived at {self.at(end.time)}, {delay} after the plan.")
        intervenes = bool(losses) and choice.answer != "wait"
        if intervenes and end.served and any(event.customer == end.customer for event in losses):
            outcome.append("It got there first after all, which cancelled the reassignment.")
        if customer:
            outcome.append(self._fate(customer))
        known, chosen = self._known_of_a_delay(choice), self._chosen(choice)
        return Told(choice.time, k, customer, title, known, chosen, " ".join(outcome), intervenes)

    def _rest_of_the_leg(self, choice: Choice, k: int) -> list[Event]:
        """The vehicle's events from the choice on, up to its arrival or its turning back."""
        events = []
        for place in range(choice.events_before, len(self._day.events)):
            if (event := self._day.events[place]).vehicle == k:
                events.append(event)
                if event.kind in ("arrive", "divert"):
                    break
        return events

    def _known_of_a_delay(self, choice: Choice) -> str:
        _, _, customer, candidates = choice.decision
        estimate, gain = choice.known["estimate"], choice.known["gain"]
        text = f"It should have arrived at {self.at(choice.known['planned'])}"
        text += ". " if estimate is None else f", and is estimated for {self.at(estimate)}. "
        if not customer:
            return f"{text}It has no customer to lose."
        closes = self.at(self._instance.due[customer])
        text += f"The window of {self.stop(customer)} closes at {closes}. "
        if gain is None:
            return f"{text}No other vehicle may take them."
        is_ahead = estimate is not None and estimate > choice.time
        premise = "If the estimate holds" if is_ahead else "If it arrives now"
        effect = f"saves {self._amount(gain)}" if gain > 0 else f"costs {self._amount(-gain)} more"
        return f"{text}{premise}, giving them to {self.vehicle(candidates[0].vehicle)} {effect}."

    def _chosen(self, choice: Choice) -> str:
        customer = self.stop(choice.decision.customer)
        if choice.answer == "wait":
            return "Wait."
        if choice.answer == "subcontract":
            return f"Pass {customer} to another firm."
        if choice.answer == "accept":
            return f"Leave it to the dispatcher, which picks {self.vehicle(choice.to_vehicle)}."
        if choice.tolerance is None:
            return f"Give {customer} to {self.vehicle(choice.to_vehicle)}."
        if choice.tolerance == math.inf:
            return "Wait, however long it takes."
        if choice.tolerance == 0:
            return "Reassign at once."
        return f"Wait up to {self._span(choice.tolerance)}, and then reassign."

    def _fate(self, customer: int) -> str:
        event, name = self._fates[customer], self.stop(customer)
        if not event.served:
            return _opening(f"{name} went to another firm at {self.at(event.time)}.")
        late = event.time - self._instance.due[customer]
        verdict = f"{self._span(late)} late" if late > 0 else "on time"
        vehicle = self.vehicle(event.vehicle)
        return _opening(f"{vehicle} reached {name} at {self.at(event.time)}, {verdict}.")

    def _span(self, duration: float) -> str:
        unit = self._instance.reading.unit
        return f"{convert(duration, unit, 'minutes'):.1f} min" if unit else self._amount(duration)

    def _amount(self, number: float) -> str:
        return f"{number + 0:.{self._decimals}f}"


def _opening(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
