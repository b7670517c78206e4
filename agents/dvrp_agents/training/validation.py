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
    env, parsed = recipe.env, [parse_policy(policy) for policy in policies]
    sources = {f"{source.name} #{index}": source for index, source in enumerate(env.sources)}
    seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + recipe.validation_days)
    settings = {pattern.settings.sigma: pattern.settings for pattern in recipe.patterns}
    grid = Grid(sources, settings, env.scenario, {p.name: p for p in parsed}, seeds)
    worlds = list(product(sources, settings))
    keys = [
        Key(label, policy.name, seed, sigma)
        for index, (label, sigma) in enumerate(worlds)
        for policy in parsed
        for seed in seeds[index :: len(worlds)]
    ]
    costs = {policy.name: [math.nan] * len(seeds) for policy in parsed}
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
