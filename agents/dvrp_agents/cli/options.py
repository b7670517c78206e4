"""The environment's keywords as flags, which every command takes."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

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
    "random, what-if, rollout, pretrained, "
    "a saved model's path, or module:factory."
)

_SUFFIXES = {"--plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"), "--animate": (".gif",)}

_FLAGS: dict[str, tuple[Any, str]] = {
    "scenario": (str, "paper (default), spare-fleet, incidents or live. Other flags override it."),
    "vehicles": (int, "The whole fleet. Default: the instance's, plus the scenario's spares."),
    "spare_vehicles": (int, "Vehicles to add to the fleet."),
    "customers": (int, "The size of generated instances. Default: 100."),
    "speed": (float, "CSV: km/h with latitude and longitude."),
    "matrix": (list[Path], "CSV: a file with the travel times. Repeat it for each period."),
    "matrix_unit": (str, "milliseconds, seconds, minutes or hours. Default: the windows'."),
    "periods": (str, "When each matrix starts (8:00,12:00); or day or 24h, to share out equally."),
    "time_unit": (str, "Of numeric windows: a unit, hhmm for 0930, or h.mm for 9.30."),
    "service_unit": (str, "Of the service times. Default: the windows'."),
    "columns": (str, "Your titles for our fields: ready=From,due=Until,service=Stay."),
    "depot": (str, "The depot's id or name; or latitude,longitude if it has no row."),
    "day": (str, "The working day: 8:00-18:00. Default: the depot's window."),
    "date_order": (str, "dmy or mdy, where the dates leave that open."),
    "sheet": (str, "The workbook's sheet. Default: the first."),
    "trips": (Path, "A log of planned and actual trip times, to draw the delays from."),
    "trips_unit": (str, "The log's unit, if its titles name none. Default: the instance's."),
    "trips_columns": (str, "Its titles for our fields: planned=Router,actual=GPS."),
    "trips_options": (str, "Its encoding, decimal, date_order or sheet: sheet=Trips."),
    "rounding": (str, "Of travel times: none, nearest, floor, ceil or one-decimal."),
    "encoding": (str, "The file's code page, if it is not Unicode or Windows-1252."),
    "decimal": (str, "The file's decimal mark, . or , if its numbers leave that open."),
    "priorities": (str, "Generated customers each draw one of these: 1,1,1,5."),
    "dispatcher": (str, "paper (default), careful or thorough. Other flags override it."),
    "delay_padding": (float, "How many mean delays --plan-for-delay adds to a leg. Default: 1."),
    "first_iterations": (int, "Of ruin and recreate, for the first plan."),
    "later_iterations": (int, "Of ruin and recreate, at each re-optimisation."),
    "diversion": (bool, "A late vehicle that loses its customer turns back."),
    "turn_back": (float, "The time that takes, in planned durations of the leg. Default: 0.5."),
    "tracking": (str, "Estimate each late arrival, with this log-spread of error; or none."),
    "departure": (str, "immediate (default) or just-in-time."),
    "plan_for_delay": (bool, "Plan with the mean delay on every future leg."),
    "replan_on_arrival": (bool, "Re-optimise after each late arrival."),
    "cascade": (str, "Rule 13: pinned (default), unpinned or off."),
    "hand_back": (bool, "Drop rule 14: a customer may go back to the late vehicle."),
    "max_segment": (str, "The longest CROSS segment, or none for unlimited. Default: 3."),
    "delay_model": (str, "normal, incidents, heavy-tailed, or module:name for your own."),
    "incident_probability": (float, "The share of legs with an incident. Default: 0.03."),
    "incident_scale": (float, "An incident's mean, as a share of the horizon. Default: 0.125."),
    "dynamic_share": (float, "The share of customers who call during the day. Default: 0.5."),
    "factors": (str, "Travel-time factors of equal periods. Default: 1.25,0.5,1.25."),
    "short_term_spread": (float, "The short-term forecast's half-width. Default: 0.1."),
    "travel_weight": (float, "Default: 1."),
    "customer_lateness_weight": (float, "Default: 1."),
    "depot_lateness_weight": (float, "Default: 1."),
    "tolerance_unit": (
        float,
        "The time that 1sigma stands for. Default: sigma; for incidents, horizon/30.",
    ),
    "env_id": (str, "The environment to train in, or for random and your own policies."),
    "tolerances": (str, "The Tolerance id's actions, in tolerance units: 0,0.5,2,inf."),
    "review_interval": (
        float,
        "The Reassign id's time between looks, in tolerance units. Default: 0.5.",
    ),
    "vecnormalize": (str, "The statistics of a .zip model, if they are not beside it; or none."),
    "observation": (str, "features (default) or raw."),
    "preview": (bool, "Add the features that preview the reassignment."),
}


def with_env_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags. Those that the user sets arrive in its ``**keywords``."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) not in (None, [])}
        command(**arguments, **{name: _convert(name, value) for name, value in given.items()})

    *own, _ = inspect.signature(command).parameters.values()
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text)],
        )
        for name, (kind, text) in _FLAGS.items()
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
