"""Finding a table's header, and what each of its columns holds."""

import itertools
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from dvrp_gym.errors import InstanceError, suggest
from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.table import SEPARATORS, Row, read_rows
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.units import UNIT_WORDS

Names = Mapping[str, tuple[str, ...]]
"""For each role, groups of names. An earlier group wins over a later, vaguer one."""

Recognise = Callable[[list[str]], tuple[str, int] | None]
"""From the words of a title to its role, and the rank of that name. Rank 0 is the plainest."""

_HEADER_WITHIN = 50


class Column(NamedTuple):
    position: int
    title: str
    unit: str | None
    """The unit of time that the title names."""


class Header(NamedTuple):
    row: Row
    separator: str
    columns: dict[str, Column]


def by_name(names: Names) -> Recognise:
    known = {
        name: (role, rank)
        for role, groups in names.items()
        for rank, group in enumerate(groups)
        for name in group.split()
    }
    return lambda words: known.get("".join(words))


def find_header(
    file: TextFile, recognise: Recognise, chosen: Mapping[str, str], option: str = "columns"
) -> Header | None:
    """The row near the top, and the separator, that give the most known column names.

    ``chosen`` maps roles to titles, and comes from the ``option``.
    """
    titles, best, most = {_fold(title) for title in chosen.values()} - {""}, None, 1
    for separator in SEPARATORS:
        with suppress(InstanceError):  # quotes need not pair up under the wrong separator
            for row in itertools.islice(read_rows(file, separator), _HEADER_WITHIN):
                found = [recognise(title_words(cell)[0]) for cell in row.cells[:500]]
                roles = {hit[0] for hit in found if hit}
                if (count := len(roles) + len(titles & set(map(_fold, row.cells)))) > most:
                    best, most = (row, separator), count
    return best and Header(*best, _columns(file, best[0], recognise, chosen, option))


def title_words(title: str) -> tuple[list[str], str | None]:
    """The words and the unit of ``Service time (min)`` and the like."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(title[:100])).lower()
    name, bracket, remark = re.split(r"([(\[]|$)", title, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    units = re.findall(r"[a-z:]+", remark) if bracket else []
    if len(words) > 1 and (words[-1] in UNIT_WORDS or words[-1] in ("km", "m", "deg")):
        units = [words.pop()]
        words = words[: -1 if words[1:] and words[-1] == "in" else None]
    if len(words) == 1 and words[0] in UNIT_WORDS:
        units = words
    if "km" in units:  # so that actual_km is not taken for the actual time
        words.append("km")
    named = [UNIT_WORDS[unit] for unit in units if unit in UNIT_WORDS]
    return words, named[-1] if named else None


def _columns(
    file: TextFile,
    header: Row,
    recognise: Recognise,
    chosen: Mapping[str, str],
    option: str,
) -> dict[str, Column]:
    def column(position: int) -> Column:
        return Column(position, header.cells[position], title_words(header.cells[position])[1])

    columns, folded = {}, [_fold(cell) for cell in header.cells]
    for role, title in chosen.items():
        if title and folded.count(_fold(title)) != 1:
            cause = f"`{option}` names {title!r}, which is not the title of one column."
            raise file.error(header.line, cause + suggest(title, header.cells))
        if title:
            columns[role] = column(folded.index(_fold(title)))
    taken, ranks = {column.position for column in columns.values()}, dict[str, int]()
    found = [
        (hit[1], hit[0], position)
        for position, cell in enumerate(header.cells)
        if (hit := recognise(title_words(cell)[0]))
    ]
    for rank, role, position in sorted(found):
        if role in chosen or position in taken:
            continue
        if role not in columns:
            columns[role], ranks[role] = column(position), rank
        elif ranks[role] == rank and role not in ("name", "type"):
            raise file.error(
                header.line,
                f"{columns[role].title!r} and {header.cells[position]!r} both name the {role} "
                f'column. Choose with `{option}="{role}=TITLE"`.',
            )
    return columns


def _fold(title: str) -> str:
    return tidy(title).casefold()
