"""The day as a graph of customers and vehicles, for set and graph networks.

A customer's row is their place in the order of calls, so no gap tells of one who is still to call.
Times are in ticks from now and costs in ticks, so one network can play any horizon and time unit.
"""

import numpy as np
from gymnasium.spaces import Box, Dict

from dvrp_gym.envs.raw_state import LIMIT, PaddedObserver
from dvrp_gym.envs.situation import TICKS_A_DAY
from dvrp_gym.simulation import Decision, Simulation
from dvrp_gym.simulation.decision import REQUEST, may_subcontract
from dvrp_gym.simulation.vehicle import OVERDUE

DECISION_COLUMNS = ("is_request", "can_subcontract", "subcontract_fee", "reassignment_fee")
CUSTOMER_COLUMNS = (
    "in_question",
    "waiting",
    "chosen",
    "opens_in",
    "due_in",
    "service",
    "arrival_in",
    "priority",
    "demand",
)
VEHICLE_COLUMNS = (
    "in_question",
    "available",
    "on_the_road",
    "overdue",
    "serving",
    "free_room",
    "planned_in",
    "estimate_in",
    "free_in",
    "insertion_cost",
)
_FIRST_TIME = VEHICLE_COLUMNS.index("planned_in")
NOBODY = -1


class GraphObserver(PaddedObserver):
    """Turns the state into the graph observation. docs/environment.md describes the arrays."""

    def __init__(self, places: int, fleet: int, candidates: int, has_crew: bool) -> None:
        self.places, self.fleet, self.candidates = places, fleet, candidates
        self.space = Dict(
            time=Box(0, LIMIT, (1,)),
            decision=Box(0, LIMIT, (len(DECISION_COLUMNS),)),
            customers=Box(-LIMIT, LIMIT, (places, len(CUSTOMER_COLUMNS))),
            customer_mask=Box(0, 1, (places,), np.int8),
            vehicles=Box(-LIMIT, LIMIT, (fleet, len(VEHICLE_COLUMNS))),
            vehicle_mask=Box(0, 1, (fleet,), np.int8),
            travel_times=Box(0, LIMIT, (places, places)),
            successors=Box(NOBODY, places - 1, (places,), np.int64),
            owners=Box(NOBODY, fleet - 1, (places,), np.int64),
            vehicle_stops=Box(NOBODY, places - 1, (fleet, 2), np.int64),
            candidates=Box(NOBODY, fleet - 1, (candidates,), np.int64),
        )
        if has_crew:
            self.space["able"] = Box(0, 1, (fleet, places), np.int8)

    def observe(self, day: Simulation, decision: Decision | None) -> dict[str, np.ndarray]:
        graph = {
            name: np.full(box.shape or (), NOBODY if box.dtype == np.int64 else 0, box.dtype)
            for name, box in self.space.items()
        }
        instance, rows = day.instance, np.array([0, *day.known])
        tick, known = instance.horizon / TICKS_A_DAY, len(rows)
        graph["time"][0] = (day.now - instance.ready[0]) / instance.horizon
        graph["customer_mask"][:known] = graph["vehicle_mask"][: len(day.vehicle_ids)] = 1
        graph["travel_times"][:known, :known] = instance.travel_times[np.ix_(rows, rows)] / tick
        _link_the_routes(graph, day, rows)
        is_planned = graph["owners"][:known] != NOBODY
        graph["customers"][:known] = _customers(day, decision, rows, is_planned, tick)
        graph["vehicles"][: len(day.vehicle_ids)] = _vehicles(day, decision, tick)
        if "able" in graph:
            graph["able"][: len(day.vehicle_ids), :known] = ~day.dispatcher.unfit[:, rows]
        if decision is not None:
            graph["decision"][:] = (
                decision.kind == REQUEST,
                may_subcontract(decision, day.settings),
                (day.settings.subcontract_fee or 0) / tick,
                (day.settings.reassignment_fee or 0) / tick,
            )
            for rank, place in enumerate(decision.candidates):
                graph["candidates"][rank] = place.vehicle
        return graph


def _link_the_routes(graph: dict[str, np.ndarray], day: Simulation, rows: np.ndarray) -> None:
    number_of = {row: number for number, row in enumerate(rows.tolist())}
    for k, vehicle in enumerate(day.dispatcher.vehicles):
        route = [number_of[customer] for customer in day.dispatcher.plan.customers(k)]
        graph["vehicle_stops"][k] = number_of[vehicle.place], route[0] if route else 0
        if vehicle.serving:
            route.insert(0, number_of[vehicle.place])
        if route:
            graph["owners"][route], graph["successors"][route] = k, [*route[1:], 0]


def _customers(
    day: Simulation, decision: Decision | None, rows: np.ndarray, planned: np.ndarray, tick: float
) -> np.ndarray:
    instance, office = day.instance, day.dispatcher
    arrivals = office.planned_arrivals()
    is_calling, is_chosen = np.zeros((2, len(arrivals)), bool)
    is_calling[list(day.calling)] = is_chosen[list(office.chosen)] = True
    columns = [
        (rows == decision.customer) & (rows != 0) if decision else np.zeros(len(rows)),
        planned | is_calling[rows],
        is_chosen[rows],
        (instance.ready[rows] - day.now) / tick,
        (instance.due[rows] - day.now) / tick,
        instance.service[rows] / tick,
        np.where(planned, arrivals[rows] - day.now, 0) / tick,
        instance.priority[rows],
        np.take(office.demand, rows) / (office.capacity or np.inf),
    ]
    return np.column_stack(columns)


def _vehicles(day: Simulation, decision: Decision | None, tick: float) -> np.ndarray:
    office, now = day.dispatcher, day.now
    costs = {place.vehicle: place.cost for place in decision.candidates} if decision else {}
    room = [1.0] * len(office.vehicles)
    if office.capacity is not None:
        room = (office.free_room() / office.capacity).tolist()
    figures = np.array(
        [
            (
                decision is not None and k == decision.vehicle,
                office.plan.available[k],
                vehicle.on_the_road,
                vehicle.status is OVERDUE,
                vehicle.serving,
                room[k],
                vehicle.planned_arrival - now if vehicle.on_the_road or vehicle.working else 0,
                0 if vehicle.estimate is None else vehicle.estimate - now,
                office.plan.start(k, now) - now,
                costs.get(k, 0),
            )
            for k, vehicle in enumerate(office.vehicles)
        ],
        float,
    )
    figures[:, _FIRST_TIME:] /= tick
    return figures
