"""Refuse what a stop list holds that is not modelled: other kinds of rows, shifts and skills."""

import re
from collections.abc import Collection

from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet, title_words
from dvrp_gym.instances.readers.guesses.depot import DEPOT_KINDS, kind_columns

_CREW = "(technician|tech|engineer|driver|courier|employee|worker|crew|vehicle|van)"
_NO_CUSTOMER = re.compile(
    rf"({DEPOT_KINDS}|satellite|cross.?dock|vehicle|driver|start|end|station|landfill|disposal)\W*\d*"
    r"|(re-?(fill|load|fuel|charg)|charg)(e|er|ing)?\W?(station|point|stop)?"
    r"|(lunch|rest|break|lunch.?break|rest.?break)|cancell?ed|deleted|void"
    rf"|{_CREW}('?s)?\W?(home|start|end|base)"
)
_JOB = re.compile(r"(job|customer|client|stop|order|visit|task)s?")
_NO_CUSTOMERS_NAME = re.compile(r"depot[\W_]*(\d+|start|end|return)?\W*|(lunch.?)?break|lunch")
_PAIR = r"\b(pair|paired|sibling)\b|\bpick ?up (index|idx|node)\b"
_SHIFT = r"\b(shift|break)s?\b(?! bulk)"
_OWN_DEPOT = r"(assigned |home |start |end )?(depot|warehouse|hub)( id| name| code| no)?"
_SKILL = r"\b(skills?|qualifications?|certifications?|locked|pinned)\b"
_OWN_VEHICLE = rf"(assigned|required|fixed|allowed) ({_CREW}s?|to)\b"
_SHOWN = 5


def missing_rule(words: str, cells: list[str], settled: Collection[str]) -> str | None:
    """Return a sentence on the unmodelled rule that a column's title implies, or None."""
    values = set(cells) - {"0", "-", "-1"}
    if re.search(_PAIR, words) and values:
        return "Paired pickups and deliveries are not modelled, so each stop stands alone"
    if re.search(_SHIFT, words) and values:
        return "Shifts and breaks are not modelled, so every vehicle works the whole day"
    is_in_use = any(value.lower() not in ("no", "false", "n", "none") for value in values)
    if is_in_use and (re.search(_SKILL, words) or re.match(_OWN_VEHICLE, words)):
        return "Skills and locks are not modelled, so any vehicle may get any stop"
    if re.fullmatch(_OWN_DEPOT, words) and len(values) > 1 and "depot" not in settled:
        return "Several depots are not modelled, so all vehicles start from the same depot"
    return None


def check_scope(sheet: Sheet, depot: int) -> None:
    if "type" in sheet.columns or "type" not in sheet.layout.chosen():
        _check_other_rows(sheet, depot)
    if sign := _sign_of_pairs(sheet):
        sheet.file.doubt(
            "unpaired",
            f"{sign}. Paired pickups and deliveries are not modelled, so each stop stands alone.",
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
