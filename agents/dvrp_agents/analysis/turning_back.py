"""What is left of a comparison's savings when no vehicle turns back.

Under rule 17 a vehicle that loses its customer turns back, and that ends its delay. A van in a jam
can seldom do that, so the advice also gives the figures of the same days without the rule.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dvrp_agents.analysis.advice import Waits, effect, fixed_action
from dvrp_agents.analysis.standings import Standing, is_plain_fixed
from dvrp_agents.analysis.statistics import saving_interval
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies import parse_policy

CAVEAT = (
    "With `diversion`, a vehicle that loses its customer turns back, and that ends its delay. "
    "A van in a jam can seldom do that."
)
MOST_SEEDS = 200
_NEVER, _RULE = "fixed:inf", "what-if"


def without_diversion(grid: Grid) -> Grid:
    """The grid's first days with rule 17 off, and the policies that can play there.

    Those are its fixed tolerances and never reassigning, and ``what-if`` for all the others. A
    network or a user's agent was made for the features of diversion.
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
    return Grid(grid.sources, settings, grid.scenario, policies, grid.seeds[:MOST_SEEDS])


def advise_without_diversion(
    standings: list[Standing], costs: Mapping[str, np.ndarray], waits: Waits, days: str
) -> list[str]:
    """The standings, costs and waits are those of ``without_diversion``, played on ``days``."""
    by_policy = {standing.policy: standing for standing in standings}
    best = standings[0].baseline
    if np.array_equal(costs[best], costs[_NEVER]):
        best = _NEVER
    sentences = [
        f"Without turning back, on {days}, the best fixed tolerance is to "
        f"{fixed_action(waits, best)} ({best})."
    ]
    if best != _NEVER:
        saving = saving_interval([costs[best]], [costs[_NEVER]])
        sentences.append(f"It then {effect(*saving)} never reassigning.")
    if _RULE in by_policy and by_policy[best].cost:
        sentences.append(f"{_RULE} then {effect(*by_policy[_RULE].saving())} {best}.")
    return sentences
