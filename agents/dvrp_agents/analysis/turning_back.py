"""What is left of a comparison's savings when no vehicle turns back.

Under rule 17 a vehicle that loses its customer turns back, and that ends its delay. A van in a jam
can seldom do that, so the advice also gives the figures of the same days without the rule.
"""

from collections.abc import Collection
from dataclasses import replace

from dvrp_agents.analysis.advice import Waits, effect, recommendation_words
from dvrp_agents.analysis.contest import Contest
from dvrp_agents.analysis.standings import is_plain_fixed
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import parse_policy

CAVEAT = (
    "With `diversion`, a vehicle that loses its customer turns back, and that ends its delay. "
    "A van in a jam can seldom do that."
)
MOST_SEEDS = 200
_NEVER, _RULE = "fixed:inf", "what-if"


def without_diversion(grid: Grid) -> Grid:
    """Return a grid of the first days with rule 17 off, and the policies that can play there.

    The fixed tolerances play, and so does never reassigning. ``what-if`` stands in for all other
    policies, because a network or a user's agent was made for the features of diversion.
    """
    policies = {
        name: policy
        for name, policy in grid.policies.items()
        if is_plain_fixed(policy) and not policy.choices
    }
    if len(policies) < len(grid.policies):
        policies[_RULE] = parse_policy(_RULE)
    policies[_NEVER] = parse_policy(_NEVER)
    settings = {sigma: replace(one, diversion=False) for sigma, one in grid.settings.items()}
    seeds = grid.seeds[:MOST_SEEDS]
    return Grid(grid.sources, settings, grid.scenario, policies, seeds, metrics=grid.metrics)


def advise_without_diversion(
    grid: Grid, contest: Contest, tolerances: Collection[str], days: str
) -> list[str]:
    """Return the advice on a grid from ``without_diversion``, whose days ``days`` names."""
    waits = Waits(grid, contest.sigma)
    advised = waits.recommend(contest, tolerances)
    assert advised is not None
    best = contest.best_of(tolerances)
    words = recommendation_words(advised, waits)
    sentences = [f"Without turning back, {days} give this advice. {words}"]
    if any(one.name == _RULE for one in contest.policies) and contest.standing(best, best).cost:
        saves = effect(contest.standing(_RULE, best))
        sentences.append(f"Without turning back, the policy {_RULE} {saves} {grid.shown(best)}.")
    return sentences
