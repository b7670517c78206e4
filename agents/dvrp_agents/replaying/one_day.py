"""Playing one day with one policy or two, in this process."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.standings import READS_THE_FUTURE
from dvrp_agents.playing.batches import describe_failure
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies.lineup import Policies
from dvrp_agents.policies.policy import Policy, play_day
from dvrp_agents.policies.trace import Choice
from dvrp_agents.replaying.story import StoryTrace
from dvrp_gym import InputError, Simulation
from dvrp_gym.errors import check_count
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.settings import default_instance


class Played(NamedTuple):
    policy: Policy
    name: str
    """The policy's name, with a remark if the policy is a reference."""
    day: Simulation
    choices: list[Choice]
    """The policy's choices. The list is empty unless the day was traced."""


def grid_of_a_day(
    instance: Spec | None, policies: Policies, seed: int, sigma: float | None, **keywords: Any
) -> Grid:
    if instance is None:
        instance = default_instance(keywords.get("scenario"))
    grid = Grid.of(instance, policies, 1, check_count("seed", seed, least=0), sigma, **keywords)
    if len(grid.policies) > 2:
        raise InputError(f"{len(grid.policies)} policies were given for one day. Name one or two.")
    if len(grid.sources) > 1:
        subject = instance if isinstance(instance, str) else "`instance`"
        raise InputError(
            f"{subject} stands for {len(grid.sources)} instances, but one day needs one instance. "
            f"Name one, such as {next(iter(grid.sources))}."
        )
    if len(grid.settings) > 1:
        raise InputError(f"sigma must be one number for one day, not {sigma!r}.")
    return grid


def play_each(
    grid: Grid, traced: bool, watch: Callable[[Simulation], None] = lambda day: None
) -> list[Played]:
    played = []
    for key in grid.keys():  # noqa: SIM118
        policy, trace = grid.policies[key.policy], StoryTrace()
        world = replace(grid.reporting_world(key), watch=watch, trace=trace if traced else None)
        try:
            day = play_day(policy, world, key.seed)
        except Exception as error:
            raise PolicyError(describe_failure(key, error, world.settings)) from error
        name = key.policy
        if policy.label in grid.references():
            name += f" (a reference: it {READS_THE_FUTURE})"
        played.append(Played(policy, name, day, trace.choices))
    return played
