"""Warn of what a stop list holds that is not modelled: other kinds of rows, shifts and pairs."""

import re
from collections.abc import Collection, Iterator

from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet, title_words
from dvrp_gym.instances.readers.guesses.depot import DEPOT_KINDS, kind_columns

_NO_CUSTOMER = re.compile(
    rf"({DEPOT_KINDS}|satellite|cross.?dock|vehicle|driver|start|end|station|landfill|disposal)\W*\d*"
    r"|(re-?(fill|load|fuel|charg)|charg)(e|er|ing)?\W?(station|point|stop)?"
    r"|(lunch|rest|break|lunch.?break|rest.?break)|cancell?ed|deleted|void"
)
_NO_CUSTOMERS_NAME = re.compile(r"depot[\W_]*(\d+|start|end|return)?\W*|(lunch.?)?break|lunch")
_PAIR = r"\b(pair|paired|sibling)\b|\bpick ?up (index|idx|node)\b"
_SHIFT = r"\b(shift|break)s?\b(?! bulk)"
_OWN_DEPOT = r"(assigned |home |start |end )?(depot|warehouse|hub)( id| name| code| no)?"
_SHOWN = 5


def missing_rule(words: str, cells: list[str], settled: Collection[str]) -> str | None:
    """Return a sentence on the unmodelled rule that a column's title implies, or None."""
    values = set(cells) - {"0", "-", "-1"}
    if re.search(_PAIR, words) and values:
        return "Paired pickups and deliveries are not modelled, so each stop stands alone"
    if re.search(_SHIFT, words) and values:
        return "Shifts and breaks are not modelled, so every vehicle works the whole day"
    if re.fullmatch(_OWN_DEPOT, words) and len(values) > 1 and "depot" not in settled:
        return "Several depots are not modelled, so all vehicles start from the same depot"
    return None


def scope_doubts(sheet: Sheet, depot: int) -> Iterator[str]:
    if "type" in sheet.columns or "type" not in sheet.layout.chosen():
        yield from _other_rows(sheet, depot)
    if sign := _sign_of_pairs(sheet):
        yield f"{sign}. Paired pickups and deliveries are not modelled, so each stop stands alone."


def _other_rows(sheet: Sheet, depot: int) -> Iterator[str]:
    kinds: dict[int, str] = {}
    columns = [(cells, _NO_CUSTOMER) for cells in kind_columns(sheet, "status")]
    columns += [(sheet.cells(role), _NO_CUSTOMERS_NAME) for role in ("id", "name")]
    for cells, pattern in columns:
        lowered = [tidy(cell).lower().replace("_", " ") for cell in cells]
        if set(lowered) == {"d", "f", "c"}:  # as the published electric instances mark their rows
            lowered = [{"d": "depot", "f": "station"}.get(cell, cell) for cell in lowered]
        for row, cell in enumerate(lowered):
            if row != depot and pattern.fullmatch(cell):
                kinds.setdefault(row, cells[row])
    if kinds:
        named = [f"line {sheet.rows[row].line} ({kinds[row]})" for row in sorted(kinds)]
        if len(named) > _SHOWN:
            named[_SHOWN:] = [f"{len(named) - _SHOWN} more"]
        lines = ", ".join(named)
        yield (
            f"every row but the depot's counts as a customer, including {lines}. Several depots, "
            "stations and breaks are not modelled. Leave such rows out with "
            '`stops_options="skip=TITLE=VALUE"`, or confirm that they are customers with '
            '`columns="type="`.'
        )


def _sign_of_pairs(sheet: Sheet) -> str | None:
    """Describe any sign of paired stops: two places in a row, or rows that share a reference."""
    titles = [" ".join(title_words(title)[0]) for title in sheet.header.titles]
    if all(
        any(re.fullmatch(rf"({end}) (lat|latitude|x)", title) for title in titles)
        for end in ("pick ?up", "delivery|drop ?off|drop")
    ):
        return "each row has a pickup location and a delivery location, but only one is read"
    for kinds in kind_columns(sheet):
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
