"""One section of a comparison: its days with one sigma, and one value of each swept keyword."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from dvrp_agents.analysis.advice import Waits, advise, on_proportional_delays
from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.idling import advise_on_idling
from dvrp_agents.analysis.ranking_table import cost_sum, standings_table
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing, as_shown
from dvrp_agents.analysis.sweeps import text_of
from dvrp_agents.analysis.tables import Table
from dvrp_agents.analysis.turning_back import CAVEAT, advise_without_diversion
from dvrp_agents.playing.grid import Grid, unit_is_sigma
from dvrp_agents.plumbing.wording import worded
from dvrp_gym.errors import SettingsError


@dataclass
class Section:
    grid: Grid
    contest: Contest
    """The contest over all the instances together."""
    tolerances: Collection[str]
    """The labels of the fixed tolerances, of which the best is the usual baseline."""
    baseline: str | None
    """The label of the baseline, if the user named one."""
    without_diversion: Callable[[], Self] | None
    """A function that plays the same section with rule 17, diversion, turned off."""

    def __post_init__(self) -> None:
        self._by_instance = [
            replace(self.contest, values=self.contest.values[place : place + 1], instance=name)
            for place, name in enumerate(self.grid.sources)
        ]

    def groups(self, by_instance: bool) -> list[list[Standing]]:
        return [
            contest.ranking(self.baseline or contest.best_of(self.tolerances))
            for contest in (self._by_instance if by_instance else [self.contest])
        ]

    def tables(self, by_instance: bool) -> list[Table]:
        grid, sigma, tables = self.grid, self.contest.sigma, []
        names = list(grid.sources)
        everywhere = ", ".join(names) if len(names) <= 3 else f"{len(names)} instances"
        for group in as_shown(self.groups(by_instance), grid.shown_labels):
            instance, caption = group[0].instance, grid.caption(sigma)
            if any(standing.dispatcher != grid.dispatcher() for standing in group):
                caption += ", unless a row names another dispatcher"
            days = "day" if group[0].days == 1 else f"{group[0].days} days"
            title = f"Each policy played the same {days} on {instance or everywhere} ({caption})"
            if self.contest.swept:
                title = f"{text_of(self.contest.swept)}: {title}"
            waits, criterion = Waits(grid, sigma, instance), self.contest.criterion
            table = standings_table(title, group, criterion, grid.dispatcher(), waits.cells())
            opening = self._on_the_figures(group[0].baseline, waits.time_unit)
            note = "\n".join([opening, table.note, self._on_the_rules(group)])
            tables.append(replace(table, note=note))
        return tables

    def recommended(self) -> str:
        advised = Waits(self.grid, self.contest.sigma).recommend(self.contest, self.tolerances)
        if advised is None:
            raise SettingsError(
                "A tolerance is advised only if it beats never reassigning, so fixed:inf must be "
                "one of the policies."
            )
        return advised.label

    @cached_property
    def advice(self) -> list[str]:
        """The sentences of the advice. They are cached, since making them may play more days."""
        contest, seeds = self.contest, len(self.grid.seeds)
        best = contest.best_of(self.tolerances)
        sentences = advise(self.grid, contest, best, self.baseline or best)
        if sentences and seeds > 1:
            sentences += self._what_it_rests_on()
        sentences += advise_on_idling(self.grid, contest.standing(best, best))
        if sentences and len(self.grid.settings) > 1:
            sentences.insert(0, f"At sigma {contest.sigma:g}:")
        if sentences and contest.swept:
            sentences.insert(0, f"With {text_of(contest.swept)}:")
        return sentences

    def _what_it_rests_on(self) -> list[str]:
        """Return sentences on those rules of our own without which the savings may vanish."""
        settings = self.grid.settings[self.contest.sigma]
        if not settings.diversion:
            return on_proportional_delays(settings)
        if self.without_diversion is None:
            return [CAVEAT]
        other, days = self.without_diversion(), "the same days"
        if other.grid.seeds != self.grid.seeds:
            days = f"the first {len(other.grid.seeds)} seeds"
        return [
            CAVEAT,
            *advise_without_diversion(other.grid, other.contest, other.tolerances, days),
        ]

    def _on_the_figures(self, baseline: str, time_unit: str | None) -> str:
        """Return the note's first paragraph, on the unit, the ranking and the baseline."""
        if self.baseline is None and self.tolerances:
            baseline += ", the fixed tolerance that did best on these days"
        elif self.baseline is None:
            baseline += ", the first policy"
        unit, seeds = time_unit or "the instance's time unit", len(self.grid.seeds)
        return (
            f"The figures are means over the days, and costs and times are in {unit}. The policies "
            f"are ranked by {self.contest.criterion.words()}. The baseline is {baseline}. Each "
            f"policy is paired with it day by day, over {seeds} seed{'' if seeds == 1 else 's'}, "
            f"and a positive {self.contest.criterion.gain_title} is better."
        )

    def _on_the_rules(self, group: list[Standing]) -> str:
        """Return the note's last paragraph, on the cost, the rules in use and any warnings."""
        grid, settings = self.grid, self.grid.settings[self.contest.sigma]
        sentences = [cost_sum(settings, "travel", "late", "depot", "moved")]
        if any(source.has_priorities for source in grid.sources.values()):
            sentences.append("Each customer's lateness is multiplied by their priority.")
        if settings.subcontract_fee is not None:
            sentences.append("Subcontracted customers count neither as on time nor as late.")
        if not unit_is_sigma(settings) and any(one.policy.endswith("sigma") for one in group):
            sentences.append(
                "The tolerance unit is not sigma here, so in a policy's name 2sigma means 2unit, "
                "which is two tolerance units."
            )
        elif any(one.policy.endswith("unit") for one in group):
            sentences.append("In a policy's name, 2unit means two tolerance units.")
        if settings.diversion:
            sentences.append("A vehicle that loses its customer turns back, which ends its delay.")
        if any(standing.runs > 1 for standing in group):
            sentences.append(
                "A row with several training runs shows their mean, and its interval allows for "
                "the variation between the runs."
            )
        if any(standing.verdict == READS_THE_FUTURE for standing in group):
            sentences.append("A row that reads the future is only a reference, and has no rank.")
        return " ".join([*sentences, *grid.remarks(), *map(worded, grid.cautions)])
