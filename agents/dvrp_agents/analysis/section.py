"""One section of a comparison: its days with one value of each swept keyword."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dvrp_agents.analysis.advice import advise
from dvrp_agents.analysis.captions import cost_sum
from dvrp_agents.analysis.criterion import COST, Criterion
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.ranking_table import standings_table
from dvrp_agents.analysis.recommendation import Recommendation, recommend
from dvrp_agents.analysis.rows import ALL_MEASURES, Row
from dvrp_agents.analysis.standings import MAY_BE_LUCK, Standing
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
        if by_instance:
            return list(map(self._ranked, self._by_instance))
        return [list(map(self._allowing_for_luck, self._ranked(self.ranking)))]

    def tables(self, by_instance: bool) -> list[Table]:
        return list(map(self._table, self.groups(by_instance)))

    def recommended(self) -> str:
        if self._recommendation is None:
            raise SettingsError(
                "A tolerance is advised only if it beats never reassigning, so fixed:inf must be "
                "one of the policies."
            )
        return self._recommendation.label

    @cached_property
    def advice(self) -> list[str]:
        outline, best = self.outline, self.ranking.best_of(self.tolerances)
        (group,) = self.groups(by_instance=False)
        sentences = advise(outline, self.ranking, group, self.tolerances, self._recommendation)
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

    @cached_property
    def _recommendation(self) -> Recommendation | None:
        return recommend(self.ranking, self.tolerances)

    def _ranked(self, ranking: Ranking) -> list[Standing]:
        return ranking.ranking(self.baseline or ranking.best_of(self.tolerances))

    def _allowing_for_luck(self, standing: Standing) -> Standing:
        """Where the advice is never to reassign, no verdict may say that a wait beats that."""
        pair = standing.policy, standing.baseline
        if standing.verdict not in ("better", "worse") or not set(pair) <= set(self.tolerances):
            return standing
        loser = standing.policy if standing.verdict == "worse" else standing.baseline
        advised = self._recommendation
        if advised and advised.gain is None and self.outline.entrant(loser).wait() == math.inf:
            return replace(standing, verdict=MAY_BE_LUCK)
        return standing

    def _table(self, group: list[Standing]) -> Table:
        outline, criterion, instance = self.outline, self.ranking.criterion, group[0].instance
        names = [instance] if instance else list(outline.time_units)
        where = ", ".join(names) if len(names) <= 3 else f"{len(names)} instances"
        days = f"{group[0].days:,} day{'' if group[0].days == 1 else 's'} of {where}"
        unless = ""
        if any(standing.dispatcher != outline.dispatcher for standing in group):
            unless = ", unless a row names another dispatcher"
        title = f"{days} ({outline.caption()}{unless})"
        if self.ranking.swept:
            title = f"{text_of(self.ranking.swept)}: {title}"
        waits = {
            one.label: "for ever" if one.wait() == math.inf else f"{one.wait_text(instance)} min"
            for one in outline.entrants
            if one.unit == "minute" and not one.label.endswith("min")
        }
        table = standings_table(title, group, criterion, outline.dispatcher, waits)

        units = {outline.time_units[name] for name in names}
        unit = (units.pop() if len(units) == 1 else None) or "the instance's time unit"
        against = self._against(group[0].baseline)
        turning_back = "; a vehicle that loses its customer turns back"
        caption = (
            f"Means over {days} ({outline.caption(with_files=False)}{unless}"
            f"{turning_back if outline.settings.diversion else ''}). {against}"
        )
        note = f"Figures are means over the same days, in {unit}. {against} "
        note += self._on_the_rules(group)
        settings = outline.changes_without_files() | self.ranking.swept
        label = f"{outline.scenario} {where} {text_of(settings)}"
        return replace(table, note=note, caption=caption, label=label)

    def _against(self, baseline: str) -> str:
        criterion = self.ranking.criterion
        if self.baseline is None:
            baseline += ", the best fixed tolerance" if self.tolerances else ", the first policy"
        if criterion.is_cost:
            return f"Savings are against {baseline}."
        return f"The table gives {criterion.gain_words()}, against {baseline}."

    def _on_the_rules(self, group: list[Standing]) -> str:
        """Return sentences on the cost, the rules in use and any warnings."""
        sentences = [cost_sum(self.outline.settings)]
        if self.outline.has_priorities:
            sentences.append("Each customer's lateness is multiplied by their priority.")
        if {"subcontracted", "withdrawn"} & {*self.outline.settings.rule_measures}:
            sentences.append("Customers who were not served count neither as on time nor as late.")
        if self.outline.settings.diversion:
            sentences.append("A vehicle that loses its customer turns back, which ends its delay.")
        if any(standing.runs > 1 for standing in group):
            sentences.append("An interval allows for the variation between a row's training runs.")
        return " ".join([*sentences, *map(worded, self.outline.warnings)])
