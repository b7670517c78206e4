"""Text files as people save them, and errors that point into them."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from dvrp_gym.errors import InputError, InstanceError, suggest
from dvrp_gym.instances.doubts import Confirmed, DoubtError
from dvrp_gym.instances.instance import MAX_CUSTOMERS, Instance, StopError
from dvrp_gym.instances.layout import Layout, StopsLayout
from dvrp_gym.instances.readers.cells.workbook import sheet_text

MAX_BYTES = 512 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVE, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class TextFile:
    path: Path
    text: str
    """The content, with ``\\n`` for every line ending."""
    guessed: bool = False
    """Whether the file is not Unicode, and was therefore read as Windows-1252."""
    sheet: str = ""
    other_sheets: tuple[str, ...] = ()
    confirmed: Confirmed = field(default_factory=Confirmed)

    @classmethod
    def open(cls, path: Path, layout: Layout | None = None) -> Self:
        """Read a text file or a workbook, with the ``layout``'s encoding and sheet."""
        fail, layout = cls(path, "").error, layout or StopsLayout()
        try:
            if (size := path.stat().st_size) > MAX_BYTES:
                raise fail(
                    None, f"the file has {size >> 20} MB, and the limit is {MAX_BYTES >> 20} MB."
                )
            content = path.read_bytes()
        except OSError as error:
            raise fail(None, f"the file cannot be read ({error.strerror}).") from None
        if content.startswith(_OLD_WORKBOOK):
            raise fail(
                None, "this is an old or encrypted workbook. Save the table as CSV or .xlsx."
            )
        if content.startswith(_ARCHIVE):
            try:
                text, name, names = sheet_text(content, layout, MAX_BYTES)
            except ValueError as cause:
                raise fail(None, str(cause)) from None
            if not names:
                raise fail(None, "the workbook is empty.")
            if not text:
                choices = f"{', '.join(names)}.{suggest(name, names)}"
                raise fail(None, f"{layout.setting('sheet', name)} must be one of {choices}")
            others = tuple(one for one in names if one != name)
            return cls(path, text, False, name, others, layout.confirmed())
        if layout.sheet is not None:
            setting = layout.setting("sheet", layout.sheet)
            raise fail(None, f"{setting} is for .xlsx workbooks, and this file is not one.")
        codec, guessed = layout.encoding or _marked_encoding(content), False
        try:
            text = content.decode(codec or "utf-8")
        except UnicodeError:
            if codec:
                raise fail(None, f"the file is not valid {codec}. Is it cut off?") from None
            text, guessed = _decode_legacy(content), True
        del content
        text = text.removeprefix("\ufeff").removesuffix("\x1a")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise fail(None, "the file is empty.")
        if (position := text.find("\0")) >= 0:
            raise fail(text.count("\n", 0, position) + 1, "this is binary data, not text.")
        return cls(path, text, guessed, confirmed=layout.confirmed())

    @property
    def head(self) -> str:
        """The start of the text, which is enough to recognise the format."""
        return self.text[:20_000]

    def lines(self) -> Iterator[str]:
        """Yield the lines lazily, so that a file with too many is refused early."""
        return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", self.text))

    def filled_lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor ``#`` comments, stripped, with their numbers."""
        for number, line in enumerate(self.lines(), start=1):
            if (line := line.strip()) and not line.startswith("#"):
                yield number, line

    def error(self, line: int | None, cause: str) -> InstanceError:
        return InstanceError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def doubt(self, word: str, message: str) -> None:
        """Refuse the file, unless the user has confirmed the doubt that is named ``word``."""
        self.confirmed.require(word, self.path, message)

    def check_size(self, line: int, places: int) -> None:
        if places - 1 > MAX_CUSTOMERS:
            raise self.error(line, f"there are too many customers: the limit is {MAX_CUSTOMERS:,}.")

    def instance(self, lines: Sequence[int], **arguments: Any) -> Instance:
        """Make the instance. ``lines`` gives each row's line, for the error messages."""
        if service := float(np.ravel(arguments.get("service", 0))[0]):
            self.doubt(
                "depot-service",
                f"the depot has a service time of {service:g}, but vehicles leave as the day "
                "starts. If they must be loaded first, start the day later and set that time to 0.",
            )
        try:
            return Instance(**arguments, confirm=self.confirmed.words)
        except DoubtError:
            raise
        except StopError as error:
            raise self.error(lines[error.row], error.cause) from None
        except InputError as error:
            raise self.error(None, str(error)) from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, codec in _MARKS:
        if content.startswith(mark):
            return codec
    start = content[:400]
    for offset, codec in ((1, "utf-16-le"), (0, "utf-16-be")):  # ASCII in UTF-16 is half zeros
        if start[offset::2].count(0) > len(start) / 4 > 4 * start[1 - offset :: 2].count(0):
            return codec
    return None


def _decode_legacy(content: bytes) -> str:
    """Decode Windows-1252. Its five unused bytes stay distinct, so that ids stay distinct."""
    table = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
    return codecs.charmap_decode(content, "strict", table)[0]
