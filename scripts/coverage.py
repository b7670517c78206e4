"""How often the 95% interval holds the true paired difference. See docs/experiments.md.

python scripts/coverage.py runs/coverage

The mean over many seeds stands for the truth, and samples of those seeds for experiments.
"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np

import dvrp_agents
from dvrp_agents.analysis.statistics import paired_interval
from dvrp_agents.analysis.tables import Table
from dvrp_gym.simulation import SCENARIOS

POLICIES = ["fixed:1sigma", "fixed:2sigma", "fixed:3sigma", "fixed:inf", "what-if"]


def coverage(costs: np.ndarray, seeds: int, trials: int = 2_000) -> list[float]:
    """For each pair of rows: of the experiments that give an interval, the share that is right.

    A pair for which nearly every experiment says that too few days differ is left out.
    """
    rng, shares = np.random.default_rng(0), []
    for one, other in combinations(costs, 2):
        differences = np.where(np.isclose(one, other, rtol=1e-9), 0, one - other)
        low, high = paired_interval(rng.choice(differences, (seeds, trials)))
        if (given := ~np.isnan(low)).mean() > 0.1:
            shares.append(
                ((low <= differences.mean()) & (differences.mean() <= high))[given].mean()
            )
    return shares


def main(out: Path) -> None:
    rows = []
    for scenario in SCENARIOS:
        for instance, customers in (("random-rc", 100), ("random-c", 100), ("random-rc", 40)):
            folder = out / f"{instance}-{customers}-{scenario}"
            days = dvrp_agents.compare(
                instance, POLICIES, scenario=scenario, customers=customers, seeds=1000, out=folder
            )
            costs = np.reshape([row["cost"] for row in days.rows], (len(POLICIES), -1))
            found = [coverage(costs, seeds) for seeds in (10, 20, 50)]
            rows.append(
                [
                    scenario,
                    f"{instance}, {customers}",
                    *(f"{min(f):.0%} to {max(f):.0%}" for f in found),
                ]
            )
    header = ["scenario", "instance, customers", "10 seeds", "20 seeds", "50 seeds"]
    print(Table("Coverage", header, rows, "llrrr").markdown())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
