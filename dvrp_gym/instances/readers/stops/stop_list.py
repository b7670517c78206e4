"""A table of stops."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.columns import find_header
from dvrp_gym.instances.readers.cells.durations import is_duration, read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.cells.timescale import Timescale
from dvrp_gym.instances.readers.options import ReadOptions
from dvrp_gym.instances.readers.stops.demands import Demands
from dvrp_gym.instances.readers.stops.depot import find_depot
from dvrp_gym.instances.readers.stops.ignored import ignored_doubts
from dvrp_gym.instances.readers.stops.matrix_forms import Stops
from dvrp_gym.instances.readers.stops.road_times import read_road_times
from dvrp_gym.instances.readers.stops.scope import scope_doubts
from dvrp_gym.instances.readers.stops.titles import recognise
from dvrp_gym.instances.readers.stops.windows import lay_out_windows, read_windows
from dvrp_gym.instances.reading import Reading, doubt
from dvrp_gym.instances.units import convert

_MOMENTS = ("ready", "due", "call")
_NUMERIC = ("x", "y", "latitude", "longitude", "priority", "service", *_MOMENTS)


def read_stop_list(file: TextFile, options: ReadOptions) -> Instance:
    table = _Table(file, options)
    sheet, depot = table.sheet, table.depot
    ready, due, calls = read_windows(sheet, depot, table.scale, options.day is not None)
    order = [depot, *(row for row in range(len(sheet.rows)) if row != depot)]
    coords, (ids, named) = table.coordinates(), table.ids()
    travel: dict[str, Any]
    if not options.matrices():
        travel = {"travel_times": table.travel_times(None if coords is None else coords[order])}
    elif options.speed is not None:
        raise file.error(None, "give a `matrix` or a `speed`, not both.")
    else:
        day = ready.item(depot), due.item(depot)
        listed = Stops(ids, named, coords, table.geographic)
        travel, table.used["matrix"] = read_road_times(options, listed, order, table.scale, day)
    loads, load_fault = Demands(sheet, depot, table.chosen, table.numbers).read()
    return file.instance(
        [sheet.rows[row].line for row in order],
        name=file.path.stem,
        ids=[ids[row] for row in order],
        coords=None if coords is None else coords[order],
        geographic=table.geographic,
        ready=ready[order],
        due=due[order],
        service=table.service(due[depot] - ready[depot])[order],
        priority=table.priority()[order],
        call_times=None if np.isnan(calls).all() else calls[order],
        vehicles=table.vehicles(),
        rounding=options.rounding or "none",
        reading=table.reading(load_fault),
        **loads,
        **travel,
    )


class _Table:
    """The table's fields, in the file's order."""

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        self.file, self.options = file, options
        self.used: dict[str, str] = {}
        self.chosen = dict(options.columns or {})
        if self.chosen.pop("travel_time", None) and not options.matrices():
            raise file.error(None, "travel_time is a column of a `matrix`, and none is given.")
        if (header := find_header(file, recognise, self.chosen)) is None:
            raise file.error(
                1,
                "this is not Solomon or VRPLIB text, and it has no header with column names such "
                "as x, y, ready and due. Name yours with `columns`, and in a workbook the `sheet`.",
            )
        self.sheet = sheet = Sheet(file, header, file.check_size)
        has = sheet.columns.keys()
        self.geographic = {"latitude", "longitude"} <= has and (
            options.speed is not None or not {"x", "y"} <= has
        )
        axes = ("latitude", "longitude") if self.geographic else ("x", "y")
        for role in {"x", "y", "latitude", "longitude"} - set(axes if set(axes) <= has else ()):
            sheet.columns.pop(role, None)
        written = [cell for role in _NUMERIC for cell in sheet.cells(role)]
        marked = find_depot(sheet, options.depot, axes) if sheet.rows else None
        if len(sheet.rows) < 2:
            raise file.error(sheet.header.line, "a depot and at least one customer must follow.")
        file.check_size(sheet.rows[-1].line, len(sheet.rows))
        self.depot, self._assumed = marked or 0, marked is None
        opening = lay_out_windows(sheet, self.depot, options.day)
        self.numbers = Numbers(written, options.decimal, sheet.separator)
        if options.day is not None and is_clock(opening):  # the file may write its times otherwise
            others = [c for row, c in enumerate(sheet.cells("due")) if c and row != self.depot]
            opening = min(others, default=opening)
        self.scale = Timescale(
            sheet,
            _MOMENTS,
            opening,
            self.numbers,
            option=options.time_unit,
            date_order=options.date_order,
            on_the_ground=self.geographic,
            with_matrix=bool(options.matrices()),
        )

    def service(self, horizon: float) -> np.ndarray:
        cells, scale = self.sheet.cells("service"), self.scale
        unused = not any(cells[: self.depot] + cells[self.depot + 1 :])
        skipped = [unused or row == self.depot for row in range(len(cells))]
        on_clock = np.array([is_duration(cell) and scale.unit is not None for cell in cells])
        values = self.sheet.read("service", self.numbers.read, list(on_clock | skipped))
        stated = self.options.service_unit or self.sheet.unit("service")
        unit = scale.durations(values, stated, "the service time", "service_unit", horizon)
        if self.options.service_unit and scale.unit is None:
            raise self.file.error(None, "`service_unit` needs the windows' unit too: `time_unit`.")
        minutes: Any = self.sheet.read("service", read_duration, list(~on_clock | skipped))
        if self._assumed and cells[self.depot].strip("0:., ") and self.geographic:
            doubt(
                self.file.path,
                "the first row has a service time, and is taken for the depot. Name the depot, or "
                "give its latitude,longitude, with `depot`.",
            )
        values = np.where(
            on_clock, convert(minutes, "minutes", scale.unit), convert(values, unit, scale.unit)
        )
        return np.nan_to_num(values)

    def priority(self) -> np.ndarray:
        """Blank is 1. Words such as "high" are no weights, and leave every customer at 1."""
        cells = self.sheet.cells("priority")
        if any(cells) and not any(character.isdigit() for cell in cells for character in cell):
            title = self.sheet.columns.pop("priority").title
            doubt(
                self.file.path,
                f"the column {title!r} holds words, and is ignored. Numbers there multiply the "
                "stop's lateness. "
                'To leave it out, say `columns="priority="`.',
            )
            return np.ones(len(cells))
        skipped = [not cell or row == self.depot for row, cell in enumerate(cells)]
        priority = np.nan_to_num(self.sheet.read("priority", self.numbers.read, skipped), nan=1)
        if (zeros := np.flatnonzero(priority == 0)).size and "priority" not in self.chosen:
            doubt(
                self.file.path,
                f"the priority on line {self.sheet.rows[zeros[0]].line} is 0, so lateness there is "
                "free: a priority multiplies the stop's lateness. If 0 means normal or most "
                'urgent, rewrite it. If it is meant, confirm with `columns="priority=TITLE"`.',
            )
        return priority

    def coordinates(self) -> np.ndarray | None:
        if self.geographic:
            limits = {"longitude": 180, "latitude": 90}
            return np.column_stack(
                [self.sheet.read(role, self._angle(most)) for role, most in limits.items()]
            )
        if "x" in self.sheet.columns:
            return np.column_stack([self.sheet.read(role, self.numbers.read) for role in "xy"])
        return None

    def travel_times(self, coords: np.ndarray | None) -> np.ndarray:
        speed, line, unit = self.options.speed, self.sheet.header.line, self.scale.unit
        for name in {"matrix_unit", "periods"} & set(self.options.given()):
            raise self.file.error(None, f"`{name}` is for a `matrix`, and none is given.")
        if coords is None:
            raise self.file.error(
                line,
                "the stops need x and y columns, or latitude and longitude, or a `matrix`. "
                "Name yours with `columns`.",
            )
        if speed is None:
            if self.geographic:
                raise self.file.error(
                    line, "latitude and longitude need a `speed` in km/h, or a `matrix`."
                )
            self.used["travel times"] = "the distances between x and y"
            return euclidean(coords)
        hourly = self.geographic or (self.scale.in_minutes and self.scale.form != "epoch")
        self.used["travel times"] = f"straight lines at {speed:g} " + (
            "km/h" if self.geographic else "an hour" if hourly else "a time unit"
        )
        distances = great_circle_km(coords) if self.geographic else euclidean(coords)
        return distances * ((convert(60, "minutes", unit) if hourly else 1) / speed)

    def ids(self) -> tuple[list[str], bool]:
        """The labels, and whether they are the file's own. Names serve only if they differ."""
        rows, labels = self.sheet.rows, self.sheet.cells("id")
        if not any(labels):
            labels = self.sheet.cells("name")
            if not rows[self.depot].line:  # the row was added for the depot's coordinates
                labels[self.depot] = "depot"
            if len(set(labels) - {""}) < len(labels):
                return [str(row) for row in range(len(labels))], False
        labels[self.depot] = labels[self.depot] or "depot"
        seen: dict[str, int] = {}
        for (line, _), label in zip(rows, labels, strict=True):
            if not label or seen.setdefault(label, line) != line:
                cause = f"{label!r} is repeated from line {seen[label]}" if label else "is empty"
                raise self.file.error(
                    line, f'the id {cause}. `columns="id="` leaves that column out.'
                )
        if self.file.guessed and not "".join(labels).isascii():
            doubt(
                self.file.path,
                "it is not Unicode, so its ids were read as Windows-1252. If they look wrong, name "
                "the code page with `encoding`.",
            )
        return labels, True

    def vehicles(self) -> int | None:
        blank = [not cell for cell in self.sheet.cells("vehicles")]
        counts = self.sheet.read("vehicles", self.numbers.read, blank)
        given = np.flatnonzero(counts > 0)
        for row in np.flatnonzero(~np.array(blank) & (counts != 0)):
            if counts[row] < 1 or counts[row] % 1 or counts[row] != counts[given[0]]:
                cause = 'vehicles must be one whole number. `columns="vehicles="` leaves them out.'
                raise self.file.error(self.sheet.rows[row].line, cause)
        return int(counts[given[0]]) if len(given) else None

    def reading(self, load_fault: str) -> Reading:
        sheet, path = self.sheet, self.file.path
        dated = self.scale.form in ("dates", "days")
        for message in (
            *ignored_doubts(sheet, self.chosen, dated),
            *scope_doubts(sheet, self.depot, self.chosen),
        ):
            doubt(path, message)
        used = {role: f"column {column.title!r}" for role, column in sheet.columns.items()}
        return Reading(
            "stop list",
            str(path),
            self.scale.unit,
            self.scale.clock,
            used | {"times": self.scale.describe()} | self.used,
            (
                *(f"column {t!r}" for t in sheet.ignored()),
                *(f"sheet {n!r}" for n in self.file.other_sheets),
            ),
            self._assumed,
            load_fault=load_fault,
        )

    def _angle(self, most: float) -> Callable[[str], float]:
        def read(cell: str) -> float:
            if abs(angle := self.numbers.read(cell.rstrip("\u00b0"), small=True)) > most:
                raise ValueError(f"is {cell}, outside -{most} to {most} degrees")
            return angle

        return read
