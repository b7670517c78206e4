"""Scoring policies on days that neither training nor a default comparison uses."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from dvrp_agents.analysis.statistics import interval
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days
from dvrp_agents.policies import PolicySpec, parse_policy
from dvrp_agents.training.recipe import Recipe

VALIDATION_FILE = "validation.json"
FIRST_VALIDATION_SEED = 1_000_000_000


def validation_costs(
    recipe: Recipe, policies: Sequence[PolicySpec], jobs: int
) -> dict[str, list[float]]:
    """Each policy's cost on each validation day. Days take instances and sigmas in turn."""
    parsed = {policy.name: policy for policy in map(parse_policy, policies)}
    seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + recipe.validation_days)
    costs = {name: [math.nan] * len(seeds) for name in parsed}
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
        for rows in run_days(grid, keys, jobs):
            for row in rows:
                costs[row["policy"]][row["seed"] - seeds.start] = row["cost"]
    return costs


def score(costs: Sequence[float], baseline: Sequence[float]) -> dict[str, float]:
    """The mean cost, and its paired difference from the baseline with a 95% half-width."""
    differences = np.subtract(costs, baseline)
    low, high = interval(differences[:, None]) if len(costs) > 1 else np.zeros((2, 1))
    return {
        "cost": float(np.mean(costs)),
        "difference": float(differences.mean()),
        "half_width": float(high[0] - low[0]) / 2,
    }
