"""A stop list's travel times from files: in any form and unit, for one period or several."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells.timescale import Timescale
from dvrp_gym.fleet.checks.matrix import matrix_doubts
from dvrp_gym.fleet.layout import MatrixLayout
from dvrp_gym.fleet.readers.matrix_forms import Block, Stops
from dvrp_gym.fleet.readers.matrix_grid import read_grids
from dvrp_gym.fleet.readers.matrix_json import read_json
from dvrp_gym.fleet.readers.matrix_pairs import read_pairs
from dvrp_gym.fleet.readers.periods import lay_out_periods
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.timed import StepTravel, check_cells
from dvrp_gym.instances.units import convert

_READERS = {"grid": read_grids, "pairs": read_pairs}


class RoadTimes:
    """A stop list's matrices. ``read`` each file, then ``lay_out`` fills in ``arguments``."""

    def __init__(
        self, paths: list[Path], stops: Stops, scale: Timescale, day: tuple[float, float]
    ) -> None:
        check_cells(len(paths), len(stops.ids))
        self.stops, self.scale, self.day = stops, scale, day
        self.source = os.fspath(paths[0]) + (f" and {len(paths) - 1} more" if paths[1:] else "")
        self.blocks: list[Block] = []
        self.left_out: list[str] = []
        self.arguments: dict[str, Any] = {}

    def read(self, file: InputFile, layout: MatrixLayout) -> None:
        stops, first = self.stops, len(self.blocks)
        listed = Stops(layout.order) if isinstance(layout.order, list) else stops
        if lacking := stops.lacking(listed.ids):
            raise file.error(None, f"according to the list of ids in `matrix_options`, {lacking}")
        wanted = np.array([listed.find(label) for label in stops.ids])
        for block in _READERS.get(layout.form or "", read_json)(file, layout, listed):
            if listed is not stops:
                unused = set(listed.ids) - set(stops.ids)
                block = block._replace(times=block.times[wanted][:, wanted], unused=unused)
            block = block._replace(title=f"{block.title} {file.sheet}")
            self.blocks.append(
                block._replace(times=block.times.T) if layout.rows == "to" else block
            )
            check_cells(len(self.blocks), len(stops.ids))
        matrices = [block.times for block in self.blocks[first:]]
        for word, message in matrix_doubts(matrices, stops.ids, stops.coords, stops.geographic):
            file.doubt(word, message)
        self.left_out += [f"the matrix's sheet {name!r}" for name in file.other_sheets]

    def lay_out(self, layout: MatrixLayout, order: list[int]) -> None:
        """Set ``arguments`` to the travel times for ``Instance``, with the stops in ``order``."""
        blocks, (opening, closing), places = self.blocks, self.day, len(order)
        try:
            periods = lay_out_periods(blocks, layout.periods, self.scale, self.day)
        except InstanceError as error:
            raise InstanceError(f"{self.source}: {error}") from None
        last_covers_all = periods[-1].start < opening + (closing - opening) / 50
        if len(periods) > 1 and last_covers_all and layout.periods is None:
            raise InstanceError(
                f"{self.source}: the matrix of the last period would cover the whole day. If the "
                "periods are only numbered, give their start times with `periods`."
            )
        if layout.unit:
            self.source += f", in {layout.unit}"
        if len(blocks) > 1:
            self.source += f", {len(blocks)} periods"
        if unused := max(len(block.unused) for block in blocks):
            self.source += f", {unused} of its places unused"

        check_cells(len(periods), places)
        matrices, last_use = np.empty((len(periods), places, places)), {p.block: p for p in periods}
        for matrix, period in zip(matrices, periods, strict=True):
            block = blocks[period.block]
            unit = "minutes" if block.spelled else layout.unit
            matrix[:] = convert(block.times[np.ix_(order, order)], unit, self.scale.unit)
            np.fill_diagonal(matrix, 0)
            if period is last_use[period.block]:
                blocks[period.block] = Block(np.empty(0))  # to free its memory
        if len(matrices) == 1:
            self.arguments = {"travel_times": matrices[0]}
        else:
            self.arguments = {"timed": StepTravel([period.start for period in periods], matrices)}
