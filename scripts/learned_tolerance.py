"""What the shipped tolerance networks have learned. See docs/other-results.md.

python scripts/learned_tolerance.py rule
python scripts/learned_tolerance.py slack docs/tolerance.png
"""

import itertools
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import dvrp_agents
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from dvrp_gym.rendering.palette import BLUE, ORANGE, SKY, VERMILION

INSTANCES = ["random-rc", "random-c", "random-c1", "random-city"]
FIT_DAYS, TEST_DAYS, SLACK_DAYS = 200, 150, 200
FIRST_TEST_SEED = 10_000
SLACK_EDGES = (-np.inf, -10, -5, -2, 0, 2, 5, np.inf)
KINDS = {
    "at once": (0, 0, VERMILION),
    "1/4 to 1 unit": (0.25, 1, ORANGE),
    "2 to 4 units": (2, 4, SKY),
    "for ever": (np.inf, np.inf, BLUE),
}


def decisions(name: str, days: int, **keywords: Any) -> Iterator[dict[str, float]]:
    """What the network saw and chose, at each missed arrival where a customer could be moved."""
    network = dvrp_agents.Network.pretrained(name)
    env = network.make_env(**keywords)
    agent = dvrp_agents.NetworkAgent(env, network)
    for seed in range(days):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            action, _ = agent.predict(observation)
            seen = in_ticks(network.features, observation)
            if seen["can_reassign"]:
                yield seen | {"day": seed, "tolerance": PAPER_TOLERANCES[action]}
            observation, _, over, _, _ = env.step(action)


def in_ticks(names: tuple[str, ...], observation: np.ndarray) -> dict[str, float]:
    """The observation holds the asinh of each time and cost."""
    return dict(zip(names, np.sinh(observation).tolist(), strict=True))


def columns(rows: Iterator[dict[str, float]]) -> dict[str, np.ndarray]:
    listed = list(rows)
    return {name: np.array([row[name] for row in listed]) for name in listed[0]}


@dataclass(frozen=True)
class Rule:
    """Three thresholds in ticks, and one tolerance in tolerance units."""

    least_gain: float
    least_delay: float
    long_delay: float
    backstop: float

    env_id = "DVRPTW-Tolerance-v1"

    def tolerance(self, seen: dict[str, Any]) -> np.ndarray:
        gain, delay = seen["preview_gain_at_estimate"], seen["estimated_time_left"]
        worth_it = (gain > self.least_gain) & (delay > self.least_delay)
        return np.where(worth_it, 0, np.where(delay > self.long_delay, math.inf, self.backstop))

    def predict(self, observation: np.ndarray, **_: Any) -> tuple[int, None]:
        seen = in_ticks(LIVE_FEATURES, observation)
        return PAPER_TOLERANCES.index(float(self.tolerance(seen))), None


LIVE_FEATURES = dvrp_agents.Network.pretrained("tolerance-live").features


def fit_rule() -> Rule:
    """The thresholds that most often choose as the network does: at once, later or never."""
    seen = columns(decisions("tolerance-live", FIT_DAYS, instance=INSTANCES, scenario="live"))
    chosen = seen["tolerance"]
    later = (chosen > 0) & (chosen < math.inf)
    backstop = float(np.quantile(chosen[later], 0.5, method="lower"))

    def agreement(rule: Rule) -> float:
        return np.mean(rule.tolerance(seen) == np.where(later, backstop, chosen))

    grid = itertools.product(np.arange(-10, 11) / 10, np.arange(11) / 20, np.arange(1, 21) / 10)
    rules = [Rule(float(gain), float(least), float(long), backstop) for gain, least, long in grid]
    best = max(rules, key=agreement)
    print(f"{best} agrees on {agreement(best):.0%} of {len(chosen):,} decisions.")
    return best


def report_rule() -> None:
    """Savings against the best fixed tolerance, on days that the fit has not seen."""
    fixed = {units: f"fixed:{units}unit" for units in ("0.5", "1", "2", "3")}
    adaptive: dict[str, Any] = {
        "network": "pretrained-tolerance",
        "rule": fit_rule(),
        "what-if": "what-if",
    }
    resamples = np.random.default_rng(0).integers(TEST_DAYS, size=(4000, TEST_DAYS))
    for instance in INSTANCES:
        rows = dvrp_agents.compare(
            instance, fixed | adaptive, seeds=TEST_DAYS, first_seed=FIRST_TEST_SEED, scenario="live"
        ).rows
        costs = {
            label: np.array([row["cost"] for row in rows if row["policy"] == label])
            for label in fixed | adaptive
        }
        best = min(fixed, key=lambda label: costs[label].mean())
        saved = {label: costs[best] - costs[label] for label in adaptive}
        ratios = {label: (saved[label], costs[best]) for label in adaptive}
        ratios["kept"] = saved["rule"], saved["network"]
        print(instance, fixed[best])
        for label, (part, whole) in ratios.items():
            resampled = part[resamples].sum(axis=1) / whole[resamples].sum(axis=1)
            low, high = np.percentile(100 * resampled, [2.5, 97.5])
            print(f"  {label}: {100 * part.sum() / whole.sum():.1f}% ({low:.1f}, {high:.1f})")


def report_slack(picture: str) -> None:
    """The share of each kind of tolerance, by the route's slack."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    cases = [("tolerance-paper", "paper"), ("tolerance-live", "live")]
    for axes, (name, scenario) in zip(panels, cases, strict=True):
        seen = columns(decisions(name, SLACK_DAYS, instance="RC2", scenario=scenario))
        slack, chosen = seen["route_slack"] / seen["tolerance_unit"], seen["tolerance"]
        print(f"{scenario}: rank correlation {rank_correlation(slack, chosen, seen['day'])}")
        bins = np.digitize(slack, SLACK_EDGES[1:-1])
        counts = np.bincount(bins, minlength=len(SLACK_EDGES) - 1)
        below = np.zeros(len(counts))
        for kind, (low, high, colour) in KINDS.items():
            of_kind = (low <= chosen) & (chosen <= high)
            share = np.bincount(bins, of_kind, len(counts)) / counts.clip(1)
            axes.bar(range(len(counts)), share, bottom=below, color=colour, label=kind)
            below = below + share
            print(f"  {kind}: {share.round(2)}")
        edges = itertools.pairwise(SLACK_EDGES)
        labels = [f"{a:g} to {b:g}\n{n:,}" for (a, b), n in zip(edges, counts, strict=True)]
        axes.set_xticks(range(len(counts)), labels, fontsize=8)
        axes.set(title=scenario, xlabel="slack in tolerance units, and the number of decisions")
    panels[0].set_ylabel("share of decisions")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(picture, dpi=100)


def rank_correlation(slack: np.ndarray, chosen: np.ndarray, day: np.ndarray) -> str:
    """With a 95% interval from resampling whole days."""
    days = [np.flatnonzero(day == one) for one in np.unique(day)]
    resampled = []
    for picks in np.random.default_rng(0).integers(len(days), size=(500, len(days))):
        rows = np.concatenate([days[pick] for pick in picks])
        resampled.append(spearmanr(slack[rows], chosen[rows]).statistic)
    low, high = np.percentile(resampled, [2.5, 97.5])
    return f"{spearmanr(slack, chosen).statistic:+.2f} ({low:+.2f}, {high:+.2f})"


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["rule"]:
            report_rule()
        case ["slack", picture]:
            report_slack(picture)
        case _:
            sys.exit(__doc__)
