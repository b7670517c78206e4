"""The ``advise`` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents import advising
from dvrp_agents.cli import options
from dvrp_agents.plumbing.files import json_text
from dvrp_gym import InputError


@options.with_env_flags
def advise(
    state: Annotated[
        Path, typer.Option(help="Read the fleet's present state from this JSON file.")
    ],
    instance: Annotated[
        str | None,
        typer.Option(help="Take the day's stops from this file, generator or Solomon instance."),
    ] = None,
    policy: Annotated[
        str, typer.Option(help=f"Ask this policy.\n\n{options.POLICY_NAMES}")
    ] = "what-if",
    samples: Annotated[
        int, typer.Option(help="Simulate this many futures to estimate what each decision saves.")
    ] = 0,
    sigma: options.Sigma = None,
    seed: Annotated[
        int, typer.Option(help="Draw the futures, and a generated instance, from this seed.")
    ] = 0,
    plot: Annotated[Path | None, typer.Option(help="Draw the new plan in this image file.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the advice and the next state as JSON.")
    ] = False,
    **keywords: Any,
) -> None:
    """Say what to do now about a fleet's late vehicles and new customers."""
    if instance is None:
        raise InputError("The day's stops are missing. Give --instance or --config.")
    label, spec = options.split_label(policy)
    options.prepare_outputs({"--plot": plot}, [instance, str(state), spec], keywords)
    advice = advising.advise(
        instance,
        state,
        spec if label is None else {label: spec},
        samples=samples,
        seed=seed,
        progress=True,
        **options.given(sigma=sigma),
        **keywords,
    )
    if plot:
        advice.plot(plot)
    if as_json:
        print(json_text(advice.as_dict()), end="")
    else:
        print(advice)
