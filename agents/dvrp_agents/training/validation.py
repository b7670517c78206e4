"""Scoring policies on days that neither training nor a default comparison uses.

The days take the parts of the mix in turn, and within a part its instances and sigmas.
"""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np

from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.analysis.rows import Key
from dvrp_agents.analysis.statistics import interval
from dvrp_agents.playing.days import run_days
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.files import FolderError, write_atomically
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.resolving import Policy, player
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_agents.training.recipe import Recipe

VALIDATION_FILE = "validation.json"
FIRST_VALIDATION_SEED = 1_000_000_000
_LEARNED = "in training"


Days = dict[str, list[float]]
"""A policy's values on each validation day, by column: the cost, and the selecting measure."""


@dataclass(frozen=True)
class Baseline:
    """The best fixed tolerance for each part of the mix, and its measures on the part's days."""

    names: list[str]
    days: Days
    criterion: Criterion

    @classmethod
    def best_of(cls, fixed: Mapping[str, Days], parts: int, criterion: Criterion = COST) -> Self:
        names = []
        for part in range(parts):
            losses = {name: _losses(one, criterion, part, parts) for name, one in fixed.items()}
            names.append(min(losses, key=lambda name: losses[name].sum()))
        days = {
            column: [fixed[names[day % parts]][column][day] for day in range(len(values))]
            for column, values in fixed[names[0]].items()
        }
        return cls(names, days, criterion)

    @classmethod
    def stored_in(cls, folder: Path, recipe: Recipe, workers: Workers) -> Self:
        """Read the run's ``baselines.json``, and first play its days if the file is missing.

        The file has each tolerance's costs under its name, and any other column as ``name column``.
        """
        path = folder / "baselines.json"
        keys = {
            (name, column): name if column == "cost" else f"{name} {column}"
            for name, column in product(PAPER_POLICIES, _columns(recipe))
        }
        if not path.exists():
            policies = {name: name for name in PAPER_POLICIES}
            played = _play(recipe, policies, recipe.validation_days, workers)
            content = {key: played[name][column] for (name, column), key in keys.items()}
            write_atomically(path, json.dumps(content))
        with suppress(ValueError, TypeError, KeyError):
            stored = json.loads(path.read_bytes())
            values = np.array([stored[key] for key in keys.values()], float)
            if values.shape[1:] == (recipe.validation_days,) and np.isfinite(values).all():
                fixed: dict[str, Days] = {name: {} for name in PAPER_POLICIES}
                for (name, column), key in keys.items():
                    fixed[name][column] = stored[key]
                return cls.best_of(fixed, len(recipe.parts), recipe.select_by)
        raise FolderError(
            f"{path} is damaged. Delete the file and run again. The fixed tolerances are then "
            "played anew, and the training goes on from its last checkpoint."
        )

    def summary(self) -> dict[str, Any]:
        """Return the fields of ``validation.json`` that describe the baseline."""
        cost = float(np.mean(self.days["cost"]))
        summary = {"best_fixed": ", ".join(self.names), "best_fixed_cost": cost}
        if self.criterion.is_cost:
            return summary
        value = self._score(self.days)["value"]
        return summary | {"select_by": self.criterion.name, "best_fixed_value": value}

    def score(self, days: Days) -> dict[str, Any]:
        """Score a policy over all days, and with a mix also for each part."""
        scores: dict[str, Any] = self._score(days)
        if (parts := len(self.names)) > 1:
            scores["parts"] = [self._score(days, part, parts) for part in range(parts)]
        return scores

    def _score(self, days: Days, part: int = 0, parts: int = 1) -> dict[str, float]:
        """Return the cost against the baseline's, and any other criterion's value and gain."""
        pair = (_losses(one, COST, part, parts) for one in (days, self.days))
        score = dict(zip(("cost", "difference", "half_width"), _paired(*pair), strict=True))
        if self.criterion.is_cost:
            return score
        pair = (_losses(one, self.criterion, part, parts) for one in (days, self.days))
        loss, difference, width = _paired(*pair)
        value = self.criterion.sign * loss
        return score | {"value": value, "gain": -difference, "gain_half_width": width}


def merit(point: dict[str, Any]) -> float:
    """Return the merit of a validation. The first policy with the highest merit is kept."""
    return float(point["gain"] if "gain" in point else -point["cost"])


def selected_figures(point: dict[str, Any]) -> tuple[float, float, float]:
    """Return a validation's value, its gain over the baseline, and that gain's half-width."""
    if "gain" in point:
        return point["value"], point["gain"], point["gain_half_width"]
    return point["cost"], -point["difference"], point["half_width"]


def validation_days(recipe: Recipe, policy: Policy, workers: Workers) -> Days:
    return _play(recipe, {_LEARNED: policy}, recipe.validation_days, workers)[_LEARNED]


def try_each_kind_of_day(recipe: Recipe, policy: Policy) -> None:
    """Play the first validation days, so that any error is raised before the training."""
    kinds = max(len(part.patterns) * len(part.patterns[0].sources) for part in recipe.parts)
    days = min(kinds * len(recipe.parts), recipe.validation_days)
    _play(recipe, {_LEARNED: policy}, days, Workers(1))


def _play(
    recipe: Recipe, policies: Mapping[str, Policy], days: int, workers: Workers
) -> dict[str, Days]:
    parsed = {name: replace(player(spec), name=name) for name, spec in policies.items()}
    seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + days)
    columns = _columns(recipe)
    played = {name: {column: [math.nan] * days for column in columns} for name in parsed}
    for number, part in enumerate(recipe.parts):
        env, own_seeds = part.patterns[0], seeds[number :: len(recipe.parts)]
        sources = {f"{source.name} #{index}": source for index, source in enumerate(env.sources)}
        kinds = list(product(sources, part.patterns))
        for index, (label, pattern) in enumerate(kinds):
            grid = Grid(sources, pattern.settings, env.scenario, parsed, seeds, recipe.metrics)
            sigma, of_this_kind = pattern.settings.sigma, own_seeds[index :: len(kinds)]
            keys = [Key(label, name, seed, sigma) for name in parsed for seed in of_this_kind]
            for row in run_days(grid, keys, workers):
                for column in columns:
                    played[row["policy"]][column][row["seed"] - seeds.start] = row[column]
    return played


def _columns(recipe: Recipe) -> list[str]:
    return list(dict.fromkeys(["cost", recipe.select_by.column]))


def _losses(days: Days, criterion: Criterion, part: int, parts: int) -> np.ndarray:
    values = np.array(days[criterion.column][part::parts], float)
    return criterion.losses(values[None, None])[0, 0]


def _paired(losses: np.ndarray, baseline: np.ndarray) -> tuple[float, float, float]:
    """Return the mean loss, its paired difference from the baseline, and the 95% half-width."""
    differences = losses - baseline
    low, high = interval(differences[:, None]) if len(losses) > 1 else np.zeros((2, 1))
    return float(losses.mean()), float(differences.mean()), float(high[0] - low[0]) / 2
