"""One section of a comparison: its days with one value of each swept keyword."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dvrp_agents.analysis.advice import advise
from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.ranking_table import cost_sum, standings_table
from dvrp_agents.analysis.recommendation import recommend
from dvrp_agents.analysis.rows import ALL_MEASURES, Row
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.sweeps import text_of
from dvrp_agents.analysis.tables import Table
from dvrp_agents.plumbing.wording import worded
from dvrp_gym.errors import SettingsError

IDLING_WORTH_SAYING = 0.01
"""The share of the cost that the depot lateness must exceed for the advice to mention it."""


class Section:
    """The rows go by instance, policy and seed. The baseline is the best of ``tolerances``."""

    def __init__(
        self,
        outline: Outline,
        rows: list[Row],
        criterion: Criterion = COST,
        baseline: str | None = None,
        swept: dict[str, Any] | None = None,
        tolerances: Collection[str] | None = None,
    ) -> None:
        if criterion.column not in rows[0]:
            raise SettingsError(
                f"These days were stored by a version that did not measure {criterion.column}. To "
                "rank by it, play them into a new folder."
            )
        self.outline, self.rows = outline, rows
        self.baseline = None if baseline is None else outline.label("baseline", baseline)
        self.tolerances = outline.tolerances() if tolerances is None else tolerances
        measures = [*ALL_MEASURES, *outline.metrics]
        shape = (len(outline.time_units), len(outline.entrants), len(outline.seeds), -1)
        values = np.array([[row.get(name, math.nan) for name in measures] for row in rows], float)
        self.ranking = Ranking(
            values.reshape(shape),
            outline.entrants,
            outline.settings.sigma,
            measures=measures,
            criterion=criterion,
            swept=swept or {},
        )
        self._by_instance = [
            replace(self.ranking, values=self.ranking.values[place : place + 1], instance=name)
            for place, name in enumerate(outline.time_units)
        ]

    def groups(self, by_instance: bool) -> list[list[Standing]]:
        return [
            ranking.ranking(self.baseline or ranking.best_of(self.tolerances))
            for ranking in (self._by_instance if by_instance else [self.ranking])
        ]

    def tables(self, by_instance: bool) -> list[Table]:
        outline, tables = self.outline, []
        names = list(outline.time_units)
        everywhere = ", ".join(names) if len(names) <= 3 else f"{len(names)} instances"
        for group in self.groups(by_instance):
            instance, caption = group[0].instance, outline.caption()
            if any(standing.dispatcher != outline.dispatcher for standing in group):
                caption += ", unless a row names another dispatcher"
            days = "day" if group[0].days == 1 else f"{group[0].days} days"
            title = f"Each policy played the same {days} on {instance or everywhere} ({caption})"
            if self.ranking.swept:
                title = f"{text_of(self.ranking.swept)}: {title}"
            waits = {
                one.label: "for ever"
                if one.wait() == math.inf
                else f"{one.wait_text(instance)} min"
                for one in outline.entrants
                if one.unit == "minute"
            }
            table = standings_table(title, group, self.ranking.criterion, outline.dispatcher, waits)
            units = {outline.time_units[name] for name in ([instance] if instance else names)}
            opening = self._on_the_figures(
                group[0].baseline, units.pop() if len(units) == 1 else None
            )
            note = "\n".join([opening, table.note, self._on_the_rules(group)])
            tables.append(replace(table, note=note))
        return tables

    def recommended(self) -> str:
        advised = recommend(self.ranking, self.tolerances)
        if advised is None:
            raise SettingsError(
                "A tolerance is advised only if it beats never reassigning, so fixed:inf must be "
                "one of the policies."
            )
        return advised.label

    @cached_property
    def advice(self) -> list[str]:
        outline, best = self.outline, self.ranking.best_of(self.tolerances)
        sentences = advise(outline, self.ranking, best, self.baseline or best)
        base = self.ranking.standing(best, best)
        lateness = outline.settings.depot_lateness_weight * base.depot_lateness
        if outline.idle_share > 0.5 and lateness > IDLING_WORTH_SAYING * base.cost:
            sentences.append(
                "Idle vehicles wait until the last moment to drive home, which causes "
                f"{outline.idle_share:.0%} of the depot lateness. `go_home_after=0.8` sends them "
                "home once 80% of the day is over."
            )
        if sentences and self.ranking.swept:
            sentences.insert(0, f"With {text_of(self.ranking.swept)}:")
        return sentences

    def _on_the_figures(self, baseline: str, time_unit: str | None) -> str:
        """Return the note's first paragraph, on the unit, the ranking and the baseline."""
        if self.baseline is None and self.tolerances:
            baseline += ", the fixed tolerance that did best on these days"
        elif self.baseline is None:
            baseline += ", the first policy"
        unit, seeds = time_unit or "the instance's time unit", len(self.outline.seeds)
        return (
            f"The figures are means over the days, and costs and times are in {unit}. The policies "
            f"are ranked by {self.ranking.criterion.words()}. The baseline is {baseline}. Each "
            f"policy is paired with it day by day, over {seeds} seed{'' if seeds == 1 else 's'}, "
            f"and a positive {self.ranking.criterion.gain_title} is better."
        )

    def _on_the_rules(self, group: list[Standing]) -> str:
        """Return the note's last paragraph, on the cost, the rules in use and any warnings."""
        settings = self.outline.settings
        sentences = [cost_sum(settings, "travel", "late", "depot", "reassigned")]
        if self.outline.has_priorities:
            sentences.append("Each customer's lateness is multiplied by their priority.")
        if settings.subcontract_fee is not None:
            sentences.append("Subcontracted customers count neither as on time nor as late.")
        if settings.withdrawn_share:
            sentences.append("Customers who withdrew count neither as on time nor as late.")
        if any(one.policy.endswith(("unit", "sigma")) for one in group):
            sentences.append("In a policy's name, 2unit means two tolerance units.")
        if any(one.policy.endswith("sigma") for one in group):
            sentences.append("There, 2sigma means 2unit.")
        if settings.diversion:
            sentences.append("A vehicle that loses its customer turns back, which ends its delay.")
        if any(standing.runs > 1 for standing in group):
            sentences.append(
                "A row with several training runs shows their mean, and its interval allows for "
                "the variation between the runs."
            )
        if any(standing.verdict == READS_THE_FUTURE for standing in group):
            sentences.append("A row that reads the future is only a reference, and has no rank.")
        return " ".join([*sentences, *map(worded, self.outline.warnings)])
