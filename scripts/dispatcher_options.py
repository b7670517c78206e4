"""What each dispatcher and option gains at t_f = infinity. See docs/results.md."""

from typing import Any

import numpy as np

import dvrp_agents
from dvrp_agents.analysis.statistics import interval
from dvrp_agents.analysis.tables import Table

SEEDS = 30
CASES = [(name, sigma) for name in ("RC2", "C2") for sigma in (4, 32)]
OPTIONS: dict[str, dict[str, Any]] = {
    "just in time": {"departure": "just-in-time"},
    "plan for delay": {"plan_for_delay": True},
    "replan on arrival": {"replan_on_arrival": True},
}
OPTIONS |= {name: {"dispatcher": name} for name in ("careful", "thorough")}


def cost_by_seed(instance: str, sigma: float, **keywords: Any) -> np.ndarray:
    rows = dvrp_agents.compare(instance, "fixed:inf", sigma=sigma, seeds=SEEDS, **keywords).rows
    return np.reshape([row["cost"] for row in rows], (-1, SEEDS)).mean(axis=0)


def main() -> None:
    plain = [cost_by_seed(*case) for case in CASES]
    rows = [["the paper's", *(f"{costs.mean():.0f}" for costs in plain)]]
    for name, keywords in OPTIONS.items():
        rows.append([name])
        for case, base in zip(CASES, plain, strict=True):
            percent = 100 * (cost_by_seed(*case, **keywords) - base) / base.mean()
            (low,), (high,) = interval(percent[:, None])
            rows[-1].append(f"{percent.mean():+.0f}% ({low:+.0f}, {high:+.0f})")
    header = ["dispatcher", *(f"{name}, sigma {sigma}" for name, sigma in CASES)]
    print(Table(f"{SEEDS} seeds", header, rows, "lrrrr").markdown())


if __name__ == "__main__":
    main()
