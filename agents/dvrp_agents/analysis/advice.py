"""The advice under a comparison's table: what its figures say, in a few plain sentences."""

import math
from collections.abc import Collection

from dvrp_agents.analysis.captions import dispatcher_in_words
from dvrp_agents.analysis.outline import Entrant, Outline
from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.recommendation import Recommendation
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_gym import Settings
from dvrp_gym.plain_numbers import plain_number

TURNING_BACK = (
    "With `diversion`, a vehicle that loses its customer turns back, and that ends its delay. "
    "A van in a jam can seldom do that."
)
_STRONG_RULES = ("what-if", "what-if:expected", "subcontract-late:0")
_POWER = 2.0
"""With twice the seeds at which a difference is just significant, 4 experiments in 5 show it."""


def _wait(tolerance: Entrant) -> str:
    if tolerance.wait() == math.inf:
        return "for ever"
    amount = tolerance.wait_text()
    return f"{amount} {tolerance.unit}{'' if amount == '1' else 's'}"


def _action(tolerance: Entrant) -> str:
    """Say what a fixed tolerance tells the office to do, with its label in brackets."""
    action = f"wait {_wait(tolerance)} for a late vehicle, and then reassign"
    if tolerance.wait() == 0:
        action = "reassign as soon as a vehicle is late"
    elif tolerance.wait() == math.inf:
        action = "wait for every late vehicle, and never reassign"
    return f"{action} ({tolerance.label})"


def advise(
    outline: Outline,
    ranking: Ranking,
    group: list[Standing],
    tolerances: Collection[str],
    advised: Recommendation | None,
) -> list[str]:
    """Return the sentences of the advice. ``group`` has the table's rows."""
    seeds, baseline = len(outline.seeds), group[0].baseline
    played = [s for s in group if s.verdict != READS_THE_FUTURE]
    if all(s.policy == baseline for s in played):
        return []
    if seeds < 2:
        return ["One seed is too few to show whether the policies differ. Give more `seeds`."]
    base = ranking.standing(baseline, baseline)
    fixed = [s.policy for s in played if s.policy in tolerances]
    covered = [baseline, *fixed] if baseline == ranking.best_of(tolerances) else [baseline]
    others = [s for s in played if s.dispatcher == base.dispatcher and s.policy not in covered]
    other_dispatchers = [s for s in played if s.dispatcher != base.dispatcher]

    sentences = []
    if not ranking.criterion.is_cost:
        sentences.append(f"The policies are judged by {ranking.criterion.words()}.")
    if len(fixed) > 1:
        sentences += _on_tolerances(ranking, fixed, advised, seeds)
    if others:
        name = others[0].policy
        subject = f"The best other policy, {name}," if len(others) > 1 else f"The policy {name}"
        sentences.append(_on_policy(seeds, others[0], subject) + _beside_a_rule(ranking, others))
    elif len(fixed) > 1:
        sentences.append(
            "The rule what-if decides on each delay separately, which beats a fixed tolerance on "
            "some fleets and not on others. To test it here, compare fixed:all with what-if."
        )
    if other_dispatchers:
        best = other_dispatchers[0]
        subject = f"With the dispatcher {dispatcher_in_words(best.dispatcher)}, {best.policy}"
        sentences.append(_on_policy(seeds, best, subject))
    if not any(s.verdict in ("better", "worse") for s in played):
        sentences.append(f"No difference in this table is significant with {seeds} seeds.")
    if base.overload:
        sentences.append(
            f"With {base.policy}, the vehicles together carry "
            f"{plain_number(base.overload)} more than their capacity on an average day, because "
            "some customers fit into no vehicle. The fleet may be too small."
        )
    return sentences + _what_it_rests_on(outline.settings)


def _what_it_rests_on(settings: Settings) -> list[str]:
    """Return a sentence on the rules of our own without which the savings may vanish."""
    if settings.diversion:
        return [f"{TURNING_BACK} To see what is left of the savings, give `diversion=False`."]
    if settings.delay_model != "proportional":
        return []
    return [
        "These figures rest on a few very long delays, as for trucks between towns, and on weights "
        f"of {settings.customer_lateness_weight:g} for lateness and {settings.travel_weight:g} for "
        "driving. With a city's delays or cheaper lateness, less is saved, or nothing."
    ]


def _on_tolerances(
    ranking: Ranking, labels: list[str], advised: Recommendation | None, seeds: int
) -> list[str]:
    best, waits = ranking.best_of(labels), {x: _wait(ranking.entrant(x)) for x in labels}
    if advised is None:
        return [
            f"Of the fixed tolerances, waiting {waits[best]} did best on these days, which "
            "may be luck. To learn whether reassigning pays at all, add the policy fixed:inf."
        ]
    action = _action(ranking.entrant(advised.label))
    if advised.gain is None:
        sentences = [f"These days show no gain from reassigning after a fixed wait, so {action}."]
    else:
        sentences = [
            f"The best fixed tolerance is to {action}. Allowing for luck, that "
            f"{_effect(advised.gain)} never reassigning."
        ]
    if (on_time := ranking.standing(advised.label, best).on_time) is not None:
        sentences[0] += f" Then {on_time:.1%} of the customers are served on time."
    if advised.gain is None:
        if advised.label != best:
            doubt = _doubt(ranking.standing(advised.label, best), seeds) or " That may be luck."
            sentences.append(f"Waiting {waits[best]} did best.{doubt}")
        return sentences

    by_length = sorted(labels, key=lambda label: ranking.entrant(label).wait())
    fixed = [ranking.standing(label, best) for label in by_length]
    others = [s for s in fixed if waits[s.policy] != waits[best]]
    if close := [waits[s.policy] for s in others if s.verdict != "worse"]:
        sentences[0] += f" Waiting {_alternatives(close)} is not significantly worse."
    else:
        sentences[0] += " Every other fixed tolerance is significantly worse."
    return sentences


def _alternatives(words: list[str]) -> str:
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} or {last}" if first else last


def _on_policy(seeds: int, standing: Standing, subject: str) -> str:
    if math.isnan(standing.shown_gain()[0]):
        cost = plain_number(standing.cost, 4)
        return f"{subject} costs {cost} a day, while {standing.baseline} costs nothing."
    return f"{subject} {_effect(standing)} {standing.baseline}.{_doubt(standing, seeds)}"


def _beside_a_rule(ranking: Ranking, others: list[Standing]) -> str:
    """Return a sentence to append, which sets a winner beside the best of our strong rules."""
    best, rule = others[0], next((s for s in others if s.policy in _STRONG_RULES), None)
    if best.verdict != "better" or rule is None or rule is best:
        return ""
    standing = ranking.standing(best.policy, rule.policy)
    if math.isnan(standing.shown_gain()[0]):
        return ""
    doubt = "" if standing.verdict == "better" else ", which is not significant"
    return f" It {_effect(standing)} {rule.policy}{doubt}."


def _effect(standing: Standing) -> str:
    """Return the words between a policy's name and its baseline's, such as "saves 2% against"."""
    gain, low, high = standing.shown_gain()
    is_a_loss, is_cost = gain < 0, standing.ranked_by == "cost"
    figures = [-gain, -high, -low] if is_a_loss else [gain, low, high]
    size, first, last = (f"{x + 0:.1f}%" if is_cost else plain_number(x) for x in figures)
    if standing.gain_is_in_points:
        size += " percentage points"
    if not math.isnan(low):
        size += f" (95% interval: {first} to {last})"
    if is_cost:
        return f"costs {size} more than" if is_a_loss else f"saves {size} against"
    return f"{'loses' if is_a_loss else 'gains'} {size} against"


def _doubt(standing: Standing, seeds: int) -> str:
    """Return the sentences to append on what it would take to be sure of a difference."""
    gain, low, high = standing.shown_gain()
    if standing.verdict in ("better", "worse"):
        return ""
    if math.isnan(low) or not gain:
        return " The two policies differ on too few days to tell whether either is better."
    if standing.runs > 1:
        return " That is not significant. More training runs and more seeds would help."
    needed = _POWER * seeds * (1 - (low if gain > 0 else high) / gain) ** 2
    if needed > 100_000:
        return " That is not significant, and is too small for 100,000 seeds to show."
    rounded = float(f"{needed:.2g}")
    return f" That is not significant. Roughly {rounded:,.0f} seeds would settle it."
