"""How often the 95% intervals hold the truth. See docs/statistics.md.

python scripts/coverage.py runs/coverage
python scripts/coverage.py runs/coverage cvar:0.9
python scripts/coverage.py runs/coverage advice

The mean over many seeds stands for the truth, and samples of those seeds for experiments.
"""

import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

import dvrp_agents
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.outline import Entrant
from dvrp_agents.analysis.ranking import Ranking, paired_figures
from dvrp_agents.analysis.recommendation import recommend
from dvrp_agents.analysis.rows import MEASURES
from dvrp_agents.analysis.statistics import (
    differences_from,
    enough_differ,
    interval,
    log_ratio_errors,
    paired_interval,
)
from dvrp_agents.analysis.tables import Table
from dvrp_gym.simulation import SCENARIOS

POLICIES = ["fixed:1sigma", "fixed:2sigma", "fixed:3sigma", "fixed:inf", "what-if"]
NOISES = (0.6, 1.2, 2.0)  # from runs that are nearly alike to runs that differ widely
TAIL_TASKS = (
    ("field", "random-field", 100),
    ("field", "random-field", 30),
    ("paper", "random-rc", 100),
    ("incidents", "random-rc", 100),
    ("live", "random-rc", 40),
)


def coverage(costs: np.ndarray, seeds: int, trials: int = 2_000) -> list[float]:
    """For each pair of rows: of the experiments that give an interval, the share that is right.

    A pair for which nearly every experiment says that too few days differ is left out.
    """
    rng, shares = np.random.default_rng(0), []
    for one, other in combinations(costs, 2):
        differences = differences_from(one, other)
        low, high = paired_interval(rng.choice(differences, (seeds, trials)))
        if (given := ~np.isnan(low)).mean() > 0.1:
            right = (low <= differences.mean()) & (differences.mean() <= high)
            shares.append(right[given].mean())
    return shares


def percent_coverage(costs: np.ndarray, seeds: int, trials: int = 2_000) -> list[float]:
    """The same for the percent saved: ``saving_interval``, for many experiments at once."""
    rng, shares = np.random.default_rng(0), []
    for one, other in combinations(costs, 2):  # exchanging the two only mirrors the log ratio
        drawn = rng.integers(len(one), size=(seeds, trials))
        own, base = one[drawn], other[drawn]
        low, high = interval(log_ratio_errors(own, base))
        error = np.log(one.mean() / other.mean()) - np.log(own.mean(axis=0) / base.mean(axis=0))
        if (given := enough_differ(differences_from(own, base))).mean() > 0.1:
            shares.append(((low <= error) & (error <= high))[given].mean())
    return shares


def tail_coverage(
    costs: np.ndarray, criterion: Criterion, seeds: int, trials: int = 500
) -> tuple[list[float], list[float]]:
    """The same for a cvar: that of each pair's gain, and that of the cvar itself."""
    rng, policies = np.random.default_rng(0), [Entrant(name, name) for name in POLICIES[:2]]
    of_gains, of_values = [], []
    for pair in combinations(costs, 2):
        own, base = (criterion.losses(days[None, None]).mean() for days in pair)
        gain_is_held, value_is_held = [], []
        for _ in range(trials):
            drawn = rng.integers(costs.shape[1], size=seeds)
            days = np.array([one[drawn] for one in pair])[None, ..., None]
            ranking = Ranking(days.repeat(len(MEASURES), axis=3), policies, 0, criterion=criterion)
            found = ranking.standing(*POLICIES[:2])
            value_is_held.append(found.ranked_low <= own <= found.ranked_high)
            if not np.isnan(found.gain_low):
                gain_is_held.append(found.gain_low <= base - own <= found.gain_high)
        of_values.append(float(np.mean(value_is_held)))
        if len(gain_is_held) > 0.1 * trials:
            of_gains.append(float(np.mean(gain_is_held)))
    return of_gains, of_values


def run_coverage(
    costs: np.ndarray, baseline: np.ndarray, runs: int, seeds: int, trials: int = 1_000
) -> list[float]:
    """For the difference and for the percent. ``costs`` is (many runs, many seeds)."""
    rng, right = np.random.default_rng(0), []
    difference, saving = costs.mean() - baseline.mean(), 100 * (1 - costs.mean() / baseline.mean())
    for _ in range(trials):
        some, days = rng.integers(len(costs), size=runs), rng.integers(len(baseline), size=seeds)
        found = paired_figures(costs[np.ix_(some, days)][None], baseline[None, None, days])
        right.append(
            [
                found["difference_low"] <= difference <= found["difference_high"],
                found["saving_low"] <= saving <= found["saving_high"],
            ]
        )
    return list(np.mean(right, axis=0))


def stand_in_runs(count: int, noise: float) -> list[dvrp_agents.Network]:
    """A trained network, with ``noise`` times each layer's spread added to its weights."""
    network, rng = dvrp_agents.Network.pretrained("live"), np.random.default_rng(0)
    return [
        replace(network, weights=tuple(rng.normal(w, noise * w.std()) for w in network.weights))
        for _ in range(count)
    ]


def over_seeds(out: Path) -> Table:
    rows = []
    for scenario in [name for name in SCENARIOS if name != "fleet"]:  # which has no delays
        for instance, customers in (("random-rc", 100), ("random-c", 100), ("random-rc", 40)):
            folder = out / f"{instance}-{customers}-{scenario}"
            days = dvrp_agents.compare(
                instance, POLICIES, scenario=scenario, customers=customers, seeds=1000, out=folder
            )
            costs = np.array([days.costs(policy) for policy in POLICIES])
            found = [
                measure(costs, seeds)
                for measure in (coverage, percent_coverage)
                for seeds in (10, 20, 50)
            ]
            rows.append([scenario, f"{instance}, {customers}", *(f"{min(f):.0%}" for f in found)])
    header = [f"{kind}, {seeds} seeds" for kind in ("diff", "percent") for seeds in (10, 20, 50)]
    return Table(
        "The worst pair", ["scenario", "instance, customers", *header], rows, "ll" + "r" * 6
    )


def over_tails(out: Path, name: str) -> Table:
    criterion, rows = Criterion.of("rank_by", name, []), []
    sizes = [criterion.seeds_for(in_the_tail) for in_the_tail in (2, 5, 10, 20)]
    for scenario, instance, customers in TAIL_TASKS:
        folder = out / f"tail-{instance}-{customers}-{scenario}"
        days = dvrp_agents.compare(
            instance, POLICIES, scenario=scenario, customers=customers, seeds=5000, out=folder
        )
        costs = np.array([days.costs(policy) for policy in POLICIES])
        found = [tail_coverage(costs, criterion, seeds) for seeds in sizes]
        cells = [f"{min(gains, default=np.nan):.0%}; {min(values):.0%}" for gains, values in found]
        rows.append([scenario, f"{instance}, {customers}", *cells])
    header = ["scenario", "instance, customers", *(f"{seeds} seeds" for seeds in sizes)]
    return Table(f"{name}: the worst saving; the worst value", header, rows, "llrrrr")


def over_runs(out: Path, noise: float) -> Table:
    policies: dict[str, Any] = {"fixed": "fixed:2unit", "learned": stand_in_runs(24, noise)}
    days = dvrp_agents.compare(
        "random-rc", policies, scenario="live", customers=50, seeds=200, out=out / f"runs-{noise}"
    )
    costs, (baseline,) = days.costs_by_run("learned"), days.costs_by_run("fixed")
    rows = [
        [str(runs), str(seeds), *(f"{s:.0%}" for s in run_coverage(costs, baseline, runs, seeds))]
        for runs in (1, 3, 5)
        for seeds in (20, 50, 200)
    ]
    savings = np.percentile(100 * (1 - costs.mean(axis=1) / baseline.mean()), [0, 50, 100])
    note = "The runs save {:.1f}% at worst, {:.1f}% in the median and {:.1f}% at best."
    header = ["runs", "seeds", "diff", "percent"]
    return Table(f"Runs with noise {noise}", header, rows, "rrrr", note.format(*savings))


def over_advice(out: Path) -> Table:
    """How often a finite wait is advised on field, and what it is said to save and truly saves."""
    rows, rng = [], np.random.default_rng(0)
    for customers in (30, 100):
        task: dict[str, Any] = {"scenario": "field", "customers": customers, "seeds": 6000}
        days = dvrp_agents.compare(policies="fixed:all", out=out / f"advice-{customers}", **task)
        policies = days.outline.entrants
        labels = [policy.label for policy in policies]
        costs = np.array([days.costs(label) for label in labels])
        truth = dict(zip(labels, 100 * (1 - costs.mean(axis=1) / costs[-1].mean()), strict=True))
        for seeds in (20, 100, 300):
            cheapest, figures = 0, []
            for sample in rng.integers(6000, size=(1000, seeds)):
                values = np.repeat(costs[None, :, sample, None], len(MEASURES), axis=-1)
                ranking = Ranking(values, policies, 0.0)
                cheapest += ranking.best_of(labels) != "fixed:inf"
                advised = recommend(ranking, labels)
                assert advised is not None
                label, gain = advised
                if gain is not None:
                    saving, low, high = gain.saving()
                    figures.append([saving, truth[label], low <= truth[label] <= high])
            row = [
                str(customers),
                str(seeds),
                f"{cheapest / 1000:.1%}",
                f"{len(figures) / 1000:.1%}",
            ]
            if figures:
                said, true, held = np.mean(figures, axis=0)
                rows.append([*row, f"{said:.1f}%", f"{true:.1f}%", f"{held:.0%}"])
            else:
                rows.append([*row, "", "", ""])
    header = ["customers", "seeds", "a wait is cheapest", "is advised", "said to save", "saves"]
    return Table("The advice on field", [*header, "coverage"], rows, "r" * 7)


def main(out: Path, names: list[str]) -> None:
    for name in names:
        print((over_advice(out) if name == "advice" else over_tails(out, name)).markdown())
    if not names:
        print(over_seeds(out).markdown())
        for noise in NOISES:
            print(over_runs(out, noise).markdown())


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
