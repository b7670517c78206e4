"""The result of ``compare``: its standings, tables, advice and files."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.rows import write_rows
from dvrp_agents.analysis.section import Section
from dvrp_agents.analysis.standings import Standing
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.plumbing.files import write_atomically
from dvrp_agents.plumbing.wording import worded
from dvrp_gym.errors import SettingsError


class Comparison:
    """The result of ``compare``.

    Args:
        sections: The days and their ranking. A sweep has a section for each of its points.

    Attributes:
        rows: A dict for each day, as ``read_episodes`` gives it. The runs of a label are the
            policies ``label #1``, ``label #2`` and so on.
    """

    def __init__(self, sections: list[Section]) -> None:
        self._sections, self.outline = sections, sections[0].outline
        self._criterion, self._swept = sections[0].ranking.criterion, sections[0].ranking.swept
        self.rows = sections[0].rows
        if self._swept:
            self.rows = sweeps.joined_rows([(one.ranking.swept, one.rows) for one in sections])

    def standings(self, by_instance: bool = False) -> list[Standing]:
        """Rank the policies.

        Args:
            by_instance: Whether to rank them on each instance, and not over all.

        Returns:
            A ``Standing`` for each swept value and label, the best first.
        """
        return [standing for group in self.groups(by_instance) for standing in group]

    def costs(self, policy: str) -> np.ndarray:
        """Return one policy's cost on each day.

        Args:
            policy: A label, or the name of a run.

        Returns:
            The cost of each of its days, in the order of the rows and the instance's time unit.
        """
        played = [one for section in self._sections for one in section.outline.entrants]
        if not any(policy in (one.name, one.label) for one in played):
            policy = self.outline.label("policy", policy)
        names = {one.name for one in played if policy in (one.name, one.label)}
        return np.array([row["cost"] for row in self.rows if row["policy"] in names], float)

    def costs_by_run(self, label: str, sigma: float | None = None, **swept: Any) -> np.ndarray:
        """Return one label's costs, averaged over the instances.

        Args:
            label: The policy's label.
            sigma: Which of the sigmas that were played. Default: the first.
            **swept: In a sweep, which of each keyword's values. Default: the first.

        Returns:
            An array of (runs, seeds), in the instance's time unit.
        """
        section = self._sections_with(sigma, swept)[0]
        return section.ranking.days(section.outline.label("label", label), "cost").mean(axis=0)

    def recommended(self, sigma: float | None = None, **swept: Any) -> str:
        """Return the fixed tolerance that the advice gives.

        It is a finite wait only if that beats never reassigning, after allowing for its being
        chosen on the same days. Otherwise it is ``fixed:inf``, which must have played.

        Args:
            sigma: Which sigma, if several were played.
            **swept: In a sweep, which of each keyword's values.

        Returns:
            The policy's label.
        """
        section, *others = self._sections_with(sigma, swept)
        if others:
            names = ", ".join(self._swept)
            raise SettingsError(f"Several values were played. Say which, by the keywords {names}.")
        return section.recommended()

    def groups(self, by_instance: bool = False) -> list[list[Standing]]:
        """Return a list of standings for each swept value, and if asked each instance."""
        return [group for section in self._sections for group in section.groups(by_instance)]

    def tables(self, by_instance: bool = False) -> list[Table]:
        """Return a table for each group of standings, followed in a sweep by an overview.

        A table has ``print()``, ``markdown()`` and ``latex()``.
        """
        tables = [table for section in self._sections for table in section.tables(by_instance)]
        if self._swept and not by_instance:
            dispatchers = dict.fromkeys(section.outline.dispatcher for section in self._sections)
            tables.append(sweeps.overview(self.groups(), self._criterion, ", ".join(dispatchers)))
        return tables

    def advice(self) -> str:
        """Return the findings in plain words, as a paragraph for each swept value."""
        paragraphs = ["\n".join(map(worded, section.advice)) for section in self._sections]
        return "\n\n".join(filter(None, paragraphs))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables, the summary, the advice and the figure into ``folder``."""
        from dvrp_agents.analysis import plots

        (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
        views = [False, True] if len(self.outline.time_units) > 1 else [False]
        standings = [standing.as_row() for view in views for standing in self.standings(view)]
        write_rows(folder / "summary.csv", standings, list(standings[0]), self._swept)
        write_tables([table for view in views for table in self.tables(view)], folder)
        write_atomically(folder / "advice.txt", f"{self.advice()}\n")
        if self._swept:
            plots.plot_sweep(self.groups(), self._criterion, folder)
        else:
            plots.plot_comparison(self.groups()[0], self.outline, self._criterion, folder)

    def _sections_with(self, sigma: float | None, swept: dict[str, Any]) -> list[Section]:
        wanted = swept if sigma is None else swept | {"sigma": sigma}
        sections = [
            section
            for section in self._sections
            if wanted.items() <= (section.ranking.swept | {"sigma": section.ranking.sigma}).items()
        ]
        if not sections:
            raise SettingsError(f"No days were played with {sweeps.text_of(wanted)}.")
        return sections
