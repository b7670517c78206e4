"""The ``simulate`` command."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents.analysis.captions import cost_sum
from dvrp_agents.analysis.standings import READS_THE_FUTURE
from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.file_summary import summarise_files
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import day_progress, say
from dvrp_agents.replaying import Replay
from dvrp_agents.replaying.one_day import grid_of_a_day, play_each
from dvrp_gym import InputError, Simulation, write_events


@options.with_env_flags
def simulate(
    instance: Annotated[
        str | None,
        typer.Option(
            help="Play this file, generator or Solomon instance. Default: random-rc, or "
            "random-field with --scenario field or city."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="Play this policy. Give the flag twice to compare two. Default: fixed:inf."
            f"\n\n{options.POLICY_HELP}"
        ),
    ] = None,
    sigma: options.Sigma = None,
    seed: Annotated[int, typer.Option(help="Draw the day's calls and traffic from this seed.")] = 0,
    events: Annotated[
        Path | None, typer.Option(help="Write the event log to this JSON Lines file.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the map and timeline in this image file.")
    ] = None,
    animate: Annotated[Path | None, typer.Option(help="Animate the day in this GIF file.")] = None,
    html: Annotated[
        Path | None, typer.Option(help="Write a replay of the day's decisions to this HTML file.")
    ] = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Play one day and show what happened."""
    labelled = [options.split_label(text) for text in policy or ["fixed:inf"]]
    policies = [spec if label is None else {label: spec} for label, spec in labelled]
    grid = grid_of_a_day(instance, policies, seed, sigma, **keywords)
    outputs = {"--events": events, "--plot": plot, "--animate": animate}
    for_one_policy = [flag for flag, path in outputs.items() if path]
    if len(grid.players) > 1 and for_one_policy:
        raise InputError(
            f"{for_one_policy[0]} is for one policy. Give one --policy, or use --html to show two."
        )
    inputs = [instance or "", *(spec for _, spec in labelled)]
    options.prepare_outputs(outputs | {"--html": html}, inputs, keywords)
    say(summarise_files(list(grid.sources.values()), grid.settings))
    with day_progress() as make_day:
        played = play_each(grid, traced=html is not None, make_day=make_day)

    outline = grid.outline()
    for name in sorted(outline.references()):
        say([f"{name} is a reference, not a policy: it {READS_THE_FUTURE}."])
    day, names = played[0].day, [one.name for one in played]
    caption = outline.caption(played[0].policy)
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
        Replay(outline, played).save(html)
        print(f"The replay is in {html}. Open it in a browser.", file=sys.stderr)
    summaries = {one.policy: one.day.summary() for one in played}
    if as_json:
        print(json_text(summaries if len(played) > 1 else day.summary()), end="")
    else:
        totals = {one.policy: summaries[one.policy] | {"moves": one.day.moves} for one in played}
        _table(title, totals, day).print()


def _table(title: str, summaries: dict[str, dict[str, Any]], day: Simulation) -> Table:
    rows = [
        [name.replace("_", " "), *(f"{round(one[name], 2):,}" for one in summaries.values())]
        for name in next(iter(summaries.values()))
    ]
    header = list(summaries) if len(summaries) > 1 else ["total"]
    unit = day.instance.reading.unit or "the instance's time unit"
    note = f"All times are in {unit}. {cost_sum(day.settings)}"
    note += " A move is the dispatcher's own search giving a customer to another vehicle."
    return Table(title, ["", *header], rows, "l" + "r" * len(header), note)
