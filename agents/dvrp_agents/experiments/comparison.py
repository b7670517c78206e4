"""The result of ``compare``: its standings, tables, advice and files."""

import copy
import math
from collections.abc import Callable, Collection
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.analysis.section import Section
from dvrp_agents.analysis.standings import ALL_MEASURES, Standing, as_shown, is_plain_fixed
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.analysis.turning_back import without_diversion
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import EPISODES_FILE
from dvrp_agents.plumbing.csv_text import csv_text
from dvrp_agents.plumbing.files import plain, write_atomically
from dvrp_agents.plumbing.wording import worded
from dvrp_gym.errors import SettingsError, check_choice


class Comparison:
    """The result of ``compare``.

    Args:
        grid: The days that were played.
        rows: A dict for each day, in the grid's order.
        baselines: The labels of which the best is the baseline. Default: every fixed
            tolerance that has the task's own dispatcher.
        play_again: A function that plays a grid. The advice uses it to play without diversion.
        criterion: The measure by which the policies are ranked, parsed from ``rank_by``.
        baseline: The label of the baseline, in the place of the best of ``baselines``.
        swept: In a sweep, this grid's value of each swept keyword.

    Attributes:
        rows: A dict for each day, as ``read_episodes`` gives it. The runs of a label are the
            policies ``label #1``, ``label #2`` and so on.
    """

    def __init__(
        self,
        grid: Grid,
        rows: list[Row],
        baselines: Collection[str] = (),
        play_again: Callable[[Grid], list[Row]] | None = None,
        criterion: Criterion = COST,
        baseline: str | None = None,
        swept: dict[str, Any] | None = None,
    ) -> None:
        self.grid, self.rows, self._play_again = grid, rows, play_again
        self._criterion, self._swept, self._is_sweep = criterion, swept or {}, False
        policies = list(grid.policies.values())
        dispatchers = {policy.label: grid.dispatcher(policy) for policy in policies}
        tolerances = list(map(grid.stored_label, baselines)) or [
            policy.label
            for policy in policies
            if is_plain_fixed(policy) and dispatchers[policy.label] == grid.dispatcher()
        ]
        measures = [*ALL_MEASURES, *grid.metrics]
        if criterion.column not in rows[0]:
            raise SettingsError(
                f"These days were stored by a version that did not measure {criterion.column}. To "
                "rank by it, play them into a new folder."
            )
        shape = (len(grid.settings), len(grid.sources), len(policies), len(grid.seeds), -1)
        values = np.array([[row.get(name, math.nan) for name in measures] for row in rows], float)
        baseline = baseline and grid.stored_label(baseline)
        self._sections = []
        for sigma, own in zip(grid.settings, values.reshape(shape), strict=True):
            contest = Contest(
                own,
                policies,
                sigma,
                measures=measures,
                criterion=criterion,
                dispatchers=dispatchers,
                references=grid.references(),
                swept=self._swept,
            )
            other = partial(self._section_without_diversion, sigma) if play_again else None
            self._sections.append(Section(grid, contest, tolerances, baseline, other))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Join the points of a sweep into one result, whose ``grid`` is the first point's."""
        whole = copy.copy(parts[0])
        whole._sections = [section for part in parts for section in part._sections]
        whole.rows = sweeps.joined_rows([(part._swept, part.rows) for part in parts])
        whole._is_sweep = True
        return whole

    def standings(self, by_instance: bool = False) -> list[Standing]:
        """Rank the policies.

        Args:
            by_instance: Whether to rank them on each instance, and not over all.

        Returns:
            A ``Standing`` for each swept value, sigma and label, the best first.
        """
        return [standing for group in self.groups(by_instance) for standing in group]

    def costs(self, policy: str) -> np.ndarray:
        """Return one policy's cost on each day.

        Args:
            policy: A label, as the rows store it or as a table shows it, or the name of a run.

        Returns:
            The cost of each of its days, in the order of the rows and the instance's time unit.
        """
        played = [one for section in self._sections for one in section.contest.policies]
        known = [*(one.label for one in played), *(one.name for one in played)]
        policy = check_choice("policy", self._stored_label(policy), dict.fromkeys(known))
        names = {one.name for one in played if one.label == policy} or {policy}
        return np.array([row["cost"] for row in self.rows if row["policy"] in names], float)

    def costs_by_run(self, label: str, sigma: float | None = None, **swept: Any) -> np.ndarray:
        """Return one label's costs, averaged over the instances.

        Args:
            label: The policy's label, as the rows store it or as a table shows it.
            sigma: Which of the sigmas that were played. Default: the first.
            **swept: In a sweep, which of each keyword's values. Default: the first.

        Returns:
            An array of (runs, seeds), in the instance's time unit.
        """
        label = self._stored_label(label)
        contest = self._sections_with(sigma, swept)[0].contest
        check_choice("label", label, dict.fromkeys(p.label for p in contest.policies))
        return contest.days(label, "cost").mean(axis=0)

    def recommended(self, sigma: float | None = None, **swept: Any) -> str:
        """Return the fixed tolerance that the advice gives.

        It is a finite wait only if that beats never reassigning, after allowing for its being
        chosen on the same days. Otherwise it is ``fixed:inf``, which must have played.

        Args:
            sigma: Which sigma, if several were played.
            **swept: In a sweep, which of each keyword's values.

        Returns:
            The policy's label, as the rows and the standings have it.
        """
        section, *others = self._sections_with(sigma, swept)
        if others:
            names = ", ".join(["sigma", *section.contest.swept])
            raise SettingsError(f"Several values were played. Say which, by the keywords {names}.")
        return section.recommended()

    def groups(self, by_instance: bool = False) -> list[list[Standing]]:
        """Return a list of standings for each swept value and sigma, and if asked each instance."""
        return [group for section in self._sections for group in section.groups(by_instance)]

    def tables(self, by_instance: bool = False) -> list[Table]:
        """Return a table for each group of standings, followed in a sweep by an overview.

        A table has ``print()``, ``markdown()`` and ``latex()``.
        """
        tables = [table for section in self._sections for table in section.tables(by_instance)]
        if self._is_sweep and not by_instance:
            dispatchers = dict.fromkeys(section.grid.dispatcher() for section in self._sections)
            tables.append(
                sweeps.overview(self._shown_groups(), self._criterion, ", ".join(dispatchers))
            )
        return tables

    def advice(self) -> str:
        """Return the findings in plain words, as a paragraph for each sigma or swept value.

        With diversion, the first call plays up to 200 of the seeds again without it.
        """
        paragraphs = ["\n".join(map(worded, section.advice)) for section in self._sections]
        return "\n\n".join(filter(None, paragraphs))

    def save(self, folder: Path) -> None:
        """Write the tables, the summary, the advice and the figure into ``folder``."""
        from dvrp_agents.analysis import plots

        views = [False, True] if len(self.grid.sources) > 1 else [False]
        standings = [standing.as_row() for view in views for standing in self.standings(view)]
        self._write_csv(folder / "summary.csv", standings)
        write_tables([table for view in views for table in self.tables(view)], folder)
        write_atomically(folder / "advice.txt", f"{self.advice()}\n")
        if self._is_sweep:
            self._write_csv(folder / EPISODES_FILE, self.rows)
            plots.plot_sweep(self._shown_groups(), self._criterion, folder)
        else:
            plots.plot_comparison(self._shown_groups(), self.grid, self._criterion, folder)

    def _sections_with(self, sigma: float | None, swept: dict[str, Any]) -> list[Section]:
        wanted = swept if sigma is None else swept | {"sigma": sigma}
        sections = [
            section
            for section in self._sections
            if wanted.items() <= (section.contest.swept | {"sigma": section.contest.sigma}).items()
        ]
        if not sections:
            raise SettingsError(f"No days were played with {sweeps.text_of(wanted)}.")
        return sections

    def _shown_groups(self) -> list[list[Standing]]:
        """Return the groups with the labels that people read, spelled alike all over a sweep."""
        labels: dict[str, str] = {}
        for section in self._sections:
            labels |= section.grid.shown_labels
        return as_shown(self.groups(), labels)

    def _stored_label(self, given: str) -> str:
        """Accept a label as a table shows it. The points of a sweep may differ in policies."""
        labels = (section.grid.stored_label(given) for section in self._sections)
        return next((label for label in labels if label != given), given)

    def _write_csv(self, path: Path, rows: list[Row]) -> None:
        lines = []
        for row in rows:
            cells = row | {name: "none" for name in self._swept if row[name] is None}
            lines.append(plain([cells[name] for name in rows[0]]))
        write_atomically(path, csv_text([rows[0].keys(), *lines]))

    def _section_without_diversion(self, sigma: float) -> Section:
        return self._without_diversion._sections[list(self.grid.settings).index(sigma)]

    @cached_property
    def _without_diversion(self) -> "Comparison":
        assert self._play_again is not None
        grid = without_diversion(self.grid)
        return Comparison(grid, self._play_again(grid), criterion=self._criterion)
