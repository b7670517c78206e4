"""One table, for the terminal, Markdown and LaTeX. Every cell is text, never markup."""

import html
import re
from dataclasses import dataclass
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from dvrp_agents.plumbing.files import write_atomically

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
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    align: str
    """The alignment, as one letter for each column: ``l`` for left, or ``r`` for right."""
    note: str = ""

    def print(self) -> None:
        """Print the table at its natural width, as a cropped number is worse than a long line."""
        console = Console()

        def text(cell: str, style: str = "") -> Text:
            """Show any character that the stream cannot encode by its escape code."""
            encoding = console.encoding
            return Text(cell.encode(encoding, "backslashreplace").decode(encoding), style)

        table = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for name, side in zip(self.header, self.align, strict=True):
            table.add_column(text(name), justify="left" if side == "l" else "right")
        for row in self.rows:
            table.add_row(*map(text, row))
        console.print(text(self.title, "bold"), soft_wrap=True)
        Console(width=10_000).print(table)
        console.print(text(self.note + "\n" if self.note else ""))

    def markdown(self) -> str:
        rule = ["---" if side == "l" else "---:" for side in self.align]
        header, *rows = (
            [_escape_markdown(cell) for cell in row] for row in (self.header, *self.rows)
        )
        body = "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
        note = "".join(f"\n{_escape_markdown(line)}\n" for line in self.note.splitlines())
        return f"### {_escape_markdown(self.title)}\n\n{body}{note}"

    def latex(self) -> str:
        """Return the table as LaTeX that needs no package."""
        header, *rows = (
            " & ".join(map(_escape_latex, row)) + r" \\" for row in (self.header, *self.rows)
        )
        caption = _escape_latex(f"{self.title}. {self.note}".strip())
        lines = [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{self.align}}}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def write_tables(tables: list[Table], folder: Path) -> None:
    write_atomically(folder / "table.md", "\n".join(table.markdown() for table in tables))
    write_atomically(folder / "table.tex", "\n".join(table.latex() for table in tables))


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", html.escape(text, quote=False))


def _escape_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
