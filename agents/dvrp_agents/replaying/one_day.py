"""Playing one day with one policy or two, in this process."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from dvrp_agents.analysis.standings import READS_THE_FUTURE
from dvrp_agents.playing.days import play
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies.lineup import Policies
from dvrp_agents.policies.trace import Choice
from dvrp_agents.replaying.story import StoryTrace
from dvrp_gym import InputError, Instance, Settings, Simulation
from dvrp_gym.errors import check_count
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.scenarios import default_instance


class Played(NamedTuple):
    policy: str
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
    grid = Grid.of(
        instance, policies, 1, check_count("seed", seed, least=0), sigma=sigma, **keywords
    )
    if len(grid.players) > 2:
        raise InputError(f"{len(grid.players)} policies were given for one day. Name one or two.")
    if len(grid.sources) > 1:
        subject = instance if isinstance(instance, str) else "`instance`"
        raise InputError(
            f"{subject} stands for {len(grid.sources)} instances, but one day needs one instance. "
            f"Name one, such as {next(iter(grid.sources))}."
        )
    return grid


def play_each(
    grid: Grid, traced: bool, make_day: Callable[[Instance, Settings, int], Simulation] = Simulation
) -> list[Played]:
    played = []
    for key in grid.keys():  # noqa: SIM118
        trace, task = StoryTrace(), grid.task(key.instance, key.policy)
        task = replace(task, make_day=make_day, trace=trace if traced else None)
        day, name = play(grid.players[key.policy], task, key), key.policy
        grid.findings.update((key.policy, finding) for finding in task.findings)
        if grid.outline().entrant(key.policy).is_reference:
            name += f" (a reference: it {READS_THE_FUTURE})"
        played.append(Played(key.policy, name, day, trace.choices))
    grid.warn_of_foresight()
    return played
