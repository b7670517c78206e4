"""A log of trips: how long each was planned to take, and how long it took."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvrp_gym.instances.readers.cells.clock_times import is_clock, is_dated
from dvrp_gym.instances.readers.cells.columns import Header, Names, by_name, find_header
from dvrp_gym.instances.readers.cells.durations import is_duration, read_duration
from dvrp_gym.instances.readers.cells.numbers import Numbers
from dvrp_gym.instances.readers.cells.rivals import rival_message, rivals
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.cells.timescale import Timescale
from dvrp_gym.instances.readers.options import ReadOptions, check_columns, check_unit
from dvrp_gym.instances.reading import Reading, doubt
from dvrp_gym.instances.units import convert

FEWEST_TRIPS, MOST_TRIPS = 20, 2_000_000
_MOST_BROKEN = 0.05
"""The share of a log's rows that may be left out as unreadable."""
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
_exactly = by_name(TRIP_NAMES)
_FILLERS = (
    "trip",
    "leg",
    "route",
    "total",
    "time",
    "timestamp",
    "ts",
    "datetime",
    "at",
    "of",
    "utc",
)
_SHORT = {
    **dict.fromkeys(("est", "estimate", "sched", "exp", "pred", "google", "routed"), "planned"),
    **dict.fromkeys(("act", "gps", "recorded", "realised", "realized"), "actual"),
    **dict.fromkeys(("dep", "depart", "departed", "started", "begin"), "departure"),
    **dict.fromkeys(("arr", "arrive", "arrived", "ended", "finish", "finished"), "arrival"),
    **dict.fromkeys(("dur", "travel", "drive", "driving", "elapsed"), "duration"),
}
_LOOSE = 10  # added to a name's rank


class TripLog(NamedTuple):
    planned: np.ndarray
    actual: np.ndarray
    reading: Reading


def trips_header(file: TextFile, columns: Mapping[str, str] | str | None = None) -> Header | None:
    """None unless the table has both planned and actual times. Plain titles come first."""
    chosen = check_columns("trips_columns", columns, tuple(TRIP_NAMES)) or {}
    for recognise in (_exactly, _loosely):
        header = find_header(file, recognise, chosen, "trips_columns")
        has = set(header.columns if header else ())
        planned = "planned" in has or (
            "planned_arrival" in has and has & {"departure", "planned_departure"}
        )
        if planned and ("actual" in has or {"departure", "arrival"} <= has):
            return header
    return None


def _loosely(words: list[str]) -> tuple[str, int] | None:
    """By the words that tell, as in ``osrm_est_min`` and ``trip_start``."""
    if found := _exactly(words):
        return found
    spelled = [_SHORT.get(word, word) for word in words if word not in _FILLERS]
    telling = dict.fromkeys(
        "planned" if word in _PLANNED.split() else "actual" if word in _ACTUAL.split() else word
        for word in spelled
    )
    role, rank = _exactly(list(telling)) or ("", 0)
    return (role, rank + _LOOSE) if role else None


def read_trips(
    path: Path, unit: str | None, columns: Mapping[str, str] | str | None, options: ReadOptions
) -> TripLog:
    """``unit`` is that of plain numbers. Of ``options``, those for any table apply."""
    file = TextFile.open(path, options.encoding, options.sheet)
    if (header := trips_header(file, columns)) is None:
        raise file.error(
            1,
            "a log of trips needs planned and actual durations, or departure and arrival times. "
            f"Name its columns with `trips_columns`, from {', '.join(TRIP_NAMES)}.",
        )
    log = _Log(file, header, check_unit("trips_unit", unit), options)
    start = "planned_departure" if "planned_departure" in header.columns else "departure"
    planned, planned_unit = log.durations("planned", start, "planned_arrival")
    actual, actual_unit = log.durations("actual", "departure", "arrival")
    actual, unit = convert(actual, actual_unit, planned_unit), planned_unit or actual_unit

    usable = (planned > 0) & (actual > 0)
    log.account_for(usable)
    if not 1 / 10 < (ratio := float(np.median(actual[usable] / planned[usable]))) < 10:
        raise file.error(
            None,
            f"the median trip took {ratio:.3g} times its planned time, so the two are in different "
            "units. Put each unit in its title, as in planned (min).",
        )
    chosen = check_columns("trips_columns", columns, tuple(TRIP_NAMES)) or {}
    for role, title in rivals(log.sheet, _loosely, [r for r in log.roles if r not in chosen]):
        doubt(path, rival_message(role, header.columns[role].title, title, "trips_columns"))
    ignored = tuple(f"column {title!r}" for title in log.sheet.unused())
    return TripLog(
        planned[usable],
        actual[usable],
        Reading("log of trips", str(path), unit, used=log.used, ignored=ignored),
    )


class _Log:
    def __init__(
        self, file: TextFile, header: Header, unit: str | None, options: ReadOptions
    ) -> None:
        def check_size(line: int, count: int) -> None:
            if count > MOST_TRIPS:
                raise file.error(line, f"too many trips; the limit is {MOST_TRIPS:,}.")

        self.sheet = Sheet(file, header, check_size, forgiving=True)
        cells = (cell for role in TRIP_NAMES for cell in self.sheet.cells(role)[:20_000])
        self.numbers = Numbers(cells, options.decimal, header.separator)
        self.unit, self.date_order = unit, options.date_order
        self.used: dict[str, str] = {}
        self.roles: list[str] = []
        """Those whose columns were read."""

    def durations(self, role: str, start: str, end: str) -> tuple[np.ndarray, str | None]:
        """From their own column, or else from two times. NaN where a cell is blank or broken."""
        sheet = self.sheet
        roles = [role] if role in sheet.columns else [end, start]
        self.roles += [role for role in roles if role not in self.roles]
        self.used[role] = "column " + " less ".join(repr(sheet.columns[r].title) for r in roles)
        rows = list(zip(*map(sheet.cells, roles), strict=True))
        blank = [any(cell.lower() in _MISSING for cell in cells) for cells in rows]
        filled = (cells[-1] for cells, gone in zip(rows, blank, strict=True) if not gone)
        sample = [cell for cell in itertools.islice(filled, 200) if re.search(r"\d", cell)]
        if roles == [role]:
            return self._own_column(role, blank, sample)
        forms = [(is_dated(cell), is_clock(cell)) for cell in sample]
        usual = sample[forms.index(max(forms, key=forms.count))] if sample else ""
        scale = Timescale(
            sheet,
            roles,
            usual,
            self.numbers,
            option=self.unit,
            date_order=self.date_order,
            on_the_ground=False,
        )
        spans = sheet.read(end, lambda cell: scale.moment(cell, end), blank)
        spans -= sheet.read(start, lambda cell: scale.moment(cell, start), blank)
        if scale.form in ("clock", "hhmm", "h.mm"):
            spans[spans < -12 * 60] += 24 * 60  # over midnight
        for row in np.flatnonzero(spans < 0):
            sheet.refuse(sheet.rows[row].line, "the arrival is before the departure.")
        return spans, scale.unit

    def account_for(self, usable: np.ndarray) -> None:
        """Say which rows are left out. A few broken ones are usual; many mean a wrong reading."""
        sheet, file, lines = self.sheet, self.sheet.file, sorted(self.sheet.faults)
        if len(lines) > max(_MOST_BROKEN * len(usable), 1):
            cause = (
                f"{sheet.faults[lines[0]]} {len(lines):,} rows are broken, too many to leave out."
            )
            raise file.error(lines[0], cause)
        if usable.sum() < FEWEST_TRIPS:
            raise file.error(
                None, f"{usable.sum()} trips have both times, and {FEWEST_TRIPS} is the least."
            )
        if lines:
            others = f" So are {len(lines) - 1:,} more broken rows." if len(lines) > 1 else ""
            doubt(file.path, f"line {lines[0]} is left out: {sheet.faults[lines[0]]}{others}")
        unusable = (sheet.rows[row].line for row in np.flatnonzero(~usable))
        if blank := [line for line in unusable if line not in sheet.faults]:
            doubt(
                file.path,
                f"{len(blank)} trips with a blank or zero time are left out; the first is on line "
                f"{blank[0]}.",
            )

    def _own_column(
        self, role: str, blank: list[bool], sample: list[str]
    ) -> tuple[np.ndarray, str | None]:
        column = self.sheet.columns[role]
        plain = column.unit or self.unit
        says_duration = plain or re.search("duration|travel|driv", column.title, re.IGNORECASE)
        if not says_duration and _are_moments(sample):
            raise self.sheet.file.error(
                self.sheet.header.line,
                f"the cells of {column.title!r} look like times of day, such as {sample[0]}. A "
                "trip's duration needs its departure too: name the three columns with "
                '`trips_columns="departure=TITLE,planned_arrival=TITLE,arrival=TITLE"`. If they '
                'are durations, say `trips_unit="hours"`.',
            )
        unit = "minutes" if sum(map(is_duration, sample)) > len(sample) / 2 else plain

        def read(cell: str) -> float:
            if unit and not cell.isdigit() and is_duration(cell):
                return convert(read_duration(cell), "minutes", unit)
            time = self.numbers.read_time(cell)
            if time and unit and not plain:
                raise ValueError(f"is {cell!r}, with no unit, unlike the others")
            return convert(time, plain, unit)

        return self.sheet.read(role, read, blank), unit


def _are_moments(cells: list[str]) -> bool:
    """Whether most are dates, epoch times, or clock times from the morning on."""
    pattern = r"(0?[6-9]|1\d|2[0-3]):\d\d.*|.*\d ?[ap]\.?m\.?|\d{10,13}(\.\d+)?"
    moments = [is_dated(cell) or bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in cells]
    return sum(moments) > len(cells) / 2
