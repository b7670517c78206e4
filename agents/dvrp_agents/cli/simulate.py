"""The ``simulate`` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.playing.batches import describe_failure
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import day_progress, say
from dvrp_gym import InputError, write_events
from dvrp_gym.errors import check_count


@options.with_env_flags
def simulate(
    instance: Annotated[
        str, typer.Option(help="A Solomon name (R201), random-r, random-c, random-rc, or a file.")
    ] = "random-rc",
    policy: Annotated[str, typer.Option(help=options.POLICY_HELP)] = "fixed:inf",
    sigma: options.Sigma = None,
    seed: Annotated[int, typer.Option(help="Fixes the requests and the traffic.")] = 0,
    events: Annotated[Path | None, typer.Option(help="Write the event log, as JSON lines.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the map and the timeline.")] = None,
    animate: Annotated[Path | None, typer.Option(help="Draw the day in motion, as a GIF.")] = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Play one day and show what happened."""
    outputs = options.given(**{"--events": events, "--plot": plot, "--animate": animate})
    grid = Grid.of(instance, [policy], 1, check_count("seed", seed, least=0), sigma, **keywords)
    key, *others = grid.keys()
    if others:
        raise InputError(
            f"{instance} is {len(grid.sources)} instances. Name one, such as {key.instance}."
        )
    options.prepare_outputs(outputs, [instance, policy], keywords)
    say(grid.briefing())
    try:
        with day_progress() as watch:
            day = grid.policies[key.policy].play(replace(grid.world(key), watch=watch), seed)
    except Exception as error:
        raise PolicyError(describe_failure(key, error)) from error

    title = f"{key.instance}; {key.policy}, seed {seed}; {grid.caption(key.sigma)}"
    say(grid.remarks())
    if events:
        write_events(day.events, events)
    if plot or animate:
        from dvrp_gym import rendering

        if plot:
            rendering.plot_day(day, plot, title)
        if animate:
            rendering.animate_day(day, animate, title)
    if as_json:
        print(json_text(day.summary()), end="")
    else:
        rows = [
            [name.replace("_", " "), f"{round(value, 2):,}"]
            for name, value in day.summary().items()
        ]
        Table(
            title, ["", "total"], rows, "lr", "Times and sigma are in the instance's time unit."
        ).print()
