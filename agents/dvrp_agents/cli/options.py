"""The options that several commands share, and the code that handles their values."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any, get_args, get_origin

import typer

from dvrp_agents.cli.flags import FLAGS, Flag
from dvrp_agents.plumbing.wording import as_flags, speak_of_lines
from dvrp_gym import load_config
from dvrp_gym.errors import InputError
from dvrp_gym.instances import GENERATORS
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.outputs import check_replaceable

Instances = Annotated[
    list[str] | None,
    typer.Option(
        "--instance",
        help="Play this file, generator, or Solomon instance or class (R201, RC2). Repeatable."
        f"\n\nThe generators are {', '.join(GENERATORS)}.",
    ),
]
_SIGMA_HELP = (
    "Set the spread of the paper's delays, in the instance's time unit (minutes for clock times). "
    "Repeatable in compare and train. Default: the scenario's. A stop list has none."
)
Sigma = Annotated[float | None, typer.Option(help=_SIGMA_HELP)]
Sigmas = Annotated[list[float] | None, typer.Option("--sigma", help=_SIGMA_HELP)]
Seeds = Annotated[int, typer.Option(help="Play this many days with each instance and policy.")]
FirstSeed = Annotated[int, typer.Option(help="Give the first day this seed.")]
Out = Annotated[
    Path | None, typer.Option(help="Save the results in this folder. Rerun the command to resume.")
]
Jobs = Annotated[int | None, typer.Option(help="Use this many processes. Default: one per core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
POLICY_NAMES = (
    "A policy is a rule (fixed:<time>, fixed:15min, fixed:<k>unit, fixed:inf, estimate:<k>unit, "
    "slack:<share>, random, what-if, what-if:expected, rollout, subcontract:<weight>, "
    "subcontract-late:<weight>), a shipped network (pretrained, pretrained-tolerance, "
    "pretrained-dispatch), a saved model's path, or your own code as file.py:name or module:name."
)
POLICY_HELP = f"{POLICY_NAMES} You can also name informed or hindsight, which read the future."

Metric = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=file.py:function",
        help="Add your own measure: a function from a finished day to a number. Repeatable.",
    ),
]
CRITERIA = (
    "cost, on_time, cvar:0.9 or a metric's name.\n\n"
    "cvar:0.9 is the mean cost of the costliest 10% of the days. A lower value of a metric counts "
    "as better, unless you write highest:NAME."
)

_SUFFIXES = {
    "--plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"),
    "--animate": (".gif",),
    "--html": (".html", ".htm"),
    "--save": (".toml",),
}
_KINDS = {
    "--events": "event log",
    "--plot": "picture",
    "--animate": "animation",
    "--html": "replay",
}


def with_env_flags(
    command: Callable[..., None],
    without: Collection[str] = (),
    repeatable: Collection[str] = (),
    check: Callable[[dict[str, Any]], None] | None = None,
) -> Callable[..., None]:
    """Add ``FLAGS`` to a command. The flags that the user sets arrive in its ``**keywords``.

    A ``repeatable`` flag arrives as a list if the user gives it more than once. ``check`` sees the
    arguments before those of a ``--config`` record join them.
    """
    taken = {name: flag for name, flag in FLAGS.items() if name not in without}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, flag in taken.items():
            if (value := arguments.pop(name)) in (None, []):
                continue
            values = [flag.read(name, one) for one in (value if name in repeatable else [value])]
            arguments[name] = values if len(values) > 1 else values[0]
        if check:
            check(arguments)
        if "config" in arguments:
            arguments = _with_record(arguments, {one.name: one for one in own})
        command(**arguments)

    *own, _ = inspect.signature(command).parameters.values()
    flags = [_parameter(name, flag, name in repeatable) for name, flag in taken.items()]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run


def _with_record(arguments: dict[str, Any], own: dict[str, inspect.Parameter]) -> dict[str, Any]:
    """Merge the ``--config`` record into the arguments. ``own`` has the command's parameters."""
    path = arguments.pop("config")
    typed = {n: value for n, value in arguments.items() if n not in own or value not in (None, [])}
    merged = arguments | load_config(path, **typed)
    for name in {"instance", "sigma"} & own.keys():
        value_type, *_ = get_args(own[name].annotation)
        takes_several = any(get_origin(one) is list for one in get_args(value_type))
        if isinstance(merged[name], list) and not takes_several:
            raise InputError(
                f"{path} lists several values of {name}, but this command takes only one. "
                f"Choose a value with --{name}."
            )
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
    """Return the arguments that the user set, so that the rest keep the library's defaults."""
    return {name: value for name, value in arguments.items() if value is not None}


def split_label(text: str) -> tuple[str | None, str]:
    """Split ``LABEL=SPEC``, unless the ``=`` is part of a path, as in ``runs/lr=0.1/model.zip``.

    A label may hold ``=`` too: it ends at the last one that is not part of a path.
    """
    label, _, spec = text.partition("=")
    path = os.path.expanduser(text)
    before_the_scenario = os.path.dirname(path.partition("{scenario}")[0])
    paths = (path, path.rpartition(":")[0], before_the_scenario)
    if not spec or any("=" in one and os.path.exists(one) for one in paths):
        return None, text
    if os.path.dirname(label) and os.path.isdir(os.path.dirname(os.path.expanduser(label))):
        return None, text
    more, spec = split_label(spec)
    return (label if more is None else f"{label}={more}"), spec


def metrics_of(texts: list[str] | None) -> dict[str, str]:
    """Map each ``--metric``'s name to its function. The name defaults to the function's name."""
    metrics = {}
    for text in texts or ():
        name, function = split_label(text)
        name = function.rpartition(":")[2] if name is None else name
        if name in metrics:
            raise InputError(f"Two metrics are named {name!r}. Name each as NAME=file.py:function.")
        metrics[name] = function
    return metrics


def prepare_outputs(
    flags: dict[str, Path | None], inputs: list[str], keywords: dict[str, Any]
) -> None:
    """Refuse an output with a wrong suffix or that would destroy a file, and make the folders."""
    outputs = {flag: path for flag, path in flags.items() if path is not None}
    matrices = ReadOptions(matrix=keywords.get("matrix")).matrices()
    inputs = [*inputs, *map(str, matrices), keywords.get("trips", "")]
    taken = {os.path.realpath(path) for path in inputs}
    for flag, path in outputs.items():
        if flag in _SUFFIXES and path.suffix.lower() not in _SUFFIXES[flag]:
            raise InputError(
                f"{flag} must end in {' or '.join(_SUFFIXES[flag])}, not {path.name!r}."
            )
        if os.path.realpath(path) in taken:
            raise InputError(
                f"{flag} would overwrite {path}, which this command also uses. Choose another path."
            )
        if flag in _KINDS:
            check_replaceable(path, _KINDS[flag])
        taken.add(os.path.realpath(path))
    for path in outputs.values():
        path.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        advice = f"Run the same command to resume {out}." if out else "Use --out to save a run."
        print(f"Interrupted. {advice}", file=sys.stderr)
        raise typer.Exit(130) from None
    if out:
        print(f"The results are in {out}.", file=sys.stderr)
