"""Finding a table's sheet and header, and what each of its columns holds."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells.sheet import Header, fold, title_words
from dvrp_gym.fleet.cells.table import SEPARATORS, Row, read_rows
from dvrp_gym.fleet.layout import MARK, Layout
from dvrp_gym.fleet.readers.matrix_grid import is_number
from dvrp_gym.instances.formats.input_file import InputFile

Names = Mapping[str, tuple[str, ...]]
"""For each role, groups of names. An earlier group wins over a later, vaguer one."""

Recognise = Callable[[list[str]], tuple[str, int] | None]
"""A function from a title's words to its role and the name's rank. Rank 0 is the best match."""


def by_name(names: Names) -> Recognise:
    known = {
        name: (role, rank)
        for role, groups in names.items()
        for rank, group in enumerate(groups)
        for name in group.split()
    }
    return lambda words: known.get("".join(words))


def guess_sheet(file: InputFile, layout: Layout) -> None:
    if layout.doubted:
        raise InstanceError(
            f"{file.path}: the line {layout.key(min(layout.doubted))} of its record is a guess "
            f"that may be wrong. Correct the value, or confirm it by removing the{MARK}."
        )
    if layout.sheet is None and file.other_sheets:
        layout.guess("sheet", file.sheet)
        layout.remarks["sheet"] = f"The others are {', '.join(map(repr, file.other_sheets))}."


def guess_header(file: InputFile, layout: Layout, recognise: Recognise) -> None:
    """Guess the header row and separator: those with the most known titles, or else most cells."""
    if layout.header is not None and layout.separator is not None:
        return
    titles = set(map(fold, layout.columns.values())) - {""}

    def merit(candidate: tuple[Row, str]) -> tuple[int, int]:
        cells = candidate[0].cells
        roles = {hit[0] for cell in cells[:500] if (hit := recognise(title_words(cell)[0]))}
        known = len(roles) + len(titles & set(map(fold, cells)))
        return (known, 0) if known > 1 else (0, len(cells) - cells.count(""))

    best = max(_candidates(file, layout), key=merit, default=(Row(1, []), ","))
    (line, cells), separator = best
    if layout.separator is None:
        layout.guess("separator", separator)
    if layout.header is None:
        layout.guess("header", 0 if not merit(best)[0] and any(map(is_number, cells)) else line)


def _candidates(file: InputFile, layout: Layout) -> Iterator[tuple[Row, str]]:
    for separator in layout.separator or SEPARATORS:
        with suppress(InstanceError):  # quotes need not pair up under the wrong separator
            rows = (row for row in read_rows(file, separator) if row.line >= (layout.header or 0))
            for row in itertools.islice(rows, 1 if layout.header else 50):
                yield row, separator


def guess_columns(header: Header, recognise: Recognise, roles: Iterable[str]) -> None:
    """Guess the column of each of these roles that has none yet."""
    layout, taken = header.layout, {column.position for column in header.columns().values()}
    layout.remarks["columns"] = f"The titles are {', '.join(map(repr, header.titles[:100]))}."
    hits = [(recognise(title_words(title)[0]), at) for at, title in enumerate(header.titles)]
    ignored = set(map(fold, getattr(layout, "ignore", None) or ()))
    taken |= {at for at, title in enumerate(header.titles) if fold(title) in ignored}
    ties = []
    for role in [role for role in roles if role not in layout.columns]:
        found = sorted(
            (hit[1], at) for hit, at in hits if hit and hit[0] == role and at not in taken
        )
        names = [header.name(at) for _, at in found]
        if names[1:]:
            layout.remarks[f"columns.{role}"] = f"It may be {' or '.join(map(repr, names))}."
        if found[1:] and found[0][0] == found[1][0] and role not in ("name", "type", "route"):
            setting = layout.setting(f"columns.{role}", "TITLE")
            ties.append(
                f"{names[0]!r} and {names[1]!r} both name the {role} column. Choose with {setting}."
            )
        else:
            layout.guess(f"columns.{role}", names[0] if names else "")
    if ties:
        raise header.file.error(header.line, " ".join(ties))
