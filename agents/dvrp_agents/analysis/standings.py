"""One row of a comparison: how a policy stands against the baseline."""

import math
from dataclasses import dataclass, field
from typing import Any

READS_THE_FUTURE = "reads the future"
MAY_BE_LUCK = "may be luck"


@dataclass(frozen=True)
class Standing:
    """One row of a comparison. Figures are means over the days, and over any training runs.

    Costs and times are in the instance's time unit. Each ``_low`` and ``_high`` is an end of a 95%
    interval, and NaN where there are too few days for one.

    Attributes:
        sigma: The value of ``sigma`` with which the days were played.
        instance: The instance's name, or None for all instances together.
        policy: The policy's label.
        days: The number of days that each run played.
        cost: The weighted sum of ``travel_time``, ``customer_lateness`` and ``depot_lateness``,
            plus ``fees``.
        reassignments: How often a late vehicle lost a customer.
        cancellations: How often the late vehicle then reached that customer first after all.
        baseline: The label of the policy that this one is set against.
        difference: The cost less the baseline's.
        difference_percent: The difference, in percent of the baseline's cost.
        win_rate: The share of days that were cheaper than the baseline's.
        tie_rate: The share of days that cost the same.
        verdict: ``better``, ``worse``, ``not significant`` or ``baseline``, or the reason why
            there is no verdict. It follows from the interval of ``shown_gain``.
        saving_low: The low end of the percent saved; see ``saving``.
        saving_high: The high end of the percent saved.
        on_time: The share of a day's served customers who were reached by their due time.
            The others are left out. None if the rows lack this measure.
        overload: The demand carried in excess of the capacity. None if the rows lack this measure.
        runs: How many training runs share the label.
        best_run: The mean cost of the cheapest run.
        worst_run: The mean cost of the dearest run.
        dispatcher: The name of the dispatcher that the policy was played with.
        fees: What reassigning and subcontracting cost in fees. None if no fee is in use.
        subcontracted: The customers who were passed to another firm. None without that fee.
        moves: How often the search gave a customer to another vehicle. None if the rows lack it.
        withdrawn: The customers who withdrew. None without a ``withdrawn_share``.
        breakdowns: The vehicles that broke down. None without a ``breakdown_share``.
        ranked_by: The value of ``rank_by``. It changes the meaning of no figure above.
        ranked_value: The policy's value of the ``ranked_by`` measure, by default the cost.
        gain: By how much ``ranked_value`` beats the baseline's. Positive is better.
        gain_rate: The share of days that beat the baseline in that measure, or with cvar in cost.
        run_gains: The ``gain`` of each training run.
        metrics: The mean of each metric, by name.
        swept: The value of each swept keyword, by name.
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
    ranked_by: str = "cost"
    ranked_value: float = math.nan
    ranked_low: float = math.nan
    ranked_high: float = math.nan
    gain: float = math.nan
    gain_low: float = math.nan
    gain_high: float = math.nan
    gain_rate: float = math.nan
    metrics: dict[str, float] = field(default_factory=dict, hash=False)
    swept: dict[str, Any] = field(default_factory=dict, hash=False)
    moves: float | None = None
    withdrawn: float | None = None
    breakdowns: float | None = None
    run_gains: tuple[float, ...] = ()

    def saving(self) -> list[float]:
        """Return the percent of the baseline's cost that is saved, and its interval's two ends."""
        return [-self.difference_percent, self.saving_low, self.saving_high]

    def shown_gain(self) -> list[float]:
        """Return the gain that the tables, the figures and the advice give, and its interval.

        That is the percent saved if the policies are ranked by cost, and otherwise ``gain``, which
        for ``on_time`` is put into percentage points.
        """
        if self.ranked_by == "cost":
            return self.saving()
        return [self._as_shown(gain) for gain in (self.gain, self.gain_low, self.gain_high)]

    def shown_run_gains(self) -> list[float]:
        """Return each training run's gain, in the units of ``shown_gain``."""
        return [self._as_shown(gain) for gain in self.run_gains]

    @property
    def gain_is_in_points(self) -> bool:
        return self.ranked_by.removeprefix("highest:") == "on_time"

    def _as_shown(self, gain: float) -> float:
        if self.ranked_by == "cost":
            baseline = self.cost - self.difference
            return 100 * gain / baseline if baseline > 0 else math.nan
        return 100 * gain if self.gain_is_in_points else gain

    def as_row(self) -> dict[str, Any]:
        """Return a row of ``summary.csv``, with a column for each swept keyword and each metric."""
        row = dict(vars(self))
        metrics, swept = row.pop("metrics"), row.pop("swept")
        del row["run_gains"]
        return row | swept | metrics


def marked_label(standing: Standing) -> str:
    """Return the label, marked if it is a reference, for output that shows no verdicts."""
    if standing.verdict == READS_THE_FUTURE:
        return f"{standing.policy} ({READS_THE_FUTURE})"
    return standing.policy
