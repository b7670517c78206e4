"""The day as text."""

from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation import Simulation, Status
from dvrp_gym.simulation.vehicle import vehicle_name

_ROWS, _COLUMNS, _STOPS_SHOWN = 20, 60, 12
_KEY = "D depot, V vehicle, ! overdue vehicle, o waiting, x late, . served"


def describe(day: Simulation, deciding: int | None) -> str:
    scene = Scene(day, deciding=deciding)
    lines = [scene.headline(), *_map(scene)]
    for k in scene.in_use():
        vehicle, plan = day.dispatcher.vehicles[k], scene.plans[k]
        place = vehicle.place or "the depot"
        state = f"at {place}"
        if vehicle.out_of_service:
            state = "BROKEN DOWN"
        elif vehicle.status is Status.DRIVING:
            way = "back to" if vehicle.turning_back else "to"
            planned = day.instance.time_text(vehicle.planned_arrival, ".1f")
            state = f"driving {way} {place}, planned for {planned}"
        elif vehicle.status is Status.OVERDUE:
            waited = max(day.now - vehicle.planned_arrival, 0)
            state = (
                f"OVERDUE by {waited:.1f} {'at' if vehicle.working else 'on the way to'} {place}"
            )
            if vehicle.estimate is not None:
                state += f", estimated for {day.instance.time_text(vehicle.estimate, '.1f')}"
        if plan:
            state += "; then " + " ".join(map(str, plan[:_STOPS_SHOWN]))
        if len(plan) > _STOPS_SHOWN:
            state += " ..."
        lines.append(f"{'>' if k == deciding else ' '} {vehicle_name(day.vehicle_ids[k])}: {state}")
    if scene.calling:
        lines.append(f"> customer {scene.calling[0]} is calling")
    return "\n".join(lines) + "\n"


def _map(scene: Scene) -> list[str]:
    if (coords := scene.instance.coords) is None:
        return []
    shown = [0, *scene.known.nonzero()[0]]
    low, high = coords[shown].min(axis=0), coords[shown].max(axis=0)
    marks = [(coords[customer], _mark(scene, customer)) for customer in shown[1:]]
    marks.append((coords[0], "D"))
    for k in sorted(scene.in_use(), key=scene.is_overdue):
        marks.append((scene.position(k), "!" if scene.is_overdue(k) else "V"))
    grid = [[" "] * _COLUMNS for _ in range(_ROWS)]
    for point, mark in marks:
        across, up = (point - low) / (high - low).clip(1e-12)
        grid[round((1 - up) * (_ROWS - 1))][round(across * (_COLUMNS - 1))] = mark
    key = _KEY
    if scene.calling:
        key += ", ? calling"
    if scene.subcontracted.any():
        key += ", + subcontracted"
    if scene.withdrawn.any():
        key += ", - withdrawn"
    return [*("".join(row).rstrip() for row in grid), key]


def _mark(scene: Scene, customer: int) -> str:
    if customer in scene.calling:
        return "?"
    if scene.subcontracted[customer]:
        return "+"
    if scene.withdrawn[customer]:
        return "-"
    if scene.late[customer]:
        return "x"
    return "." if scene.served[customer] else "o"
