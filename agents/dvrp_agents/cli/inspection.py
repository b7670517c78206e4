"""The ``inspect`` command."""

import os
import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from dvrp_agents.analysis.tables import Table
from dvrp_agents.cli import options
from dvrp_agents.playing.briefing import facts
from dvrp_agents.playing.grid import split_keywords
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.wording import worded
from dvrp_gym import HeavyTailedDelays, Leg, NormalDelays, Settings, load_instance
from dvrp_gym.instances.readers import ReadOptions
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.stops.trips import read_trips, trips_header
from dvrp_gym.instances.reading import Reading
from dvrp_gym.traffic.trips import TripDelays

_LEVELS = (50, 75, 90, 99)


@options.with_env_flags
def inspect(
    file: Annotated[str, typer.Argument(help="An instance, or a log of trips.")],
    sigma: options.Sigma = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the stops, or a log's delays.")] = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Show what is understood of a file, and what is ignored."""
    scenario = keywords.pop("scenario", "paper")
    reading, model, _ = split_keywords(keywords | options.given(sigma=sigma))
    options.prepare_outputs(options.given(**{"--plot": plot}), [file], keywords)
    tables = []
    with warnings.catch_warnings(record=True, action="always") as doubts:
        if is_log := _is_log(file, keywords):
            how = (
                keywords.get("trips_unit"),
                keywords.get("trips_columns"),
                ReadOptions.of(**reading),
            )
            trips = TripDelays(read_trips(Path(file), *how))
            known, samples = _log_facts(trips), _samples(trips)
            tables.append(_shapes(samples))
        else:
            instance, settings = load_instance(file, **reading), Settings.of(scenario, **model)
            settings.check(instance)
            known = facts(instance, settings) | _fields(instance.reading)
            if instance.fit:
                profiles = {"profile": instance.fit.profile, "in detail": instance.fit.detail}
                known |= {k: " ".join(f"{f:.2f}" for f in p) for k, p in profiles.items() if p}
    if plot:
        from dvrp_gym.rendering.inputs import plot_delays, plot_stops

        if is_log:
            plot_delays(samples, plot, file, trips.reading.unit)
        else:
            plot_stops(instance, plot)
    said = list(dict.fromkeys(worded(str(doubt.message)) for doubt in doubts or ()))
    if as_json:
        print(json_text(known | {"warnings": said}), end="")
        return
    width = max(map(len, known))
    print(file, *(f"  {name:{width}}  {text}" for name, text in known.items()), "", sep="\n")
    for table in tables:
        table.print()
    say([f"Warning: {message}" for message in said])


def _is_log(file: str, keywords: dict[str, Any]) -> bool:
    if not os.path.isfile(file) or "trips" in keywords:
        return False
    text = TextFile.open(Path(file), keywords.get("encoding"), keywords.get("sheet"))
    if header := trips_header(text, keywords.get("trips_columns")):
        return "columns" not in keywords and not {"due", "latest", "deadline"} & {
            cell.lower() for cell in header.row.cells
        }
    return False


def _fields(reading: Reading) -> dict[str, str]:
    used = {f"{role} from": source for role, source in reading.used.items()}
    return {"format": reading.format, **used, "ignored": ", ".join(reading.ignored) or "nothing"}


def _log_facts(trips: TripDelays) -> dict[str, str]:
    planned = trips.planned / trips.scale
    return {
        "trips": f"{len(planned):,}",
        "time unit": trips.reading.unit or "the file's own; it is taken to be the instance's",
        "planned times": (
            f"{planned.min():.4g} to {planned.max():.4g}; median {np.median(planned):.4g}"
        ),
        "scale": (
            f"{trips.scale:.3g}: the planned times are multiplied by it, so that the median trip "
            "is on time"
        ),
        **_fields(trips.reading),
    }


def _samples(trips: TripDelays) -> dict[str, np.ndarray]:
    """The log's delays, and the models', scaled so that the median late trip is as late."""
    rng, leg = np.random.default_rng(0), Leg(0, 1, 0.0, 1.0, 1.0)
    samples = {"the log": trips.delays}
    if trips.delays.any():
        for name, model in (
            ("the paper's", NormalDelays(1)),
            ("heavy-tailed", HeavyTailedDelays()),
        ):
            drawn = np.array([model.sample(rng, leg) for _ in range(200_000)])
            samples[name] = (
                drawn * np.median(trips.delays[trips.delays > 0]) / np.median(drawn[drawn > 0])
            )
    return samples


def _shapes(samples: dict[str, np.ndarray]) -> Table:
    rows = []
    for name, delays in samples.items():
        levels = np.percentile(delays[delays > 0] if delays.any() else [0], _LEVELS)
        figures = (delays.mean(), *levels, levels[-1] / (levels[0] or 1))
        rows.append(
            [
                name,
                f"{(delays > 0).mean():.0%}",
                *(f"{value:.3g}" if value < 999 else f"{value:,.0f}" for value in figures),
            ]
        )
    header = ["delays", "late", "mean", *(f"{level}th" for level in _LEVELS), "99th / 50th"]
    note = "Percentiles are of the late trips. The models are scaled to the log's median delay."
    return Table("The log beside the built-in models", header, rows, "l" + "r" * 7, note)
