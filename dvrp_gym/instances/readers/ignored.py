"""Columns of a stop list that were ignored, and look as if they mattered."""

import re
from collections.abc import Collection, Iterator

from dvrp_gym.instances.readers.clock_times import is_clock
from dvrp_gym.instances.readers.columns import title_words
from dvrp_gym.instances.readers.sheet import Sheet

_LIKE = {
    "service": r"\b(serv|duration|dwell|(un)?load(ing)? time|unload|handling|visit|stay|on ?site)",
    "call": r"\b(release|avail|call|reveal|request|created|placed|booked|known|submitted)",
    "ready": r"\b(ready|earliest|open|start|begin)",
    "priority": r"\b(prio|urgen)",
}
_ENDS = r"\b(tw|window|slot|ready|due|open|close|start|end|earliest|latest|from|to)(\b|\d)"
_SECOND = r"[2-9]\b|\b(second|2nd|alt)\b"
_AMOUNT = r"[\d.,\- ]*[1-9][\d.,\- ]*[a-z]{0,7}"


def ignored_doubts(sheet: Sheet, chosen: Collection[str], dated: bool) -> Iterator[str]:
    """``chosen`` are the roles that the user has settled."""
    second = []
    for title, cells in sheet.ignored().items():
        words = " ".join(title_words(title)[0])
        if not dated and words.endswith(("date", "day")) and len(set(cells)) > 1:
            yield f"the column {title!r} holds several dates, and all stops are played in one day."
        elif not any(is_clock(cell) or re.fullmatch(_AMOUNT, cell) for cell in cells):
            continue
        elif re.search(_ENDS, words) and re.search(_SECOND, words):
            second.append(title)
        else:
            for role, pattern in _LIKE.items():
                if role not in sheet.columns and role not in chosen and re.search(pattern, words):
                    yield (
                        f"the column {title!r} is ignored. Use it with --columns {role}=TITLE, or "
                        f"confirm with --columns {role}=."
                    )
    if second and not {"due", "window"} & set(chosen):
        yield (
            f"a stop has one window, so the second ({', '.join(second)}) is dropped. Choose with "
            "--columns ready=TITLE,due=TITLE."
        )
