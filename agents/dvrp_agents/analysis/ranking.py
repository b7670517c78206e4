"""Policies ranked on the same days, each against a baseline."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.analysis.outline import Entrant
from dvrp_agents.analysis.rows import ALL_MEASURES, MEASURES
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.statistics import (
    differences_from,
    interval,
    paired_interval,
    saving_interval,
    with_runs,
)


@dataclass
class Ranking:
    """The measures of several policies on the same days, from which their standings follow."""

    values: np.ndarray
    """An array of shape (instances, policies, seeds, ``measures``)."""
    policies: list[Entrant]
    sigma: float
    instance: str | None = None
    measures: Sequence[str] = MEASURES
    """The names along the last axis of ``values``. A measure that a row lacks is NaN there."""
    criterion: Criterion = COST
    swept: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._runs: dict[str, list[int]] = {}
        for place, policy in enumerate(self.policies):
            self._runs.setdefault(policy.label, []).append(place)
        self._references = {policy.label for policy in self.policies if policy.is_reference}
        self._standings: dict[tuple[str, str], Standing] = {}

    def best_of(self, labels: Collection[str]) -> str:
        """Return the best of ``labels``, or the first policy if none of them has played."""
        first = next((one for one in self._runs if one not in self._references), None)
        candidates = [label for label in self._runs if label in labels]
        return min(candidates, key=self._sort_key, default=first or self.policies[0].label)

    def ranking(self, baseline: str) -> list[Standing]:
        """Return a standing for each label, with the best first and any references last."""
        labels = sorted(
            self._runs, key=lambda label: (label in self._references, self._sort_key(label))
        )
        return [self.standing(label, baseline) for label in labels]

    def standing(self, label: str, baseline: str) -> Standing:
        if (label, baseline) not in self._standings:
            self._standings[label, baseline] = self._make_standing(label, baseline)
        return self._standings[label, baseline]

    def days(self, label: str, measure: str) -> np.ndarray:
        """Return one measure of a label's days, as an array of (instances, runs, seeds)."""
        return self.values[..., self.measures.index(measure)][:, self._runs[label]]

    def place_of(self, label: str) -> int:
        """Return the place in ``policies`` of a label's first run."""
        return self._runs[label][0]

    def entrant(self, label: str) -> Entrant:
        return self.policies[self.place_of(label)]

    def _sort_key(self, label: str) -> tuple[float, bool]:
        """On a tie, never reassigning comes first, because it asks the least of an office."""
        return self._loss(label), self.entrant(label).wait() != math.inf

    def _loss(self, label: str) -> float:
        return float(self.criterion.losses(self.days(label, self.criterion.column)).mean())

    def _make_standing(self, label: str, baseline: str) -> Standing:
        averages = self.values[:, self._runs[label]].mean(axis=(0, 1, 2)).tolist()
        pairs = zip(self.measures, averages, strict=True)
        means = {name: mean for name, mean in pairs if not math.isnan(mean)}
        costs, is_baseline = self.days(label, "cost"), label == baseline
        figures = paired_figures(costs, self.days(baseline, "cost"), is_baseline)
        figures |= self._by_the_criterion(label, baseline, figures)
        if label in self._references:
            figures["verdict"] = READS_THE_FUTURE
        return Standing(
            sigma=self.sigma,
            instance=self.instance,
            policy=label,
            baseline=baseline,
            dispatcher=self.entrant(label).dispatcher,
            metrics={name: mean for name, mean in means.items() if name not in ALL_MEASURES},
            swept=self.swept,
            **{name: mean for name, mean in means.items() if name in ALL_MEASURES},
            **figures,
        )

    def _by_the_criterion(self, label: str, baseline: str, found: dict[str, Any]) -> dict[str, Any]:
        """Return a standing's fields that follow ``rank_by``. ``found`` has those of the cost."""
        criterion, win_rate = self.criterion, found["win_rate"]
        own, base = (self.days(one, criterion.column) for one in (label, baseline))
        if not criterion.is_cost:
            found = paired_figures(criterion.losses(own), criterion.losses(base), label == baseline)
            if criterion.level is None:
                win_rate = found["win_rate"]
        ends = sorted(criterion.sign * found[end] for end in ("cost_low", "cost_high"))
        gains = [-found["difference_high"], -found["difference_low"]]
        if label != baseline and not criterion.tails_differ(own, base):
            gains = [math.nan, math.nan]
        shown = gains
        if criterion.is_cost and base.any():
            shown = [found["saving_low"], found["saving_high"]]
        run_gains = criterion.losses(base).mean() - criterion.losses(own).mean(axis=(0, 2))
        return {
            "ranked_by": criterion.name,
            "ranked_value": criterion.sign * self._loss(label) + 0.0,  # which turns -0 into 0
            "ranked_low": ends[0] + 0.0,
            "ranked_high": ends[1] + 0.0,
            "gain": -found["difference"] + 0.0,
            "gain_low": gains[0] + 0.0,
            "gain_high": gains[1] + 0.0,
            "gain_rate": win_rate,
            "run_gains": tuple(run_gains.tolist()),
            "verdict": "baseline" if label == baseline else verdict(own.shape[2], *shown),
        }


def paired_figures(
    costs: np.ndarray, baseline: np.ndarray, is_baseline: bool = False
) -> dict[str, Any]:
    """Return a policy's figures against a baseline. Both arrays are (instances, runs, seeds)."""
    instances, runs, seeds = costs.shape
    own, base = costs.mean(axis=0), baseline.mean(axis=0)
    run_means = own.mean(axis=1)
    (low,), (high,) = interval(own.mean(axis=0)[:, None])
    cost_low, cost_high = with_runs(own.mean(), low, high, run_means)

    if is_baseline:
        differences = np.zeros_like(costs)
        low = high = saving_low = saving_high = 0.0 if seeds > 1 else math.nan
    else:
        differences = differences_from(costs, baseline.mean(axis=1, keepdims=True))
        (low,), (high,) = paired_interval(differences.mean(axis=(0, 1))[:, None])
        low, high = with_runs(differences.mean(), low, high, run_means, base.mean(axis=1))
        _, saving_low, saving_high = saving_interval([own], [base])
        if math.isnan(low):
            saving_low = saving_high = math.nan
    figures = {
        "cost_low": cost_low,
        "cost_high": cost_high,
        "difference": differences.mean(),
        "difference_low": low,
        "difference_high": high,
        "difference_percent": 100 * differences.mean() / base.mean() if base.any() else math.nan,
        "win_rate": (differences < 0).mean(),
        "tie_rate": (differences == 0).mean(),
        "saving_low": saving_low,
        "saving_high": saving_high,
        "best_run": run_means.min(),
        "worst_run": run_means.max(),
    }
    counts = {"days": instances * seeds, "runs": runs}
    return {name: float(figure) for name, figure in figures.items()} | counts


def verdict(seeds: int, low: float, high: float) -> str:
    """Judge by the interval of a gain."""
    if seeds < 2:
        return "needs 2 seeds"
    if math.isnan(low):
        return "too few days differ"
    if low > 0:
        return "better"
    return "worse" if high < 0 else "not significant"
