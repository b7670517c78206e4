"""The advice under a comparison's table: what its figures say, in a few plain sentences."""

import math
from collections.abc import Collection

from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.recommendation import Recommendation, recommend
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing, is_plain_fixed
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import FixedPolicy
from dvrp_agents.policies.task import chosen_settings
from dvrp_gym import Settings
from dvrp_gym.instances import instance_for
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number

_POWER = 2.0
"""With twice the seeds at which a difference is just significant, 4 experiments in 5 show it."""


class Waits:
    """How long each fixed tolerance waits, in the plainest unit that suits all the instances."""

    def __init__(self, grid: Grid, sigma: float, instance: str | None = None) -> None:
        sources = [grid.sources[instance]] if instance else grid.sources.values()
        # A generator may give each day another horizon, and with it another tolerance unit.
        days = [instance_for(source, seed) for source in sources for seed in grid.seeds[:3]]
        units = [day.reading.unit for day in days]
        self.in_minutes = all(units)
        self.time_unit = units[0] if len(set(units)) == 1 else None
        """The time unit that all the instances share, if they name one."""
        self._grid = grid
        self._spans: dict[str, tuple[float, float]] = {}
        for policy in grid.policies.values():
            if not (isinstance(policy, FixedPolicy) and is_plain_fixed(policy)):
                continue
            settings = chosen_settings(grid.settings[sigma], policy.choices)
            times = [policy.time(day, settings) for day in days]
            if self.in_minutes:
                pairs = zip(times, units, strict=True)
                times = [convert(time, unit, "minutes") for time, unit in pairs]
            self._spans[policy.label] = min(times), max(times)

    def __contains__(self, label: str) -> bool:
        return label in self._spans

    def length(self, label: str) -> float:
        return self._spans[label][0]

    def amount(self, label: str) -> str:
        """Return the wait as text, such as ``7.5``, or ``5 to 8`` if the instances differ."""
        return " to ".join(dict.fromkeys(map(plain_number, self._spans[label])))

    def words(self, label: str) -> str:
        if self.length(label) == math.inf:
            return "for ever"
        unit = "minute" if self.in_minutes else "time unit"
        return f"{self.amount(label)} {unit}{'' if self.amount(label) == '1' else 's'}"

    def action(self, label: str) -> str:
        """Say what a fixed tolerance tells the office to do, with its label in brackets."""
        action = f"wait {self.words(label)} for a late vehicle, and then reassign"
        if self.length(label) == 0:
            action = "reassign as soon as a vehicle is late"
        elif self.length(label) == math.inf:
            action = "wait for every late vehicle, and never reassign"
        return f"{action} ({self._grid.shown(label)})"

    def recommend(self, contest: Contest, labels: Collection[str]) -> Recommendation | None:
        """Return the advice among these tolerances, or None if never reassigning is not one."""
        fixed = [label for label in labels if label in self]
        never = [label for label in fixed if self.length(label) == math.inf]
        waits = [label for label in fixed if label not in never]
        return recommend(contest, waits, never[0]) if never else None

    def cells(self) -> dict[str, str]:
        """Return the column "waits", by shown label. It is empty unless the minutes are known."""
        if not self.in_minutes:
            return {}
        return {
            self._grid.shown(label): "for ever"
            if self.length(label) == math.inf
            else f"{self.amount(label)} min"
            for label in self._spans
        }


def advise(grid: Grid, contest: Contest, best_fixed: str, baseline: str) -> list[str]:
    """Return the sentences of the advice.

    ``best_fixed`` is the label of the usual baseline, and ``baseline`` that of the table's.
    """
    seeds, waits = len(grid.seeds), Waits(grid, contest.sigma)
    played = [s for s in contest.ranking(baseline) if s.verdict != READS_THE_FUTURE]
    if all(s.policy == baseline for s in played):
        return []
    if seeds < 2:
        return ["One seed is too few to show whether the policies differ. Give more `seeds`."]
    base, best = contest.standing(baseline, baseline), contest.standing(best_fixed, best_fixed)
    fixed = [
        s.policy
        for s in played
        if s.policy in waits and best_fixed in waits and s.dispatcher == best.dispatcher
    ]
    covered = [baseline, *fixed] if baseline == best_fixed else [baseline]
    others = [s for s in played if s.dispatcher == base.dispatcher and s.policy not in covered]
    other_dispatchers = [s for s in played if s.dispatcher != base.dispatcher]

    sentences = []
    if not contest.criterion.is_cost:
        sentences.append(f"The policies are judged by {contest.criterion.words()}.")
    if len(fixed) > 1:
        sentences += _on_tolerances(contest, fixed, waits, seeds)
    if others:
        apposition = "the best of the other policies" if len(others) > 1 else ""
        sentences.append(_on_policy(grid, others[0], apposition))
    elif len(fixed) > 1:
        sentences.append(
            "The rule what-if decides on each delay separately, which beats a fixed tolerance on "
            "some fleets and not on others. To test it here, compare fixed:all with what-if."
        )
    if other_dispatchers:
        apposition = f"with the dispatcher {other_dispatchers[0].dispatcher}"
        sentences.append(_on_policy(grid, other_dispatchers[0], apposition))
    if not any(s.verdict in ("better", "worse") for s in played):
        sentences.append(f"No difference in this table is significant with {seeds} seeds.")
    if base.overload:
        sentences.append(
            f"With {grid.shown(base.policy)}, the vehicles together carry "
            f"{plain_number(base.overload)} more than their capacity on an average day, because "
            "some customers fit into no vehicle. The fleet may be too small."
        )
    return sentences


def on_proportional_delays(settings: Settings) -> list[str]:
    """Name the assumptions of the scenario ``field`` that decide whether reassigning pays."""
    if settings.delay_model != "proportional":
        return []
    return [
        "These figures rest on two assumptions: a few delays are very long, as for trucks between "
        f"towns, and lateness has weight {settings.customer_lateness_weight:g} in the cost where "
        f"driving has weight {settings.travel_weight:g}. With a city's delays or cheaper lateness, "
        "reassigning saves less, or nothing."
    ]


def _on_tolerances(contest: Contest, labels: list[str], waits: Waits, seeds: int) -> list[str]:
    best = contest.best_of(labels)
    if (advised := waits.recommend(contest, labels)) is None:
        return [
            f"Of the fixed tolerances, waiting {waits.words(best)} did best on these days, which "
            "may be luck. To learn whether reassigning pays at all, add the policy fixed:inf."
        ]
    sentences = [recommendation_words(advised, waits)]
    if (on_time := contest.standing(advised.label, best).on_time) is not None:
        sentences[0] += f" With this tolerance, {on_time:.1%} of the customers are served on time."
    if advised.gain is None:
        if advised.label != best:
            sentences.append(
                f"Waiting {waits.words(best)} did best on these days, but luck can explain that."
                + _doubt(contest.standing(advised.label, best), seeds)
            )
        return sentences

    fixed = [contest.standing(label, best) for label in sorted(labels, key=waits.length)]
    others = [s for s in fixed if waits.words(s.policy) != waits.words(best)]
    if close := [waits.words(s.policy) for s in others if s.verdict != "worse"]:
        sentences.append(
            f"On these days, waiting {_alternatives(close)} is not significantly worse than "
            f"waiting {waits.words(best)}."
        )
    else:
        sentences.append("Every other fixed tolerance that was played is significantly worse.")
    return sentences


def recommendation_words(advised: Recommendation, waits: Waits) -> str:
    action = waits.action(advised.label)
    if advised.gain is None:
        return f"These days show no gain from reassigning after a fixed wait, so {action}."
    return (
        f"The best fixed tolerance is to {action}. Allowing for the luck in choosing it, that "
        f"{effect(advised.gain)} never reassigning."
    )


def _alternatives(words: list[str]) -> str:
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} or {last}" if first else last


def _on_policy(grid: Grid, standing: Standing, apposition: str) -> str:
    policy, baseline = grid.shown(standing.policy), grid.shown(standing.baseline)
    subject = f"The policy {policy}, {apposition}," if apposition else f"The policy {policy}"
    if standing.ranked_by == "cost" and math.isnan(standing.difference_percent):
        cost = plain_number(standing.cost, 4)
        return f"{subject} costs {cost} a day, while {baseline} costs nothing."
    return f"{subject} {effect(standing)} {baseline}.{_doubt(standing, len(grid.seeds))}"


def effect(standing: Standing) -> str:
    """Return the words between a policy's name and its baseline's, such as "saves 2% against"."""
    if standing.ranked_by != "cost":
        return f"{'loses' if standing.gain < 0 else 'gains'} {_gain(standing)} against"
    saving, low, high = standing.saving()
    if saving < 0:
        return f"costs {_percent(-saving, -high, -low)} more than"
    return f"saves {_percent(saving, low, high)} against"


def _gain(standing: Standing) -> str:
    """Return the size of a gain or a loss, with its interval turned to the same sign."""
    scale, unit = (100, " percentage points") if standing.ranked_by == "on_time" else (1, "")
    if standing.gain < 0:
        scale = -scale
    low, high = sorted([scale * standing.gain_low, scale * standing.gain_high])
    size = f"{plain_number(scale * standing.gain)}{unit}"
    if math.isnan(low):
        return size
    return f"{size} (95% interval: {plain_number(low)} to {plain_number(high)})"


def _percent(value: float, low: float, high: float) -> str:
    if math.isnan(low):
        return f"{value + 0:.1f}%"
    return f"{value + 0:.1f}% (95% interval: {low:.1f}% to {high:.1f}%)"


def _doubt(standing: Standing, seeds: int) -> str:
    """Return the sentences to append on what it would take to be sure of a difference."""
    if standing.verdict in ("better", "worse"):
        return ""
    if math.isnan(standing.gain_low) or not standing.gain:
        return " The two policies differ on too few days to tell whether either is better."
    if standing.runs > 1:
        return " This difference is not significant. More training runs and more seeds would help."
    toward_zero = standing.gain_low if standing.gain > 0 else standing.gain_high
    needed = _POWER * seeds * (1 - toward_zero / standing.gain) ** 2
    if needed > 100_000:
        return " This difference is not significant, and is too small for 100,000 seeds to show."
    rounded = float(f"{needed:.2g}")
    return (
        f" This difference is not significant. If it is real, roughly {rounded:,.0f} seeds would "
        "show it."
    )
