"""What the commands' options share."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

import typer

from dvrp_agents.cli.flags import FLAGS, Flag
from dvrp_agents.plumbing.wording import as_flags, speak_of_lines
from dvrp_agents.policies.lineup import split_label
from dvrp_gym import load_config
from dvrp_gym.errors import InputError
from dvrp_gym.instances import GENERATORS
from dvrp_gym.instances.readers import ReadOptions

Instances = Annotated[
    list[str] | None,
    typer.Option(
        "--instance",
        help=f"A Solomon name or class (R201, RC2), {', '.join(GENERATORS)}, or a file. "
        "Repeatable.",
    ),
]
SIGMA_HELP = (
    "The delays' spread, in the instance's time unit: minutes for clock times. "
    "Default: 16, or the scenario's."
)
Sigma = Annotated[float | None, typer.Option(help=SIGMA_HELP)]
Sigmas = Annotated[list[float] | None, typer.Option("--sigma", help=f"{SIGMA_HELP} Repeatable.")]
Seeds = Annotated[int, typer.Option(help="Days for each instance, sigma and policy.")]
FirstSeed = Annotated[int, typer.Option(help="The first day's seed.")]
Out = Annotated[
    Path | None, typer.Option(help="A folder for the results. The same command resumes it.")
]
Jobs = Annotated[int | None, typer.Option(help="Local processes. Default: all cores.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, typer.Option("--json", help="Print only the summary, as JSON.")]
POLICY_NAMES = (
    "fixed:<time>, fixed:15min, fixed:<k>unit, fixed:inf, estimate:<k>unit, slack:<share>, "
    "random, what-if, rollout, subcontract:<weight>, subcontract-late:<weight>, pretrained, "
    "pretrained-tolerance, pretrained-dispatch, a saved model's path, or module:factory."
)
POLICY_HELP = f"{POLICY_NAMES} The references informed and hindsight read the future."

Metric = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=file.py:function",
        help="A measure of your own: a function that takes a finished day and returns a number. "
        "Repeatable.",
    ),
]
CRITERIA = (
    "cost, on_time, cvar:0.9 (the mean cost of the dearest 10% of the days), or a metric's name. "
    "A lower metric is better, unless you write highest:NAME."
)

_SUFFIXES = {
    "--plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"),
    "--animate": (".gif",),
    "--html": (".html", ".htm"),
    "--save": (".toml",),
}


def with_env_flags(
    command: Callable[..., None], only: str | None = None, repeatable: Collection[str] = ()
) -> Callable[..., None]:
    """Give a command the flags. Those that the user sets arrive in its ``**keywords``.

    A ``repeatable`` one arrives as a list if it is given more than once.
    """
    taken = {name: flag for name, flag in FLAGS.items() if only in (None, flag.topic)}
    taken["config"] = FLAGS["config"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, flag in taken.items():
            if (value := arguments.pop(name)) in (None, []):
                continue
            values = [flag.read(name, one) for one in (value if name in repeatable else [value])]
            arguments[name] = values if len(values) > 1 else values[0]
        if "config" in arguments:
            arguments = _with_record(arguments, {one.name: one for one in own}, taken)
        command(**arguments)

    *own, _ = inspect.signature(command).parameters.values()
    flags = [_parameter(name, flag, name in repeatable) for name, flag in taken.items()]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run


def _with_record(
    arguments: dict[str, Any], own: dict[str, inspect.Parameter], flags: Collection[str]
) -> dict[str, Any]:
    """Add the lines of ``--config``. ``own`` are the command's parameters that are no ``flags``."""
    path = arguments.pop("config")
    typed = {n: value for n, value in arguments.items() if n not in own or value not in (None, [])}
    merged = arguments | load_config(path, **typed)
    if foreign := [name for name in merged if name not in own and name not in flags]:
        raise InputError(f"{path} sets {foreign[0]}, which this command does not take.")
    for name in {"instance", "sigma"} & own.keys():
        takes_several = "list[" in str(own[name].annotation)
        if isinstance(merged[name], list) and not takes_several:
            raise InputError(f"{path} lists several of {name}, and this command takes one.")
        if takes_several and not isinstance(merged[name], list | None):
            merged[name] = [merged[name]]
    speak_of_lines(path)
    return merged


def _parameter(name: str, flag: Flag, repeatable: bool) -> inspect.Parameter:
    kind = GenericAlias(list, flag.type) if repeatable else flag.type
    option = typer.Option(help=as_flags(flag.help, FLAGS), rich_help_panel=flag.topic)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def given(**arguments: Any) -> dict[str, Any]:
    """The arguments that the user set, so that the others keep the library's defaults."""
    return {name: value for name, value in arguments.items() if value is not None}


def metrics_of(texts: list[str] | None) -> dict[str, str]:
    """The ``--metric`` flags, by name. One without a name takes its function's."""
    metrics = {}
    for text in texts or ():
        name, function = split_label(text)
        name = function.rpartition(":")[2] if name is None else name
        if name in metrics:
            raise InputError(f"Two metrics are named {name!r}. Name each as NAME=file.py:function.")
        metrics[name] = function
    return metrics


def prepare_outputs(outputs: dict[str, Path], inputs: list[str], keywords: dict[str, Any]) -> None:
    """Refuse before the day is played, and before anything is overwritten."""
    matrices = ReadOptions(matrix=keywords.get("matrix")).matrices()
    inputs = [*inputs, *map(str, matrices), keywords.get("trips", "")]
    taken = {os.path.realpath(path) for path in inputs}
    for flag, path in outputs.items():
        if flag in _SUFFIXES and path.suffix.lower() not in _SUFFIXES[flag]:
            raise InputError(
                f"{flag} must end in {' or '.join(_SUFFIXES[flag])}, not {path.name!r}."
            )
        if os.path.realpath(path) in taken:
            raise InputError(f"{flag} would overwrite {path}, which this command also uses.")
        taken.add(os.path.realpath(path))
    for path in outputs.values():
        path.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        advice = f"Run the same command to resume {out}." if out else "--out would keep the work."
        print(f"Interrupted. {advice}", file=sys.stderr)
        raise typer.Exit(130) from None
    if out:
        print(f"The results are in {out}.", file=sys.stderr)
