"""Messages name a keyword, as ``dvrp_gym.errors`` says. On the command line it becomes a flag."""

import re
from collections.abc import Collection

_KEYWORD = re.compile(r"`(?P<name>\w+)(?:=(?P<value>[^`]*))?`|^(?P<subject>\w+)(?= must | has no )")
_flags: set[str] = set()


def speak_of_flags(names: Collection[str]) -> None:
    """From now on, ``worded`` shows these keywords as flags. Only the command line calls it."""
    _flags.update(names)


def worded(message: str) -> str:
    """The message as this process's user should read it."""
    return as_flags(message, _flags)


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
        if " " not in value:
            value = value.strip("\"'")
        return f"--{flag} {value}"

    return _KEYWORD.sub(spell, message)
