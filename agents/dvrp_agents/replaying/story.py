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

    def tell(self, choices: list[Choice]) -> list[StoryEntry]:
        entries: list[StoryEntry] = []
        waiting: dict[int | None, tuple[Any, StoryEntry]] = {}
        for choice in choices:
            _, k, customer, _ = choice.decision
            question = customer, choice.known.get("planned")
            earlier, entry = waiting.pop(k, (None, None))
            if entry is not None and choice.answer == "wait" and question == earlier:
                entry.looks += 1
                entry.chosen = f"Wait (chosen {entry.looks} times, last at {self.at(choice.time)})."
            else:
                entry = self._request_entry(choice) if k is None else self._delay_entry(choice, k)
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
        """Name the customer that a late vehicle lost, and the vehicle or firm that took over."""
        taker = "another firm" if event.other_vehicle is None else self.vehicle(event.other_vehicle)
        return f"{self.stop(event.customer)} to {taker}"

    def _request_entry(self, choice: Choice) -> StoryEntry:
        _, _, customer, candidates = choice.decision
        opens, closes = self._instance.ready[customer], self._instance.due[customer]
        known = f"The customer's window is from {self.at(opens)} to {self.at(closes)}. "
        if candidates:
            known += (
                f"The cheapest vehicle for them is {self.vehicle(candidates[0].vehicle)}, which "
                f"adds {self._amount(candidates[0].cost)} to the plan's cost."
            )
        else:
            known += "No vehicle is free to take them."
        title, outcome = _capitalised(f"{self.stop(customer)} calls"), self._fate(customer)
        chosen, intervenes = self._chosen(choice), choice.answer != "accept"
        return StoryEntry(choice.time, None, customer, title, known, chosen, outcome, intervenes)

    def _delay_entry(self, choice: Choice, k: int) -> StoryEntry:
        customer, events = choice.decision.customer, self._rest_of_the_leg(choice, k)
        trouble = "overruns at" if choice.known["working"] else "is late for"
        title = _capitalised(f"{self.vehicle(k)} {trouble} {self.stop(choice.known['place'])}")
        losses = [event for event in events if event.kind in LOSSES]
        outcome = [
            f"At {self.at(e.time)} it lost {self.loss(e)}." for e in losses[:_MOST_LOSSES_LISTED]
        ]
        if len(losses) > _MOST_LOSSES_LISTED:
            outcome.append(f"In all, it lost {len(losses)} customers.")
        if choice.answer in LOSSES:  # later losses have entries of their own
            outcome = []
        end = events[-1]
        if end.kind == "divert":
            outcome.append(f"It turned back at {self.at(end.time)}.")
        elif end.kind == "breakdown":
            outcome.append(f"At {self.at(end.time)} the office learned that it had broken down.")
        else:
            delay = self._span(end.time - choice.known["planned"])
            ended = "finished" if end.kind == "finish" else "arrived"
            outcome.append(f"It {ended} at {self.at(end.time)}, {delay} later than planned.")
        intervenes = bool(losses) and choice.answer != "wait"
        if intervenes and end.served and any(event.customer == end.customer for event in losses):
            outcome.append("It got there first after all, which cancelled the reassignment.")
        if customer:
            outcome.append(self._fate(customer))
        known, chosen = self._known_at_a_delay(choice), self._chosen(choice)
        return StoryEntry(
            choice.time, k, customer, title, known, chosen, " ".join(outcome), intervenes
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

    def _known_at_a_delay(self, choice: Choice) -> str:
        _, _, customer, candidates = choice.decision
        estimate, gain = choice.known["estimate"], choice.known["gain"]
        ends, ended = (
            ("finishes", "finished") if choice.known["working"] else ("arrives", "arrived")
        )
        text = f"The vehicle should have {ended} at {self.at(choice.known['planned'])}"
        text += ". " if estimate is None else f", and is now expected at {self.at(estimate)}. "
        if not customer:
            return f"{text}It has no customer to lose."
        closes = self.at(self._instance.due[customer])
        text += f"The window of {self.stop(customer)} closes at {closes}. "
        if gain is None:
            return f"{text}No other vehicle may take this customer."
        is_ahead = estimate is not None and estimate > choice.time
        premise = "If the estimate holds" if is_ahead else f"If the vehicle {ends} now"
        effect = f"saves {self._amount(gain)}" if gain > 0 else f"costs {self._amount(-gain)} more"
        taker = self.vehicle(candidates[0].vehicle)
        return f"{text}{premise}, giving the customer to {taker} {effect}."

    def _chosen(self, choice: Choice) -> str:
        customer = self.stop(choice.decision.customer)
        if choice.answer == "wait":
            return "Wait."
        if choice.answer == "subcontract":
            return f"Pass {customer} to another firm."
        if choice.answer == "accept":
            return f"Accept the call. The dispatcher picks {self.vehicle(choice.to_vehicle)}."
        if choice.tolerance is None:
            return f"Give {customer} to {self.vehicle(choice.to_vehicle)}."
        if choice.tolerance == math.inf:
            return "Wait, however long it takes."
        if choice.tolerance == 0:
            return "Reassign at once."
        return f"Wait up to {self._span(choice.tolerance)}, and then reassign."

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
