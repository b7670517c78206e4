"""The ``inspect`` command."""

import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.cli.flags import FLAGS
from dvrp_agents.cli.saved_record import save_record
from dvrp_agents.file_summary import facts
from dvrp_agents.playing.grid import split_keywords
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_gym import (
    HeavyTailedDelays,
    InputError,
    Leg,
    NormalDelays,
    Settings,
    load_config,
    load_instance,
)
from dvrp_gym.envs.config import INSTANCE_KEYWORDS
from dvrp_gym.fleet.cells.sheet import Header
from dvrp_gym.fleet.cells.table import open_table
from dvrp_gym.fleet.guesses.trips import guess_trips_header
from dvrp_gym.fleet.layout import TripsLayout, as_table
from dvrp_gym.fleet.readers.trips import roles_of
from dvrp_gym.instances.files import read_trips
from dvrp_gym.instances.options import TRIP_KEYWORDS
from dvrp_gym.instances.reading import Reading
from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.simulation.scenarios import default_scenario, lacks_delays
from dvrp_gym.traffic.trips import TripDelays

_PERCENTILES = (50, 75, 90, 99)
_FOR_ANY_TABLE = ("encoding", "decimal", "date_order", "sheet")
_SETTINGS_SHOWN = (
    "sigma",
    "vehicles",
    "spare_vehicles",
    "delay_model",
    "incident_probability",
    "incident_scale",
    "dynamic_share",
    "factors",
    "capacity",
    "crew",
    "scale_to_trips",
)


def _refuse_unused(arguments: dict[str, Any]) -> None:
    """Refuse a flag that changes nothing of what is shown, unless it goes into a record."""
    typed, used = options.given(**arguments), [*TRIP_KEYWORDS, *_FOR_ANY_TABLE, "config"]
    if "file" in typed:
        is_log = _is_log(typed["file"], typed)
    else:
        is_log = not typed.keys() & {"instance", "config"}
    if not is_log:
        used += ["scenario", *INSTANCE_KEYWORDS, *_SETTINGS_SHOWN]
    unused = [name for name in typed if name in (*FLAGS, "sigma") and name not in used]
    if unused and "save" not in typed:
        raise InputError(
            f"inspect does not use `{unused[0]}` here. Leave it out, or record it with `save`."
        )


@partial(options.with_env_flags, without=AGENT_KEYWORDS, check=_refuse_unused)
def inspect(
    file: Annotated[
        str | None, typer.Argument(help="Inspect this instance or log of trips.")
    ] = None,
    instance: Annotated[str | None, typer.Option(hidden=True)] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            help="Record how the files are read in this TOML file, for --config.\n\nIf the record "
            "exists, its lines are kept, except those that you override with flags."
        ),
    ] = None,
    sigma: options.Sigma = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the stops, or a log's delays, in this image file.")
    ] = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Show how your files are read, and which columns are ignored."""
    keywords |= options.given(sigma=sigma)
    options.prepare_outputs({"--plot": plot, "--save": save}, [file or instance or ""], keywords)
    is_log = file is not None and _is_log(file, keywords)
    if save and save.exists():  # its lines may be the user's corrections
        keywords = load_config(save, **options.given(instance=instance), **keywords)
        instance = keywords.pop("instance", None)
        is_log = is_log or (_is_same(file, keywords.get("trips")) and not _is_same(file, instance))
    recorded = instance
    if is_log:
        keywords, instance = _with_log_options(keywords) | {"trips": file}, None
    elif file is not None:
        instance = recorded = file
    if (file := instance or keywords.get("trips")) is None:
        raise InputError("There is nothing to inspect. Name a file, or give --config.")
    tables = []
    with warnings.catch_warnings(record=True, action="always") as doubts:
        loaded = save_record(save, keywords | {"instance": recorded}) if save else None
        scenario = keywords.pop("scenario", None)
        reading, model, _ = split_keywords(keywords)
        if instance is None:
            trips = TripDelays(read_trips(keywords))
            known, samples = _log_facts(trips), _samples(trips)
            tables.append(_table_of_delays(samples))
        else:
            if loaded is not None:
                reading.pop("rounding", None)  # its travel times are rounded already
            stops = load_instance(loaded or instance, **reading)
            scenario = scenario or default_scenario([stops])
            # No day is played here, so the delays, their scale and the crew may be left open.
            left_open = {"sigma": 0} if lacks_delays(scenario, model) else {"scale_to_trips": False}
            settings = Settings.of(scenario, **left_open | model)
            settings.check(
                stops.replace(skill=None) if stops.skill and not settings.crew else stops
            )
            known = {"scenario": scenario} | facts(stops, settings) | _fields(stops.reading)
            if stops.fit:
                profiles = {"profile": stops.fit.profile, "in detail": stops.fit.detail}
                known |= {k: " ".join(f"{f:.2f}" for f in p) for k, p in profiles.items() if p}
    if plot:
        from dvrp_gym.rendering.inputs import plot_delays, plot_stops

        if instance is None:
            plot_delays(samples, plot, str(file), trips.reading.unit)
        else:
            plot_stops(stops, plot)
    messages = list(dict.fromkeys(worded(str(doubt.message)) for doubt in doubts or ()))
    if as_json:
        print(json_text(known | {"warnings": messages}), end="")
        return
    width = max(map(len, known))
    print(file, *(f"  {name:{width}}  {text}" for name, text in known.items()), "", sep="\n")
    for table in tables:
        table.print()
    say([f"Warning: {message}" for message in messages])


def _with_log_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Apply ``--encoding``, ``--sheet`` and the like to a log that is inspected alone."""
    shared = {name: keywords[name] for name in _FOR_ANY_TABLE if name in keywords}
    own = as_table("trips_options", keywords.get("trips_options"))
    return keywords | {"trips_options": shared | own}


def _is_same(file: str | None, other: Any) -> bool:
    return None not in (file, other) and os.path.realpath(str(file)) == os.path.realpath(other)


def _is_log(file: str, keywords: dict[str, Any]) -> bool:
    if not os.path.isfile(file) or {"columns", "stops_options"} & keywords.keys():
        return False
    if "trips" in keywords and "trips_columns" not in keywords:  # the record of a log sets both
        return False
    layout = TripsLayout.of(_with_log_options(keywords))
    with suppress(InputError):
        text = open_table(Path(file), layout)
        guess_trips_header(text, layout)
        titles = Header(text, layout).titles
        is_a_stop_list = {"due", "latest", "deadline"} & {title.lower() for title in titles}
        if roles_of(layout) and not is_a_stop_list:
            return True
    of_a_log = {"trips_columns", "trips_options", "trips_unit"}
    return "trips" not in keywords and bool(of_a_log & keywords.keys())


def _fields(reading: Reading) -> dict[str, str]:
    used = {f"{role} from": source for role, source in reading.used.items()}
    return {"format": reading.format, **used, "ignored": ", ".join(reading.ignored) or "nothing"}


def _log_facts(trips: TripDelays) -> dict[str, str]:
    planned = trips.planned / trips.scale
    least, median, most = (plain_number(time, 4) for time in np.percentile(planned, [0, 50, 100]))
    return {
        "trips": f"{len(planned):,}",
        "time unit": trips.reading.unit or "not stated, so the instance's unit is assumed",
        "planned times": f"{least} to {most}; median {median}",
        "scale": (
            f"{trips.scale:.3g}: the planned times are multiplied by this factor, so that the "
            "median trip is on time"
        ),
        **_fields(trips.reading),
    }


def _samples(trips: TripDelays) -> dict[str, np.ndarray]:
    """Return the log's delays, and each model's delays scaled to the log's median late trip."""
    rng, leg = np.random.default_rng(0), Leg(0, 1, 0.0, 1.0, 1.0)
    samples = {"the log": trips.delays}
    if trips.delays.any():
        models = {"the paper's": NormalDelays(1), "heavy-tailed": HeavyTailedDelays()}
        median = np.median(trips.delays[trips.delays > 0])
        for name, model in models.items():
            drawn = np.array([model.sample(rng, leg) for _ in range(200_000)])
            samples[name] = drawn * median / np.median(drawn[drawn > 0])
    return samples


def _table_of_delays(samples: dict[str, np.ndarray]) -> Table:
    rows = []
    for name, delays in samples.items():
        levels = np.percentile(delays[delays > 0] if delays.any() else [0], _PERCENTILES)
        figures = (delays.mean(), *levels, levels[-1] / (levels[0] or 1))
        cells = [plain_number(value) for value in figures]
        rows.append([name, f"{(delays > 0).mean():.0%}", *cells])
    header = ["delays", "late", "mean", *(f"{level}th" for level in _PERCENTILES), "99th / 50th"]
    note = (
        "The mean delay is over all trips, and the percentiles are over the late trips. Each "
        "model's delays are scaled so that its 50th percentile equals the log's."
    )
    return Table(
        "The log's delays beside the built-in delay models", header, rows, "l" + "r" * 7, note
    )
