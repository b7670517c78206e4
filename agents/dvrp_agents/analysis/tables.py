"""One table, for the terminal, Markdown and LaTeX. Every cell is text, never markup."""

import html
import re
import shutil
import textwrap
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from dvrp_agents.plumbing.files import write_atomically

WIDTH = 100
"""The width at which printed text is wrapped, and beyond which a table leaves out its details."""
_LONG_TEXT = 40
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": "{`}",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    align: str
    """The alignment, as one letter for each column: ``l`` for left, or ``r`` for right."""
    note: str = ""
    details: tuple[int, ...] = ()
    """The places of the columns that may be left out, the most useful first."""
    caption: str = ""
    """The caption in LaTeX. Default: the title."""
    label: str = "results"
    prints_all: bool = False
    """Whether to print the details even where they do not fit."""

    def print(self) -> None:
        """Print the table, with as many of its details as fit into 100 columns."""
        console = Console(width=10_000)  # a cropped number is worse than a long line

        def text(cell: str, style: str = "") -> Text:
            """Show any character that the stream cannot encode by its escape code."""
            encoding = console.encoding
            return Text(cell.encode(encoding, "backslashreplace").decode(encoding), style)

        for kept in reversed(range(len(self.details) + 1)):
            shown = self._without(self.details[kept:])
            table = RichTable(
                box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
            )
            for name, side in zip(shown.header, shown.align, strict=True):
                table.add_column(text(name), justify="left" if side == "l" else "right")
            for row in shown.rows:
                table.add_row(*map(text, row))
            if self.prints_all or console.measure(table).maximum <= WIDTH:
                break
        console.print(text(filled(self.title), "bold"))
        console.print(table)
        console.print(text(filled(self.note) + "\n" if self.note else ""))

    def markdown(self) -> str:
        rule = ["---" if side == "l" else "---:" for side in self.align]
        header, *rows = (
            [_escape_markdown(cell) for cell in row] for row in (self.header, *self.rows)
        )
        body = "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
        note = "".join(f"\n{_escape_markdown(line)}\n" for line in self.note.splitlines())
        return f"### {_escape_markdown(self.title)}\n\n{body}{note}"

    def latex(self) -> str:
        """Return the table without its details and note, as LaTeX that needs no package."""
        shown = self._without(self.details)
        header, *rows = (
            " & ".join(map(_latex_cell, row, shown.align)) + r" \\"
            for row in (shown.header, *shown.rows)
        )
        columns = ""
        for side, *cells in zip(shown.align, *shown.rows, strict=True):
            has_sentences = any(len(cell) > _LONG_TEXT and " " in cell for cell in cells)
            columns += r"p{0.36\linewidth}" if has_sentences else side
        lines = [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{_escape_latex(self.caption or f'{self.title}.')}}}",
            rf"\label{{tab:{_slug(self.label)}}}",
            r"\smallskip",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _without(self, places: Collection[int]) -> Self:
        kept = [place for place in range(len(self.header)) if place not in places]
        header, *rows = ([row[place] for place in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows, align="".join(self.align[p] for p in kept))


def filled(text: str) -> str:
    """Wrap each line to the terminal, but to no more than ``WIDTH``. No name is broken."""
    width = min(shutil.get_terminal_size((WIDTH, 0)).columns, WIDTH)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.splitlines()))


def write_tables(tables: list[Table], folder: Path) -> None:
    write_atomically(folder / "table.md", "\n".join(table.markdown() for table in tables))
    write_atomically(folder / "table.tex", "\n".join(table.latex() for table in _numbered(tables)))


def _numbered(tables: list[Table]) -> list[Table]:
    """Add a number to each label that an earlier table has."""
    uses: Counter[str] = Counter()
    numbered = []
    for table in tables:
        label = _slug(table.label)
        uses[label] += 1
        numbered.append(
            replace(table, label=f"{label} {uses[label]}") if uses[label] > 1 else table
        )
    return numbered


def _slug(text: str) -> str:
    return "-".join(re.findall("[A-Za-z0-9.]+", text))


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", html.escape(text, quote=False))


def _escape_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in text)
    return re.sub("-(?=-)", "-{}", escaped)  # or two hyphens would become a dash


def _latex_cell(cell: str, side: str) -> str:
    """Escape a cell, and give a figure a real minus sign."""
    escaped = _escape_latex(cell)
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", escaped) if side == "r" else escaped
