"""Which fixed tolerance to advise, when the best was chosen and measured on the same days.

The cheapest of seven waits looks better than it is, by luck alone. So the seeds are dealt into
folds, and each fold is scored with the wait that was the best on the other folds.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.standings import Standing

_FOLDS = 10


class Recommendation(NamedTuple):
    label: str
    gain: Standing | None = None
    """The advised wait against never reassigning, or None if the advice is never to reassign."""


def recommend(ranking: Ranking, tolerances: Collection[str]) -> Recommendation | None:
    """Advise the best finite wait only if it beats never reassigning on days that it did not see.

    Without never reassigning among the ``tolerances``, there is no advice.
    """
    waits = [label for label in tolerances if ranking.entrant(label).wait() < math.inf]
    never = next((label for label in tolerances if label not in waits), None)
    if never is None:
        return None
    best = ranking.best_of([*waits, never])
    plain = ranking.standing(best, never)
    if plain.verdict != "better":
        return Recommendation(never)
    held_out = _held_out(ranking, waits, best, never)
    if held_out.verdict != "better":
        return Recommendation(never)
    return Recommendation(best, min(plain, held_out, key=lambda standing: standing.gain))


def _held_out(ranking: Ranking, waits: Collection[str], best: str, never: str) -> Standing:
    """Return the standing of ``best`` with each day played by a wait that other days chose."""
    values, places = ranking.values, [ranking.place_of(best), ranking.place_of(never)]
    pair, folds = values[:, places], np.arange(values.shape[2]) % _FOLDS
    for fold in np.unique(folds):
        chosen = replace(ranking, values=values[:, :, folds != fold]).best_of(waits)
        pair[:, 0, folds == fold] = values[:, ranking.place_of(chosen), folds == fold]
    policies = [ranking.policies[place] for place in places]
    return replace(ranking, values=pair, policies=policies).standing(best, never)
