"""Rivals: columns that were passed over, and could be the one that was meant."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from dvrp_gym.instances.readers.cells.clock_times import is_clock
from dvrp_gym.instances.readers.cells.columns import Recognise, title_words
from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet

_SAMPLE = 2000


def rivals(sheet: Sheet, recognise: Recognise, roles: Collection[str]) -> Iterator[tuple[str, str]]:
    """The role and title of each ignored column that is named like one of these roles' columns.

    It may have a vaguer name (``duration`` beside ``service``) or a longer one (``service time
    new``), and its cells must be like the role's.
    """
    for title, position in sheet.unused().items():
        words, cells = title_words(title)[0], sheet.at(position)
        whole = recognise(words)
        parts = [words[start:end] for start, end in combinations(range(len(words[:8]) + 1), 2)]
        for role in [role for role in roles if role in sheet.columns]:
            own = title_words(sheet.columns[role].title)[0]
            longer = own in parts or (role, 0) in map(recognise, parts)
            if role not in ("latitude", "longitude"):  # "service level" is no time
                longer = longer and (speaks_of_time(title) or any(map(is_clock, cells[:50])))
            named = longer or (whole is not None and whole[0] == role)
            if named and could_replace(cells, sheet.at(sheet.columns[role].position)):
                yield role, title


def rival_message(role: str, used: str, rival: str, option: str) -> str:
    return (
        f"the {role} column is {used!r}, and {rival!r} could be the one meant. Choose with "
        f'`{option}="{role}=TITLE"`.'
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
