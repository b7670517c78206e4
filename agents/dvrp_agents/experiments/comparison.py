"""``compare``: several policies on the same days."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import astuple, fields
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis.advice import Waits, advise, on_proportional_delays
from dvrp_agents.analysis.idling import advise_on_idling
from dvrp_agents.analysis.ranking_table import standings_table
from dvrp_agents.analysis.standings import (
    ALL_MEASURES,
    READS_THE_FUTURE,
    Standing,
    is_plain_fixed,
    rank,
    runs_by_label,
)
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.analysis.turning_back import CAVEAT, advise_without_diversion, without_diversion
from dvrp_agents.experiments.earlier_networks import as_begun
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import claim, csv_text, run_grid
from dvrp_agents.plumbing.files import plain, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.lineup import Policies
from dvrp_agents.policies.parsing import default_policies
from dvrp_gym import NormalDelays, Settings
from dvrp_gym.errors import check_choice
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.settings import default_instance


class Comparison:
    """The result of ``compare``.

    Args:
        grid: The days that were played.
        rows: A dict for each, in the grid's order.
        baselines: The labels of which the cheapest is the baseline. Default: every fixed
            tolerance that has the task's own dispatcher.
        play_again: With diversion, it plays a grid without it, for the advice.

    Attributes:
        rows: As ``read_episodes`` gives them. The runs of a label are the policies ``label #1``,
            ``label #2`` and so on.
    """

    def __init__(
        self,
        grid: Grid,
        rows: list[Row],
        baselines: Collection[str] = (),
        play_again: Callable[[Grid], list[Row]] | None = None,
    ) -> None:
        self.grid, self.rows, self._play_again = grid, rows, play_again
        policies = list(grid.policies.values())
        self._runs = runs_by_label(policies)
        self._dispatchers = {policy.label: grid.dispatcher(policy) for policy in policies}
        self._baselines = baselines or [
            policy.label
            for policy in policies
            if is_plain_fixed(policy) and self._dispatchers[policy.label] == grid.dispatcher()
        ]
        shape = (len(grid.settings), len(grid.sources), len(policies), len(grid.seeds), -1)
        values = [[row.get(name, math.nan) for name in ALL_MEASURES] for row in rows]
        self._values = np.array(values, float).reshape(shape)
        self._groups: dict[bool, list[list[Standing]]] = {}

    def standings(self, by_instance: bool = False) -> list[Standing]:
        """Rank the policies.

        Args:
            by_instance: Whether to rank them on each instance, and not over all.

        Returns:
            A ``Standing`` for each sigma and label, the cheapest first.
        """
        return [standing for group in self.groups(by_instance) for standing in group]

    def costs(self, policy: str) -> np.ndarray:
        """One policy's costs.

        Args:
            policy: A label, or the name of one of its runs.

        Returns:
            The cost of each of its days, in the order of the rows and the instance's time unit.
        """
        names = list(self.grid.policies)
        check_choice("policy", policy, dict.fromkeys([*self._runs, *names]))
        places = self._runs.get(policy) or [names.index(policy)]
        return self._values[..., 0][:, :, places].ravel()

    def costs_by_run(self, label: str, sigma: float | None = None) -> np.ndarray:
        """One label's costs, averaged over the instances.

        Args:
            label: The policy's.
            sigma: Which of the sigmas that were played. Default: the first.

        Returns:
            An array of (runs, seeds), in the instance's time unit.
        """
        place = 0 if sigma is None else list(self.grid.settings).index(sigma)
        runs = self._runs[check_choice("label", label, self._runs)]
        return self._values[place, ..., 0][:, runs].mean(axis=0)

    def groups(self, by_instance: bool = False) -> list[list[Standing]]:
        """The standings, as one list for each sigma, or for each sigma and instance."""
        if by_instance not in self._groups:
            self._groups[by_instance] = self._rank(by_instance)
        return [list(group) for group in self._groups[by_instance]]

    def _rank(self, by_instance: bool) -> list[list[Standing]]:
        policies = list(self.grid.policies.values())
        parts: list[tuple[str | None, slice]] = [(None, slice(None))]
        if by_instance:
            parts = [(name, slice(i, i + 1)) for i, name in enumerate(self.grid.sources)]
        roles = self._baselines, self._dispatchers, self.grid.references()
        return [
            rank(values[part], policies, sigma, instance, *roles)
            for sigma, values in zip(self.grid.settings, self._values, strict=True)
            for instance, part in parts
        ]

    def tables(self, by_instance: bool = False) -> list[Table]:
        """A table for each group. It has ``print()``, ``markdown()`` and ``latex()``."""
        names = list(self.grid.sources)
        everywhere = ", ".join(names) if len(names) <= 3 else f"{len(names)} instances"
        tables = []
        for group in self.groups(by_instance):
            sigma, instance = group[0].sigma, group[0].instance
            caption = self.grid.caption(sigma)
            if any(standing.dispatcher != self.grid.dispatcher() for standing in group):
                caption += ", unless a row names another"
            title = f"{instance or everywhere}; {caption}; {group[0].days} days a policy"
            waits = Waits(self.grid, sigma, instance).cells()
            tables.append(
                standings_table(title, group, self._note(group), self.grid.dispatcher(), waits)
            )
        return tables

    def advice(self) -> str:
        """The answer in plain words, from these figures: a paragraph for each sigma.

        With diversion, the first call plays up to 200 of the seeds again without it.
        """
        paragraphs = []
        for group in self.groups():
            sigma = group[0].sigma
            waits = Waits(self.grid, sigma, None)
            sentences = advise(group, self._costs_by_label(sigma), waits, len(self.grid.seeds))
            if sentences and len(self.grid.seeds) > 1:
                sentences += self._what_it_rests_on(sigma)
            sentences += advise_on_idling(self.grid, group)
            if sentences and len(self.grid.settings) > 1:
                sentences.insert(0, f"At sigma {sigma:g}:")
            if sentences:
                paragraphs.append("\n".join(map(worded, sentences)))
        return "\n\n".join(paragraphs)

    def save(self, folder: Path) -> None:
        """Write the tables, the summary, the advice and the figure into ``folder``."""
        from dvrp_agents.analysis.plots import plot_comparison

        views = [False, True] if len(self.grid.sources) > 1 else [False]
        standings = [plain(astuple(s)) for view in views for s in self.standings(view)]
        header = [field.name for field in fields(Standing)]
        write_atomically(folder / "summary.csv", csv_text([header, *standings]))
        write_tables([table for view in views for table in self.tables(view)], folder)
        write_atomically(folder / "advice.txt", f"{self.advice()}\n")
        plot_comparison(self.groups(), self.grid.policies, folder)

    def _costs_by_label(self, sigma: float) -> dict[str, np.ndarray]:
        return {label: self.costs_by_run(label, sigma) for label in self._runs}

    def _what_it_rests_on(self, sigma: float) -> list[str]:
        """Sentences on the rules of our own without which the savings may be gone."""
        settings = self.grid.settings[sigma]
        if not settings.diversion:
            return on_proportional_delays(settings)
        if self._play_again is None:
            return [CAVEAT]
        other = self._without_diversion
        (standings,) = [group for group in other.groups() if group[0].sigma == sigma]
        days = "the same days"
        if other.grid.seeds != self.grid.seeds:
            days = f"the first {len(other.grid.seeds)} seeds"
        costs, waits = other._costs_by_label(sigma), Waits(other.grid, sigma, None)
        return [CAVEAT, *advise_without_diversion(standings, costs, waits, days)]

    @cached_property
    def _without_diversion(self) -> "Comparison":
        assert self._play_again is not None
        grid = without_diversion(self.grid)
        return Comparison(grid, self._play_again(grid))

    def _note(self, group: list[Standing]) -> str:
        role = "the best fixed tolerance on these days" if self._baselines else "the first policy"
        sentences = [
            "Means a day. late and depot: lateness; on time: of the customers; moved: "
            f"reassignments. diff: paired difference from {group[0].baseline}, {role}, with a "
            f"bootstrap-t interval over {len(self.grid.seeds)} seeds. wins: days on which the "
            "policy was cheaper. Times and costs are in the instance's time unit."
        ]
        settings = self.grid.settings[group[0].sigma]
        unit_is_sigma = isinstance(settings.delays(), NormalDelays) and not settings.tolerance_unit
        if not unit_is_sigma and any(standing.policy.endswith("sigma") for standing in group):
            sentences.append("In a name, 2sigma means 2unit: two tolerance units.")
        if settings.diversion:
            sentences.append("A vehicle that loses its customer turns back, which ends its delay.")
        if any(standing.runs > 1 for standing in group):
            sentences.append("A row of several runs is their mean, and its interval covers them.")
        if any(standing.verdict == READS_THE_FUTURE for standing in group):
            sentences.append("A reference reads the future, so it has no rank and no verdict.")
        return " ".join([*sentences, *self.grid.remarks(), *map(worded, self.grid.cautions)])


def compare(
    instance: Spec | None = None,
    policies: Policies | None = None,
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
    """Play every policy on the same days: each instance, sigma and seed.

    Args:
        instance: As for the environments, but every instance is played. Default: ``random-rc``,
            or on the scenario ``field``, ``random-field``.
        policies: One or a list of: a name, a path, a function that takes the environment and
            returns an agent, an object with ``predict``, or an ``Entry``. A dict gives them
            labels, and a list under one label is several training runs, which share a row.
            Default: the paper's eight tolerances, for which ``"fixed:all"`` also stands. With
            no ``instance`` either, ``what-if`` and ``pretrained`` join them. With diversion
            or tracking, the ``estimate`` and ``slack`` rules and ``what-if`` do. On the
            scenario ``field``, ``pretrained-tolerance`` plays wherever ``pretrained`` does.
        seeds: How many days to play on each instance.
        first_seed: The seed of the first of them.
        sigma: The spread of the delays in the instance's time unit, or several to try in turn.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: Local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar, and what was read of your files.
        **keywords: ``scenario`` and the environment's other keywords. ``make_env``, ``env_id``
            and the like serve those of your policies that do not set their own.

    Returns:
        The result, with its ``standings()``, ``tables()``, ``advice()`` and ``rows``.

    Raises:
        InputError: A keyword or file is wrong, a policy failed, or a day was not the task's.

    Examples:
        >>> result = compare("random-rc", ["fixed:inf", "what-if"], customers=30, seeds=5, jobs=1)
        >>> len(result.rows), result.standings()[0].baseline
        (10, 'fixed:inf')
    """
    scenario = keywords.get("scenario", "paper")
    if policies is None:
        rules = ("tracking", "diversion", "subcontract_fee")
        model = {name: keywords[name] for name in rules if name in keywords}
        policies = default_policies(Settings.of(scenario, **model), scenario, instance is not None)
    if instance is None:
        instance = default_instance(scenario)
    grid = Grid.of(instance, policies, seeds, first_seed, sigma, **keywords)
    if progress:
        say(grid.briefing())
    if out is None:
        with Workers(jobs, cluster) as workers:
            rows = run_grid(grid, None, workers, progress)
        # The advice may be asked for when the cluster has gone, so its days are played here.
        return Comparison(
            grid, rows, play_again=partial(_play_again, None, Workers(jobs), progress)
        )
    grid = as_begun(grid, folder := Path(out))
    with Workers(jobs, cluster) as workers, claim(folder, "compare", grid):
        rows = run_grid(grid, folder, workers, progress)
        again = partial(_play_again, folder / "without-diversion", workers, progress)
        comparison = Comparison(grid, rows, play_again=again)
        comparison.save(folder)
    return comparison


def _play_again(folder: Path | None, workers: Workers, progress: bool, grid: Grid) -> list[Row]:
    if progress:
        say(["The advice needs the same days without turning back, so they are played too."])
    with workers, claim(folder, "compare", grid):
        return run_grid(grid, folder, workers, progress)
