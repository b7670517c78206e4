"""One section of a comparison: its days with one sigma, and one value of each swept keyword."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from dvrp_agents.analysis.advice import Waits, advise, on_proportional_delays
from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.idling import advise_on_idling
from dvrp_agents.analysis.ranking_table import cost_sum, standings_table
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.sweeps import text_of
from dvrp_agents.analysis.tables import Table
from dvrp_agents.analysis.turning_back import CAVEAT, advise_without_diversion
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.wording import worded
from dvrp_gym import NormalDelays


@dataclass
class Section:
    grid: Grid
    contest: Contest
    """Over all the instances."""
    tolerances: Collection[str]
    """The labels of the fixed tolerances, of which the best is the usual baseline."""
    baseline: str | None
    """The one that the user named."""
    without_diversion: Callable[[], Self] | None
    """Plays the same section with rule 17 off."""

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
        for group in self.groups(by_instance):
            instance, caption = group[0].instance, grid.caption(sigma)
            if any(standing.dispatcher != grid.dispatcher() for standing in group):
                caption += ", unless a row names another"
            title = f"{instance or everywhere}; {caption}; {group[0].days} days a policy"
            if self.contest.swept:
                title = f"{text_of(self.contest.swept)}: {title}"
            waits, note = Waits(grid, sigma, instance).cells(), self._note(group)
            criterion = self.contest.criterion
            tables.append(standings_table(title, group, criterion, note, grid.dispatcher(), waits))
        return tables

    @cached_property
    def advice(self) -> list[str]:
        """The answer, in sentences. It may play days, and both the folder and the user ask."""
        contest, seeds = self.contest, len(self.grid.seeds)
        best, waits = contest.best_of(self.tolerances), Waits(self.grid, contest.sigma, None)
        sentences = advise(contest, best, self.baseline or best, waits, seeds)
        if sentences and seeds > 1:
            sentences += self._what_it_rests_on()
        sentences += advise_on_idling(self.grid, contest.standing(best, best))
        if sentences and len(self.grid.settings) > 1:
            sentences.insert(0, f"At sigma {contest.sigma:g}:")
        if sentences and contest.swept:
            sentences.insert(0, f"With {text_of(contest.swept)}:")
        return sentences

    def _what_it_rests_on(self) -> list[str]:
        """Sentences on the rules of our own without which the savings may be gone."""
        settings = self.grid.settings[self.contest.sigma]
        if not settings.diversion:
            return on_proportional_delays(settings)
        if self.without_diversion is None:
            return [CAVEAT]
        other, days = self.without_diversion(), "the same days"
        if other.grid.seeds != self.grid.seeds:
            days = f"the first {len(other.grid.seeds)} seeds"
        best = other.contest.best_of(other.tolerances)
        waits = Waits(other.grid, self.contest.sigma, None)
        return [CAVEAT, *advise_without_diversion(other.contest, best, waits, days)]

    def _note(self, group: list[Standing]) -> str:
        grid, settings = self.grid, self.grid.settings[self.contest.sigma]
        sentences = [
            "The figures are means over the days, in the instance's time unit. The columns late "
            "and depot are lateness, and moved counts the reassignments.",
            cost_sum(settings, "travel", "late", "depot", "moved"),
        ]
        if any(source.has_priorities for source in grid.sources.values()):
            sentences.append("Each customer's lateness counts times their priority.")
        if settings.subcontract_fee is not None:
            sentences.append("Subcontracted customers count neither as on time nor as late.")
        sentences += self._on_the_gains(group[0].baseline)
        unit_is_sigma = isinstance(settings.delays(), NormalDelays) and not settings.tolerance_unit
        if not unit_is_sigma and any(standing.policy.endswith("sigma") for standing in group):
            sentences.append("In a name, 2sigma means 2unit: two tolerance units.")
        if settings.diversion:
            sentences.append("A vehicle that loses its customer turns back, which ends its delay.")
        if any(standing.runs > 1 for standing in group):
            sentences.append("A row of several runs is their mean, and its interval covers them.")
        if any(standing.verdict == READS_THE_FUTURE for standing in group):
            sentences.append("A reference reads the future, so it has no rank and no verdict.")
        cautions = [*grid.cautions, self.contest.criterion.caution(len(grid.seeds))]
        return " ".join([*sentences, *grid.remarks(), *map(worded, filter(None, cautions))])

    def _on_the_gains(self, baseline: str) -> list[str]:
        criterion, sentences = self.contest.criterion, []
        if not criterion.is_cost:
            sentences.append(f"The policies are ranked by {criterion.words()}.")
        if self.baseline is None and self.tolerances:
            baseline += ", the best fixed tolerance on these days"
        elif self.baseline is None:
            baseline += ", the first policy"
        unit = ", in percentage points," if criterion.is_a_share else ""
        sentences.append(
            f"The {criterion.gain_title}{unit} is against {baseline}. Positive is better. The "
            f"interval is paired, over {len(self.grid.seeds)} seeds."
        )
        if criterion.level is None:
            sentences.append("The wins are the days on which the policy did better.")
        return sentences
