"""Columns of a stop list that were ignored, and look as if they mattered."""

import re
from collections.abc import Collection, Iterator

from dvrp_gym.instances.readers.cells.clock_times import is_clock, is_dated
from dvrp_gym.instances.readers.cells.columns import title_words
from dvrp_gym.instances.readers.cells.rivals import rival_message, rivals
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.stops.titles import recognise

_LIKE = {
    "service": r"\b(serv|duration|dwell|(un)?load(ing)? time|unload|handling|visit|stay|on ?site)",
    "call": r"\b(release|avail|call|reveal|request|created|placed|booked|known|submitted)",
    "ready": r"\b(ready|earliest|open|start|begin)",
    "priority": r"\b(prio|urgen)",
}
_ENDS = r"\b(tw|window|slot|ready|due|open|close|start|end|earliest|latest|from|to)(\b|\d)"
_SECOND = r"[2-9]\b|\b(second|2nd|alt)\b"
_OTHER_AMOUNTS = (
    r"demand|weight|kg|lb|vol|quant|qty|load|size|count|capac|parcel|pack|pallet|item|unit|box|"
    r"crate|zip|post|plz|phone|tel|house|floor|zone|cluster|group|route|seq|vehicle|driver|order|"
    r"price|value|amount|revenue|prize|profit|cost|dist|km|lat|lon|lng|alt|elev|index|unnamed|"
    r"prio|code|number|(id|no|nr|num|ref|[qxyz])\b"
)
_OUTCOMES = r"eta|etd|arriv|depart|actual|plan|sched|updat|modif|complet|delivered|scan"
_RIVALLED = ("ready", "due", "service", "call", "latitude", "longitude")
_NO_RIVAL = rf"\b({_OUTCOMES}|depot|shift|break)"
_AMOUNT = r"[\d.,\- ]*[1-9][\d.,\- ]*[a-z]{0,7}"


def ignored_doubts(sheet: Sheet, chosen: Collection[str], dated: bool) -> Iterator[str]:
    """``chosen`` are the roles that the user has settled."""
    second = []
    missing = [role for role in _LIKE if role not in sheet.columns and role not in chosen]
    for title, cells in sheet.ignored().items():
        parts, unit = title_words(title)
        words = " ".join(parts)
        if not dated and words.endswith(("date", "day")) and len(set(cells)) > 1:
            yield f"the column {title!r} holds several dates, and all stops are played in one day."
        elif re.fullmatch(r"time ?zone|tz|utc offset", words) and len(set(cells)) > 1:
            yield f"the column {title!r} is ignored, so all times are taken to be in one zone."
        elif not any(is_clock(cell) or re.fullmatch(_AMOUNT, cell) for cell in cells):
            continue
        elif re.search(_ENDS, words) and re.search(_SECOND, words):
            second.append(title)
        else:
            yield from (
                f'the column {title!r} is ignored. Use it with `columns="{role}=TITLE"`, or '
                f'confirm with `columns="{role}="`.'
                for role in _roles_for(words, unit, cells, missing)
                if role in missing
            )
    if second and not {"due", "window"} & set(chosen):
        yield (
            f"a stop has one window, so the second ({', '.join(second)}) is dropped. Choose with "
            '`columns="ready=TITLE,due=TITLE"`.'
        )
    for role, title in rivals(sheet, recognise, [role for role in _RIVALLED if role not in chosen]):
        if title not in second and not re.search(_NO_RIVAL, " ".join(title_words(title)[0])):
            yield rival_message(role, sheet.columns[role].title, title, "columns")


def _roles_for(words: str, unit: str | None, cells: list[str], missing: list[str]) -> list[str]:
    """What the column may hold: by its title, or else by its cells, as titles are endless."""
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
