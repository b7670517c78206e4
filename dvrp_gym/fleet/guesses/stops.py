"""Guess the lines of a stop list's layout that were not given."""

import re

import numpy as np

from dvrp_gym.fleet.cells.sheet import Header, Sheet, fold, title_words
from dvrp_gym.fleet.guesses.depot import guess_depot
from dvrp_gym.fleet.guesses.header import guess_columns, guess_header
from dvrp_gym.fleet.guesses.times import TimeCells, guess_unit
from dvrp_gym.fleet.guesses.titles import LOAD_TITLES, STOP_NAMES, recognise
from dvrp_gym.fleet.layout import StopsLayout
from dvrp_gym.fleet.readers.demands import measure_of, split_title, without_measure
from dvrp_gym.fleet.readers.depot import place_depot
from dvrp_gym.fleet.readers.windows import MOMENTS, lay_out_windows, timescale_of
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.numbers import decimal_mark, is_ambiguous, mark_of_column

_AXES = ("x", "y", "latitude", "longitude")
_LOCKS = {"assigned", "locked"}
_JOB_NUMBER = r"(job|order|task|visit|ticket|workorder|delivery|shipment)(id|no|nr|number|ref)"
_FINISH = r"finish|complete|done|latest ?end"


def guess_stop_list(file: InputFile, layout: StopsLayout, matrix: InputFile | None) -> None:
    guess_header(file, layout, recognise)
    header = Header(file, layout)
    guess_columns(header, recognise, STOP_NAMES)
    if len(header.columns()) < 2 and "header" in layout.guessed:
        raise file.error(
            1,
            "this is not Solomon or VRPLIB text, and it has no header with titles such as x, y, "
            'ready and due. Name your columns, as in `columns="ready=TITLE,due=TITLE"`. In a '
            "workbook, also check the `sheet`.",
        )
    sheet = Sheet(file, layout, file.check_size)
    _drop_needless_columns(sheet, layout)
    if matrix is not None and not layout.columns["id"] and "id" not in layout.chosen():
        _guess_ids(sheet, matrix)
    if not layout.columns["id"] and "id" not in layout.chosen():
        _guess_job_numbers(sheet)
    if layout.due_is is None and "due" in sheet.columns:
        is_a_finish = re.search(_FINISH, " ".join(title_words(sheet.columns["due"].title)[0]))
        layout.guess("due_is", "finish" if is_a_finish else "arrival")
    for role in LOAD_TITLES:
        _guess_load(sheet, role)
    if layout.depot is None and sheet.rows:
        guess_depot(sheet)
    if layout.decimal is None:
        _guess_decimal(sheet)
    depot = place_depot(sheet, layout.depot, matrix is not None)
    _guess_times(sheet, layout, depot)


def _use(sheet: Sheet, role: str, title: str) -> None:
    sheet.layout.guess(f"columns.{role}", title)
    sheet.find_columns()


def _drop_needless_columns(sheet: Sheet, layout: StopsLayout) -> None:
    has = set(sheet.columns)
    in_degrees = has >= set(_AXES[2:]) and (layout.speed is not None or not has >= set(_AXES[:2]))
    axes = set(_AXES[2:] if in_degrees else _AXES[:2])
    needless = set(_AXES) - axes if has >= axes else set(_AXES)
    for role in has & (needless | {"window"} if "due" in has else needless):
        layout.remarks[f"columns.{role}"] = f"It may be {layout.columns[role]!r}."
        _use(sheet, role, "")
    if not has >= _LOCKS:  # by itself, a column of vehicles may be today's plan and no lock
        for role in has & _LOCKS - layout.chosen():
            _use(sheet, role, "")
    cells = sheet.cells("priority")
    if any(cells) and not re.search(r"\d", "".join(cells)):
        raise sheet.file.error(
            None,
            f"the column {layout.columns['priority']!r} holds words, but a priority is a number "
            "that multiplies the lateness at a stop. Write numbers, or leave the column unread "
            'with `columns="priority="`.',
        )


def _guess_ids(sheet: Sheet, matrix: InputFile) -> None:
    """Take as the ids a column whose cells label the matrix, if no title names the ids."""
    labels = set(map(fold, re.split(r'[;,|"\t\n]', matrix.text[:1_000_000])))
    if set(map(fold, sheet.cells("name"))) <= labels - {""}:
        return
    for title, position in sheet.unused().items():
        cells = set(map(fold, sheet.at(position)))
        if len(cells) < len(sheet.rows) or not cells <= labels:
            continue
        numbers = sorted(int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,18}", cell))
        only_count = len(numbers) == len(cells) > 0 and numbers[-1] <= len(cells)
        is_named_so = re.search("(id|no|nr|number|code|ref)$", "".join(title_words(title)[0]))
        if not only_count and (is_named_so or re.search(r"[^\W\d]", "".join(cells))):
            return _use(sheet, "id", sheet.header.name(position))


def _guess_job_numbers(sheet: Sheet) -> None:
    """Take a column such as ``job_id`` as the ids, if nothing else names each stop."""
    for title, position in sheet.unused().items():
        is_named_so = re.fullmatch(_JOB_NUMBER, "".join(title_words(title)[0]))
        if is_named_so and _are_ids(sheet.at(position)) and not _are_ids(sheet.cells("name")):
            return _use(sheet, "id", sheet.header.name(position))


def _are_ids(cells: list[str]) -> bool:
    return len(set(cells) - {""}) == len(cells)


def _guess_load(sheet: Sheet, role: str) -> None:
    """Guess the demand or capacity column. If several columns fit, choose none."""
    if role in sheet.layout.columns:
        return
    titles = {
        title: split_title(title) for title, at in sheet.unused().items() if any(sheet.at(at))
    }
    found: list[str] = []
    for pattern in LOAD_TITLES[role]:
        found = found or [
            t for t in titles if any(titles[t]) and re.fullmatch(pattern, titles[t][0])
        ]
    if role == "capacity" and (measure := measure_of(sheet, "demand")):
        found = [title for title in found if titles[title][1] == measure] or found
    if found[1:]:
        sheet.layout.remarks[f"columns.{role}"] = f"It may be {' or '.join(map(repr, found))}."
    else:
        _use(sheet, role, sheet.header.name(sheet.unused()[found[0]]) if found else "")


def _guess_decimal(sheet: Sheet) -> None:
    """Guess the decimal mark. Loads count only if no other cell is ambiguous."""
    columns = [sheet.cells(role) for role in ("x", "y", "priority", "service", *MOMENTS)]
    columns += [[c for c in sheet.cells(role) if not is_ambiguous(c)] for role in _AXES[2:]]
    if not any(is_ambiguous(cell) for cells in columns for cell in cells):
        columns += [[without_measure(c)[0] for c in sheet.cells(role)] for role in LOAD_TITLES]
    mark = decimal_mark((cell for cells in columns for cell in cells), sheet.layout.separator)
    own_marks = {mark_of_column(cells) for cells in columns if any(map(is_ambiguous, cells))}
    if mark is None and len(own_marks) == 1:
        mark = own_marks.pop()
    sheet.layout.guess("decimal", mark)


def _guess_times(sheet: Sheet, layout: StopsLayout, depot: int) -> None:
    opening = lay_out_windows(sheet, depot, layout.day)
    times, stated = TimeCells(sheet, MOMENTS, "time_unit", opening), sheet.unit("service")
    times.guess(in_degrees="latitude" in sheet.columns)
    scale = timescale_of(sheet, layout, opening)
    try:
        start, end = (scale.moment(sheet.cells(role)[depot]) for role in ("ready", "due"))
    except ValueError:  # it is reported where the windows are read
        return
    service = np.delete([times.number(cell) for cell in sheet.cells("service")], depot)
    guess_unit(layout, "service_unit", sheet.file.path, service, stated, scale, end - start)
