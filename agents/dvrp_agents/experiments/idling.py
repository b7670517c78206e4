"""Depot lateness caused by rule 11: an idle vehicle waits until the last moment to drive home."""

from dvrp_agents.analysis.rows import Row
from dvrp_agents.analysis.section import IDLING_WORTH_SAYING
from dvrp_agents.playing.grid import Grid
from dvrp_gym import Instance, Simulation

_DAYS = 10


def idle_share(grid: Grid, rows: list[Row]) -> float:
    """Return the share of the depot lateness that idle waiting causes on the user's files.

    If that lateness matters, a few days are played again, with no reassignment.
    """
    settings = grid.settings
    files = [s for s in grid.sources.values() if isinstance(s, Instance) and s.reading.path]
    weight = settings.depot_lateness_weight
    matters = any(
        weight * row["depot_lateness"] > IDLING_WORTH_SAYING * row["cost"] for row in rows
    )
    if not files or not matters or settings.go_home_after is not None:
        return 0.0
    idle = total = 0.0
    for turn, seed in enumerate(grid.seeds[:_DAYS]):
        day = Simulation(files[turn % len(files)], settings, seed)
        total += day.run()["depot_lateness"]
        idle += idle_lateness(day)
    return idle / total if total else 0.0


def idle_lateness(day: Simulation) -> float:
    """Return the depot lateness that is due to vehicles waiting before they drive home."""
    instance, total = day.instance, 0.0
    for k, vehicle in enumerate(day.dispatcher.vehicles):
        free, idle = instance.ready[0], 0.0
        for event in day.events:
            if event.vehicle == k and event.kind == "arrive":
                free = event.time
                if event.served:
                    free = max(free, instance.ready[event.customer])
                    free += instance.service[event.customer]
            elif event.vehicle == k and event.kind == "finish":
                free = event.time
            elif event.vehicle == k and event.kind == "depart" and event.customer == 0:
                idle = max(event.time - free, 0.0)
        total += min(idle, vehicle.depot_lateness)
    return float(total)
