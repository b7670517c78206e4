"""What a comparison's figures say, in a few plain sentences."""

import math

from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing, is_plain_fixed
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import FixedPolicy
from dvrp_agents.policies.task import chosen_settings
from dvrp_gym import Settings
from dvrp_gym.instances import instance_for
from dvrp_gym.instances.units import convert

_POWER = 2.0
"""With twice the seeds that would just show a difference, four experiments in five do."""


class Waits:
    """How long each fixed tolerance waits, in the plainest unit that suits all the instances."""

    def __init__(self, grid: Grid, sigma: float, instance: str | None) -> None:
        sources = [grid.sources[instance]] if instance else grid.sources.values()
        # A generator may give each day another horizon, and with it another tolerance unit.
        days = [instance_for(source, seed) for source in sources for seed in grid.seeds[:3]]
        self.in_minutes = all(day.reading.unit for day in days)
        self._spans: dict[str, tuple[float, float]] = {}
        for policy in grid.policies.values():
            if not (isinstance(policy, FixedPolicy) and is_plain_fixed(policy)):
                continue
            settings = chosen_settings(grid.settings[sigma], policy.choices)
            times = [policy.time(day, settings) for day in days]
            if self.in_minutes:
                units = [day.reading.unit for day in days]
                times = list(map(convert, times, units, ["minutes"] * len(days)))
            self._spans[policy.label] = min(times), max(times)

    def __contains__(self, label: str) -> bool:
        return label in self._spans

    def length(self, label: str) -> float:
        return self._spans[label][0]

    def amount(self, label: str) -> str:
        """Such as ``7.5``, or ``5 to 8`` if the instances differ."""
        return " to ".join(dict.fromkeys(map(_rounded, self._spans[label])))

    def words(self, label: str) -> str:
        if self.length(label) == math.inf:
            return "for ever"
        unit = "minute" if self.in_minutes else "time unit"
        return f"{self.amount(label)} {unit}{'' if self.amount(label) == '1' else 's'}"

    def cells(self) -> dict[str, str]:
        """For the table, which shows them only in minutes."""
        if not self.in_minutes:
            return {}
        return {
            label: "for ever" if self.length(label) == math.inf else f"{self.amount(label)} min"
            for label in self._spans
        }


def advise(contest: Contest, best_fixed: str, baseline: str, waits: Waits, seeds: int) -> list[str]:
    """``best_fixed`` is the usual baseline, and ``baseline`` the one that the table has."""
    played = [s for s in contest.ranking(baseline) if s.verdict != READS_THE_FUTURE]
    if all(s.policy == baseline for s in played):
        return []
    if seeds < 2:
        return ["One seed cannot tell policies apart. Give more `seeds`."]
    base, best = contest.standing(baseline, baseline), contest.standing(best_fixed, best_fixed)
    fixed = [
        s.policy
        for s in played
        if s.policy in waits and best_fixed in waits and s.dispatcher == best.dispatcher
    ]
    told_of = [baseline, *fixed] if baseline == best_fixed else [baseline]
    rivals = [s for s in played if s.dispatcher == base.dispatcher and s.policy not in told_of]
    elsewhere = [s for s in played if s.dispatcher != base.dispatcher]

    sentences = []
    if not contest.criterion.is_cost:
        sentences.append(f"The policies are judged by {contest.criterion.words()}.")
    if len(fixed) > 1:
        sentences += _on_tolerances(contest, best, fixed, waits, seeds)
    if rivals:
        kind = "the best of the other policies" if len(rivals) > 1 else ""
        sentences.append(_on_rival(rivals[0], kind, seeds))
    elif len(fixed) > 1:
        sentences.append("To see what a rule that weighs each delay adds, play what-if too.")
    if elsewhere:
        kind = f"with the dispatcher {elsewhere[0].dispatcher}"
        sentences.append(_on_rival(elsewhere[0], kind, seeds))
    if not any(s.verdict in ("better", "worse") for s in played):
        sentences.append(f"No difference in this table is significant with {seeds} seeds.")
    if base.overload:
        sentences.append(
            f"With {base.policy}, vehicles carry {base.overload:.3g} more than their capacity a "
            "day, since some customers fit nowhere. The fleet may be too small."
        )
    return sentences


def on_proportional_delays(settings: Settings) -> list[str]:
    """The assumptions of the scenario ``field`` that decide whether reassigning pays."""
    if settings.delay_model != "proportional":
        return []
    return [
        "These figures rest on two assumptions: a few delays are very long, and lateness has "
        f"weight {settings.customer_lateness_weight:g} where driving has "
        f"{settings.travel_weight:g}. With shorter delays or cheaper lateness, reassigning saves "
        "less, or nothing."
    ]


def _on_tolerances(
    contest: Contest, best: Standing, labels: list[str], waits: Waits, seeds: int
) -> list[str]:
    fixed = [contest.standing(label, best.policy) for label in sorted(labels, key=waits.length)]
    action = fixed_action(waits, best.policy)
    punctual = ""
    if best.on_time is not None:
        punctual = f" It serves {best.on_time:.1%} of the customers on time."
    sentences = [f"The best fixed tolerance is to {action} ({best.policy}).{punctual}"]

    close = [place for place, s in enumerate(fixed) if s.verdict != "worse"]
    words = [waits.words(fixed[place].policy) for place in close]
    if len(close) == 1:
        sentences.append("Every other tolerance that was played is significantly worse.")
    elif close[-1] - close[0] == len(close) - 1:
        longest = "upward" if words[-1] == "for ever" else f"to {words[-1]}"
        sentences.append(f"Waits from {words[0]} {longest} cannot be told from it.")
    else:
        others = [word for place, word in zip(close, words, strict=True) if fixed[place] != best]
        sentences.append(f"These waits cannot be told from it: {', '.join(others)}.")

    never = fixed[-1]
    if waits.length(never.policy) == math.inf and never is not best:
        against = contest.standing(best.policy, never.policy)
        gain = f"saves {_percent(*against.saving())}"
        if against.ranked_by != "cost":
            gain = f"gains {_gain(against)}"
        sentences.append(f"Against never reassigning it {gain}{_doubt(never, seeds)}")
    return sentences


def _on_rival(rival: Standing, kind: str, seeds: int) -> str:
    subject = f"{rival.policy}, {kind}," if kind else rival.policy
    if rival.ranked_by == "cost" and math.isnan(rival.difference_percent):
        return f"{subject} costs {rival.cost:.4g} a day, where {rival.baseline} costs nothing."
    return f"{subject} {effect(rival)} {rival.baseline}{_doubt(rival, seeds)}"


def fixed_action(waits: Waits, label: str) -> str:
    """What a fixed tolerance tells a dispatcher to do."""
    if waits.length(label) == 0:
        return "reassign as soon as a vehicle is late"
    if waits.length(label) == math.inf:
        return "wait for every late vehicle, and never reassign"
    return f"wait {waits.words(label)} for a late vehicle, and then reassign"


def effect(standing: Standing) -> str:
    """The words between a policy and the one that it is set against."""
    if standing.ranked_by != "cost":
        return f"{'loses' if standing.gain < 0 else 'gains'} {_gain(standing)} against"
    saving, low, high = standing.saving()
    if saving < 0:
        return f"costs {_percent(-saving, -high, -low)} more than"
    return f"saves {_percent(saving, low, high)} against"


def _gain(standing: Standing) -> str:
    """Its size, with the interval on the same side of 0."""
    scale, unit = (100, " percentage points") if standing.ranked_by == "on_time" else (1, "")
    if standing.gain < 0:
        scale = -scale
    low, high = sorted([scale * standing.gain_low, scale * standing.gain_high])
    size = f"{_rounded(scale * standing.gain)}{unit}"
    if math.isnan(low):
        return size
    return f"{size} (95% interval: {_rounded(low)} to {_rounded(high)})"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number + 0:.3g}"


def _percent(value: float, low: float, high: float) -> str:
    if math.isnan(low):
        return f"{value + 0:.1f}%"
    return f"{value + 0:.1f}% (95% interval: {low:.1f} to {high:.1f})"


def _doubt(standing: Standing, seeds: int) -> str:
    """The end of a sentence on a difference: what it would take to be sure of it."""
    if standing.verdict in ("better", "worse"):
        return "."
    if math.isnan(standing.gain_low) or not standing.gain:
        return ". Too few days differ to tell whether that is real."
    if standing.runs > 1:
        return ". That is not significant; more training runs and more seeds would both help."
    toward_zero = standing.gain_low if standing.gain > 0 else standing.gain_high
    needed = _POWER * seeds * (1 - toward_zero / standing.gain) ** 2
    if needed > 100_000:
        return ". That is not significant, and too small for even 100,000 seeds to show."
    rounded = float(f"{needed:.2g}")
    return f". That is not significant; roughly {rounded:,.0f} seeds would tell, if it is real."
