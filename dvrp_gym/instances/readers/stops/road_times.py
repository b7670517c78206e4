"""A stop list's travel times from files: in any form and unit, for one period or several."""

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.cells.timescale import Timescale
from dvrp_gym.instances.readers.options import ReadOptions
from dvrp_gym.instances.readers.stops.matrix import read_grids
from dvrp_gym.instances.readers.stops.matrix_forms import Block, Labels, read_json, read_pairs
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.timed import StepTravel, check_cells
from dvrp_gym.instances.units import convert


def read_road_times(
    options: ReadOptions,
    ids: Sequence[str],
    named: bool,
    order: list[int],
    scale: Timescale,
    day: tuple[float, float],
) -> tuple[dict[str, Any], str]:
    """The arguments for ``Instance``, with the stops in this ``order``, and what they came from."""
    labels, paths = Labels(ids, named), [Path(path).expanduser() for path in options.matrices()]
    check_cells(len(paths), len(ids))
    blocks: list[Block] = []
    for path in paths:
        file = TextFile.open(path, options.encoding)
        for block in (
            read_json(file, labels)
            or read_pairs(file, labels, options.decimal)
            or read_grids(file, labels, options.decimal)
        ):
            blocks.append(block)
            check_cells(len(blocks), len(ids))
    del file
    source = os.fspath(paths[0]) + f" and {len(paths) - 1} more" * (len(paths) > 1)
    unit = _unit(source, blocks, options, scale, day[1] - day[0])
    starts = _starts(source, blocks, options.periods, scale, day)
    if len(starts) > 1 and max(starts) < day[0] + (day[1] - day[0]) / 50:
        doubt(
            source,
            "its last period covers the whole day. If its periods are only numbered, give their "
            "starts with --periods.",
        )
    matrices = np.empty((len(blocks), len(ids), len(ids)))
    for index, period in enumerate(sorted(range(len(blocks)), key=starts.__getitem__)):
        times: Any = blocks[period].times[np.ix_(order, order)]
        matrices[index], blocks[period] = convert(times, unit, scale.unit), Block(np.empty(0))
        np.fill_diagonal(matrices[index], 0)
    described = source + f", in {unit}" * bool(unit)
    if len(matrices) == 1:
        return {"travel_times": matrices[0]}, described
    return {"timed": StepTravel(sorted(starts), matrices)}, f"{described}, {len(matrices)} periods"


def _unit(
    source: str, blocks: list[Block], options: ReadOptions, scale: Timescale, horizon: float
) -> str | None:
    stated = (
        {options.matrix_unit} if options.matrix_unit else {block.unit for block in blocks} - {None}
    )
    if len(stated) > 1:
        raise InstanceError(
            f"{source}: the matrices state different units. Name one with --matrix-unit."
        )
    sample = blocks[0].times[:50]
    return scale.durations(sample, next(iter(stated), None), "the matrix", "--matrix-unit", horizon)


def _starts(
    source: str, blocks: list[Block], option: Any, scale: Timescale, day: tuple[float, float]
) -> list[float]:
    """When each block's period starts. They must cover the day once."""

    count = len(blocks)
    in_hours = option is None and scale.clock
    in_hours = in_hours and all(b.start.isdigit() and int(b.start) <= 24 for b in blocks)

    def moment(cell: Any) -> float:
        try:
            return scale.moment(f"{cell}:00" if in_hours and not is_clock(cell) else str(cell))
        except ValueError as cause:
            raise InstanceError(f"{source}: a period's time {cause}.") from None

    if option is None and all(block.start for block in blocks):
        starts = [moment(block.start) for block in blocks]
        ends = [moment(block.end) if block.end else None for block in blocks]
        _check_cover(
            source, sorted(zip(starts, ends, blocks, strict=True), key=lambda p: p[0]), day
        )
        return starts
    if option in (None, "day", "24h"):
        whole_day = convert(24, "hours", scale.unit)
        if option is None and count in (24, 48, 96) and scale.unit and day[1] - day[0] != whole_day:
            raise InstanceError(
                f"{source}: {count} matrices may cover 24 hours or the working day. Say --periods "
                "24h or --periods day."
            )
        if option == "24h" and (scale.form == "epoch" or not scale.unit):
            raise InstanceError(
                f"{source}: --periods 24h needs times since midnight, in a known unit."
            )
        first, last = (0, whole_day) if option == "24h" else day
        return [first + (last - first) * period / count for period in range(count)]
    starts = [moment(cell) for cell in (option.split(",") if isinstance(option, str) else option)]
    if len(set(starts)) != count or len(starts) != count:
        raise InstanceError(
            f"{source}: there are {count} matrices, and --periods gives {len(set(starts))} "
            "different starts."
        )
    if min(starts) > day[0]:
        raise InstanceError(
            f"{source}: a period is missing: the first starts after the depot opens."
        )
    return starts


def _check_cover(
    source: str, periods: list[tuple[float, float | None, Block]], day: tuple[float, float]
) -> None:
    """Without ends, periods that are evenly spaced but for a gap are taken to lack one."""
    gaps = np.diff([start for start, _, _ in periods])
    even = (
        len(gaps) > 2
        and gaps.min() > 0
        and np.isclose(gaps, gaps.min()).sum() >= max(2, 0.7 * len(gaps))
    )
    spans = [
        (start, start + gaps.min() if end is None and even else end, b) for start, end, b in periods
    ]
    slack, mend = (day[1] - day[0]) / 500, "Add it, or state the starts with --periods."
    for (start, end, one), (following, _, other) in pairwise(spans):
        if following == start or (end is not None and following < end - 1e-9):
            raise InstanceError(
                f"{source}: the periods from {one.start} and from {other.start} overlap."
            )
        if end is not None and following > end + slack and following > day[0] and end < day[1]:
            raise InstanceError(
                f"{source}: a period is missing between those from {one.start} and {other.start}. "
                f"{mend}"
            )
    if len(spans) > 1 and spans[0][0] > day[0] + slack:
        raise InstanceError(
            f"{source}: a period is missing: the first starts at {spans[0][2].start}, after the "
            f"depot opens. {mend}"
        )
    if len(spans) > 1 and spans[-1][1] is not None and spans[-1][1] < day[1] - slack:
        raise InstanceError(
            f"{source}: a period is missing: the last, from {spans[-1][2].start}, ends before the "
            f"depot closes. {mend}"
        )
