"""The replay page's content as plain data, which the scripts in ``page/`` read."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dvrp_agents.analysis.captions import cost_sum, dispatcher_in_words
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.replaying.difference import Stance, first_difference
from dvrp_agents.replaying.one_day import Played
from dvrp_agents.replaying.story import LOSSES, Story, decimals_for
from dvrp_gym import Instance, Simulation
from dvrp_gym.instances.units import MINUTES_IN
from dvrp_gym.rendering.palette import vehicle_colour
from dvrp_gym.rendering.scene import SHORT_OF_THE_STOP, Scene
from dvrp_gym.simulation.vehicle import vehicle_name

_COUNTED = {
    "reassign": "reassignments",
    "cancel": "cancellations",
    "divert": "diversions",
    "subcontract": "subcontracted",
    "withdraw": "withdrawn",
    "breakdown": "breakdowns",
}
"""The count in a day's summary that each of these kinds of event adds to."""


class _Route(NamedTuple):
    """A vehicle's planned customers, which hold from ``time`` until its plan changes again."""

    time: float
    vehicle: int
    stops: list[int]
    trips_begun: int
    """The trips begun by ``time``. Each later trip takes its destination off ``stops``."""


def content_of(outline: Outline, played: list[Played]) -> dict[str, Any]:
    day = played[0].day
    instance, scenes = day.instance, [Scene(one.day) for one in played]
    routes = [list(_routes(one.day)) for one in played]
    difference = first_difference(played, routes) if len(played) > 1 else None
    stances = difference.stances if difference and difference.stances else [None] * len(played)
    start = instance.ready.item(0)
    end = max(one.day.now for one in played)
    notes = [cost_sum(day.settings)]
    if instance.has_priorities:
        notes.append("Each customer's lateness is multiplied by their priority.")
    notes.append(f"Costs are in {instance.reading.unit or 'the time unit of the instance'}.")
    content = {
        "title": f"{next(iter(outline.time_units))}, seed {day.seed}",
        "caption": outline.caption(),
        "notes": " ".join([*notes, *map(worded, outline.warnings)]),
        "start": start,
        "end": end if end > start else instance.due.item(0),
        "hasOverruns": day.settings.service_spread > 0,
        "hasWithdrawals": day.settings.withdrawn_share > 0,
        "hasBreakdowns": day.settings.breakdown_share > 0,
        "hasClock": instance.reading.clock,
        "unit": instance.reading.unit,
        "decimals": decimals_for(instance),
        "stops": _stops(instance),
        "vehicles": [
            {"label": label, "name": vehicle_name(label), "colour": vehicle_colour(k)}
            for k, label in enumerate(day.vehicle_ids)
        ],
        "inUse": sorted({k for scene in scenes for k in scene.in_use()}),
        "sides": [
            _side(outline, *parts) for parts in zip(played, scenes, routes, stances, strict=True)
        ],
        "difference": None,
    }
    if difference:
        time, text, customer, _ = difference
        content["difference"] = {"time": time, "text": text, "customer": customer}
    exact = {
        "minutesInUnit": MINUTES_IN.get(instance.reading.unit or ""),
        "shortOfTheStop": SHORT_OF_THE_STOP,
        "weights": scenes[0].weights,
        "places": _places(instance),
    }
    return _rounded(content, decimals_for(instance) + 5) | exact


def _stops(instance: Instance) -> list[dict[str, Any]]:
    arrays = instance.ready, instance.due, instance.service, instance.priority
    skills = instance.skill or [()] * len(instance.ids)
    return [
        dict(zip(("id", "skills", "ready", "due", "service", "priority"), values, strict=True))
        for values in zip(instance.ids, skills, *(array.tolist() for array in arrays), strict=True)
    ]


def _places(instance: Instance) -> list[list[float]] | None:
    """Return the stops' positions in a unit square, to scale and with north at the top."""
    if instance.coords is None:
        return None
    across = math.cos(math.radians(instance.coords[0, 1])) if instance.geographic else 1
    points = instance.coords * [max(across, 0.05), -1]
    points -= points.min(axis=0)
    return np.round(points / (points.max() or 1), 4).tolist()


def _side(
    outline: Outline, played: Played, scene: Scene, routes: list[_Route], stance: Stance | None
) -> dict[str, Any]:
    day = played.day
    customers: list[dict[str, Any]] = [{} for _ in day.instance.ids]
    for event in day.events:
        if event.kind == "request":
            customers[event.customer]["called"] = event.time
        elif event.kind == "subcontract":
            customers[event.customer]["subcontracted"] = event.time
        elif event.kind == "withdraw":
            customers[event.customer]["withdrawn"] = event.time
        elif event.served and scene.served[event.customer]:
            is_late = bool(scene.late[event.customer])
            customers[event.customer] |= {"reached": event.time, "by": event.vehicle}
            customers[event.customer]["isLate"] = is_late
    dispatcher = outline.entrant(played.policy).dispatcher
    totals = day.summary() | {"moves": day.moves}
    story = Story(day).tell(played.choices, apart=stance.choice if stance else None)
    return {
        "name": played.name,
        "dispatcher": dispatcher_in_words(dispatcher) if dispatcher != outline.dispatcher else None,
        "customers": customers,
        "trips": [[vars(trip) for trip in trips] for trips in scene.trips],
        "routes": [route._asdict() for route in routes],
        "tallies": _tallies(day, scene, totals),
        "allDay": {name: totals[name] for name in ("overload", "moves") if name in totals},
        "changes": [
            event.as_dict()
            for event in day.events
            if event.kind in (*LOSSES, "cancel") and event.vehicle is not None
        ],
        "decisions": [vars(entry) for entry in story],
        "stance": stance._asdict() if stance else None,
    }


def _tallies(
    day: Simulation, scene: Scene, totals: dict[str, Any]
) -> dict[str, list[dict[str, float]]]:
    """Return the running total of each part of the cost, and of each count, that ``totals`` has."""
    names = [*scene.weights, *_COUNTED.values()]
    tallies: dict[str, list[dict[str, float]]] = {name: [] for name in names if name in totals}
    counted = [
        (event.time, _COUNTED[event.kind], 1) for event in day.events if event.kind in _COUNTED
    ]
    for time, name, amount in (*scene.charges, *counted):
        before = tallies[name][-1]["total"] if tallies[name] else 0
        tallies[name].append({"time": time, "total": before + amount})
    return tallies


def _routes(day: Simulation) -> Iterator[_Route]:
    """Yield a vehicle's route each time that a change of plan alters it."""
    expected: list[list[int]] = [[] for _ in day.vehicle_ids]
    begun, seen = [0] * len(expected), 0
    for count, packed in day.plans:
        for event in day.events[seen:count]:
            if event.kind == "depart" and (k := event.vehicle) is not None:
                begun[k] += 1
                expected[k] = [stop for stop in expected[k] if stop != event.customer]
        seen, time = count, day.events[count - 1].time if count else day.instance.ready.item(0)
        for k, stops in enumerate(day.dispatcher.plan.unpack(packed)):
            if stops != expected[k]:
                expected[k] = stops
                yield _Route(time, k, stops, begun[k])


def _rounded(value: Any, decimals: int) -> Any:
    """Round every float, to keep the page small. Rounding never reverses two times."""
    if isinstance(value, dict):
        return {key: _rounded(item, decimals) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, decimals) for item in value]
    return round(float(value), decimals) if isinstance(value, float) else value
