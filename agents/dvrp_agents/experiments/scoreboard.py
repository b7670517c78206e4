"""The result of ``benchmark``: its score, tables and files."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis.ranking_table import interval_cell
from dvrp_agents.analysis.statistics import saving_interval
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.plumbing.files import json_text, write_atomically
from dvrp_agents.suite.baselines import baseline_rows
from dvrp_agents.suite.tasks import Suite

_ALWAYS_SCORED = ("what-if", "pretrained", "pretrained-tolerance")


class Benchmark:
    """The result of ``benchmark``: a ``Comparison`` for each task, and a score over them all.

    Args:
        comparisons: Each task's comparison, by the task's name.
        own: The labels of the user's policies.
        suite: The suite that the tasks are from.

    Attributes:
        standings: Each ``Standing``, by task and then by label.
        policies: The labels that are scored: the user's, ``what-if`` and the two networks.
        complete: Whether every day of every task was played. If not, there is no score to cite.
    """

    def __init__(self, comparisons: dict[str, Comparison], own: list[str], suite: Suite) -> None:
        self.comparisons, self.suite = comparisons, suite
        self.standings = {
            task: {standing.policy: standing for standing in comparison.standings()}
            for task, comparison in comparisons.items()
        }
        references = set().union(*(one.outline.references() for one in comparisons.values()))
        labels = dict.fromkeys([*own, *_ALWAYS_SCORED])
        self.policies = [label for label in labels if label not in references]
        self.days = len(next(iter(comparisons.values())).outline.seeds)
        self.complete = len(comparisons) == len(suite.tasks) and self.days == suite.days

    def scores(self) -> dict[str, dict[str, float]]:
        """Return the mean over the tasks of the percent saved against the best fixed tolerance.

        Returns:
            For each label: ``score``, and the ``low`` and ``high`` ends of its 95% interval. A
            label with several runs also has the scores of its ``worst_run`` and ``best_run``.
        """
        baselines = [
            comparison.costs_by_run(self.standings[task][self.policies[0]].baseline)
            for task, comparison in self.comparisons.items()
        ]
        scores = {}
        for label in self.policies:
            costs = [comparison.costs_by_run(label) for comparison in self.comparisons.values()]
            figures = saving_interval(costs, baselines)
            scores[label] = dict(zip(("score", "low", "high"), figures, strict=True))
            if len(costs[0]) > 1:
                pairs = zip(costs, baselines, strict=True)
                runs = 100 * np.mean([1 - c.mean(axis=1) / base.mean() for c, base in pairs], 0)
                scores[label] |= {"worst_run": float(runs.min()), "best_run": float(runs.max())}
        return scores

    def summary(self) -> dict[str, Any]:
        """Return what ``summary.json`` holds: the scores, and each task's standings."""
        tasks = {task: list(map(vars, s.values())) for task, s in self.standings.items()}
        about = {"version": self.suite.version, "complete": self.complete, "days": self.days}
        return about | {"scores": self.scores(), "tasks": tasks}

    def tables(self) -> list[Table]:
        """Return the overview, a table for each task, and the table of the references."""
        each = []
        for task, comparison in self.comparisons.items():
            table = comparison.tables()[0]
            title, caption = f"{task}: {table.title}", f"Task {task}. {table.caption}"
            each.append(replace(table, title=title, caption=caption, label=task))
        return [self.overview(), *each, self.references()]

    def overview(self) -> Table:
        """Return a table of the percent that each policy saves on each task, and of the scores."""
        shown, rows = list(self.policies), []
        note = (
            "Each cell is the percent of the cost that a policy saves against the task's best "
            "fixed tolerance. The brackets hold the paired 95% interval, where enough days differ. "
            "The score is the mean over the tasks."
        )
        if not self.complete:
            note += (
                f" A score needs all {self.suite.days} days of every task, so this run has none."
            )
        shown += self.suite.references
        for reference in self.suite.references:
            note += f" The reference {reference} reads the future, so it gets no score."
        turns_back = any(one.outline.scenario == "live" for one in self.comparisons.values())
        if turns_back:
            note += (
                " In the live tasks, a vehicle that loses its customer turns back, which ends its "
                "delay. The suite field has no such rule."
            )
        for task, standings in self.standings.items():
            base = standings[standings[self.policies[0]].baseline]
            cells = [interval_cell(*standings[policy].saving()) for policy in shown]
            rows.append([task, base.dispatcher, f"{base.policy}, {base.cost:.0f}", *cells])
        scores = self.scores().values()
        label = "score" if self.complete else "mean (not the score)"
        rows.append(
            [label, "", "", *(interval_cell(s["score"], s["low"], s["high"]) for s in scores)]
        )
        if any("best_run" in score for score in scores):
            spreads = [
                f"{s['worst_run']:+.1f} to {s['best_run']:+.1f}" if "best_run" in s else ""
                for s in scores
            ]
            rows.append(["worst to best run", "", "", *spreads])
        header = ["task", "dispatcher", "best fixed, its cost", *shown]
        days = "day" if self.days == 1 else f"{self.days} days"
        name = f"Benchmark {self.suite.version}{'' if self.complete else ', in part'}"
        caption = (
            f"{name}: the percent of the cost saved against the best fixed tolerance, over the "
            f"same {days} of each task, with 95% intervals."
        )
        if turns_back:
            caption += " In the live tasks, a vehicle that loses its customer turns back."
        return Table(
            f"{name}: each policy played the same {days} of each task",
            header,
            [row + [""] * (len(header) - len(row)) for row in rows],
            "lll" + "r" * len(shown),
            note,
            details=(2, *range(3 + len(self.policies), len(header))),
            prints_all=True,
            caption=caption,
            label=f"benchmark {self.suite.version}",
        )

    def references(self) -> Table:
        """Return a table of what the references, which read the future, save against what-if."""
        rows = []
        for task, comparison in self.comparisons.items():
            what_if = comparison.costs_by_run("what-if")
            informed = interval_cell(
                *saving_interval([comparison.costs_by_run("informed")], [what_if])
            )
            rows.append([task, informed, "", ""])
            hindsight = baseline_rows(self.suite.tasks[task], self.days).get("hindsight", [])
            if costs := [row["cost"] for row in hindsight]:
                saving = saving_interval([np.array([costs])], [what_if[:, : len(costs)]])
                rows[-1][2:] = interval_cell(*saving), str(len(costs))
        has_hindsight = any(task.hindsight_days for task in self.suite.tasks.values())
        width = 4 if has_hindsight else 2
        return Table(
            "These references read the future, so no real policy can play as they do",
            ["task", "informed", "hindsight", "its days"][:width],
            [row[:width] for row in rows],
            "lrrr"[:width],
            "Each saving is the percent of the cost that a reference saves against what-if on the "
            "same days. The brackets hold the paired 95% interval, where enough days differ. A "
            "reference is not an upper bound, so a policy may save more.",
            caption="The percent of the cost that the references, which read the future, save "
            "against what-if, with 95% intervals.",
            label=f"benchmark {self.suite.version} references",
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables, the summary and the figures into ``folder``."""
        from dvrp_agents.suite.figure import plot_savings

        folder = Path(folder)
        for task, comparison in self.comparisons.items():
            comparison.save(folder / task)
        write_atomically(folder / "summary.json", json_text(self.summary()))
        write_tables(self.tables(), folder)
        plot_savings(self.standings, self.policies, folder)
