"""Rewriting the keywords in messages as flags, for the command line. See ``dvrp_gym.errors``."""

import json
import re
from collections.abc import Collection

from dvrp_gym.fleet.layout import as_table
from dvrp_gym.fleet.record import FILE_KEYWORDS, TABLES

_KEYWORD = re.compile(r"`(?P<name>\w+)(?:=(?P<value>[^`]*))?`|^(?P<subject>\w+)(?= must | has no )")
_flags: set[str] = set()
_record: list[object] = []


def speak_of_flags(names: Collection[str]) -> None:
    """Make ``worded`` show these keywords as flags from now on. Only the command line calls it."""
    _flags.update(names)


def speak_of_lines(record: object) -> None:
    """Make the command line show the keywords about files as lines of this record from now on."""
    if _flags:
        _record[:] = [record]


def worded(message: str) -> str:
    """Return the message with its keywords as this user writes them: keywords, flags or lines."""
    if _record and (as_lines := _KEYWORD.sub(_as_line, message)) != message:
        message = f"{as_lines} Set that in {_record[0]}."
    return as_flags(message, _flags)


def _as_line(found: re.Match[str]) -> str:
    name, value = found["name"], (found["value"] or "").strip('"')
    if name not in FILE_KEYWORDS:
        return found[0]
    if name not in TABLES or "=" not in value:
        return f'{name} = "{value}"' if value else name
    lines = []
    for part, text in as_table(name, value).items():
        is_listed = part in ("ignore", "skip")
        written = json.dumps(text.split(";") if is_listed else text, ensure_ascii=False)
        lines.append(f"{name}.{part} = {written}")
    return " and ".join(lines)


def as_flags(message: str, names: Collection[str]) -> str:
    """Spell these keywords as flags, and leave all else as it is."""

    def spell(found: re.Match[str]) -> str:
        name, value = found["name"] or found["subject"], found["value"]
        if name not in names:
            return found[0]
        flag = name.replace("_", "-")
        if value in (None, "True"):
            return f"--{flag}"
        if value == "False":
            return f"--no-{flag}"
        if value == "None":
            return f"--{flag} none"
        if " " not in value and ";" not in value:
            value = value.strip("\"'")
        return f"--{flag} {value}"

    return _KEYWORD.sub(spell, message)
