"""Refuse a stop list's rows that are not the depot or the customers that they are taken for."""

import re
from contextlib import suppress

from dvrp_gym.fleet.cells.clock_times import split_window
from dvrp_gym.fleet.cells.sheet import Sheet, title_words
from dvrp_gym.fleet.guesses.depot import DEPOT_KINDS, kind_columns
from dvrp_gym.fleet.guesses.titles import CREW
from dvrp_gym.fleet.readers.stop_list import StopList
from dvrp_gym.instances.formats.numbers import tidy

_NO_CUSTOMER = re.compile(
    rf"({DEPOT_KINDS}|satellite|cross.?dock|vehicle|driver|start|end|station|landfill|disposal)\W*\d*"
    r"|(re-?(fill|load|fuel|charg)|charg)(e|er|ing)?\W?(station|point|stop)?"
    r"|(lunch|rest|break|lunch.?break|rest.?break)|cancell?ed|deleted|void"
    rf"|({CREW})('?s)?\W?(home|start|end|base)"
)
_JOB = re.compile(r"(job|customer|client|stop|order|visit|task)s?")
_NO_CUSTOMERS_NAME = re.compile(r"depot[\W_]*(\d+|start|end|return)?\W*|(lunch.?)?break|lunch")
_SHOWN = 5


def check_scope(stop_list: StopList) -> None:
    sheet, depot = stop_list.sheet, stop_list.depot
    if not stop_list.layout.depot:
        _check_first_row(stop_list)
    if "type" in sheet.columns or "type" not in sheet.layout.chosen():
        _check_other_rows(sheet, depot)
    if sign := _sign_of_pairs(sheet):
        sheet.file.doubt(
            "unpaired",
            f"{sign}. Paired pickups and deliveries are not modelled, so each stop stands alone.",
        )


def _check_first_row(stop_list: StopList) -> None:
    """Refuse to take the first row for the depot if it looks like a customer."""
    sheet, layout = stop_list.sheet, stop_list.layout
    signs = [
        f"a {role} of {sheet.cells(role)[0]}"
        for role in ("demand", "service")
        if re.search("[1-9]", sheet.cells(role)[0])
    ]
    if layout.day is not None and "due" in sheet.columns:  # the day hides the row's own window
        ends = [
            sheet.at(sheet.columns[r].position)[0] for r in ("ready", "due") if r in sheet.columns
        ]
        with suppress(ValueError):
            start, end = split_window(ends[0]) if len(set(ends)) == 1 else ends
            length = stop_list.scale.moment(end, "due") - stop_list.scale.moment(start, "ready")
            if 0 <= length < (stop_list.day[1] - stop_list.day[0]) / 2:
                signs.append(f"a window of only {start} to {end}")
    if signs:
        raise sheet.file.error(
            sheet.rows[0].line,
            f"no row is marked as the depot, and the first has {' and '.join(signs)}, as a "
            "customer would. Name the depot with `depot`. If it has no row, give its coordinates "
            "or its label in the matrix there, and the working day with `day`.",
        )


def _check_other_rows(sheet: Sheet, depot: int) -> None:
    columns = dict.fromkeys(kind_columns(sheet, "status"), _NO_CUSTOMER)
    for role in {"id", "name"} & sheet.columns.keys():
        columns[sheet.columns[role].position] = _NO_CUSTOMERS_NAME
    marks: dict[int, tuple[str, str]] = {}
    for position, pattern in sorted(columns.items()):
        cells = sheet.at(position)
        lowered = [tidy(cell).lower().replace("_", " ") for cell in cells]
        if set(lowered) == {"d", "f", "c"}:  # as the published electric instances mark their rows
            lowered = [{"d": "depot", "f": "station"}.get(cell, cell) for cell in lowered]
        # Where a column calls some rows jobs, a row of another kind with no service is none.
        names_jobs = pattern is _NO_CUSTOMER and any(map(_JOB.fullmatch, lowered))
        for row, (cell, service) in enumerate(zip(lowered, sheet.cells("service"), strict=True)):
            is_idle = "service" in sheet.columns and not re.search("[1-9]", service)
            is_no_job = names_jobs and is_idle and cell and not _JOB.fullmatch(cell)
            if row != depot and (is_no_job or pattern.fullmatch(cell)):
                marks.setdefault(row, (sheet.header.name(position), cells[row]))
    if marks:
        named = [f"line {sheet.rows[row].line} ({marks[row][1]})" for row in sorted(marks)]
        if len(named) > _SHOWN:
            named[_SHOWN:] = [f"{len(named) - _SHOWN} more"]
        skips = dict.fromkeys([*(sheet.layout.skip or ()), *map("=".join, marks.values())])
        sheet.file.doubt(
            "all-customers",
            f"every row but the depot's would be a customer, including {', '.join(named)}. Several "
            "depots, homes, stations and breaks are not modelled. Leave such rows out with "
            f"{sheet.layout.setting('skip', ';'.join(skips))}.",
        )


def _sign_of_pairs(sheet: Sheet) -> str | None:
    """Describe any sign of paired stops: two places in a row, or rows that share a reference."""
    titles = [" ".join(title_words(title)[0]) for title in sheet.header.titles]
    if all(
        any(re.fullmatch(rf"({end}) (lat|latitude|x)", title) for title in titles)
        for end in ("pick ?up", "delivery|drop ?off|drop")
    ):
        return "each row has a pickup location and a delivery location, but only one is read"
    for kinds in map(sheet.at, kind_columns(sheet)):
        pickups, deliveries = (
            [row for row, kind in enumerate(kinds) if re.match(pattern, kind, re.IGNORECASE)]
            for pattern in ("pick.?up", "deliver|drop")
        )
        for title, position in sheet.unused().items():
            if re.match("order|shipment|request|job|booking|ref", title, re.IGNORECASE):
                cells = sheet.at(position)
                own = {cells[row] for row in pickups} - {""}
                if len(own) == len(pickups) and own & {cells[row] for row in deliveries}:
                    return f"pickups and deliveries share their {title!r}"
    return None
