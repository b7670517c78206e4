"""A log of trips: how long each was planned to take, and how long it took."""

import itertools
import re

import numpy as np

from dvrp_gym.fleet.cells.clock_times import is_clock, is_dated
from dvrp_gym.fleet.cells.durations import is_duration, read_duration
from dvrp_gym.fleet.cells.sheet import Sheet
from dvrp_gym.fleet.cells.timescale import Timescale
from dvrp_gym.fleet.layout import UNITS, TripsLayout
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.reading import Reading, TripLog
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number

FEWEST_TRIPS, MOST_TRIPS = 20, 2_000_000
_FEW_TRIPS = 50
_GAP = 8
"""A delay this many times the next longest is suspect. In 18,000 real trips, the most is 1.5."""
_MOST_BROKEN = 0.05
"""The share of a log's rows that may be left out as unreadable, or without a word as blank."""
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none")


def trips_sheet(file: InputFile, layout: TripsLayout) -> Sheet:
    def check_size(line: int, count: int) -> None:
        if count > MOST_TRIPS:
            raise file.error(line, f"there are too many trips: the limit is {MOST_TRIPS:,}.")

    return Sheet(file, layout, check_size, forgiving=True)


def roles_of(layout: TripsLayout) -> dict[str, list[str]] | None:
    """Return the roles that give the planned and the actual time, or None if either is missing.

    Each time comes from one column, or from a start and an end.
    """
    has = {role for role, title in layout.columns.items() if title}
    ways = {
        "planned": (
            ["planned"],
            ["planned_departure", "planned_arrival"],
            ["departure", "planned_arrival"],
        ),
        "actual": (["actual"], ["departure", "arrival"], ["delay"]),
    }
    usable = {time: [roles for roles in ways[time] if has.issuperset(roles)] for time in ways}
    return {time: usable[time][0] for time in ways} if all(usable.values()) else None


def sample_of(sheet: Sheet, role: str) -> list[str]:
    with_digits = (cell for cell in sheet.cells(role) if re.search(r"\d", cell))
    return list(itertools.islice(with_digits, 200))


def usual_cell(sheet: Sheet, role: str) -> str:
    """Return a cell of this role that is written in the column's most common form."""
    sample = sample_of(sheet, role)
    forms = [(is_dated(cell), is_clock(cell)) for cell in sample]
    return sample[forms.index(max(forms, key=forms.count))] if sample else ""


def read_log(sheet: Sheet, layout: TripsLayout, roles: dict[str, list[str]]) -> TripLog:
    for role in roles["planned"] + roles["actual"]:
        if sheet.rows and all(_blank(sheet, role)):
            raise sheet.file.error(
                sheet.header.line,
                f"the column {sheet.columns[role].title!r} is empty in every row. Fill it in, or "
                f'name another column with `trips_columns="{role}=TITLE"`.',
            )
    (planned, unit), (actual, actual_unit) = (
        _between(sheet, layout, time, *own) if own[1:] else _durations(sheet, layout, time, *own)
        for time, own in roles.items()
    )
    actual, unit = convert(actual, actual_unit, unit), unit or actual_unit
    if roles["actual"] == ["delay"]:
        actual = actual + planned
    lines = np.array([row.line for row in sheet.rows], int)
    too_long = actual > (layout.longest or np.inf)
    sheet.skipped += lines[too_long].tolist()
    is_trip = ~too_long & (_follows(sheet) if layout.rows == "stops" else True)
    usable = is_trip & (planned > 0) & (actual > 0)
    _account_for(sheet, usable, lines[is_trip & ~usable].tolist())
    if not 1 / 10 < (ratio := float(np.median(actual[usable] / planned[usable]))) < 10:
        raise sheet.file.error(
            None,
            f"the median trip took {plain_number(ratio)} times its planned time, so the planned "
            "and actual times seem to be in different units. Name the units with "
            '`trips_options="planned_unit=UNIT,actual_unit=UNIT"`.',
        )
    used = {
        time: "column " + " less ".join(repr(sheet.columns[role].title) for role in reversed(own))
        for time, own in roles.items()
    }
    reading = Reading(
        "log of trips",
        str(sheet.file.path),
        unit,
        used=used,
        ignored=sheet.left_out(),
        confirmed=sheet.file.confirmed,
    )
    _check_log(sheet.file, planned[usable], actual[usable], lines[usable])
    return TripLog(planned[usable], actual[usable], reading)


def _blank(sheet: Sheet, role: str) -> list[bool]:
    return [cell.lower() in _MISSING for cell in sheet.cells(role)]


def _follows(sheet: Sheet) -> np.ndarray:
    """Whether each row is on the route of the row before."""
    routes = np.array(sheet.cells("route"), object)
    return (routes == np.roll(routes, 1)) & (np.arange(len(routes)) > 0)


def _between(
    sheet: Sheet, layout: TripsLayout, time: str, start: str, end: str
) -> tuple[np.ndarray, str | None]:
    """Return the time from ``start`` to ``end`` in each row (NaN if unreadable), and its unit."""
    scale = Timescale(sheet, [end, start], f"{time}_unit", usual_cell(sheet, end))
    arrivals = sheet.read(end, lambda cell: scale.moment(cell, end), _blank(sheet, end))
    departures = sheet.read(start, lambda cell: scale.moment(cell, start), _blank(sheet, start))
    if layout.rows == "stops":
        departures = np.where(_follows(sheet), np.roll(departures, 1), np.nan)
    spans = arrivals - departures
    if scale.form in ("clock", "hhmm", "h.mm"):
        spans[spans < -12 * 60] += 24 * 60  # over midnight
    backwards = np.flatnonzero(spans < 0)
    if layout.rows != "stops" and len(backwards) > len(spans) / 2:
        raise sheet.file.error(
            sheet.rows[backwards[0]].line,
            "most rows arrive before they depart, so they cannot be legs. If each row is a stop, "
            'say `trips_options="rows=stops"`, and name any column of routes with '
            '`trips_columns="route=TITLE"`.',
        )
    for row in backwards:
        sheet.refuse(sheet.rows[row].line, f"the {time} arrival is before the departure.")
    return spans, scale.unit


def _durations(
    sheet: Sheet, layout: TripsLayout, time: str, role: str
) -> tuple[np.ndarray, str | None]:
    written, numbers = layout.written_as(f"{time}_unit"), layout.numbers()
    plain, sample = written if written in UNITS else None, sample_of(sheet, role)
    unit = "minutes" if sum(map(is_duration, sample)) > len(sample) / 2 else plain

    def read(cell: str) -> float:
        if role == "delay" and cell.startswith(("+", "-")):
            return read(cell[1:]) * (-1 if cell[0] == "-" else 1)
        if unit and not cell.isdigit() and is_duration(cell):
            return convert(read_duration(cell), "minutes", unit)
        value = numbers.read_time(cell)
        if value and unit and not plain:
            raise ValueError(f"is {cell!r}, which has no unit, unlike the other cells")
        return convert(value, plain, unit)

    return sheet.read(role, read, _blank(sheet, role)), unit


def _account_for(sheet: Sheet, usable: np.ndarray, unusable: list[int]) -> None:
    """Note the rows that are left out. Refuse a log with broken rows, many gaps or few trips."""
    file, lines = sheet.file, sorted(sheet.faults)
    if len(lines) > max(_MOST_BROKEN * len(usable), 1):
        raise file.error(
            lines[0],
            f"{sheet.faults[lines[0]]} In all, {len(lines):,} rows are broken, which is too many "
            "to leave out. Check `trips_columns`, or leave rows out with "
            '`trips_options="skip=TITLE=VALUE"`.',
        )
    if usable.sum() < FEWEST_TRIPS:
        cause = (
            f"only {usable.sum()} trips have a planned and an actual time, but a log needs at "
            f"least {FEWEST_TRIPS}."
        )
        raise file.error(None, cause)
    if lines:
        file.doubt(
            "broken-trips",
            f"{len(lines):,} of the rows would be left out as broken. On line {lines[0]}, "
            f"{sheet.faults[lines[0]]}",
        )
    blank = [line for line in unusable if line not in sheet.faults]
    if len(blank) > _MOST_BROKEN * len(usable):
        file.doubt(
            "blank-trips",
            f"{len(blank):,} trips would be left out, because they have a blank or zero time. The "
            f"first is on line {blank[0]}.",
        )
    sheet.skipped += sorted(lines + blank)


def _check_log(file: InputFile, planned: np.ndarray, actual: np.ndarray, lines: np.ndarray) -> None:
    excess = actual - np.median(actual / planned) * planned
    if len(planned) < _FEW_TRIPS:
        file.doubt(
            "few-trips",
            f"the delays rest on only {len(planned)} trips, of which {(excess > 1e-9).sum()} were "
            "late. So few trips may miss the rare long delays that decide the advice. Give a log "
            "of a few hundred trips.",
        )
    worst = np.argsort(-excess)[: 2 + len(excess) // 20]
    usual = np.maximum(excess[worst[1:]], np.median(planned))
    if len(gaps := np.flatnonzero(excess[worst[:-1]] > _GAP * usual)):
        odd, first = worst[: gaps[-1] + 1], worst[0]
        others = f" It is one of {len(odd)} such trips." if len(odd) > 1 else ""
        file.doubt(
            "long-trips",
            f"the trip on line {lines[first]} took {actual[first]:,.6g} but was planned to take "
            f"{planned[first]:,.6g}, which is far out of scale with the other trips.{others} If "
            "its end was logged late, leave it out with "
            f'`trips_options="longest={0.9 * actual[odd].min():.0f}"`.',
        )
