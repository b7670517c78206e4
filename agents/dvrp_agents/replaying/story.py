"""A day's decisions as sentences: what was known, what was chosen, and what came of it."""

import math
from dataclasses import dataclass
from typing import Any

from dvrp_agents.agents.planning import what_if_gain
from dvrp_agents.policies.trace import Choice, Trace
from dvrp_gym import Instance, Simulation
from dvrp_gym.envs.observer import FeatureObserver
from dvrp_gym.instances.units import convert
from dvrp_gym.simulation import Decision, Event
from dvrp_gym.simulation.events import ENDS
from dvrp_gym.simulation.vehicle import vehicle_name

LOSSES = ("reassign", "subcontract")
"""The kinds of event, and of answer, by which a late vehicle loses a customer."""
_MOST_LOSSES_LISTED = 3


class StoryTrace(Trace):
    """A trace that records the facts that ``Story`` needs, instead of the features."""

    def observe(
        self, day: Simulation, decision: Decision, observer: FeatureObserver
    ) -> dict[str, Any]:
        if decision.vehicle is None:
            return {}
        vehicle = day.dispatcher.vehicles[decision.vehicle]
        return {
            "place": vehicle.place,
            "working": vehicle.working,
            "planned": vehicle.planned_arrival,
            "estimate": vehicle.estimate,
            "gain": what_if_gain(day, decision.vehicle),
        }


@dataclass
class StoryEntry:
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
    vehicles: list[int]
    """The late vehicle, and those that got a customer."""
    first_choice: int = 0
    """The entry's place among the day's choices."""
    looks: int = 1
    """The number of consecutive decisions to wait for one vehicle that this entry stands for."""


def decimals_for(instance: Instance) -> int:
    """Return enough decimals to show four digits of the horizon, and at least one below 10,000."""
    fewest = 1 if instance.horizon < 10_000 else 0
    return min(max(fewest, 3 - math.floor(math.log10(instance.horizon))), 9)


class Story:
    """Describes a finished day's decisions. ``words.js`` formats times and names alike."""

    def __init__(self, day: Simulation) -> None:
        self._day, self._instance, self._decimals = day, day.instance, decimals_for(day.instance)
        ends = ("subcontract", "withdraw")
        self._fates = {e.customer: e for e in day.events if e.served or e.kind in ends}

    def tell(self, choices: list[Choice], apart: int | None = None) -> list[StoryEntry]:
        """Return the entries. Waits share one while the case is the same, except from ``apart``."""
        entries: list[StoryEntry] = []
        waiting: dict[int | None, tuple[Any, StoryEntry]] = {}
        for place, choice in enumerate(choices):
            _, k, customer, _ = choice.decision
            case = customer, choice.known.get("planned"), (choice.known.get("gain") or 0) > 0
            earlier, entry = waiting.pop(k, (None, None))
            if entry is not None and choice.answer == "wait" and case == earlier and place != apart:
                entry.looks += 1
                entry.chosen = f"Wait (chosen {entry.looks} times, last at {self.at(choice.time)})."
            else:
                entry = self._request_entry(choice) if k is None else self._delay_entry(choice, k)
                entry.first_choice = place
                entries.append(entry)
            if choice.answer == "wait":
                waiting[k] = case, entry
        return entries

    def at(self, time: float) -> str:
        return self._instance.time_text(time, f".{self._decimals}f")

    def stop(self, row: int) -> str:
        return f"customer {self._instance.ids[row]}" if row else "the depot"

    def vehicle(self, k: int | None) -> str:
        assert k is not None
        return vehicle_name(self._day.vehicle_ids[k])

    def loss(self, event: Event) -> str:
        """Name the customer that a late vehicle lost, who took over, and any fee."""
        return f"{self.stop(event.customer)} to {self._taker(event.other_vehicle)}"

    def known(self, choice: Choice) -> str:
        """Say what was known at a decision."""
        _, k, customer, candidates = choice.decision
        if k is None:
            opens, closes = self._instance.ready[customer], self._instance.due[customer]
            text = f"The customer's window is from {self.at(opens)} to {self.at(closes)}. "
            if candidates:
                text += (
                    f"The cheapest vehicle for them is {self.vehicle(candidates[0].vehicle)}, "
                    f"which adds {self._amount(candidates[0].cost)} to the plan's cost."
                )
            else:
                text += "No vehicle is free to take them."
        else:
            text = f"{self.lateness(choice.known, customer)} {self._option(choice)}"
        if customer and (fee := self._day.settings.subcontract_fee) is not None:
            text += f" Another firm would take them for a fee of {self._amount(fee)}."
        return text

    def lateness(self, known: dict[str, Any], customer: int) -> str:
        """Say how late a vehicle is, and how long the customer that it may lose can wait."""
        ended, estimate = "finished" if known["working"] else "arrived", known["estimate"]
        text = f"The vehicle should have {ended} at {self.at(known['planned'])}"
        text += "." if estimate is None else f", and is now expected at {self.at(estimate)}."
        if not customer:
            return text
        closes = self.at(self._instance.due[customer])
        return f"{text} The window of {self.stop(customer)} closes at {closes}."

    def chosen(self, choice: Choice) -> str:
        customer = self.stop(choice.decision.customer)
        if choice.answer == "wait":
            return "Wait."
        if choice.answer == "accept":
            return f"Accept the call. The dispatcher picks {self.vehicle(choice.to_vehicle)}."
        if choice.answer == "assign":
            return f"Give {customer} to {self.vehicle(choice.to_vehicle)}."
        if choice.answer == "subcontract":
            return f"Pass {customer} to {self._taker(None)}."
        if choice.tolerance is None:
            return f"Give {customer} to {self._taker(choice.to_vehicle)}."
        if choice.tolerance == math.inf:
            return "Wait, however long it takes."
        if choice.tolerance == 0:
            return "Reassign at once."
        return f"Wait up to {self._span(choice.tolerance)}, and then reassign."

    def _taker(self, k: int | None) -> str:
        """Name the vehicle that takes a customer over, or else the other firm, with any fee."""
        taker, fee = "another firm", self._day.settings.subcontract_fee
        if k is not None:
            taker, fee = self.vehicle(k), self._day.settings.reassignment_fee
        return taker if fee is None else f"{taker} for a fee of {self._amount(fee)}"

    def _request_entry(self, choice: Choice) -> StoryEntry:
        customer = choice.decision.customer
        return StoryEntry(
            time=choice.time,
            vehicle=None,
            customer=customer,
            title=_capitalised(f"{self.stop(customer)} calls"),
            known=self.known(choice),
            chosen=self.chosen(choice),
            outcome=self._fate(customer),
            intervenes=choice.answer != "accept",
            vehicles=[] if choice.to_vehicle is None else [choice.to_vehicle],
        )

    def _delay_entry(self, choice: Choice, k: int) -> StoryEntry:
        customer, events = choice.decision.customer, self._rest_of_the_leg(choice, k)
        trouble = "overruns at" if choice.known["working"] else "is late for"
        title = _capitalised(f"{self.vehicle(k)} {trouble} {self.stop(choice.known['place'])}")
        if customer != choice.known["place"]:
            title += f", with {self.stop(customer) if customer else 'nobody'} next"
        losses = [event for event in events if event.kind in LOSSES]
        outcome = [
            f"At {self.at(e.time)} it lost {self.loss(e)}." for e in losses[:_MOST_LOSSES_LISTED]
        ]
        if len(losses) > _MOST_LOSSES_LISTED:
            outcome.append(f"In all, it lost {len(losses)} customers.")
        if choice.answer in LOSSES:  # later losses have entries of their own
            outcome, losses = [], losses[:1]
        end = events[-1]
        if end.kind == "divert":
            outcome.append(f"It turned back at {self.at(end.time)}.")
        elif end.kind == "breakdown":
            outcome.append(f"At {self.at(end.time)} the office learned that it had broken down.")
        else:
            delay = self._span(end.time - choice.known["planned"])
            ended = "finished" if end.kind == "finish" else "arrived"
            outcome.append(f"It {ended} at {self.at(end.time)}, {delay} later than planned.")
        if choice.answer == "wait":
            losses = []
        if end.served and any(event.customer == end.customer for event in losses):
            title += " (reassignment cancelled)"
            outcome.append("It got there first after all, which cancelled the reassignment.")
        if customer:
            outcome.append(self._fate(customer))
        takers = [event.other_vehicle for event in losses if event.other_vehicle is not None]
        return StoryEntry(
            time=choice.time,
            vehicle=k,
            customer=customer,
            title=title,
            known=self.known(choice),
            chosen=self.chosen(choice),
            outcome=" ".join(outcome),
            intervenes=bool(losses),
            vehicles=[k, *takers],
        )

    def _rest_of_the_leg(self, choice: Choice, k: int) -> list[Event]:
        """Return the vehicle's events from the choice until it is no longer overdue."""
        events = []
        for index in range(choice.events_before, len(self._day.events)):
            if (event := self._day.events[index]).vehicle == k:
                events.append(event)
                if event.kind in ENDS:
                    break
        return events

    def _option(self, choice: Choice) -> str:
        """Say what a reassignment would save."""
        _, _, customer, candidates = choice.decision
        estimate, gain = choice.known["estimate"], choice.known["gain"]
        if not customer:
            return "It has no customer to lose."
        if gain is None:
            return "No other vehicle may take this customer."
        premise = f"If the vehicle {'finishes' if choice.known['working'] else 'arrives'} now"
        if estimate is not None and estimate > choice.time:
            premise = "If the estimate holds"
        effect = f"saves {self._amount(gain)}" if gain > 0 else f"costs {self._amount(-gain)} more"
        return f"{premise}, giving the customer to {self._taker(candidates[0].vehicle)} {effect}."

    def _fate(self, customer: int) -> str:
        event, name = self._fates[customer], self.stop(customer)
        if event.kind == "withdraw":
            return _capitalised(f"{name} withdrew at {self.at(event.time)}.")
        if not event.served:
            return _capitalised(f"{name} went to another firm at {self.at(event.time)}.")
        late = event.time - self._instance.due[customer]
        punctuality = f"{self._span(late)} late" if late > 0 else "on time"
        vehicle = self.vehicle(event.vehicle)
        return _capitalised(f"{vehicle} reached {name} at {self.at(event.time)}, {punctuality}.")

    def _span(self, duration: float) -> str:
        unit = self._instance.reading.unit
        return f"{convert(duration, unit, 'minutes'):.1f} min" if unit else self._amount(duration)

    def _amount(self, number: float) -> str:
        return f"{number + 0:.{self._decimals}f}"


def _capitalised(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
