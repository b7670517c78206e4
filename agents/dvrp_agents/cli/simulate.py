"""The ``simulate`` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.standings import READS_THE_FUTURE
from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.playing.batches import describe_failure
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import day_progress, say
from dvrp_agents.policies.lineup import split_label
from dvrp_agents.policies.policy import play_day
from dvrp_gym import InputError, write_events
from dvrp_gym.errors import check_count
from dvrp_gym.simulation.settings import default_instance


@options.with_env_flags
def simulate(
    instance: Annotated[
        str | None,
        typer.Option(
            help="A Solomon name (R201), a generator, or a file. Default: random-rc, or on the "
            "scenario field, random-field."
        ),
    ] = None,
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
    if instance is None:
        instance = default_instance(keywords.get("scenario", "paper"))
    outputs = options.given(**{"--events": events, "--plot": plot, "--animate": animate})
    label, spec = split_label(policy)
    policies = spec if label is None else {label: spec}
    grid = Grid.of(instance, policies, 1, check_count("seed", seed, least=0), sigma, **keywords)
    key, *others = grid.keys()
    if len(grid.policies) > 1:
        raise InputError(f"{spec} is {len(grid.policies)} policies. Name one.")
    if others:
        raise InputError(
            f"{instance} is {len(grid.sources)} instances. Name one, such as {key.instance}."
        )
    options.prepare_outputs(outputs, [instance, spec], keywords)
    say(grid.briefing())
    played = grid.policies[key.policy]
    world = grid.reporting_world(key)
    try:
        with day_progress() as watch:
            day = play_day(played, replace(world, watch=watch), seed)
    except Exception as error:
        raise PolicyError(describe_failure(key, error)) from error

    name, caption = key.policy, grid.caption(key.sigma, played)
    if grid.references():
        name += f" (a reference: it {READS_THE_FUTURE})"
        say([f"{key.policy} is a reference, and no policy: it {READS_THE_FUTURE}."])
    title = f"{key.instance}; {name}, seed {seed}; {caption}"
    say(grid.remarks())
    grid.warn_of_findings()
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
