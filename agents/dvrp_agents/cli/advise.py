"""The ``advise`` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents import advising
from dvrp_agents.cli import options
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.policies.lineup import split_label
from dvrp_gym import InputError


@options.with_env_flags
def advise(
    state: Annotated[Path, typer.Option(help="A JSON file with the fleet's present state.")],
    instance: Annotated[
        str | None,
        typer.Option(help="The day's stops: a file, a Solomon name (R201) or a generator."),
    ] = None,
    policy: Annotated[str, typer.Option(help=options.POLICY_NAMES)] = "what-if",
    samples: Annotated[
        int, typer.Option(help="Play this many futures, to tell what each decision saves.")
    ] = 0,
    sigma: options.Sigma = None,
    seed: Annotated[
        int, typer.Option(help="Fixes those futures, and picks a generator's instance.")
    ] = 0,
    plot: Annotated[Path | None, typer.Option(help="Draw the new plan.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the advice and the next state, as JSON.")
    ] = False,
    **keywords: Any,
) -> None:
    """Say what to do now about a fleet's late vehicles and new customers."""
    if instance is None:
        raise InputError("The day's stops are missing. Give --instance or --config.")
    label, spec = split_label(policy)
    outputs = options.given(**{"--plot": plot})
    options.prepare_outputs(outputs, [instance, str(state), spec], keywords)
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
