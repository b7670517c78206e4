"""Guess the lines of a trip log's layout that were not given."""

import re

from dvrp_gym.fleet.cells.clock_times import is_dated
from dvrp_gym.fleet.cells.sheet import Header, Sheet
from dvrp_gym.fleet.checks.unread import holds_times, refuse_unread
from dvrp_gym.fleet.guesses.header import guess_columns, guess_header
from dvrp_gym.fleet.guesses.times import TimeCells
from dvrp_gym.fleet.guesses.titles import recognise_trip
from dvrp_gym.fleet.layout import TripsLayout
from dvrp_gym.fleet.readers.trips import sample_of, usual_cell
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.numbers import decimal_mark


def guess_trips_header(file: InputFile, layout: TripsLayout) -> None:
    guess_header(file, layout, recognise_trip)
    guess_columns(Header(file, layout), recognise_trip, layout.ROLES)


def guess_log(sheet: Sheet, layout: TripsLayout, roles: dict[str, list[str]]) -> None:
    used = {role for own in roles.values() for role in own}
    if layout.rows is None:
        layout.guess("rows", "legs")
    if layout.decimal is None:
        cells = (cell for role in used for cell in sheet.cells(role)[:20_000])
        layout.guess("decimal", decimal_mark(cells, layout.separator))
    for time, own in roles.items():
        if own[1:]:
            times = TimeCells(sheet, own, f"{time}_unit", usual_cell(sheet, own[1]))
            times.guess(has_unit=layout.unit is not None)
        elif layout.value(f"{time}_unit") is None:
            layout.guess(f"{time}_unit", _duration_unit(sheet, layout, own[0]))
    causes = {}
    if not used <= layout.chosen() or layout.ignore is not None:
        for title, position in sheet.unused().items():
            if holds_times(title, sheet.at(position)):
                causes[title] = (
                    f"the column {title!r} is ignored, but may be the time that you mean. Name the "
                    f"columns to read with `trips_columns`: {', '.join(sorted(used))}."
                )
    refuse_unread(sheet, causes)


def _duration_unit(sheet: Sheet, layout: TripsLayout, role: str) -> str:
    column, sample = sheet.columns[role], sample_of(sheet, role)
    if column.unit or layout.unit or re.search("duration|travel|driv", column.title, re.IGNORECASE):
        return column.unit or "numbers"
    moment = r"(0?[6-9]|1\d|2[0-3]):\d\d.*|.*\d ?[ap]\.?m\.?|\d{10,13}(\.\d+)?"
    moments = [is_dated(cell) or bool(re.fullmatch(moment, cell, re.IGNORECASE)) for cell in sample]
    if sum(moments) > len(sample) / 2:
        raise sheet.file.error(
            sheet.header.line,
            f"the cells of {column.title!r} look like times of day, such as {sample[0]}. A "
            "trip's duration needs its departure too: name the three columns with "
            '`trips_columns="planned=,actual=,departure=TITLE,planned_arrival=TITLE,arrival=TITLE"`'
            '. If they are durations, say `trips_unit="hours"`.',
        )
    return "numbers"
