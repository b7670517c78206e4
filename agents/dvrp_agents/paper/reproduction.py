"""``reproduce``: the paper's Tables 1 to 3, beside ours."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.captions import dispatcher_in_words, setting_in_words
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.rows import EPISODES_FILE, Row, write_rows
from dvrp_agents.analysis.statistics import interval
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.paper import published
from dvrp_agents.paper.claims import Costs, judge
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import run_grid
from dvrp_agents.plumbing.files import claim_folder, json_text, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym.errors import SettingsError, check_choice


class Normalised(NamedTuple):
    """A class's mean costs divided by the lowest of them, as arrays of (sigmas, tolerances)."""

    ours: np.ndarray
    low: np.ndarray
    high: np.ndarray
    paper: np.ndarray


class Reproduction:
    """The result of ``reproduce``.

    Args:
        rows: A dict for each day, in the order of ``episodes.csv``.
        dispatcher: The name of the dispatcher that the days were played with.
        changes: The other settings that were not the paper's, in words.

    Attributes:
        normalised: For each class, the mean costs divided by the lowest, beside the paper's.
        verdicts: A verdict on each of the paper's claims.
    """

    def __init__(
        self, rows: list[Row], dispatcher: str = "paper", changes: Sequence[str] = ()
    ) -> None:
        self.rows, self.dispatcher = rows, dispatcher
        self._caption = ", ".join([*changes, f"dispatcher {dispatcher_in_words(dispatcher)}"])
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

    @classmethod
    def of(cls, rows: list[Row], outline: Outline) -> Self:
        """Make the result, with the changes from the paper that a run's outline shows."""
        changes = [setting_in_words(name, value) for name, value in outline.changes.items()]
        if outline.scenario != "paper" or outline.settings.delay_model != "normal":
            changes = [f"scenario {outline.scenario}", outline.delays, *changes]
        return cls(rows, outline.dispatcher, changes)

    def _normalise(self, name: str) -> Normalised:
        samples = np.hstack(list(self.costs[name].values()))
        cheapest = samples.mean(axis=0).argmin()
        shares = samples / samples.mean(axis=0)
        low, high = interval(shares - shares[:, [cheapest]])  # of the log ratio, to first order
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
            "A verdict counts the cases in which the claim holds, and the evidence gives the range "
            f"over all cases. Over the {cells} cells of the tables, the mean absolute log ratio of "
            f"our figure to the paper's is {self.log_ratio:.2f}, where 0 would be a perfect match.",
            label="claims",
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
        note = (
            "Each row is a tolerance, counted in sigmas. Each cell is a mean cost divided by the "
            'lowest one in the table, and the column "paper" beside it has the published figure.'
        )
        if self.seeds > 1:
            note += f" The brackets hold the 95% interval, from {self.seeds} seeds."
        align = "l" + "r" * (len(header) - 1)
        title = f"Class {name}; {self._caption}"
        caption = f"{title}. Each mean cost is divided by the lowest, beside the paper's figure."
        return Table(title, header, rows, align, note, caption=caption, label=f"class {name}")

    def save(self, folder: str | PathLike[str]) -> None:
        from dvrp_agents.paper.figure import plot_reproduction

        (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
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
        first_seed: The seed of the first day.
        instance: The classes to play. Default: all three.
        sigma: Which of the paper's sigmas to play: 1, 4, 16 or 32 time units. Default: all.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: The number of local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar.
        **keywords: The environment's keywords, such as ``dispatcher``.

    Returns:
        Our costs beside the paper's, and a verdict on each of its claims. See ``tables()``.
    """
    classes = [instance] if isinstance(instance, str) else instance
    for name in classes:
        check_choice("instance", str(name).upper(), published.TABLES)
    sigmas = sorted(set(np.atleast_1d(sigma).tolist()))
    if not sigmas or not set(sigmas) <= set(published.SIGMAS):
        raise SettingsError(f"The paper's sigmas are 1, 4, 16 and 32, not {sigma}.")
    grids = [
        Grid.of(classes, PAPER_POLICIES, seeds, first_seed, sigma=s, **keywords) for s in sigmas
    ]
    top, rows = None if out is None else Path(out), []
    with Workers(jobs, cluster) as workers, claim_folder(top, "reproduce", {"sigma": sigmas}):
        for value, grid in zip(sigmas, grids, strict=True):
            if progress:
                say([f"These days have sigma {value:g}."])
            folder = top and sweeps.folder_of(top, {"sigma": value})
            with claim_folder(folder, "compare", grid.describe()):
                rows += run_grid(grid, folder, workers, progress)
        reproduction = Reproduction.of(rows, grids[0].outline())
        if top:
            write_rows(top / EPISODES_FILE, rows, list(rows[0]))
            reproduction.save(top)
    return reproduction
