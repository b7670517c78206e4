"""Depot lateness caused by rule 11: an idle vehicle waits until the last moment to drive home."""

from dvrp_agents.analysis.standings import Standing
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import World
from dvrp_agents.policies.task import chosen_settings
from dvrp_gym import Instance, Simulation

_WORTH_SAYING = 0.01
"""The share of the cost that the depot lateness must exceed for the advice to mention it."""
_DAYS = 10


def advise_on_idling(grid: Grid, base: Standing) -> list[str]:
    """Return a sentence if idle waiting causes most of the depot lateness on the user's files.

    It plays a few days again, with no reassignment, and reads their event logs.
    """
    policy = next(policy for policy in grid.policies.values() if policy.label == base.policy)
    settings = chosen_settings(grid.settings[base.sigma], policy.choices)
    files = [s for s in grid.sources.values() if isinstance(s, Instance) and s.reading.path]
    matters = settings.depot_lateness_weight * base.depot_lateness > _WORTH_SAYING * base.cost
    if not files or not matters or settings.go_home_after is not None:
        return []
    idle = total = 0.0
    for turn, seed in enumerate(grid.seeds[:_DAYS]):
        day = World(files[turn % len(files)], settings).begin(seed)
        total += day.run()["depot_lateness"]
        idle += idle_lateness(day)
    if idle <= total / 2:
        return []
    return [
        f"Idle vehicles wait until the last moment to drive home, which causes {idle / total:.0%} "
        "of the depot lateness. `go_home_after=0.8` sends them home once 80% of the day is over."
    ]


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
            elif event.vehicle == k and event.kind == "depart" and event.customer == 0:
                idle = max(event.time - free, 0.0)
        total += min(idle, vehicle.depot_lateness)
    return float(total)
