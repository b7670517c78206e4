"""Refuse columns and rows of a stop list that are left unread but seem to matter."""

import re
from contextlib import suppress

from dvrp_gym.instances.checks.lookalikes import lookalikes, refuse_unread, settled_roles
from dvrp_gym.instances.checks.scope import check_scope, missing_rule
from dvrp_gym.instances.readers.cells.clock_times import is_clock, is_dated, split_window
from dvrp_gym.instances.readers.cells.sheet import Sheet, title_words
from dvrp_gym.instances.readers.guesses.titles import recognise
from dvrp_gym.instances.readers.stops.stop_list import StopList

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
_PLAIN_WEIGHTS = ("latenessweight", "priorityweight")


def check_dropped(stop_list: StopList) -> None:
    sheet = stop_list.sheet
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
    refuse_unread(sheet, doubts)
    _check_priorities(stop_list)


def check_rows(stop_list: StopList) -> None:
    if not stop_list.layout.depot:
        _check_first_row(stop_list)
    check_scope(stop_list.sheet, stop_list.depot)


def _check_priorities(stop_list: StopList) -> None:
    """Refuse priorities that may be ranks, unless the user has named their column."""
    if "priority" in stop_list.layout.chosen() or (stop_list.priority() == 1).all():
        return
    title = stop_list.layout.columns["priority"]
    if "".join(title_words(title)[0]) not in _PLAIN_WEIGHTS:
        raise stop_list.file.error(
            None,
            f"the column {title!r} may hold ranks, of which the lowest is the most urgent. Here a "
            "priority multiplies the stop's lateness, so the highest is the most urgent. If that "
            f'is what you mean, say `columns="priority={title}"`. Otherwise rewrite the column, or '
            'leave it unread with `columns="priority="`.',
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


def _why_it_matters(sheet: Sheet, title: str, cells: list[str], dated: bool) -> str | None:
    """Return the end of the message that a column is ignored, or None if that is harmless."""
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
