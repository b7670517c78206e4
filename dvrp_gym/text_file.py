"""Text files as people save them, and errors that point into them."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from dvrp_gym.errors import InputError, InstanceError

MAX_BYTES = 512 * 2**20


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            cause = f"the file has {size >> 20} MB, and the limit is {MAX_BYTES >> 20} MB."
            raise InputError(f"{path}: {cause}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from None


@dataclass(frozen=True)
class TextFile:
    path: Path
    text: str
    """The content, with ``\\n`` for every line ending."""
    guessed: bool = False
    """Whether the file is not Unicode, and was therefore read as Windows-1252."""

    @classmethod
    def open(cls, path: Path, encoding: str | None = None) -> Self:
        content, fail = read_bytes(path), cls(path, "").error
        codec, guessed = encoding or json.detect_encoding(content), False  # UTF-8, -16 or -32
        try:
            text = content.decode(codec)
        except UnicodeError:
            if encoding or codec != "utf-8":
                raise fail(None, f"the file is not valid {codec}. Is it cut off?") from None
            text, guessed = content.decode("cp1252", "backslashreplace"), True
        text = re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff").removesuffix("\x1a"))
        if not text or text.isspace():
            raise fail(None, "the file is empty.")
        if "\0" in text:
            raise fail(None, "this is binary data. Save a table as CSV or .xlsx.")
        return cls(path, text, guessed)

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
