"""``benchmark``: policies on a frozen suite, beside the baselines that ship with it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis.statistics import paired_interval
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import AGENT_KEYWORDS, Grid
from dvrp_agents.playing.runner import run_days
from dvrp_agents.playing.store import run_grid
from dvrp_agents.plumbing.files import claim_folder, json_text, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import count_jobs
from dvrp_agents.policies import PAPER_POLICIES, PolicySpec, parse_policy
from dvrp_agents.suite import baselines
from dvrp_agents.suite.tasks import DAYS, TASKS, VERSION, Task
from dvrp_gym.errors import SettingsError, check_choice, check_count

_RIVALS = ("what-if", "pretrained", "pretrained-tolerance")


class Benchmark:
    """The result of ``benchmark``: a ``Comparison`` for each task, and a score over them all."""

    def __init__(self, comparisons: dict[str, Comparison], own: list[str]) -> None:
        self.comparisons, self.policies = comparisons, list(dict.fromkeys([*own, *_RIVALS]))
        self.standings = {
            task: {standing.policy: standing for standing in comparison.standings()}
            for task, comparison in comparisons.items()
        }
        self.days = len(next(iter(comparisons.values())).grid.seeds)
        self.complete = len(comparisons) == len(TASKS) and self.days == DAYS

    def scores(self) -> dict[str, dict[str, float]]:
        """The mean over the tasks of the percent saved against the best fixed tolerance."""
        savings = np.zeros((self.days, len(self.policies)))
        for task, comparison in self.comparisons.items():
            base = comparison.costs(self.standings[task][self.policies[0]].baseline)
            costs = np.transpose([comparison.costs(policy) for policy in self.policies])
            savings += 100 * (base[:, None] - costs) / base.mean() / len(self.comparisons)
        figures = np.transpose([savings.mean(axis=0), *paired_interval(savings)]).tolist()
        return {
            policy: dict(zip(("score", "low", "high"), row, strict=True))
            for policy, row in zip(self.policies, figures, strict=True)
        }

    def summary(self) -> dict[str, Any]:
        tasks = {task: list(map(vars, s.values())) for task, s in self.standings.items()}
        about = {"version": VERSION, "complete": self.complete, "days": self.days}
        return about | {"scores": self.scores(), "tasks": tasks}

    def tables(self) -> list[Table]:
        """The overview, and then a table for each task."""
        return [self.overview(), *(c.tables()[0] for c in self.comparisons.values())]

    def overview(self) -> Table:
        rows = []
        for task, standings in self.standings.items():
            base = standings[standings[self.policies[0]].baseline]
            cells = [_cell(*standings[policy].saving()) for policy in self.policies]
            rows.append([task, TASKS[task].dispatcher, f"{base.policy}, {base.cost:.0f}", *cells])
        label = "score" if self.complete else "mean (not the score)"
        rows.append([label, "", "", *(_cell(*score.values()) for score in self.scores().values())])
        return Table(
            f"Benchmark {VERSION}{'' if self.complete else ', in part'}; {self.days} days a task; "
            "each row names its dispatcher",
            ["task", "dispatcher", "best fixed, its cost", *self.policies],
            rows,
            "lll" + "r" * len(self.policies),
            "Percent saved against the best fixed tolerance, with the paired 95% interval. The "
            "score is the mean over the tasks.",
        )

    def save(self, folder: Path) -> None:
        from dvrp_agents.suite.figure import plot_savings

        for task, comparison in self.comparisons.items():
            (folder / task).mkdir(exist_ok=True)
            comparison.save(folder / task)
        write_atomically(folder / "summary.json", json_text(self.summary()))
        write_tables(self.tables(), folder)
        plot_savings(self.standings, self.policies, folder)


def benchmark(
    policies: PolicySpec | Sequence[PolicySpec] = (),
    *,
    tasks: str | Sequence[str] = tuple(TASKS),
    days: int = DAYS,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Benchmark:
    """Play policies on the frozen suite. The baselines are not played, but looked up.

    Args:
        policies: As for ``compare``. ``{scenario}`` in a name or path stands for each task's.
        tasks, days: Less of the suite, for a quick look. That gives no score.
        keywords: ``env_id`` and the other keywords of the agents' environments.

    The other arguments are those of ``compare``.
    """
    for name in keywords:
        check_choice("a keyword of the frozen benchmark", name, AGENT_KEYWORDS)
    given = (
        [policies] if isinstance(policies, str) or not isinstance(policies, Sequence) else policies
    )
    chosen = [
        TASKS[check_choice("task", name, TASKS)]
        for name in ([tasks] if isinstance(tasks, str) else tasks)
    ]
    if not chosen:
        raise SettingsError("Give at least one task.")
    days = check_count("days", days, most=DAYS)
    grids = {task: _grid(task, given, days, keywords) for task in chosen}
    stored = {task: baselines.baseline_rows(task, grid) for task, grid in grids.items()}
    if given:  # a policy that does not fit the last task should fail now
        for grid in grids.values():
            list(run_days(grid, [key for key in grid.keys() if key.seed == grid.seeds[0]], 1))  # noqa: SIM118
    own = [name for name in grids[chosen[0]].policies if given]
    folder = None if out is None else Path(out)
    about = {
        "version": VERSION,
        "days": days,
        "tasks": [task.name for task in chosen],
        "policies": own,
    }
    with claim_folder(folder, "benchmark", about) if folder else nullcontext():
        played = _play(grids, folder, jobs, cluster, progress) if given else {}
        comparisons = {}
        for task, grid in grids.items():
            rivals = {name: rows for name, rows in stored[task].items() if name not in own}
            everyone = {
                name: replace(parse_policy(name, task.scenario), name=name) for name in rivals
            }
            everyone |= {name: grid.policies[name] for name in own}
            rows = [row for rows in rivals.values() for row in rows] + played.get(task, [])
            comparisons[task.name] = Comparison(
                replace(grid, policies=everyone), rows, PAPER_POLICIES
            )
        result = Benchmark(comparisons, own)
        if folder:
            result.save(folder)
    return result


def remake_baselines(
    out: Path, jobs: int | None = None, cluster: str | None = None, progress: bool = False
) -> Path:
    """Play the baselines again, and write the file that ships. It resumes."""
    grids = {task: task.grid(task.baselines()) for task in TASKS.values()}
    with claim_folder(out, "baselines", {"version": VERSION}):
        rows = _play(grids, out, jobs, cluster, progress)
        write_atomically(
            out / baselines.FILE,
            baselines.pack({task: (grids[task], rows[task]) for task in grids}),
        )
    return out / baselines.FILE


def _grid(task: Task, given: Sequence[PolicySpec], days: int, keywords: dict[str, Any]) -> Grid:
    """A policy keeps the name that it was given, whichever file that stands for in this task."""
    texts = [os.fspath(p) if isinstance(p, os.PathLike) else p for p in given or ["fixed:inf"]]
    grid = task.grid(
        [p.replace("{scenario}", task.scenario) if isinstance(p, str) else p for p in texts],
        days,
        **keywords,
    )
    names = [
        text if isinstance(text, str) and "{scenario}" in text else name
        for text, name in zip(texts, grid.policies, strict=True)
    ]
    policies = {
        name: replace(p, name=name) for name, p in zip(names, grid.policies.values(), strict=True)
    }
    return replace(grid, policies=policies)


def _play(
    grids: Mapping[Task, Grid],
    folder: Path | None,
    jobs: int | None,
    cluster: str | None,
    progress: bool,
) -> dict[Task, list[Row]]:
    rows: dict[Task, list[Row]] = {}
    for task, grid in grids.items():
        say([f"Task {len(rows) + 1} of {len(grids)}: {task.name}"] * progress)
        own = folder and folder / task.name
        with claim_folder(own, "benchmark task", grid.describe()) if own else nullcontext():
            rows[task] = run_grid(grid, own, count_jobs(jobs), cluster, progress)
    return rows


def _cell(saving: float, low: float, high: float) -> str:
    return f"{saving + 0:+.1f}" + ("" if np.isnan(low) else f" ({low:+.1f}, {high:+.1f})")
