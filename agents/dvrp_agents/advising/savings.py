"""Estimating what a decision saves against its alternative, on the same sampled futures."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias, TypedDict

import numpy as np

from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.analysis.statistics import differences_from, interval
from dvrp_agents.playing.grid import as_policy_error
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.task import Task
from dvrp_gym import Instance, Settings, Simulation

Subject: TypeAlias = tuple[str, int]
"""A decision's subject is its kind, with the late vehicle's number or the caller's row."""


class Saving(TypedDict):
    """The mean cost that the advice saves, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float
    samples: int


def futures_of(seed: int, samples: int) -> list[int]:
    return list(own_generator(seed).integers(2**53, size=samples).tolist())


def sample(
    policy: Player,
    task: Task,
    advised: Simulation,
    others: Mapping[Subject, Simulation],
    futures: list[int],
) -> dict[Subject, Saving]:
    """Estimate what ``advised`` saves against each of ``others``, which differ in one decision.

    In each future, the policy makes every later decision until the day's end.
    """
    days = [advised, *others.values()]
    costs = np.array([[_cost(policy, task, day, future) for day in days] for future in futures])
    saved = differences_from(costs[:, 1:], costs[:, :1])
    means, (lows, highs) = saved.mean(axis=0).tolist(), interval(saved)
    return {
        subject: Saving(mean=means[i], low=lows.item(i), high=highs.item(i), samples=len(futures))
        for i, subject in enumerate(others)
    }


def _cost(policy: Player, task: Task, day: Simulation, future: int) -> float:
    task = replace(task, make_day=partial(_fork, day, future))
    with as_policy_error(f"The policy {policy.name} failed in a sample"):
        played = policy.play(task, future)
        task.check_day(played, future)
    return float(played.summary()["cost"])


def _fork(
    day: Simulation, future: int, instance: Instance, settings: Settings, seed: int
) -> Simulation:
    """Fork the day. A wrapper's other days, as after an autoreset, begin afresh."""
    return day.fork(future) if seed == future else Simulation(instance, settings, seed)
