"""Scoring policies on days that neither training nor a default comparison uses.

The days take the parts of the mix in turn, and within a part its instances and sigmas.
"""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np

from dvrp_agents.analysis.statistics import interval
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days
from dvrp_agents.plumbing.files import FolderError, write_atomically
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies import PAPER_POLICIES, PolicySpec, parse_policy
from dvrp_agents.training.recipe import Recipe

VALIDATION_FILE = "validation.json"
FIRST_VALIDATION_SEED = 1_000_000_000
_LEARNED = "in training"


@dataclass(frozen=True)
class Baseline:
    """The best fixed tolerance for each part of the mix, and its cost on each of those days."""

    names: list[str]
    costs: np.ndarray

    @classmethod
    def best_of(cls, fixed: Mapping[str, Sequence[float]], parts: int) -> Self:
        names, table = list(fixed), np.array(list(fixed.values()))
        best = [table[:, part::parts].sum(axis=1).argmin() for part in range(parts)]
        costs = [table[best[day % parts], day] for day in range(table.shape[1])]
        return cls([names[row] for row in best], np.array(costs))

    @classmethod
    def stored_in(cls, folder: Path, recipe: Recipe, workers: Workers) -> Self:
        """From the run's ``baselines.json``, which is made if it is missing."""
        path = folder / "baselines.json"
        if not path.exists():
            write_atomically(path, json.dumps(fixed_costs(recipe, workers)))
        with suppress(ValueError, TypeError, KeyError):
            stored = json.loads(path.read_bytes())
            costs = np.array([stored[name] for name in PAPER_POLICIES], float)
            if costs.shape[1:] == (recipe.validation_days,) and np.isfinite(costs).all():
                return cls.best_of(stored, len(recipe.parts))
        raise FolderError(
            f"{path} is damaged. Delete it and run again: its days are then played anew, and the "
            "training goes on from its last checkpoint."
        )

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    def score(self, costs: Sequence[float]) -> dict[str, Any]:
        """Over all days; with a mix, also for each part."""
        scores: dict[str, Any] = _score(costs, self.costs)
        if (parts := len(self.names)) > 1:
            scores["parts"] = [_score(costs[n::parts], self.costs[n::parts]) for n in range(parts)]
        return scores


def fixed_costs(recipe: Recipe, workers: Workers) -> dict[str, list[float]]:
    """The cost of each of the paper's tolerances on each validation day."""
    return _costs(recipe, {name: name for name in PAPER_POLICIES}, recipe.validation_days, workers)


def validation_costs(recipe: Recipe, policy: PolicySpec, workers: Workers) -> list[float]:
    """The policy's cost on each validation day."""
    return _costs(recipe, {_LEARNED: policy}, recipe.validation_days, workers)[_LEARNED]


def try_each_kind_of_day(recipe: Recipe, policy: PolicySpec) -> None:
    """Play the first validation days, to raise any error that they would."""
    kinds = max(len(part.patterns) * len(part.patterns[0].sources) for part in recipe.parts)
    days = min(kinds * len(recipe.parts), recipe.validation_days)
    _costs(recipe, {_LEARNED: policy}, days, Workers(1))


def _costs(
    recipe: Recipe, policies: Mapping[str, PolicySpec], days: int, workers: Workers
) -> dict[str, list[float]]:
    parsed = {name: replace(parse_policy(spec), name=name) for name, spec in policies.items()}
    seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + days)
    costs = {name: [math.nan] * days for name in parsed}
    for number, part in enumerate(recipe.parts):
        env, own_seeds = part.patterns[0], seeds[number :: len(recipe.parts)]
        sources = {f"{source.name} #{index}": source for index, source in enumerate(env.sources)}
        settings = {pattern.settings.sigma: pattern.settings for pattern in part.patterns}
        grid = Grid(sources, settings, env.scenario, parsed, seeds)
        worlds = list(product(sources, settings))
        keys = [
            Key(label, name, seed, sigma)
            for index, (label, sigma) in enumerate(worlds)
            for name in parsed
            for seed in own_seeds[index :: len(worlds)]
        ]
        for rows in run_days(grid, keys, workers):
            for row in rows:
                costs[row["policy"]][row["seed"] - seeds.start] = row["cost"]
    return costs


def _score(costs: Sequence[float], baseline: np.ndarray) -> dict[str, float]:
    """The mean cost, and its paired difference from the baseline with a 95% half-width."""
    differences = np.subtract(costs, baseline)
    low, high = interval(differences[:, None]) if len(costs) > 1 else np.zeros((2, 1))
    return {
        "cost": float(np.mean(costs)),
        "difference": float(differences.mean()),
        "half_width": float(high[0] - low[0]) / 2,
    }
