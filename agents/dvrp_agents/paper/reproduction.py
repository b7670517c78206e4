"""``reproduce``: the paper's Tables 1 to 3, beside ours."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dvrp_agents.analysis.statistics import interval
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.paper import published
from dvrp_agents.paper.claims import Costs, judge
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import claim, run_grid
from dvrp_agents.plumbing.files import json_text, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies import PAPER_POLICIES
from dvrp_gym.errors import SettingsError, check_choice


class Normalised(NamedTuple):
    """A class's costs over its cheapest cell's, as (sigmas, tolerances)."""

    ours: np.ndarray
    low: np.ndarray
    high: np.ndarray
    paper: np.ndarray


class Reproduction:
    """The result of ``reproduce``.

    Args:
        rows: A dict for each day, in the order of ``episodes.csv``.
        dispatcher: The name of the one that they were played with.
        changes: The other settings that were not the paper's, in words.

    Attributes:
        normalised: For each class, the mean costs over its lowest, beside the paper's.
        verdicts: One for each of the paper's claims.
    """

    def __init__(
        self, rows: list[Row], dispatcher: str = "paper", changes: Sequence[str] = ()
    ) -> None:
        self.rows, self.dispatcher = rows, dispatcher
        self._caption = ", ".join([*changes, f"dispatcher {dispatcher}"])
        self.sigmas, instances, policies, seeds = (
            list(dict.fromkeys(row[name] for row in rows))
            for name in ("sigma", "instance", "policy", "seed")
        )
        shape = (len(self.sigmas), len(instances), len(policies), len(seeds))
        values = np.array([row["cost"] for row in rows]).reshape(shape)
        classes = np.array([name[:-2] for name in instances])
        self.seeds = len(seeds)
        self.costs: Costs = {
            name: {
                sigma: table[classes == name].mean(axis=0).T
                for sigma, table in zip(self.sigmas, values, strict=True)
            }
            for name in dict.fromkeys(classes.tolist())
        }
        self.normalised = {name: self._normalise(name) for name in self.costs}
        self.log_ratio = float(
            np.mean([np.abs(np.log(t.ours / t.paper)) for t in self.normalised.values()])
        )
        """The mean absolute log ratio of our cells to the paper's."""
        self.verdicts = judge(self.costs)

    def _normalise(self, name: str) -> Normalised:
        samples = np.hstack(list(self.costs[name].values()))
        cheapest = samples.mean(axis=0).argmin()
        shares = samples / samples.mean(axis=0)
        low, high = interval(
            shares - shares[:, [cheapest]]
        )  # the log ratio's error, to first order
        theirs = np.concatenate([published.TABLES[name][sigma] for sigma in self.sigmas])
        ours = samples.mean(axis=0) / samples[:, cheapest].mean()
        cells = (ours, ours * np.exp(low), ours * np.exp(high), theirs / theirs.min())
        return Normalised(*(array.reshape(len(self.sigmas), -1) for array in cells))

    def summary(self) -> dict[str, Any]:
        return {
            "seeds": self.seeds,
            "sigmas": self.sigmas,
            "tolerances": published.TOLERANCE_LABELS,
            "mean_absolute_log_ratio": self.log_ratio,
            "classes": {name: table._asdict() for name, table in self.normalised.items()},
            "claims": [asdict(verdict) for verdict in self.verdicts],
        }

    def tables(self) -> list[Table]:
        cells = sum(table.ours.size for table in self.normalised.values())
        claims = Table(
            f"The paper's claims; {self._caption}",
            ["claim", "verdict", "evidence"],
            [[v.claim, v.verdict, v.evidence] for v in self.verdicts],
            "lll",
            f"Mean absolute log ratio to the paper over {cells} cells: {self.log_ratio:.2f}.",
        )
        return [*(self._table(name, table) for name, table in self.normalised.items()), claims]

    def _table(self, name: str, table: Normalised) -> Table:
        header = ["t_f/sigma"] + [text for s in self.sigmas for text in (f"sigma {s:g}", "paper")]
        rows = []
        for label, cells in zip(published.TOLERANCE_LABELS, np.array(table).T, strict=True):
            rows.append([label])
            for ours, low, high, theirs in cells:
                bounds = f" [{low:.2f}, {high:.2f}]" if self.seeds > 1 else ""
                rows[-1] += [f"{ours:.2f}{bounds}", f"{theirs:.2f}"]
        note = f"Mean cost over the table's lowest; bootstrap 95% intervals, {self.seeds} seeds."
        return Table(
            f"Class {name}; {self._caption}",
            header,
            rows,
            "l" + "r" * (len(header) - 1),
            note,
        )

    def save(self, folder: Path) -> None:
        from dvrp_agents.paper.figure import plot_reproduction

        write_atomically(folder / "summary.json", json_text(self.summary()))
        write_tables(self.tables(), folder)
        plot_reproduction(self.normalised, self.sigmas, folder)


def reproduce(
    *,
    seeds: int = 10,
    first_seed: int = 0,
    instance: str | Sequence[str] = tuple(published.TABLES),
    sigma: float | Sequence[float] = published.SIGMAS,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Reproduction:
    """Play the paper's Tables 1 to 3: its eight tolerances on Solomon's classes R2, C2 and RC2.

    Args:
        seeds: How many days to play on each instance.
        first_seed: The seed of the first of them.
        instance: Only these classes.
        sigma: Only these of the paper's sigmas: 1, 4, 16 and 32 time units.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: Local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar.
        **keywords: The environment's, such as ``dispatcher``.

    Returns:
        Our costs beside the paper's, and a verdict on each of its claims. See ``tables()``.
    """
    classes = [instance] if isinstance(instance, str) else instance
    for name in classes:
        check_choice("instance", str(name).upper(), published.TABLES)
    sigmas = sorted(np.atleast_1d(sigma).tolist())
    if not set(sigmas) <= set(published.SIGMAS):
        raise SettingsError(f"The paper's sigmas are 1, 4, 16 and 32, not {sigma}.")
    grid = Grid.of(classes, PAPER_POLICIES, seeds, first_seed, sigmas, **keywords)
    folder = None if out is None else Path(out)
    changes = grid.changes()
    if grid.scenario != "paper" or grid.first_settings.delay_model != "normal":
        changes = [f"scenario {grid.scenario}", grid.first_settings.delays().caption(), *changes]
    if progress:
        say(grid.briefing())
    with Workers(jobs, cluster) as workers, claim(folder, "reproduce", grid):
        rows = run_grid(grid, folder, workers, progress)
        reproduction = Reproduction(rows, grid.dispatcher(), changes)
        if folder:
            reproduction.save(folder)
    return reproduction
