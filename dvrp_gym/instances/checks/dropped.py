"""Warn of columns and rows of a stop list that are left unread but seem to matter."""

import re
from contextlib import suppress

from dvrp_gym.instances.checks.lookalikes import lookalikes, settled_roles, warn_of_unread
from dvrp_gym.instances.checks.scope import missing_rule, scope_doubts
from dvrp_gym.instances.readers.cells.clock_times import is_clock, is_dated, split_window
from dvrp_gym.instances.readers.cells.sheet import Sheet, title_words
from dvrp_gym.instances.readers.guesses.titles import recognise
from dvrp_gym.instances.readers.stops.stop_list import StopList
from dvrp_gym.instances.reading import doubt

_LIKE = {
    "service": r"\b(serv|duration|dwell|(un)?load(ing)? time|unload|handling|visit|stay|on ?site)",
    "call": r"\b(release|avail|call|reveal|request|created|placed|booked|known|submitted)",
    "ready": r"\b(ready|earliest|open|start|begin)",
    "priority": r"\b(prio|urgen)",
}
_ENDS = r"\b(tw|window|slot|ready|due|open|close|start|end|earliest|latest|from|to)(\b|\d)"
_SECOND = r"[2-9]\b|\b(second|2nd|alt)\b"
_SECOND_WINDOW = ". A stop's second window is dropped"
_OTHER_AMOUNTS = (
    r"demand|weight|kg|lb|vol|quant|qty|load|size|count|capac|parcel|pack|pallet|item|unit|box|"
    r"crate|zip|post|plz|phone|tel|house|floor|zone|cluster|group|route|seq|vehicle|driver|order|"
    r"price|value|amount|revenue|prize|profit|cost|dist|km|lat|lon|lng|alt|elev|index|unnamed|"
    r"prio|code|number|(id|no|nr|num|ref|[qxyz])\b"
)
_OUTCOMES = r"eta|etd|arriv|depart|actual|plan|sched|updat|modif|complet|delivered|scan"
_WITH_LOOKALIKES = ("ready", "due", "service", "call", "latitude", "longitude")
_NO_LOOKALIKE = rf"\b({_OUTCOMES}|depot|shift|break)"
_MORE_SERVICE = r"\b(set ?up|prep|park(ing)?\b|(un)?loading|handling|wait|buffer|extra time)"
_AMOUNT = r"[\d.,\- ]*[1-9][\d.,\- ]*[a-z]{0,7}"


def warn_of_dropped(stop_list: StopList) -> None:
    sheet, layout = stop_list.sheet, stop_list.layout
    doubts = {
        title: message
        for title, message in lookalikes(sheet, recognise, _WITH_LOOKALIKES).items()
        if not re.search(_NO_LOOKALIKE, " ".join(title_words(title)[0]))
    }
    for title, position in sheet.unused().items():
        cells = list(filter(None, sheet.at(position)))
        why = _why_it_matters(sheet, title, cells, stop_list.scale.form in ("dates", "days"))
        if why and (title not in doubts or why == _SECOND_WINDOW):
            doubts[title] = f"the column {title!r} is ignored{why}."
    warn_of_unread(sheet, doubts)
    for message in scope_doubts(sheet, stop_list.depot):
        doubt(sheet.file.path, message)
    if not layout.depot:
        _doubt_first_row(stop_list)
    if "priority" not in layout.chosen() and not (priority := stop_list.priority()).all():
        layout.doubt(
            "columns.priority",
            sheet.file.path,
            f"the priority on line {sheet.rows[priority.argmin()].line} is 0, so lateness at that "
            "stop costs nothing: a priority multiplies the stop's lateness. If 0 means normal or "
            "most urgent, rewrite the column. Otherwise confirm it with "
            '`columns="priority=TITLE"`.',
        )


def _doubt_first_row(stop_list: StopList) -> None:
    """Warn if the first row, which was taken for the depot, looks like a customer."""
    sheet, layout = stop_list.sheet, stop_list.layout
    signs = [
        f"a {role} of {sheet.cells(role)[0]}"
        for role in ("demand", "service")
        if re.search("[1-9]", sheet.cells(role)[0]) and (role == "demand" or stop_list.geographic)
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
        doubt(
            sheet.file.path,
            f"the first row, on line {sheet.rows[0].line}, is taken for the depot, although it "
            f"has {' and '.join(signs)}. Name the depot, or give its coordinates, with `depot`.",
        )


def _why_it_matters(sheet: Sheet, title: str, cells: list[str], dated: bool) -> str | None:
    """Return the end of the warning that a column is ignored, or None if it needs no warning."""
    parts, unit = title_words(title)
    words, settled, differ = " ".join(parts), settled_roles(sheet), len(set(cells)) > 1
    if rule := missing_rule(words, cells, settled):
        return f". {rule}"
    if not dated and words.endswith(("date", "day")) and differ:
        return ", but holds several dates. All stops are played in one day"
    if re.fullmatch(r"time ?zone|tz|utc offset", words) and differ:
        return ", so all times are taken to be in one zone"
    if not any(is_clock(cell) or re.fullmatch(_AMOUNT, cell) for cell in cells):
        return None
    if re.search(_ENDS, words) and re.search(_SECOND, words):
        return None if {"due", "window"} & settled else _SECOND_WINDOW
    missing = [role for role in _LIKE if role not in sheet.columns and role not in settled]
    if roles := [role for role in _roles_for(words, unit, cells, missing) if role in missing]:
        return f'. To read it as the {roles[0]} column, say `columns="{roles[0]}=TITLE"`'
    is_a_duration = unit and not re.search(rf"\b({_OUTCOMES})|{_ENDS}", words)
    if "service" not in settled and (is_a_duration or re.search(_MORE_SERVICE, words)):
        return ". If that time is spent at the stop, add it to the service time"
    return None


def _roles_for(words: str, unit: str | None, cells: list[str], missing: list[str]) -> list[str]:
    """Return the roles that a column may have, judged by its title or else by its cells."""
    if named := [role for role, pattern in _LIKE.items() if re.search(pattern, words)]:
        return named
    if all(map(is_clock, cells)):
        if re.search(rf"\b({_OUTCOMES})|{_ENDS}", words):
            return []
        if all(re.match(r"0?0:", cell) for cell in cells):
            return ["service"]
        return ["ready" if "ready" in missing else "call"]
    amounts = all(re.match(r"\d", cell) and not is_dated(cell) for cell in cells)
    other = not words or re.search(rf"\b({_OTHER_AMOUNTS}|{_OUTCOMES})", words)
    return ["service"] if amounts and (unit or not other) else []
