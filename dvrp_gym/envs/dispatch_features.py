"""The Dispatch id's flat observation: the other ids' features, the customer and the candidates."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from dvrp_gym.dispatch import Insertion
from dvrp_gym.envs.features import COUNT, PLAIN, TICKS, Feature
from dvrp_gym.envs.observer import FeatureObserver
from dvrp_gym.envs.situation import Situation
from dvrp_gym.simulation import Decision
from dvrp_gym.simulation.decision import REQUEST, may_subcontract
from dvrp_gym.simulation.vehicle import OVERDUE

ALSO_AT_REQUESTS = ("time_of_day", "tolerance_unit", "customer_priority", "customer_demand")
"""The shared formulas that have a value at a request, besides ``others_*``. The rest give 0."""


class Offer:
    """The customer whom a decision is about, and the cost saved by not serving them."""

    def __init__(self, fleet: Situation, decision: Decision) -> None:
        self.fleet, self.is_request = fleet, decision.kind == REQUEST
        self.dispatcher = dispatcher = fleet.dispatcher
        self.customer = customer = decision.customer
        self.ready, self.due = dispatcher.ready[customer], dispatcher.due[customer]
        self.can_subcontract = may_subcontract(decision, dispatcher.settings)
        self.fee = dispatcher.settings.subcontract_fee or 0.0
        if not self.is_request:
            self.saving = fleet.figure("saving_at_estimate")
        elif decision.candidates:
            self.saving = decision.candidates[0].cost
        else:  # a vehicle would have to go out again, or be overloaded
            trial = dispatcher.copy()
            trial.insert(customer)
            self.saving = trial.projected_cost() - dispatcher.projected_cost()

    def planned_in_window(self) -> float:
        """How many stops a vehicle has in the customer's window, on average."""
        arrivals = self.dispatcher.survey().arrivals  # 0 for a customer who is in no route
        inside = (arrivals >= self.ready) & (arrivals <= self.due) & (arrivals != 0)
        return np.count_nonzero(inside) / len(self.dispatcher.vehicles)


class RequestPreview:
    """The plan before a caller is left to the dispatcher, and after it has re-optimised."""

    def __init__(self, offer: Offer) -> None:
        self.before, self.fee, self.unit = offer.dispatcher, offer.fee, offer.fleet.unit
        self.after = self.before.after_request(offer.customer)
        self.cost = self.after.projected_cost() - self.before.projected_cost()

    def lateness(self) -> float:
        return sum(self.after.survey().lateness) - sum(self.before.survey().lateness)

    def cost_in_traffic(self, leg_delay: float) -> float:
        return self.after.expected_cost(leg_delay) - self.before.expected_cost(leg_delay)


class Candidate:
    """A vehicle that may take the customer, at their cheapest place in its route."""

    def __init__(self, offer: Offer, place: Insertion) -> None:
        dispatcher = offer.dispatcher
        self.fleet, self.k, self.cost = offer.fleet, place.vehicle, place.cost
        self.vehicle = dispatcher.vehicles[place.vehicle]
        previous = dispatcher.plan.routes.item(place.vehicle, place.position - 1)
        self.leaves = dispatcher.free_for(place.vehicle, place.position)
        distance = dispatcher.instance.travel_times.item(previous, offer.customer)
        self.slack = offer.due - dispatcher.forecast.arrival(self.leaves, distance) - dispatcher.pad
        self.route_slack = dispatcher.survey().slack[place.vehicle]
        self.customers = dispatcher.plan.length.item(place.vehicle) + self.vehicle.serving


def _from_depot(o: Offer) -> float:
    return o.dispatcher.instance.travel_times.item(0, o.customer)


OFFER_FEATURES = (
    Feature("is_request", PLAIN, lambda o: o.is_request, 0, 1),
    Feature("can_subcontract", PLAIN, lambda o: o.can_subcontract, 0, 1),
    Feature("subcontract_fee", TICKS, lambda o: o.fee, 0),
    Feature("subcontract_gain", TICKS, lambda o: o.saving - o.fee),
    Feature("customer_opens_in", TICKS, lambda o: o.ready - o.fleet.now),
    Feature("customer_due_in", TICKS, lambda o: o.due - o.fleet.now),
    Feature("customer_service", TICKS, lambda o: o.dispatcher.service[o.customer], 0),
    Feature("customer_from_depot", TICKS, _from_depot, 0),
    Feature("planned_in_window", COUNT, Offer.planned_in_window, 0),
)
"""These features are all 0 if the late vehicle has no customer to lose."""
REQUEST_PREVIEW_FEATURES = (
    Feature("preview_subcontract_gain", TICKS, lambda p: p.cost - p.fee),
    Feature("preview_request_lateness", TICKS, RequestPreview.lateness),
    Feature("preview_request_heavy_delays", TICKS, lambda p: p.cost_in_traffic(p.unit) - p.cost),
)
"""These features are all 0 at a delay."""
CANDIDATE_FEATURES = (
    Feature("exists", PLAIN, lambda c: True, 0, 1),
    Feature("insertion_cost", TICKS, lambda c: c.cost),
    Feature("leaves_in", TICKS, lambda c: c.leaves - c.fleet.now, 0),
    Feature("customer_slack", TICKS, lambda c: c.slack),
    Feature("route_slack", TICKS, lambda c: min(c.route_slack, c.fleet.horizon)),
    Feature("route_customers", COUNT, lambda c: c.customers, 0),
    Feature("overdue", PLAIN, lambda c: c.vehicle.status is OVERDUE, 0, 1),
)
"""These features are named ``candidate_1_exists`` and so on, and are 0 for a missing candidate."""
CANDIDATE_ROOM = Feature("free_room", PLAIN, lambda c: c.fleet.rooms[c.k], -1, 1)


class DispatchObserver(FeatureObserver):
    def __init__(self, preview: bool, rules: Collection[str], candidates: int) -> None:
        super().__init__(preview, rules)
        self.candidates = candidates
        self._request_formulas = [
            one.formula if one.name in ALSO_AT_REQUESTS or one.name.startswith("others_") else None
            for one in self.features
            if one.formula
        ]
        per_candidate = list(CANDIDATE_FEATURES)
        if "capacity" in rules:
            per_candidate.append(CANDIDATE_ROOM)
        self._per_candidate = per_candidate
        features = [*self.features, *OFFER_FEATURES, *(REQUEST_PREVIEW_FEATURES if preview else ())]
        for number in range(1, candidates + 1):
            features += [f._replace(name=f"candidate_{number}_{f.name}") for f in per_candidate]
        self._lay_out(features)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.preview, self.rules, self.candidates)

    def _values(self, situation: Situation, decision: Decision) -> list[float]:
        if decision.vehicle is None:
            values = [formula(situation) if formula else 0.0 for formula in self._request_formulas]
        else:
            values = super()._values(situation, decision)
        if not decision.customer:
            return values
        offer = Offer(situation, decision)
        values += _values_of(OFFER_FEATURES, offer)
        if self.preview and offer.is_request:
            values += _values_of(REQUEST_PREVIEW_FEATURES, RequestPreview(offer))
        elif self.preview:
            values += [0.0] * len(REQUEST_PREVIEW_FEATURES)
        for place in decision.candidates:
            values += _values_of(self._per_candidate, Candidate(offer, place))
        return values


def _values_of(features: Sequence[Feature], subject: Any) -> list[float]:
    return [feature.formula(subject) for feature in features if feature.formula]
