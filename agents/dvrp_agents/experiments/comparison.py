"""``compare``: several policies on the same days."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import astuple, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.agents.network import EARLIER
from dvrp_agents.analysis.standings import MEASURES, Standing, rank, standings_table
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import csv_text, run_grid
from dvrp_agents.plumbing.files import claim_folder, plain, stored_settings, write_atomically
from dvrp_agents.plumbing.workers import count_jobs
from dvrp_agents.policies import PAPER_POLICIES, FixedPolicy, PolicySpec, parse_policy
from dvrp_agents.policies.parsing import default_policies
from dvrp_gym import Settings
from dvrp_gym.instances import Spec


class Comparison:
    """The result of ``compare``. ``rows`` holds a dict for each day, as ``episodes.csv`` does."""

    def __init__(self, grid: Grid, rows: list[Row], baselines: Collection[str] = ()) -> None:
        """The best of the ``baselines`` is the yardstick. Default: every fixed tolerance."""
        self.grid, self.rows, self._baselines = grid, rows, baselines
        shape = (len(grid.settings), len(grid.sources), len(grid.policies), len(grid.seeds), -1)
        self._values = np.array([[row[name] for name in MEASURES] for row in rows], float).reshape(
            shape
        )

    def standings(self, by_instance: bool = False) -> list[Standing]:
        """A standing for each sigma and policy, over all instances or for each one."""
        return [standing for group in self.groups(by_instance) for standing in group]

    def costs(self, policy: str) -> np.ndarray:
        """One policy's, in the order of the rows."""
        return self._values[:, :, list(self.grid.policies).index(policy), :, 0].ravel()

    def groups(self, by_instance: bool = False) -> list[list[Standing]]:
        """The standings, split into rankings."""
        policies = list(self.grid.policies.values())
        parts: list[tuple[str | None, slice]] = [(None, slice(None))]
        if by_instance:
            parts = [(name, slice(i, i + 1)) for i, name in enumerate(self.grid.sources)]
        return [
            rank(values[part], policies, sigma, instance, self._baselines)
            for sigma, values in zip(self.grid.settings, self._values, strict=True)
            for instance, part in parts
        ]

    def tables(self, by_instance: bool = False) -> list[Table]:
        names = list(self.grid.sources)
        everywhere = ", ".join(names) if len(names) <= 3 else f"{len(names)} instances"
        has_fixed = any(isinstance(policy, FixedPolicy) for policy in self.grid.policies.values())
        role = "the best fixed tolerance on these days" if has_fixed else "the first policy"
        remarks = " ".join(self.grid.remarks())
        return [
            standings_table(
                f"{group[0].instance or everywhere}; {self.grid.caption(group[0].sigma)}; "
                f"{group[0].days} days a policy",
                group,
                f"Means a day. late and depot: lateness; moved: reassignments. diff: paired "
                f"difference from {group[0].baseline}, {role}, with a bootstrap-t interval over "
                f"{len(self.grid.seeds)} seeds. wins: days on which the policy was cheaper. "
                f"Sigma and costs are in the instance's time unit. {remarks}".strip(),
            )
            for group in self.groups(by_instance)
        ]

    def save(self, folder: Path) -> None:
        from dvrp_agents.analysis.plots import plot_comparison

        views = [False, True] if len(self.grid.sources) > 1 else [False]
        standings = [plain(astuple(s)) for view in views for s in self.standings(view)]
        header = [field.name for field in fields(Standing)]
        write_atomically(folder / "summary.csv", csv_text([header, *standings]))
        write_tables([table for view in views for table in self.tables(view)], folder)
        plot_comparison(self.groups(), self.grid.policies, folder)


def compare(
    instance: Spec | None = None,
    policies: PolicySpec | Sequence[PolicySpec] | None = None,
    *,
    seeds: int = 20,
    first_seed: int = 0,
    sigma: float | Sequence[float] | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Comparison:
    """Play every policy on every instance, sigma and seed.

    Args:
        instance: As for the environments, but every instance is played. Default: ``random-rc``.
        policies: Names, paths, or functions that take an environment and return an agent.
            Default: the paper's eight tolerances, for which ``"fixed:all"`` also stands. With
            no ``instance`` either, ``what-if`` and ``pretrained`` join them. With diversion
            or tracking, the ``estimate`` and ``slack`` rules and ``what-if`` do.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: Local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        keywords: ``scenario`` and the environment's other keywords, and ``env_id`` for the
            policies that do not choose their own.
    """
    if policies is None:
        scenario = keywords.get("scenario", "paper")
        model = {name: keywords[name] for name in ("tracking", "diversion") if name in keywords}
        policies = default_policies(Settings.of(scenario, **model), scenario, instance is not None)
    elif isinstance(policies, str) or not isinstance(policies, Sequence):
        policies = [policies]
    specs = [
        one for spec in policies for one in (PAPER_POLICIES if spec == "fixed:all" else [spec])
    ]
    if out is not None and "pretrained" in specs:
        specs[specs.index("pretrained")] = _pretrained_of(
            Path(out), keywords.get("scenario", "paper")
        )
    grid = Grid.of(
        "random-rc" if instance is None else instance, specs, seeds, first_seed, sigma, **keywords
    )
    jobs = count_jobs(jobs)
    if out is None:
        return Comparison(grid, run_grid(grid, None, jobs, cluster, progress))
    with claim_folder(folder := Path(out), "compare", grid.describe()):
        comparison = Comparison(grid, run_grid(grid, folder, jobs, cluster, progress))
        comparison.save(folder)
    return comparison


def _pretrained_of(folder: Path, scenario: str) -> PolicySpec:
    """A folder that an earlier version began goes on with that version's network."""
    begun = stored_settings(folder).get("policies", {}).get("pretrained")
    for version, scenarios in EARLIER.items():
        if begun and scenario in scenarios:
            policy = parse_policy(name := f"pretrained:{version}", scenario)
            if begun.get("digest") == policy.describe()["digest"]:
                warnings.warn(f"In {folder}, pretrained is the earlier {name}.", stacklevel=3)
                return replace(policy, name="pretrained")
    return "pretrained"
