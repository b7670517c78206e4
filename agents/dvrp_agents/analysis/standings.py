"""Policies ranked on the same days, each against the best fixed tolerance."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dvrp_agents.analysis.statistics import (
    differences_from,
    interval,
    paired_interval,
    saving_interval,
    with_runs,
)
from dvrp_agents.playing.store import COUNTS, FEES, PARTS, SERVICE
from dvrp_agents.policies import FixedPolicy, Policy

MEASURES = (*PARTS, *COUNTS)
ALL_MEASURES = (*MEASURES, *SERVICE, *FEES)
READS_THE_FUTURE = "reads the future"


@dataclass(frozen=True)
class Standing:
    """One row of a comparison. Figures are means over the days, and over any training runs.

    Costs and times are in the instance's time unit. Each ``_low`` and ``_high`` is an end of a 95%
    interval, and NaN where there are too few days for one.

    Attributes:
        sigma: That of the days.
        instance: Its name, or None for all instances together.
        policy: The policy's label.
        days: How many each run played.
        cost: The weighted sum of ``travel_time``, ``customer_lateness`` and ``depot_lateness``,
            plus ``fees``.
        reassignments: How often a late vehicle lost a customer.
        cancellations: How often it then got there first after all.
        baseline: The label of the policy that this one is set against.
        difference: The cost less the baseline's.
        difference_percent: That, in percent of the baseline's cost.
        win_rate: The share of days that were cheaper than the baseline's.
        tie_rate: The share of days that cost the same.
        verdict: ``better``, ``worse``, ``not significant`` or ``baseline``, or why there is none.
        saving_low: The low end of the percent saved; see ``saving``.
        saving_high: Its high end.
        on_time: The share of a day's served customers who were reached by their due time. The
            subcontracted count neither way. None if the rows do not say.
        overload: The demand carried in excess of the capacity. None if the rows do not say.
        runs: How many training runs share the label.
        best_run: The mean cost of the cheapest of them.
        worst_run: The mean cost of the dearest.
        dispatcher: The one that the policy was played with.
        fees: What reassigning and subcontracting cost in fees. None if no fee is in use.
        subcontracted: The customers who were passed to another firm. None without that fee.
    """

    sigma: float
    instance: str | None
    policy: str
    days: int
    cost: float
    travel_time: float
    customer_lateness: float
    depot_lateness: float
    reassignments: float
    cancellations: float
    cost_low: float
    cost_high: float
    baseline: str
    difference: float
    difference_low: float
    difference_high: float
    difference_percent: float
    win_rate: float
    tie_rate: float
    verdict: str
    saving_low: float = math.nan
    saving_high: float = math.nan
    on_time: float | None = None
    overload: float | None = None
    runs: int = 1
    best_run: float = math.nan
    worst_run: float = math.nan
    dispatcher: str = ""
    fees: float | None = None
    subcontracted: float | None = None

    def saving(self) -> list[float]:
        """The percent saved against the baseline, and the low and high ends of its interval."""
        return [-self.difference_percent, self.saving_low, self.saving_high]


def runs_by_label(policies: Sequence[Policy]) -> dict[str, list[int]]:
    """For each label, the places of its runs."""
    places: dict[str, list[int]] = {}
    for place, policy in enumerate(policies):
        places.setdefault(policy.label, []).append(place)
    return places


def is_plain_fixed(policy: Policy) -> bool:
    return isinstance(policy, FixedPolicy) and not policy.run_of


def rank(
    values: np.ndarray,
    policies: list[Policy],
    sigma: float,
    instance: str | None,
    among: Collection[str] | None = None,
    dispatchers: Mapping[str, str] | None = None,
    references: Collection[str] = (),
) -> list[Standing]:
    """A standing for each label: the cheapest first, and any references last.

    ``values`` is (instances, policies, seeds, ``ALL_MEASURES``). The baseline is the cheapest of
    ``among``, by default the fixed tolerances. If there is none, it is the first policy.
    ``references`` are the labels that read the future.
    """
    places = runs_by_label(policies)
    days = {label: values[:, runs] for label, runs in places.items()}
    if among is None:
        among = [policy.label for policy in policies if is_plain_fixed(policy)]
    first = next((label for label in days if label not in references), policies[0].label)
    candidates = [label for label in days if label in among]
    base = min(candidates, key=lambda label: days[label][..., 0].mean(), default=first)

    standings = []
    for label, own in days.items():
        means = dict(zip(ALL_MEASURES, own.mean(axis=(0, 1, 2)).tolist(), strict=False))
        known = {name: mean for name, mean in means.items() if not math.isnan(mean)}
        figures = paired_figures(own[..., 0], days[base][..., 0], is_baseline=label == base)
        if label in references:
            figures["verdict"] = READS_THE_FUTURE
        standings.append(
            Standing(
                sigma=sigma,
                instance=instance,
                policy=label,
                baseline=base,
                dispatcher=(dispatchers or {}).get(label, ""),
                **known,
                **figures,
            )
        )
    return sorted(standings, key=lambda one: (one.policy in references, one.cost))


def paired_figures(
    costs: np.ndarray, baseline: np.ndarray, is_baseline: bool = False
) -> dict[str, Any]:
    """The figures that set one policy against another. Both are (instances, runs, seeds)."""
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
    return {name: float(figure) for name, figure in figures.items()} | {
        "days": instances * seeds,
        "runs": runs,
        "verdict": "baseline" if is_baseline else verdict(seeds, low, high),
    }


def verdict(seeds: int, low: float, high: float) -> str:
    if seeds < 2:
        return "needs 2 seeds"
    if math.isnan(low):
        return "too few days differ"
    if high < 0:
        return "better"
    return "worse" if low > 0 else "not significant"
