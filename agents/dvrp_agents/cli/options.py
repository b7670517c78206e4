"""What the commands' options share."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents.cli.flags import TOPICS
from dvrp_agents.plumbing.user_code import import_object
from dvrp_gym import DelayModel
from dvrp_gym.errors import InputError, SettingsError

Instances = Annotated[
    list[str] | None,
    typer.Option(
        "--instance",
        help="A Solomon name or class (R201, RC2), random-r, random-c, random-rc, or a file. "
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
POLICY_HELP = (
    "fixed:<time>, fixed:<k>sigma, fixed:inf, estimate:<k>sigma, slack:<share>, "
    "random, what-if, rollout, pretrained, pretrained-tolerance, "
    "a saved model's path, or module:factory."
)

_SUFFIXES = {"--plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"), "--animate": (".gif",)}

_FLAGS = {name: (*flag, topic) for topic, flags in TOPICS.items() for name, flag in flags.items()}


def with_env_flags(command: Callable[..., None], only: str | None = None) -> Callable[..., None]:
    """Give a command the flags. Those that the user sets arrive in its ``**keywords``."""
    taken = {name: flag for name, flag in _FLAGS.items() if only in (None, flag[2])}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in taken if (value := arguments.pop(name)) not in (None, [])}
        command(**arguments, **{name: _convert(name, value) for name, value in given.items()})

    *own, _ = inspect.signature(command).parameters.values()
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text, rich_help_panel=topic)],
        )
        for name, (kind, text, topic) in taken.items()
    ]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run


def given(**arguments: Any) -> dict[str, Any]:
    """The arguments that the user set, so that the others keep the library's defaults."""
    return {name: value for name, value in arguments.items() if value is not None}


def prepare_outputs(outputs: dict[str, Path], inputs: list[str], keywords: dict[str, Any]) -> None:
    """Refuse before the day is played, and before anything is overwritten."""
    inputs = [*inputs, *keywords.get("matrix", ()), keywords.get("trips", "")]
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


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


_LIST = _numbers, "numbers with commas between"
_TEXTS: dict[str, tuple[Callable[[str], Any], str]] = {
    "factors": _LIST,
    "tolerances": _LIST,
    "priorities": _LIST,
    "max_segment": (
        lambda text: None if text.lower() in ("none", "unlimited", "inf") else int(text),
        "a whole number or none",
    ),
    "tracking": (lambda text: None if text.lower() == "none" else float(text), "a number or none"),
}


def _convert(name: str, value: Any) -> Any:
    if name in _TEXTS:
        read, wanted = _TEXTS[name]
        try:
            return read(value)
        except ValueError:
            flag = f"--{name.replace('_', '-')}"
            raise SettingsError(f"{flag} must be {wanted}, not {value!r}.") from None
    if name == "delay_model" and ":" in value:
        model = import_object(value)
        try:
            return model if isinstance(model, DelayModel) else model()
        except Exception as error:
            raise SettingsError(f"{value} does not make a delay model: {error}") from error
    return value
