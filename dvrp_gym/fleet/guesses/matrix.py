"""Guess the lines of a matrix's layout that were not given."""

import copy
import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells.sheet import Header, title_words
from dvrp_gym.fleet.cells.table import SEPARATORS, Row, open_table
from dvrp_gym.fleet.checks.unread import holds_times
from dvrp_gym.fleet.guesses.header import guess_columns, guess_header, guess_sheet
from dvrp_gym.fleet.guesses.times import guess_unit
from dvrp_gym.fleet.guesses.titles import recognise_pair
from dvrp_gym.fleet.layout import MatrixLayout
from dvrp_gym.fleet.readers.matrix_forms import BY_ORDER, Stops
from dvrp_gym.fleet.readers.matrix_grid import grid_rows, is_title, is_value
from dvrp_gym.fleet.readers.matrix_pairs import first_pairs
from dvrp_gym.fleet.readers.road_times import RoadTimes
from dvrp_gym.instances.distances import great_circle_km
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.numbers import decimal_mark
from dvrp_gym.instances.units import UNIT_WORDS, convert

_SIGNS = {
    "valhalla": '"sources_to_targets"',
    "google": '"(origin|destination)Index"',
    "openrouteservice": '"snapped_distance"|openrouteservice',
    "osrm": '"(durations|destinations)"',
    "graphhopper": '"times"|GraphHopper',
    "array": "",
}
_SLOWEST, _FASTEST, _NEXT_DOOR_KM = 2, 200, 0.3
"""The range of believable speeds in km/h, as the crow flies, on legs that are not very short."""
_DISTANCES = re.compile(r"(?<![a-z])(km|miles|(kilo)?met(re|er)s|dist(ances?)?)(?![a-z])", re.I)


def open_matrix(path: Path, layout: MatrixLayout, stop_list: InputFile) -> InputFile:
    """Open a matrix file. A workbook must have one sheet beside the stop list's, or name one."""
    file = open_table(path, layout)
    guess_sheet(file, layout)
    if "sheet" in layout.guessed:
        names = [file.sheet, *file.other_sheets]
        if path.samefile(stop_list.path):
            names.remove(stop_list.sheet)
        if names[1:]:
            cause = f"the sheet {names[0]!r} or {names[1]!r} could hold the travel times."
            raise file.error(None, f"{cause} Choose with {layout.setting('sheet', 'NAME')}.")
        layout.guess("sheet", names[0])
        file = open_table(path, layout)
    return replace(file, confirmed=stop_list.confirmed)


def guess_matrix(file: InputFile, layout: MatrixLayout, stops: Stops) -> None:
    if layout.form is None:
        layout.guess("form", _form(file, layout, stops))
    order = "labels" if stops.named else "stops"
    if layout.form == "pairs":
        _guess_pairs(file, layout)
    elif any(layout.columns.values()):
        raise file.error(
            None,
            "`matrix_columns` and the field travel_time apply only to a matrix with rows of from, "
            "to and time.",
        )
    elif layout.form == "grid":
        _guess_grid(file, layout, stops)
        order = order if layout.header or layout.label_column else "stops"
    else:
        order = "locations" if stops.geographic and '"sources"' in file.text else "stops"
    for line, value in (("order", order), ("rows", "from")):
        if getattr(layout, line) is None:
            layout.guess(line, value)


def _form(file: InputFile, layout: MatrixLayout, stops: Stops) -> str:
    if file.head.lstrip().startswith(("[", "{")):
        return next(form for form, sign in _SIGNS.items() if re.search(sign, file.text))
    head, trial = InputFile(file.path, file.head), copy.deepcopy(layout)
    guess_header(head, trial, recognise_pair)
    titles = Header(head, trial).titles if trial.header else []
    roles = {hit[0] for title in titles if (hit := recognise_pair(title_words(title)[0]))}
    has_ends = {"from", "to"} <= roles | layout.columns.keys()
    titles_are_ids = stops.named and not stops.lacking(titles)
    return "pairs" if has_ends and not titles_are_ids else "grid"


def _guess_pairs(file: InputFile, layout: MatrixLayout) -> None:
    guess_header(InputFile(file.path, file.head), layout, recognise_pair)
    header = Header(file, layout)
    guess_columns(header, recognise_pair, layout.ROLES)
    if not (own := header.columns().get("travel_time")):
        return
    rows, used = first_pairs(header), {column.position for column in header.columns().values()}
    cells = [row.cells[own.position] for row in rows]
    if layout.decimal is None:
        layout.guess("decimal", decimal_mark(cells, layout.separator))
    if "travel_time" in layout.chosen():
        return
    for position, title in enumerate(header.titles):
        if position not in used and holds_times(title, [row.cells[position] for row in rows]):
            cause = f"{own.title!r} is read as the travel time, but {title!r} may be meant."
            setting = layout.setting("columns.travel_time", "TITLE")
            raise file.error(None, f"{cause} Choose with {setting}.")


def _guess_grid(file: InputFile, layout: MatrixLayout, stops: Stops) -> None:
    if layout.separator is None:  # the last line is data, so it shows the separator
        last = file.text[-200_000:].rstrip().rpartition("\n")[2]
        layout.guess("separator", next((mark for mark in SEPARATORS if mark in last), " "))
    places, separator = len(stops.ids), layout.separator or ","
    top = list(itertools.islice(grid_rows(file, separator, stops), 20))
    if not (rows := [row for row in top if not is_title(row, places)]):
        raise file.error(None, f"there is no matrix of {places} by {places} in this file.")
    if layout.header is None:
        layout.guess("header", _header_line(file, separator, rows, stops))
    header = next((row for row in rows if row.line == layout.header), None)
    data = [row.cells for row in rows if row.line > (layout.header or 0)] or [[""]]
    if layout.label_column is None:
        layout.guess("label_column", _label_column(data[:places], stops, header is not None))
    if layout.decimal is None:
        cells = [cell for row in data for cell in row[layout.label_column :] or row[:-1]]
        layout.guess("decimal", decimal_mark(cells, separator))
    if layout.order is None and not stops.named:
        _check_order(file, layout, header, data[:places])


def _check_order(
    file: InputFile, layout: MatrixLayout, header: Row | None, data: list[list[str]]
) -> None:
    labels = [row[0] for row in data] if layout.label_column else header and header.cells
    if labels and not _count_up(labels):
        raise file.error(
            None,
            "the stops have no ids, so the matrix's labels cannot be matched to them. Name the "
            f'column of ids with `columns="id=TITLE"`. {BY_ORDER}',
        )


def _label_column(data: list[list[str]], stops: Stops, has_header: bool) -> int:
    are_times = [is_value(cell) or cell in ("", "-") for cell in data[0]]
    if not are_times[0]:
        return 1
    if all(not is_value(row[-1]) and stops.find(row[-1]) is not None for row in data):
        return len(data[0])
    is_wide = sum(are_times[1:]) >= len(stops.ids)
    return int(is_wide and (stops.named or has_header))


def _header_line(file: InputFile, separator: str, rows: list[Row], stops: Stops) -> int:
    places, (line, first) = len(stops.ids), rows[0]
    for row, following in itertools.pairwise(rows[:10] if stops.named else ()):
        ids = row.cells[1 - len(following.cells) :]
        is_wider = len(set(ids)) == len(ids) > places and following.cells[0] in ids
        if is_wider and not stops.lacking(ids):
            return row.line
    words = [cell for cell in first[1:] if not is_value(cell) and cell not in ("", "-")]
    has_corner = len(first) > places and not is_value(first[0]) and stops.find(first[0]) is None
    if 2 * len(words) >= len(first) or has_corner:
        return line
    if not stops.named or sorted(first[-places:]) != sorted(stops.ids):
        return 0
    # The ids are numbers, or the first row happens to equal them. The count of the rows tells.
    count = sum(not is_title(row, places) for row in grid_rows(file, separator, stops))
    return line if count % (places + 1) == 0 or (count % places and count > places) else 0


def _count_up(cells: list[str]) -> bool:
    """Whether the labels only number the places, as ``0, 1, 2`` and ``V1, V2, V3`` do."""
    numbers = [int(found[0]) if (found := re.search(r"\d{1,9}", cell)) else 0 for cell in cells]
    return numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(cells)))


def keep_shared(layouts: list[MatrixLayout], shared: MatrixLayout) -> None:
    """Copy into ``shared`` the guesses on which the layouts of all matrix files agree."""
    first = layouts[0]
    for name in sorted(first.guessed):
        if all(layout.value(name) == first.value(name) for layout in layouts):
            shared.guess(name, first.value(name))


def guess_matrix_unit(roads: RoadTimes, layout: MatrixLayout) -> None:
    titles, stated = " ".join(block.title for block in roads.blocks), set()
    for block in roads.blocks if layout.unit is None else ():
        words = re.findall(r"[a-z]{2,}|(?<=[(\[])[sh](?=[)\]])", block.title.lower())
        units = {UNIT_WORDS[word] for word in words if word in UNIT_WORDS and word != "hour"}
        stated |= {"minutes"} if block.spelled else units if len(units) == 1 else set()
    if len(stated) > 1:
        cause = "the matrices state different units. Name one with `matrix_unit`."
        raise InstanceError(f"{roads.source}: {cause}")
    is_assumed = not (layout.unit or stated)
    if is_assumed and _DISTANCES.search(f"{titles} {Path(roads.source).name}"):
        raise InstanceError(
            f"{roads.source}: the matrix must hold travel times, but its title or file name speaks "
            "of distances. If it does hold times, name their unit with `matrix_unit`."
        )
    sample, horizon = roads.blocks[0].times[:50], roads.day[1] - roads.day[0]
    guess_unit(
        layout, "unit", roads.source, sample, min(stated, default=None), roads.scale, horizon
    )
    if is_assumed and layout.unit and roads.stops.geographic and roads.stops.coords is not None:
        km = great_circle_km(roads.stops.coords[:50], roads.stops.coords)
        if (between := (km > _NEXT_DOOR_KM) & (sample > 0)).any():
            speed = np.median(km[between] / convert(sample[between], layout.unit, "hours"))
            if not _SLOWEST < speed < _FASTEST:
                raise InstanceError(
                    f"{roads.source}: the matrix names no unit, and in {layout.unit} a typical leg "
                    f"is driven at {speed:,.1f} km/h. Name its unit with `matrix_unit`."
                )
