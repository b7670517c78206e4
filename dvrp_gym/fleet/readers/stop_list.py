"""A table of stops."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from dvrp_gym.fleet.cells.durations import is_duration, read_duration
from dvrp_gym.fleet.cells.sheet import Sheet
from dvrp_gym.fleet.layout import StopsLayout
from dvrp_gym.fleet.readers.demands import Demands
from dvrp_gym.fleet.readers.depot import place_depot
from dvrp_gym.fleet.readers.matrix_forms import Stops
from dvrp_gym.fleet.readers.road_times import RoadTimes
from dvrp_gym.fleet.readers.skills import read_skills
from dvrp_gym.fleet.readers.windows import lay_out_windows, read_windows, timescale_of
from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.doubts import DoubtWarning
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.reading import STOP_LIST, Reading
from dvrp_gym.instances.units import convert


class StopList:
    """A parsed stop list. Its arrays are in file order, and ``order`` puts the depot first."""

    def __init__(self, file: InputFile, layout: StopsLayout, has_matrix: bool) -> None:
        self.file, self.layout, self._numbers = file, layout, layout.numbers()
        self.sheet = sheet = Sheet(file, layout, file.check_size)
        self.depot = place_depot(sheet, layout.depot, has_matrix)
        self.order = [self.depot, *(row for row in range(len(sheet.rows)) if row != self.depot)]
        self.geographic = "latitude" in sheet.columns
        self.scale = timescale_of(sheet, layout, lay_out_windows(sheet, self.depot, layout.day))
        self._ready, self._due, self._calls = read_windows(
            sheet, self.depot, self.scale, layout.day
        )
        self.day = self._ready.item(self.depot), self._due.item(self.depot)
        self._coords = self._coordinates()
        self._ids, self._named = self._labels()

    def stops(self) -> Stops:
        return Stops(self._ids, self._named, self._coords, self.geographic)

    def instance(self, roads: RoadTimes | None, rounding: str) -> Instance:
        sheet, order = self.sheet, self.order
        coords = None if self._coords is None else self._coords[order]
        travel, source = (roads.arguments, roads.source) if roads else self._straight_lines(coords)
        demands, service = Demands(sheet, self.depot), self._service()
        states_capacity = demands.states_capacity()
        loads, load_fault = demands.read()
        skills = read_skills(sheet, self.depot)
        used = {role: f"column {column.title!r}" for role, column in sheet.columns.items()}
        used |= {"times": self.scale.written, "matrix" if roads else "travel times": source}
        if self.layout.due_is == "finish" and "due" in used:
            used["due"] += ", less the service time"
        return self.file.instance(
            [sheet.rows[row].line for row in order],
            name=self.file.path.stem,
            ids=[self._ids[row] for row in order],
            coords=coords,
            geographic=self.geographic,
            ready=self._ready[order],
            due=self._latest_arrivals(service)[order],
            service=service[order],
            priority=self.priority()[order],
            skill=[skills[row] for row in order],
            call_times=None if np.isnan(self._calls).all() else self._calls[order],
            vehicles=self._vehicles(),
            rounding=rounding,
            reading=Reading(
                STOP_LIST,
                str(self.file.path),
                self.scale.unit,
                self.scale.clock,
                used,
                (*sheet.left_out(), *(roads.left_out if roads else ())),
                depot_assumed=not self.layout.depot,
                load_fault=load_fault,
                states_capacity=states_capacity,
                unread_numbers=self._unread_numbers(),
                titles=self._titles(),
                service_unit=self.layout.service_unit,
                due_is_finish=self.layout.due_is == "finish",
            ),
            **loads,
            **travel,
        )

    def priority(self) -> np.ndarray:
        skipped = [not c or row == self.depot for row, c in enumerate(self.sheet.cells("priority"))]
        return np.nan_to_num(self.sheet.read("priority", self._numbers.read, skipped), nan=1)

    def _titles(self) -> tuple[tuple[str, str], ...]:
        roles = dict.fromkeys(self.sheet.unused(), "")
        for role, column in self.sheet.columns.items():
            is_shared = roles.get(column.title) in ("ready", "due")
            roles[column.title] = "window" if is_shared else role
        if "id" not in roles.values() and self._named:
            roles[self.sheet.columns["name"].title] = "id"
        return tuple(roles.items())

    def _latest_arrivals(self, service: np.ndarray) -> np.ndarray:
        if self.layout.due_is != "finish":
            return self._due
        has_a_finish = np.array([bool(cell) for cell in self.sheet.cells("due")])
        has_a_finish[self.depot] = False
        due = self._due - service * has_a_finish
        if (too_short := due < self._ready).any():
            raise self.file.error(
                self.sheet.rows[too_short.argmax()].line,
                "the service is too long to end by the due time. If that time is the latest "
                'arrival, say `stops_options="due_is=arrival"`.',
            )
        return due

    def _unread_numbers(self) -> str:
        """Return the title of a column whose numbers a state could mean in place of the rows'."""
        if self._named or "id" in self.layout.chosen():
            return ""
        rows = [self._ids[row] for row in self.order[1:]]
        for title, position in self.sheet.unused().items():
            cells = self.sheet.at(position)
            numbers = [cells[row] for row in self.order[1:]]
            if numbers != rows and set(numbers) == set(rows):
                return title
        return ""

    def _service(self) -> np.ndarray:
        """Read the service times. The depot's is only reported, so it may be a dash or a word."""
        unit, cells, depot = self.scale.unit, self.sheet.cells("service"), self.depot
        if self.layout.service_unit and unit is None:
            raise self.file.error(
                None, "`service_unit` needs the windows' unit too. Name that with `time_unit`."
            )

        def read(cell: str) -> float:
            if unit and is_duration(cell):
                return convert(read_duration(cell), "minutes", unit)
            return convert(self._numbers.read(cell), self.layout.service_unit, unit)

        unused = not any(cells[:depot] + cells[depot + 1 :])
        service = self.sheet.read(
            "service", read, [unused or r == depot for r in range(len(cells))]
        )
        with suppress(ValueError):
            service[depot] = max(read(cells[depot]), 0)
        return np.nan_to_num(service)

    def _coordinates(self) -> np.ndarray | None:
        """Return the coordinates, or None if there are none or the depot is only in the matrix."""
        sheet = self.sheet
        readers = {"longitude": self._angle(180), "latitude": self._angle(90)}
        if not self.geographic:
            readers = dict.fromkeys("xy", self._numbers.read)
        if not sheet.rows[self.depot].line and not sheet.cells(next(iter(readers)))[self.depot]:
            sheet.columns = {r: column for r, column in sheet.columns.items() if r not in readers}
            self.geographic = False
        if not readers.keys() <= sheet.columns.keys():
            return None
        return np.column_stack([sheet.read(role, read) for role, read in readers.items()])

    def _straight_lines(self, coords: np.ndarray | None) -> tuple[dict[str, Any], str]:
        speed, line = self.layout.speed, self.sheet.header.line
        if coords is None:
            raise self.file.error(
                line,
                "the stops need x and y columns, or latitude and longitude, or a `matrix`. Name "
                'the columns with `columns="x=TITLE,y=TITLE"` or '
                '`columns="latitude=TITLE,longitude=TITLE"`.',
            )
        if speed is None and self.geographic:
            cause = "latitude and longitude need a `speed` in km/h, or a `matrix`."
            raise self.file.error(line, cause)
        if speed is None:
            return {"travel_times": euclidean(coords)}, "the distances between x and y"
        hourly = self.geographic or (self.scale.in_minutes and self.scale.form != "epoch")
        per = "km/h" if self.geographic else "an hour" if hourly else "a time unit"
        distances = great_circle_km(coords) if self.geographic else euclidean(coords)
        times = distances * ((convert(60, "minutes", self.scale.unit) if hourly else 1) / speed)
        return {"travel_times": times}, f"straight lines at {speed:g} {per}"

    def _labels(self) -> tuple[list[str], bool]:
        """Return the ids, and whether they come from the file. Unique names can serve as ids."""
        rows, labels = self.sheet.rows, self.sheet.cells("id")
        if not any(labels):
            labels = self.sheet.cells("name")
            if not rows[self.depot].line:  # the row was added
                labels[self.depot] = labels[self.depot] or "depot"
            if len(set(labels) - {""}) < len(labels):
                return [str(row) for row in range(len(labels))], False
        labels[self.depot] = labels[self.depot] or "depot"
        seen: dict[str, int] = {}
        for (line, _), label in zip(rows, labels, strict=True):
            if not label or seen.setdefault(label, line) != line:
                cause = f"{label!r} is repeated from line {seen[label]}" if label else "is empty"
                raise self.file.error(
                    line,
                    f'the id {cause}. Correct it, or leave the ids unread with `columns="id="`.',
                )
        if self.file.guessed and re.search(r"[^\0-\x7f]{3}", " ".join(labels)):
            warnings.warn(
                f"{self.file.path}: the file is not Unicode, and its ids look garbled as "
                "Windows-1252. Name the code page with `encoding`.",
                DoubtWarning,
                stacklevel=2,
            )
        return labels, True

    def _vehicles(self) -> int | None:
        blank = [not cell for cell in self.sheet.cells("vehicles")]
        counts = self.sheet.read("vehicles", self._numbers.read, blank)
        given = np.flatnonzero(counts > 0)
        for row in np.flatnonzero(~np.array(blank) & (counts != 0)):
            if counts[row] < 1 or counts[row] % 1 or counts[row] != counts[given[0]]:
                cause = (
                    "vehicles must be one whole number, the same wherever it is given. Correct it, "
                    'or leave the column unread with `columns="vehicles="`.'
                )
                raise self.file.error(self.sheet.rows[row].line, cause)
        return int(counts[given[0]]) if len(given) else None

    def _angle(self, most: float) -> Callable[[str], float]:
        def read(cell: str) -> float:
            if abs(angle := self._numbers.read(cell.rstrip("\u00b0"), small=True)) > most:
                raise ValueError(f"is {cell}, outside -{most} to {most} degrees")
            return angle

        return read
