"""The paper's claims, each as a test of our costs."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dvrp_agents.analysis.statistics import paired_interval
from dvrp_agents.paper.published import TABLES, TOLERANCE_LABELS

Costs = dict[str, dict[float, np.ndarray]]
"""By class and sigma, an array of (seeds, tolerances) with the mean costs over the class."""
Case = tuple[bool, float]

_AT_ONCE, _ONE_SIGMA, _THREE_SIGMA, _FOUR_SIGMA, _NEVER = 0, 3, 5, 6, 7
SUBSTANTIAL = 10.0
"""The gain, in percent, that counts as substantial. The paper's smallest is 18."""


@dataclass(frozen=True)
class Verdict:
    claim: str
    verdict: str
    evidence: str


def judge(costs: Costs) -> list[Verdict]:
    """Return a verdict on each claim that the sigmas in ``costs`` can test."""

    def cases(test: Callable[[np.ndarray], Case], *sigmas: float) -> list[Case]:
        cells = [
            cell
            for table in costs.values()
            for s, cell in table.items()
            if not sigmas or s in sigmas
        ]
        return [test(cell) for cell in cells]

    sigma_steps = [
        _dearer(_best(large), _best(small))
        for table in costs.values()
        for small, large in pairwise(table.values())
    ]
    paper = [100 * (1 - min(t[s]) / t[s][_NEVER]) for t in TABLES.values() for s in (16, 32)]
    tests = [
        (
            "Larger delays cost more",
            sigma_steps,
            "each sigma costs {:.0f}% to {:.0f}% more than the next smaller",
        ),
        (
            "Reacting at once is worse than some tolerance",
            cases(lambda cell: _dearer(cell[:, _AT_ONCE], _best(cell[:, 1:]))),
            "t_f = 0 costs {:.0f}% to {:.0f}% more than the best other",
        ),
        (
            "At sigma 1 and 4, nothing beats waiting 3 sigma or more",
            cases(_waiting_is_unbeaten, 1, 4),
            "the best long tolerance costs {:.1f}% to {:.1f}% more than the best short one",
        ),
        (
            "4 sigma and infinity differ only by chance",
            cases(_no_difference),
            "4 sigma costs {:.1f}% to {:.1f}% more than infinity",
        ),
        (
            "At sigma 16 and 32, the best t_f is at most sigma",
            cases(_best_is_short, 16, 32),
            "the best t_f is {:g} to {:g} sigma",
        ),
        (
            "At sigma 16 and 32, a finite t_f gains substantially over waiting",
            cases(_gains_substantially, 16, 32),
            "the gain is {:.1f}% to {:.1f}%; "
            f"the paper's is {min(paper):.0f}% to {max(paper):.0f}%",
        ),
    ]
    enough = all(len(cell) > 1 for table in costs.values() for cell in table.values())
    return [_verdict(claim, found, evidence, enough) for claim, found, evidence in tests if found]


def _verdict(claim: str, cases: list[Case], evidence: str, enough: bool) -> Verdict:
    held, figures = sum(holds for holds, _ in cases), [figure for _, figure in cases]
    word = "reproduced" if held == len(cases) else "partly" if held else "not reproduced"
    verdict = f"{word} ({held} of {len(cases)})" if enough else "needs 2 seeds"
    return Verdict(claim, verdict, evidence.format(min(figures), max(figures)))


def _best(cell: np.ndarray) -> np.ndarray:
    return cell[:, cell.mean(axis=0).argmin()]


def _dearer(costs: np.ndarray, other: np.ndarray) -> Case:
    """Return whether ``costs`` are significantly above ``other``, and by what percentage."""
    low, _ = paired_interval((costs - other)[:, None])
    return bool(low[0] > 0), float(100 * (costs.mean() / other.mean() - 1))


def _waiting_is_unbeaten(cell: np.ndarray) -> Case:
    beaten, percent = _dearer(_best(cell[:, _THREE_SIGMA:]), _best(cell[:, :_THREE_SIGMA]))
    return not beaten, percent


def _no_difference(cell: np.ndarray) -> Case:
    dearer, percent = _dearer(cell[:, _FOUR_SIGMA], cell[:, _NEVER])
    return not dearer and not _dearer(cell[:, _NEVER], cell[:, _FOUR_SIGMA])[0], percent


def _best_is_short(cell: np.ndarray) -> Case:
    best = int(cell.mean(axis=0).argmin())
    return best <= _ONE_SIGMA, float(TOLERANCE_LABELS[best])


def _gains_substantially(cell: np.ndarray) -> Case:
    finite, never = _best(cell[:, :_NEVER]), cell[:, _NEVER]
    gain = float(100 * (1 - finite.mean() / never.mean()))
    return _dearer(never, finite)[0] and gain >= SUBSTANTIAL, gain
