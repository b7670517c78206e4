"""Other readings of the paper, scored against its tables. See docs/reproduction.md.

    python scripts/readings.py --seeds 4 --out runs/readings

A reading sets keywords, or overrides a step of the event loop. Finished ones stay in the folder.
"""

import argparse
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis.tables import Table
from dvrp_agents.paper import published
from dvrp_agents.paper.reproduction import Reproduction
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import run_grid
from dvrp_agents.plumbing.files import write_atomically
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.rules import PAPER_POLICIES, Rule, parse_rule
from dvrp_agents.policies.task import Task
from dvrp_gym import Simulation
from dvrp_gym.instances import instance_for
from dvrp_gym.simulation import Status
from dvrp_gym.simulation.loop import ARRIVAL, DEPARTURE

Rows = list[dict[str, Any]]


class Default(Simulation):
    """The model as it is. Its summary also has the time spent in delays."""

    def summary(self) -> dict[str, Any]:
        planned = sum(event.planned_arrival or 0 for event in self.events)
        actual = sum(event.time for event in self.events if event.kind in ("arrive", "divert"))
        return super().summary() | {"delay_time": actual - planned}


class NoCancellation(Default):
    """Rule 15 off: the late vehicle never serves a customer that it has lost."""

    def _serves_on_arrival(self, k: int) -> bool:
        return self.dispatcher.vehicles[k].serving


class IdleGoHome(Default):
    """Rule 11: a vehicle with nothing planned drives home at once, and may be sent out again."""

    def _schedule_departures(self, changed: Iterable[int]) -> None:
        super()._schedule_departures(changed)
        plan = self.dispatcher.plan
        for k, vehicle in enumerate(self.dispatcher.vehicles):
            if vehicle.status is Status.STOPPED and vehicle.place and not plan.first(k):
                self._agenda[DEPARTURE][k] = plan.start(k, self.now)

    def _depart(self, k: int) -> None:
        super()._depart(k)
        vehicle = self.dispatcher.vehicles[k]
        if vehicle.on_the_road and vehicle.planned_arrival < self.instance.due[0]:
            self.dispatcher.recall(k)

    def _arrive(self, k: int) -> None:
        super()._arrive(k)
        vehicle = self.dispatcher.vehicles[k]
        lateness = 0.0 if vehicle.place else max(self.now - self.dispatcher.due[0], 0)
        self.dispatcher._set_depot_lateness(k, lateness)
        self._schedule_departures([k])


class DelayEnds(Default):
    """Rule 12: a reassignment also ends the late vehicle's delay, so that it arrives at once."""

    def reassign(self, k: int, to: int | None = None) -> bool:
        if moved := super().reassign(k, to):
            self._agenda[ARRIVAL][k] = self.now
        return moved


READINGS: dict[str, tuple[type[Default], dict[str, Any]]] = {
    "default": (Default, {}),
    "unlimited-segments": (Default, {"max_segment": None}),
    "no-cascade": (Default, {"cascade": "off"}),
    "unpinned": (Default, {"cascade": "unpinned"}),
    "hand-back": (Default, {"hand_back": True}),
    "unpinned-hand-back": (Default, {"cascade": "unpinned", "hand_back": True}),
    "no-cancellation": (NoCancellation, {}),
    "idle-go-home": (IdleGoHome, {}),
    "delay-ends": (DelayEnds, {}),
    "diversion": (Default, {"diversion": True}),
}


@dataclass(frozen=True, kw_only=True)
class ReadingPolicy(Rule):
    reading: type[Default]

    def play(self, task: Task, seed: int) -> Simulation:
        day = self.reading(instance_for(task.source, seed), task.settings, seed)
        day.run(self.time(day.instance, day.settings))
        return day


def play(name: str, seeds: int, out: Path, jobs: int | None) -> Rows:
    path = out / f"{name}-{seeds}.json"
    if not path.exists():
        reading, keywords = READINGS[name]
        policies = [ReadingPolicy(**vars(parse_rule(p)), reading=reading) for p in PAPER_POLICIES]
        rows = []
        with Workers(jobs) as workers:
            for sigma in published.SIGMAS:
                grid = Grid.of(list(published.TABLES), policies, seeds, sigma=sigma, **keywords)
                rows += run_grid(grid, None, workers, progress=True)
        write_atomically(path, json.dumps(rows))
    return json.loads(path.read_text())


def figures(tables: np.ndarray) -> np.ndarray:
    """From (classes, sigmas, tolerances): the log ratio, two penalties and the mean gain."""
    theirs = np.array([list(table.values()) for table in published.TABLES.values()])
    tables = tables / tables.min(axis=(1, 2), keepdims=True)
    gain = 100 * (1 - tables[:, 2:, :-1].min(axis=2) / tables[:, 2:, -1])
    at_once, never = tables[:, 0, 0] / tables[:, 0, -1], tables[:, 3, -1]
    return np.array(
        [np.abs(np.log(tables / theirs)).mean(), at_once.mean(), never.mean(), gain.mean()]
    )


def one_seed_tables(rows: Rows, seeds: int, paired: bool) -> np.ndarray:
    """The figures of 2,000 tables that have one day for each instance in each cell."""
    classes = np.array([name[:-2] for name in dict.fromkeys(row["instance"] for row in rows)])
    costs = np.reshape([row["cost"] for row in rows], (4, len(classes), 8, seeds))
    rng, found = np.random.default_rng(0), []
    for _ in range(2_000):
        picks = rng.integers(
            seeds, size=(1, len(classes), 1, 1) if paired else (*costs.shape[:3], 1)
        )
        days = np.take_along_axis(costs, picks, axis=3)[..., 0]
        found.append(
            figures(np.array([days[:, classes == c].mean(axis=1) for c in published.TABLES]))
        )
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--out", type=Path, default=Path("runs/readings"))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", action="append", choices=READINGS)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)

    def of(rows: Rows) -> np.ndarray:
        return figures(np.array([table.ours for table in Reproduction(rows).normalised.values()]))

    found = {"the paper": figures(np.array([list(t.values()) for t in published.TABLES.values()]))}
    for name in arguments.only or READINGS:
        rows = play(name, arguments.seeds, arguments.out, arguments.jobs)
        found[name] = of(rows)
        if name == "default":
            undelayed = [row | {"cost": row["cost"] - row["delay_time"]} for row in rows]
            found["delays not counted as travel"] = of(undelayed)
            for paired, days in ((True, "same days"), (False, "new days in each cell")):
                samples = one_seed_tables(rows, arguments.seeds, paired)
                found[f"one seed, {days}: median"] = np.median(samples, axis=0)
                nearest = np.abs(samples - found["the paper"]).argmin(axis=0)
                found[f"one seed, {days}: nearest"] = samples[nearest, range(4)]
    header = ["reading", "log ratio", "t_f=0 over inf, sigma 1", "inf, sigma 32", "gain, %"]
    cells = [[name, *(f"{value:.2f}" for value in values)] for name, values in found.items()]
    print(Table(f"{arguments.seeds} seeds", header, cells, "lrrrr").markdown())


if __name__ == "__main__":
    main()
