"""The ``simulate`` command."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents.analysis.ranking_table import cost_sum
from dvrp_agents.analysis.standings import READS_THE_FUTURE
from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import day_progress, say
from dvrp_agents.policies.lineup import split_label
from dvrp_agents.replaying import Replay
from dvrp_agents.replaying.one_day import grid_of_a_day, play_each
from dvrp_gym import InputError, Settings, write_events


@options.with_env_flags
def simulate(
    instance: Annotated[
        str | None,
        typer.Option(
            help="A Solomon name (R201), a generator, or a file. Default: random-rc, or on the "
            "scenario field, random-field."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help=f"{options.POLICY_HELP} Give it twice to set two side by side. Default: fixed:inf."
        ),
    ] = None,
    sigma: options.Sigma = None,
    seed: Annotated[int, typer.Option(help="Fixes the requests and the traffic.")] = 0,
    events: Annotated[Path | None, typer.Option(help="Write the event log, as JSON lines.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the map and the timeline.")] = None,
    animate: Annotated[Path | None, typer.Option(help="Draw the day in motion, as a GIF.")] = None,
    html: Annotated[
        Path | None, typer.Option(help="Write a page that replays the day and its decisions.")
    ] = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Play one day and show what happened."""
    only_of_one = options.given(**{"--events": events, "--plot": plot, "--animate": animate})
    labelled = [split_label(text) for text in policy or ["fixed:inf"]]
    policies = [spec if label is None else {label: spec} for label, spec in labelled]
    grid = grid_of_a_day(instance, policies, seed, sigma, **keywords)
    if len(grid.policies) > 1 and only_of_one:
        raise InputError(f"{next(iter(only_of_one))} is for one policy. Only --html shows two.")
    inputs = [instance or "", *(spec for _, spec in labelled)]
    options.prepare_outputs(only_of_one | options.given(**{"--html": html}), inputs, keywords)
    say(grid.briefing())
    with day_progress() as watch:
        played = play_each(grid, traced=html is not None, watch=watch)

    for name in sorted(grid.references()):
        say([f"{name} is a reference, and no policy: it {READS_THE_FUTURE}."])
    say(grid.remarks())
    grid.warn_of_findings()
    day, names = played[0].day, [one.name for one in played]
    caption = grid.caption(day.settings.sigma, played[0].policy)
    title = f"{next(iter(grid.sources))}; {' and '.join(names)}, seed {seed}; {caption}"
    if events:
        write_events(day.events, events)
    if plot or animate:
        from dvrp_gym import rendering

        if plot:
            rendering.plot_day(day, plot, title)
        if animate:
            rendering.animate_day(day, animate, title)
    if html:
        Replay(grid, played).save(html)
        print(f"The replay is in {html}. Open it in a browser.", file=sys.stderr)
    summaries = {one.policy.name: one.day.summary() for one in played}
    if as_json:
        print(json_text(summaries if len(played) > 1 else day.summary()), end="")
    else:
        _table(title, summaries, day.settings).print()


def _table(title: str, summaries: dict[str, dict[str, Any]], settings: Settings) -> Table:
    rows = [
        [name.replace("_", " "), *(f"{round(one[name], 2):,}" for one in summaries.values())]
        for name in next(iter(summaries.values()))
    ]
    header = list(summaries) if len(summaries) > 1 else ["total"]
    parts = "travel time", "customer lateness", "depot lateness", "reassignments"
    note = f"Times and sigma are in the instance's time unit. {cost_sum(settings, *parts)}"
    return Table(title, ["", *header], rows, "l" + "r" * len(header), note)
