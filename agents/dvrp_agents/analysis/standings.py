"""Policies ranked on the same days, each against the best fixed tolerance."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dvrp_agents.analysis.statistics import interval, paired_interval
from dvrp_agents.analysis.tables import Table
from dvrp_agents.playing.store import COUNTS, PARTS
from dvrp_agents.policies import FixedPolicy, Policy

MEASURES = (*PARTS, *COUNTS)
_TIE = 1e-9


@dataclass(frozen=True)
class Standing:
    """Means over the days. A difference is the policy's cost less the baseline's, day by day."""

    sigma: float
    instance: str | None
    """None for all instances together."""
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

    def saving(self) -> list[float]:
        """The percent saved against the baseline, and the low and high ends of its interval."""
        ends = (self.difference, self.difference_high, self.difference_low)
        return [-100 * end / (self.cost - self.difference) for end in ends]


def rank(
    values: np.ndarray,
    policies: list[Policy],
    sigma: float,
    instance: str | None,
    among: Collection[str] = (),
) -> list[Standing]:
    """``values`` is (instances, policies, seeds, ``MEASURES``). The cheapest policy comes first."""
    costs, means = values[..., 0], values.mean(axis=(0, 2))
    fixed = [index for index, policy in enumerate(policies) if isinstance(policy, FixedPolicy)]
    fixed = [index for index in fixed if not among or policies[index].name in among]
    base = min(fixed, key=lambda index: means[index, 0], default=0)
    differences = costs - costs[:, [base]]
    differences[np.abs(differences) <= _TIE * costs] = 0
    cost_low, cost_high = interval(costs.mean(axis=0).T)
    low, high = paired_interval(differences.mean(axis=0).T)
    low[base] = high[base] = 0.0 if costs.shape[-1] > 1 else math.nan
    standings = []
    for index, policy in enumerate(policies):
        own = differences[:, index]
        standings.append(
            Standing(
                sigma=sigma,
                instance=instance,
                policy=policy.name,
                days=own.size,
                **dict(zip(MEASURES, means[index].tolist(), strict=True)),
                cost_low=cost_low.item(index),
                cost_high=cost_high.item(index),
                baseline=policies[base].name,
                difference=float(own.mean()),
                difference_low=low.item(index),
                difference_high=high.item(index),
                difference_percent=float(100 * own.mean() / means[base, 0])
                if means[base, 0]
                else math.nan,
                win_rate=float((own < 0).mean()),
                tie_rate=float((own == 0).mean()),
                verdict="baseline" if index == base else verdict(own, low[index], high[index]),
            )
        )
    return sorted(standings, key=lambda standing: standing.cost)


def verdict(differences: np.ndarray, low: float, high: float) -> str:
    if differences.shape[-1] < 2:
        return "needs 2 seeds"
    if math.isnan(low):
        return "too few days differ"
    return "better" if high < 0 else "worse" if low > 0 else "not significant"


def standings_table(title: str, standings: list[Standing], note: str = "") -> Table:
    digits = min(max(0, 3 - math.floor(math.log10(standings[0].cost or 1))), 9)

    def row(place: int, s: Standing) -> list[str]:
        parts = [f"{getattr(s, part):.{digits}f}" for part in PARTS]
        bounds = f"[{s.difference_low:+.{digits}f}, {s.difference_high:+.{digits}f}]"
        paired = [
            f"{s.difference:+.{digits}f}",
            "" if math.isnan(s.difference_percent) else f"{s.difference_percent:+.1f}%",
            "" if math.isnan(s.difference_low) else bounds,
            f"{s.win_rate:.0%}",
        ]
        paired = [""] * len(paired) if s.verdict == "baseline" else paired
        return [str(place), s.policy, *parts, f"{s.reassignments:.1f}", *paired, s.verdict]

    header = [
        "",
        "policy",
        "cost",
        "travel",
        "late",
        "depot",
        "moved",
        "diff",
        "%",
        "95% interval",
        "wins",
        "verdict",
    ]
    rows = [row(place, standing) for place, standing in enumerate(standings, start=1)]
    return Table(title, header, rows, "rl" + "r" * 9 + "l", note)
