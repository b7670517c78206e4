"""A stop list's travel times from files: in any form and unit, for one period or several."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.cells.timescale import Timescale
from dvrp_gym.instances.readers.options import ReadOptions
from dvrp_gym.instances.readers.stops.matrix import read_grids
from dvrp_gym.instances.readers.stops.matrix_forms import Block, Stops, read_json
from dvrp_gym.instances.readers.stops.matrix_pairs import read_pairs
from dvrp_gym.instances.readers.stops.matrix_sense import misfit_doubts, zero_doubts
from dvrp_gym.instances.readers.stops.periods import lay_out_periods
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.timed import StepTravel, check_cells
from dvrp_gym.instances.units import convert


def read_road_times(
    options: ReadOptions, stops: Stops, order: list[int], scale: Timescale, day: tuple[float, float]
) -> tuple[dict[str, Any], str]:
    """The arguments for ``Instance``, with the stops in this ``order``, and what they came from."""
    paths, places = [Path(path).expanduser() for path in options.matrices()], len(order)
    blocks = _blocks(paths, stops, options)
    source = os.fspath(paths[0])
    if len(paths) > 1:
        source += f" and {len(paths) - 1} more"
    unit = _unit(source, blocks, options, scale, day[1] - day[0])
    periods = lay_out_periods(source, blocks, options.periods, scale, day)
    if len(periods) > 1 and periods[-1].start < day[0] + (day[1] - day[0]) / 50:
        doubt(
            source,
            "its last period covers the whole day. If its periods are only numbered, give their "
            "starts with `periods`.",
        )
    described = [source, f"in {unit}"] if unit else [source]
    if len(blocks) > 1:
        described.append(f"{len(blocks)} periods")
    if unused := max(block.unused for block in blocks):
        described.append(f"{unused} of its places unused")

    check_cells(len(periods), places)
    matrices, last_use = np.empty((len(periods), places, places)), {p.block: p for p in periods}
    for matrix, period in zip(matrices, periods, strict=True):
        matrix[:] = convert(blocks[period.block].times[np.ix_(order, order)], unit, scale.unit)
        np.fill_diagonal(matrix, 0)
        if period is last_use[period.block]:
            blocks[period.block] = Block(np.empty(0))  # to free its memory
    if len(matrices) == 1:
        return {"travel_times": matrices[0]}, ", ".join(described)
    starts = [period.start for period in periods]
    return {"timed": StepTravel(starts, matrices)}, ", ".join(described)


def _blocks(paths: list[Path], stops: Stops, options: ReadOptions) -> list[Block]:
    check_cells(len(paths), len(stops.ids))
    blocks: list[Block] = []
    for path in paths:
        file, first = TextFile.open(path, options.encoding), len(blocks)
        arrays = read_json(file, stops)
        pairs = None if arrays else read_pairs(file, stops, options)
        if not pairs and (options.columns or {}).get("travel_time"):
            raise file.error(None, "travel_time in `columns` is for rows of from, to and time.")
        for block in arrays or pairs or read_grids(file, stops, options.decimal):
            blocks.append(block)
            check_cells(len(blocks), len(stops.ids))
        _check_sense(path, blocks[first:], stops)
    return blocks


def _check_sense(path: Path, blocks: list[Block], stops: Stops) -> None:
    doubts = [message for block in blocks for message in zero_doubts(block.times, stops.ids)]
    if not doubts and stops.coords is not None:
        distances = (great_circle_km if stops.geographic else euclidean)(stops.coords)
        doubts += misfit_doubts(blocks[0].times, distances, stops.ids)
    if doubts:
        doubt(path, doubts[0])


def _unit(
    source: str, blocks: list[Block], options: ReadOptions, scale: Timescale, horizon: float
) -> str | None:
    stated = (
        {options.matrix_unit} if options.matrix_unit else {block.unit for block in blocks} - {None}
    )
    if len(stated) > 1:
        raise InstanceError(
            f"{source}: the matrices state different units. Name one with `matrix_unit`."
        )
    sample = blocks[0].times[:50]
    return scale.durations(sample, next(iter(stated), None), "the matrix", "matrix_unit", horizon)
