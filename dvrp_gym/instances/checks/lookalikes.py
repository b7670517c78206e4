"""Refuse unread columns that resemble a column in use, and may be the intended one."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

from dvrp_gym.instances.layout import Layout
from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet, fold, title_words
from dvrp_gym.instances.readers.guesses.header import Recognise

_SAMPLE = 2000


def settled_roles(sheet: Sheet) -> set[str]:
    """Return the roles that the user chose, which are in no doubt.

    A saved record names every role, so there only its ``ignore`` line settles a doubt.
    """
    return sheet.layout.chosen() if sheet.layout.ignore is None else set()


def refuse_unread(sheet: Sheet, doubts: Mapping[str, str]) -> None:
    """Refuse the columns in ``doubts``, by title, unless the user ignores them. List the others."""
    layout = sheet.layout
    known = set(map(fold, [*(layout.ignore or ()), *layout.columns.values()]))
    if titles := [title for title in doubts if fold(title) not in known]:
        causes = " Also, ".join(doubts[title] for title in titles)
        setting = layout.setting("ignore", ";".join([*(layout.ignore or ()), *titles]))
        them = "them" if titles[1:] else "it"
        raise sheet.file.error(None, f"{causes} To leave {them} unread, say {setting}.")
    if layout.ignore is None:
        layout.guess("ignore", list(sheet.unused()))


def lookalikes(sheet: Sheet, recognise: Recognise, roles: Collection[str]) -> dict[str, str]:
    """Return a message, by title, for each unread column that is named like one in use.

    It may have a vaguer name (``duration`` beside ``service``) or a longer one (``service time
    new``), and its cells must be like the role's.
    """
    doubts, roles = {}, sorted(sheet.columns.keys() & set(roles) - settled_roles(sheet))
    for title, position in sheet.unused().items():
        words, cells = title_words(title)[0], sheet.at(position)
        whole = recognise(words)
        parts = [words[start:end] for start, end in combinations(range(len(words[:8]) + 1), 2)]
        for role in roles:
            own = title_words(sheet.columns[role].title)[0]
            longer = own in parts or (role, 0) in map(recognise, parts)
            if role not in ("latitude", "longitude"):  # "service level" is no time
                longer = longer and (speaks_of_time(title) or any(map(is_clock, cells[:50])))
            named = longer or (whole is not None and whole[0] == role)
            if named and could_replace(cells, sheet.at(sheet.columns[role].position)):
                doubts[title] = could_be_meant(sheet.layout, role, sheet.columns[role].title, title)
    return doubts


def could_be_meant(layout: Layout, role: str, used: str, other: str) -> str:
    layout.remarks[f"columns.{role}"] = f"It may be {other!r}."
    return (
        f"{used!r} is read as the {role} column, but {other!r} could be the one that you mean. "
        f"Choose with {layout.setting(f'columns.{role}', 'TITLE')}."
    )


def speaks_of_time(title: str) -> bool:
    words, unit = title_words(title)
    return unit is not None or bool(re.search("time|duration|traffic|minutes", " ".join(words)))


def could_replace(cells: Sequence[str], own: Sequence[str]) -> bool:
    """Whether a column holds other values of the same kind: numbers, or clock times."""
    both = [(a, b) for a, b in zip(cells[:_SAMPLE], own, strict=False) if a and b]
    alike = [_kind(a) == _kind(b) != "text" for a, b in both]
    return sum(alike) > len(both) / 2 and any(a != b for a, b in both)


def _kind(cell: str) -> str:
    if is_clock(cell):
        return "clock"
    return "number" if re.fullmatch(r"-?[\d., ]+", tidy(cell)) else "text"
