"""A log of trips: how long each was planned to take, and how long it took."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.columns import Header, Names, find_header
from dvrp_gym.instances.readers.cells.durations import read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.cells.timescale import Timescale
from dvrp_gym.instances.readers.options import ReadOptions, check_columns, check_unit
from dvrp_gym.instances.reading import Reading, doubt
from dvrp_gym.instances.units import convert

FEWEST_TRIPS, MOST_TRIPS = 20, 2_000_000
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none")
_PLANNED = "planned plan scheduled expected estimated predicted forecast osrm router"
_ACTUAL = "actual real observed measured driven"


def _titles(kinds: str, *nouns: str) -> str:
    return " ".join(f"{k}{n} {n}{k}" for k in kinds.split() for n in nouns)


_DURATIONS = ("", "time", "duration", "traveltime", "drivetime", "drivingtime")
TRIP_NAMES: Names = {
    "planned": (_titles(_PLANNED, *_DURATIONS),),
    "actual": (_titles(_ACTUAL, *_DURATIONS), "duration traveltime drivetime"),
    "departure": (
        _titles(_ACTUAL, "departure", "departuretime", "start") + " atd",
        "departure departuretime departed departedat depart start starttime",
    ),
    "arrival": (
        _titles(_ACTUAL, "arrival", "arrivaltime", "end") + " ata",
        "arrival arrivaltime arrived arrivedat end endtime",
    ),
    "planned_departure": (_titles(_PLANNED, "departure", "departuretime", "start") + " etd",),
    "planned_arrival": (_titles(_PLANNED, "arrival", "arrivaltime", "end") + " eta",),
}


class TripLog(NamedTuple):
    planned: np.ndarray
    actual: np.ndarray
    reading: Reading


def trips_header(file: TextFile, columns: Mapping[str, str] | str | None = None) -> Header | None:
    """None unless the table has both planned and actual times."""
    chosen = check_columns("trips_columns", columns, tuple(TRIP_NAMES)) or {}
    header = find_header(file, TRIP_NAMES, chosen, "--trips-columns")
    has = set(header.columns if header else ())
    planned = "planned" in has or (
        "planned_arrival" in has and has & {"departure", "planned_departure"}
    )
    return header if planned and ("actual" in has or {"departure", "arrival"} <= has) else None


def read_trips(
    path: Path, unit: str | None, columns: Mapping[str, str] | str | None, options: ReadOptions
) -> TripLog:
    """``unit`` is that of plain numbers. Of ``options``, those for any table apply."""
    file, unit = (
        TextFile.open(path, options.encoding, options.sheet),
        check_unit("trips_unit", unit),
    )
    if (header := trips_header(file, columns)) is None:
        raise file.error(
            1,
            "a log of trips needs planned and actual durations, or departure and arrival times. "
            f"Name its columns with --trips-columns, from {', '.join(TRIP_NAMES)}.",
        )

    def check_size(line: int, count: int) -> None:
        if count > MOST_TRIPS:
            raise file.error(line, f"too many trips; the limit is {MOST_TRIPS:,}.")

    sheet = Sheet(file, header, check_size)
    cells = (cell for role in TRIP_NAMES for cell in sheet.cells(role)[:20_000])
    log = _Log(sheet, Numbers(cells, options.decimal, sheet.separator), unit, options.date_order)
    start = "planned_departure" if "planned_departure" in sheet.columns else "departure"
    planned, planned_unit = log.durations("planned", start, "planned_arrival")
    actual, actual_unit = log.durations("actual", "departure", "arrival")
    actual, unit = convert(actual, actual_unit, planned_unit), planned_unit or actual_unit

    usable = (planned > 0) & (actual > 0)
    if usable.sum() < FEWEST_TRIPS:
        raise file.error(
            None, f"{usable.sum()} trips have both times, and {FEWEST_TRIPS} is the least."
        )
    for row in np.flatnonzero(~usable)[:1]:
        doubt(
            path,
            f"{(~usable).sum()} trips with a blank or zero time are left out; the first is on line "
            f"{sheet.rows[row].line}.",
        )
    if not 1 / 10 < (ratio := float(np.median(actual[usable] / planned[usable]))) < 10:
        raise file.error(
            None,
            f"the median trip took {ratio:.3g} times its planned time, so the two are in different "
            "units. Put each unit in its title, as in planned (min).",
        )
    ignored = tuple(f"column {title!r}" for title in sheet.ignored())
    return TripLog(
        planned[usable],
        actual[usable],
        Reading("log of trips", str(path), unit, used=log.used, ignored=ignored),
    )


class _Log:
    def __init__(
        self, sheet: Sheet, numbers: Numbers, unit: str | None, date_order: str | None
    ) -> None:
        self.sheet, self.numbers, self.unit, self.date_order = sheet, numbers, unit, date_order
        self.used: dict[str, str] = {}

    def durations(self, role: str, start: str, end: str) -> tuple[np.ndarray, str | None]:
        """From their own column, or else from two times. NaN where a cell is blank."""
        sheet = self.sheet
        roles = [role] if role in sheet.columns else [end, start]
        self.used[role] = "column " + " less ".join(repr(sheet.columns[r].title) for r in roles)
        rows = list(zip(*map(sheet.cells, roles), strict=True))
        blank = [any(cell.lower() in _MISSING for cell in cells) for cells in rows]
        first = next((cells[-1] for cells, gone in zip(rows, blank, strict=True) if not gone), "")
        if roles == [role]:
            if is_clock(first):
                return sheet.read(role, read_duration, blank), "minutes"
            return sheet.read(role, self.numbers.read_time, blank), sheet.unit(role) or self.unit
        scale = Timescale(
            sheet,
            roles,
            first,
            self.numbers,
            option=self.unit,
            date_order=self.date_order,
            on_the_ground=False,
        )
        spans = sheet.read(end, lambda cell: scale.moment(cell, end), blank)
        spans -= sheet.read(start, lambda cell: scale.moment(cell, start), blank)
        if scale.form == "clock":
            spans[spans < -12 * 60] += 24 * 60  # over midnight
        for row in np.flatnonzero(spans < 0)[:1]:
            raise sheet.file.error(sheet.rows[row].line, "the arrival is before the departure.")
        return spans, scale.unit
