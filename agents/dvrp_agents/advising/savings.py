"""Estimating what a decision saves against its alternative, on the same sampled futures."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias, TypedDict

import numpy as np

from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.analysis.statistics import differences_from, interval
from dvrp_gym import Simulation
from dvrp_gym.simulation.decision import DELAY

Subject: TypeAlias = tuple[str, int]
"""A decision's subject is its kind, with the late vehicle's number or the caller's row."""


class Saving(TypedDict):
    """The mean cost that the advice saves, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float
    samples: int


class Samples(NamedTuple):
    savings: dict[Subject, Saving]
    arrivals: dict[int, float]
    """Each late vehicle's median arrival time in the samples, if it does not turn back."""


def sample(
    advised: Simulation, others: Mapping[Subject, Simulation], samples: int, seed: int
) -> Samples:
    """Estimate what ``advised`` saves against each of ``others``, which differ in one decision.

    Each future is played to the day's end. The tolerances that are already set stay in force,
    nothing else is reassigned, and every later caller is accepted.
    """
    days = [advised, *others.values()]
    costs = np.empty((samples, len(days)))
    arrivals: dict[int, list[float]] = {k: [] for kind, k in others if kind == DELAY}
    for row, future in enumerate(own_generator(seed).integers(2**63, size=samples).tolist()):
        forks = [day.fork(future) for day in days]
        for (kind, k), other in zip(others, forks[1:], strict=True):
            if kind != DELAY:
                continue
            drives_on = other if advised.dispatcher.vehicles[k].turning_back else forks[0]
            # The event log would lack this arrival if the vehicle turned back later.
            arrivals[k].append(drives_on.true_arrival(k))
        costs[row] = [fork.run(math.inf)["cost"] for fork in forks]

    saved = differences_from(costs[:, 1:], costs[:, :1])
    means, (lows, highs) = saved.mean(axis=0).tolist(), interval(saved)
    savings = {
        subject: Saving(mean=means[i], low=lows.item(i), high=highs.item(i), samples=samples)
        for i, subject in enumerate(others)
    }
    return Samples(savings, {k: float(np.median(times)) for k, times in arrivals.items()})
